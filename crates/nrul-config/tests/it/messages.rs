//! UPER and deltas. The hexadecimal was encoded by asn1tools from the V18.6.0 module.

use nrul_config::{Codebook, Scheduling, UeConfig};
use nrul_core::{CellIndex, Rnti};
use serde_json::json;

use crate::{parse, tree};

/// The cell of `band = 3`, and its cell group with the enhanced Type-2 codebook and no CSI report.
const COMMON: &str = include_str!("hex/common.hex");
const CELL_GROUP: &str = include_str!("hex/cell-group.hex");
/// That cell group in a `DL-CCCH-Message`.
const SETUP: &str = include_str!("hex/setup.hex");
/// A `DL-DCCH-Message` with bearers, measurements and a cell group: Type-1, and K1 of 5 and 6.
const RECONFIGURATION: &str = include_str!("hex/reconfiguration.hex");

fn reference() -> UeConfig {
    parse("band = 3\nharq.codebook = 'enhanced-type2'\npucch.csi_period = 0")
}

#[test]
fn uper_gives_the_same_ue_in_each_wrapping() {
    for (key, hex) in [("cellGroupConfig", CELL_GROUP), ("cellGroupConfig", SETUP), ("rrcSetup", SETUP)] {
        let description = json!({ "rnti": "0x4601", "servingCellConfigCommon": COMMON.to_uppercase(), key: hex });
        assert_eq!(parse(&description.to_string()), reference(), "{key}");
    }
    let toml = format!("rnti = 0x4601\n[rrc]\nservingCellConfigCommon = '''{COMMON}'''\nrrcSetup = '''{SETUP}'''");
    assert_eq!(parse(&toml), reference());
}

#[test]
fn a_reconfiguration_follows_the_need_codes() {
    let before = reference();
    let after = before.apply(RECONFIGURATION).unwrap();
    // Need R: the Release 16 codebook goes. Need M and lists: the rest of the BWP stays.
    assert_eq!(after.harq_ack.codebook, Codebook::SemiStatic);
    let mut expected = before.pcell().ul_bwp().unwrap().clone();
    expected.pucch.as_mut().unwrap().k1 = vec![5, 6];
    assert_eq!(after.pcell().ul_bwp(), Some(&expected));
    assert_eq!(before.apply(&json!({ "rrcReconfiguration": [RECONFIGURATION] }).to_string()), Ok(after));
}

#[test]
fn a_delta_releases_a_cell_and_changes_the_identity() {
    let mut before = UeConfig::builtin("n78-two-cells").unwrap();
    before.rules.push(("multi-pusch-uci".into(), "last".into()));
    let sync = json!({ "reconfigurationWithSync": { "newUE-Identity": 77, "t304": "ms100" } });
    let delta = json!({ "cellGroupConfig": { "cellGroupId": 0, "sCellToReleaseList": [1], "spCellConfig": sync } });
    let after = before.apply(&delta.to_string()).unwrap();
    assert_eq!((after.rnti, &after.cells[..], &after.rules), (Rnti(77), &before.cells[..1], &before.rules));
    assert_eq!(after.capabilities, before.capabilities);
}

#[test]
fn an_extension_list_stays_with_its_entries() {
    let delta = |pdcch| {
        let serving = json!({ "tag-Id": 0, "initialDownlinkBWP": { "pdcch-Config": { "setup": pdcch } } });
        json!({ "cellGroupConfig": { "cellGroupId": 0, "spCellConfig": { "spCellConfigDedicated": serving } } })
            .to_string()
    };
    let config = reference();
    let pointer = "/cellGroupConfig/spCellConfig/spCellConfigDedicated/initialDownlinkBWP/pdcch-Config/setup/searchSpacesToAddModList/0";
    let mut space = tree(&config).pointer(pointer).unwrap().clone();
    space["searchSpaceId"] = 6.into();
    let multicast = json!({ "searchSpaceType-r17": { "common-r17": { "dci-Format4-1-r17": {} } } });
    let added = config
        .apply(&delta(json!({ "searchSpacesToAddModList": [space], "searchSpacesToAddModListExt-v1700": [multicast] })))
        .unwrap();
    let formats = |config: &UeConfig| -> Vec<_> {
        config.pcell().dl_bwp().pdcch.search_spaces.iter().map(|s| (s.id, s.formats.f4_1)).collect()
    };
    assert_eq!(formats(&added), [(1, false), (2, false), (6, true)]);
    assert_eq!(
        formats(&added.apply(&delta(json!({ "searchSpacesToReleaseList": [2] }))).unwrap()),
        [(1, false), (6, true)]
    );
}

