//! SIB1 to the air and back.

use nrul_config::{DetectedSsb, Sib1, UeConfig};
use nrul_rrc::Type;

use crate::parse;

/// The block of a configuration's cell, with k_SSB by TS 38.211 7.4.3.1.
fn block_of(config: &UeConfig) -> DetectedSsb {
    let cell = config.pcell();
    let frequency_hz = cell.ssb.frequency_hz.unwrap();
    let scs = cell.ssb.scs.unwrap();
    let common_hz = u64::from(cell.downlink.carrier.scs.hz());
    let above_hz = frequency_hz - 120 * u64::from(scs.hz()) - cell.downlink.carrier.point_a_hz.unwrap();
    let k_ssb = above_hz % (12 * common_hz) / if cell.fr2 { common_hz } else { 15_000 };

    let mut ssb = DetectedSsb::new(cell.pci, frequency_hz, scs, k_ssb as u8);
    ssb.dmrs_type_a_position = cell.dmrs_type_a_position;
    ssb.coreset_zero = cell.dl_bwp().pdcch.coreset_zero;
    ssb.search_space_zero = cell.dl_bwp().pdcch.search_space_zero;
    ssb
}

#[test]
fn a_cell_is_found_again_from_its_sib1() {
    for keys in ["band = 3\npci = 7", "band = 78\ntdd.pattern = 'DDSUUU DSUU'", "band = 3\nspacing = 30", "band = 257"]
    {
        let config = parse(keys);
        let cell = config.pcell();
        let ssb = block_of(&config);
        let mut block = config.sib1().unwrap();
        block.extend([0xa5; 9]);

        let sib1 = Sib1::decode(&block).unwrap();
        assert_eq!(sib1.plmns().map(|plmn| plmn.to_string()).collect::<Vec<_>>(), ["001/01"]);
        assert_eq!(sib1.networks[0].cell_identity, u64::from(cell.pci.get()));
        assert!(!sib1.bars_access());
        assert_eq!((sib1.band, &sib1.tdd), (cell.band, &cell.tdd));
        assert_eq!(sib1.carrier(&ssb), Some(cell.downlink.carrier), "{keys}");

        let found = sib1.config(&ssb).unwrap();
        assert_eq!(found.pcell().downlink.carrier, cell.downlink.carrier);
        assert_eq!(found.pcell().ssb.positions, cell.ssb.positions);
        assert_eq!(found.pcell().dl_bwp().pdcch.coreset_zero, ssb.coreset_zero);
        assert_eq!(found.pcell().uplink.as_ref().unwrap().carrier, cell.uplink.as_ref().unwrap().carrier);
        assert_eq!(found.pcell().ul_bwp().unwrap().rach, cell.ul_bwp().unwrap().rach);
        assert_eq!(found.sib1(), config.sib1());
        assert_eq!(parse(&found.to_json()), found);
    }
}

#[test]
fn a_refused_cell_still_gives_its_facts() {
    let config = parse("band = 3");
    let kind = Type::named("BCCH-DL-SCH-Message").unwrap();
    let mut message = kind.decode(&config.sib1().unwrap()).unwrap();
    let sib1 = &mut message["message"]["c1"]["systemInformationBlockType1"];
    let common = &mut sib1["servingCellConfigCommon"];
    common["supplementaryUplink"] = common["uplinkConfigCommon"].clone();
    let network = &mut sib1["cellAccessRelatedInfo"]["plmn-IdentityInfoList"][0];
    network["plmn-IdentityList"] = serde_json::json!([{ "mcc": [9, 9, 9], "mnc": [7, 0] }, { "mnc": [0, 1, 2] }]);
    network["cellReservedForOperatorUse"] = "reserved".into();

    let sib1 = Sib1::decode(&kind.encode(&message).unwrap()).unwrap();
    assert_eq!(sib1.plmns().map(|plmn| plmn.to_string()).collect::<Vec<_>>(), ["999/70", "999/012"]);
    assert!(sib1.bars_access());
    assert_eq!(sib1.carrier(&block_of(&config)), Some(config.pcell().downlink.carrier));
    assert!(sib1.config(&block_of(&config)).unwrap_err().message.contains("supplementary uplink"));
}

#[test]
fn damaged_blocks_do_not_panic() {
    let mut rng = fastrand::Rng::with_seed(12);
    let mut accepted = 0;
    for keys in ["band = 3", "band = 78"] {
        let config = parse(keys);
        let whole = config.sib1().unwrap();
        let ssb = block_of(&config);
        for end in 0..whole.len() {
            assert!(Sib1::decode(&whole[..end]).is_err(), "{end}");
        }

        // Each bit alone, then random tails.
        for trial in 0..8 * whole.len() + 500 {
            let mut block = whole.clone();
            block.resize(372, 0);
            if trial < 8 * whole.len() {
                block[trial / 8] ^= 1 << (trial % 8);
            } else {
                let start = rng.usize(1..whole.len());
                rng.fill(&mut block[start..]);
            }
            if let Ok(sib1) = Sib1::decode(&block) {
                sib1.carrier(&ssb);
                accepted += usize::from(trial % 3 == 0 && sib1.config(&ssb).is_ok());
            }
        }
    }
    assert!(accepted > 50, "{accepted}");
}

#[test]
fn a_sib1_without_its_block_has_a_nominal_frequency_in_its_band() {
    let of_sib1 = |config: &UeConfig| {
        parse(&format!(r#"{{"rnti": 1, "physCellId": 1, "sib1": "{}"}}"#, nrul_rrc::to_hex(&config.sib1().unwrap())))
    };
    let paired = parse("band = 3");
    assert_eq!(of_sib1(&paired).pcell().downlink.carrier.centre_hz(), None);
    assert_eq!(of_sib1(&paired).pcell().nominal_downlink_hz(), paired.pcell().downlink.carrier.centre_hz());

    let unpaired = of_sib1(&parse("band = 78")).pcell().nominal_downlink_hz().unwrap();
    assert!((3_540_000_000..3_560_000_000).contains(&unpaired), "{unpaired}");
}