#[test]
fn cut_messages_are_refused_and_damaged_ones_do_not_panic() {
    let (config, mut rng) = (reference(), fastrand::Rng::with_seed(3));
    let digits: String = CELL_GROUP.split_whitespace().collect();
    for _ in 0..60 {
        let at = 2 * rng.usize(8..digits.len() / 2 - 1);
        assert!(config.apply(&digits[..at]).is_err(), "{at}");
        if let Ok(changed) = config.apply(&format!("{}{:02x}{}", &digits[..at], rng.u8(..), &digits[at + 2..])) {
            assert!(changed.pcell().ul_bwp().is_some());
        }
    }
}

#[test]
fn a_contained_message_may_be_inside_the_name_of_its_type() {
    let group = json!({ "cellGroupId": 0, "physicalCellGroupConfig": { "pdsch-HARQ-ACK-Codebook": "semiStatic" } });
    let fields = json!({ "radioBearerConfig": {}, "masterCellGroup": { "CellGroupConfig": group } });
    let setup = json!({ "rrcSetup": { "rrc-TransactionIdentifier": 0, "criticalExtensions": { "rrcSetup": fields } } });
    assert_eq!(reference().apply(&setup.to_string()).unwrap().harq_ack.codebook, Codebook::SemiStatic);
}

/// The two cells of a built-in configuration as a secondary cell group, whose PSCell schedules its SCell.
fn secondary_group(pscell: u8, scell: u8) -> String {
    let whole = tree(&UeConfig::builtin("n78-two-cells").unwrap());
    let mut group = whole["cellGroupConfig"].clone();
    group["cellGroupId"] = 1.into();
    let special = &mut group["spCellConfig"];
    special["servCellIndex"] = pscell.into();
    special["reconfigurationWithSync"] =
        json!({ "spCellConfigCommon": whole["servingCellConfigCommon"], "newUE-Identity": 99, "t304": "ms100" });
    special["spCellConfigDedicated"]["csi-MeasConfig"]["setup"]["csi-ReportConfigToAddModList"][0]["carrier"] =
        pscell.into();
    let added = &mut group["sCellToAddModList"][0];
    added["sCellIndex"] = scell.into();
    added["sCellConfigDedicated"]["crossCarrierSchedulingConfig"] =
        json!({ "schedulingCellInfo": { "other": { "schedulingCellId": pscell, "cif-InSchedulingCell": 1 } } });

    let extensions = json!({ "rrcReconfiguration": { "secondaryCellGroup": group } });
    json!({ "rrcReconfiguration": { "rrc-TransactionIdentifier": 0, "criticalExtensions": extensions } }).to_string()
}

#[test]
fn a_pscell_is_the_primary_cell() {
    let config = parse(&secondary_group(7, 9));
    assert_eq!(config.rnti, Rnti(99));
    assert_eq!(config.pscell_index.map(CellIndex::get), Some(7));
    assert_eq!(config.cells.iter().map(|cell| cell.index.get()).collect::<Vec<_>>(), [0, 9]);
    assert_eq!(config.cells[1].scheduling, Scheduling::Other { cell: CellIndex::ZERO, cif: 1 });
    assert_eq!(config.pcell(), UeConfig::builtin("n78-two-cells").unwrap().pcell());
    assert_eq!(parse(&config.to_json()), config);
    // Nothing of a master cell group stays.
    assert_eq!(reference().apply(&secondary_group(7, 9)).unwrap().cells, config.cells);

    let error = UeConfig::parse(&secondary_group(7, 3)).unwrap_err();
    assert!(error.field.ends_with("sCellIndex") && error.message.contains("above 7"), "{error}");
}
