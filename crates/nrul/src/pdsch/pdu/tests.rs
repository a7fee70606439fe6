//! PDUs of DCIs, against values worked out from the specification.

use nrul_config::UeConfig;
use nrul_core::dmrs::DmrsType;
use nrul_core::{CellIndex, DciBits, Modulation, Numerology, Pci, PrbRange, Rnti, Slot, SymbolRange};
use nrul_dci::DciFormat::{F1_0, F1_1, F1_2};
use nrul_dci::Field::{self, *};
use nrul_dci::monitoring::Candidate;
use nrul_dci::{Dci, DciCodec, DciFormat, DciOptions, DciOrigin, Pdsch, RntiKind, resource_indication};
use nrul_phy::Carrier;
use nrul_phy::downlink::Mib;
use nrul_phy::pdu::{PdschPdu, PrgSize, ReferencePoint, VrbInterleaving};

use super::{FirstTransmission, PdschContext, PdschError, Sib1Schedule, SsbBeam, check, pdsch_pdu};

const COMMON: u8 = 1;
const DEDICATED: u8 = 2;
/// A slot without an SS/PBCH block or a CSI-RS.
const QUIET: u64 = 3;

/// 52 blocks at 15 kHz, with a PDSCH on symbols 2 to 13 and a CORESET 0 of 48 blocks.
struct Rig {
    codec: DciCodec,
    carrier: Carrier,
    context: PdschContext,
}

/// Lines of TOML below `spCellConfigDedicated`, in which `PDSCH` and `DMRS` stand for the paths of those parts.
fn config(dedicated: &str) -> UeConfig {
    let lines = dedicated
        .replace("DMRS", "PDSCH.dmrs-DownlinkForPDSCH-MappingTypeA.setup")
        .replace("PDSCH.", "initialDownlinkBWP.pdsch-Config.setup.");
    let text = format!(
        "band = 3\nbandwidth = \"10 MHz\"\npci = 7\nrrc.cellGroupConfig.physicalCellGroupConfig.cs-RNTI.setup = 9\n\
         [rrc.cellGroupConfig.spCellConfig.spCellConfigDedicated]\n{lines}"
    );
    UeConfig::parse(&text).unwrap_or_else(|error| panic!("{error}"))
}

fn blocks(start: u16, len: u16, among: u16) -> (Field, u32) {
    (Fdra, resource_indication(PrbRange::new(start, len), among))
}

impl Rig {
    fn new(dedicated: &str) -> Self {
        Self::of(&config(dedicated))
    }

    fn of(config: &UeConfig) -> Self {
        assert_eq!(check(config), Ok(()));
        let carrier = config.pcell().downlink.carrier;
        Self {
            codec: DciCodec::new(config, DciOptions::default()),
            carrier: Carrier::new(carrier.scs, carrier.prbs).unwrap(),
            context: PdschContext::new(Rnti(70), SsbBeam::default(), None),
        }
    }

    /// The PDSCH of a DCI that was packed and decoded.
    fn pdsch(&self, slot: u64, space: u8, rnti: RntiKind, format: DciFormat, fields: &[(Field, u32)]) -> Pdsch {
        let origin = DciOrigin::new(CellIndex::ZERO, Slot(slot), 0, space, rnti);
        let given = fields.iter().fold(Dci::new(format), |dci, &(field, codepoint)| dci.with(field, codepoint));
        let dci = self.codec.unpack(&origin, format, &self.codec.pack(&origin, &given).unwrap()).unwrap();
        self.codec.pdsch(&origin, &dci).unwrap().unwrap()
    }

    fn pdu(&self, pdsch: &Pdsch) -> Result<PdschPdu, PdschError> {
        pdsch_pdu(self.codec.config(), &self.carrier, pdsch, &self.context)
    }

    /// Format 1_1 with the C-RNTI, on every block unless `fields` say otherwise.
    fn full(&self, slot: u64, fields: &[(Field, u32)]) -> PdschPdu {
        let fields = [&[blocks(0, 52, 52)], fields].concat();
        self.pdu(&self.pdsch(slot, DEDICATED, RntiKind::C, F1_1, &fields)).unwrap()
    }

    fn fallback(&self, slot: u64, rnti: RntiKind, fields: &[(Field, u32)]) -> PdschPdu {
        let fields = [&[blocks(0, 48, 48)], fields].concat();
        self.pdu(&self.pdsch(slot, COMMON, rnti, F1_0, &fields)).unwrap()
    }

    fn coreset_zero_start(&self) -> u16 {
        nrul_dci::monitoring::coreset_zero(self.codec.config().pcell()).unwrap().unwrap().first_crb
    }
}

/// The subcarriers of a PRB that are reserved in a symbol.
fn reserved(pdu: &PdschPdu, prb: u16, symbol: usize) -> u16 {
    let patterns = pdu.reserved.as_slice().iter().filter(|it| it.prbs.contains(prb) && it.symbols.contains(symbol));
    patterns.fold(0, |all, pattern| all | pattern.subcarriers.bits())
}

/// The PRBs of which anything is reserved in a symbol.
fn reserved_prbs(pdu: &PdschPdu, symbol: usize) -> Vec<u16> {
    (0..52).filter(|&prb| reserved(pdu, prb, symbol) != 0).collect()
}

#[test]
fn the_mib_alone_gives_the_pdsch_of_sib1() {
    // Table 13-4, row 12: 48 blocks of one symbol, from 16 blocks below the one that the SS/PBCH block begins in.
    let mut mib = Mib::default();
    mib.common_scs = Numerology::Khz30;
    mib.k_ssb = 6;
    mib.coreset_zero = 12;
    let schedule = Sib1Schedule::new(&mib, Pci::new(17).unwrap(), Numerology::Khz30, 3_483_840_000).unwrap();
    let lowest_hz = 3_483_840_000 - 3_600_000 - 90_000 - 16 * 360_000;
    assert_eq!((schedule.carrier().prbs(), schedule.carrier().frequency_hz()), (48, lowest_hz + 24 * 360_000));
    assert_eq!((schedule.coreset().prb, schedule.coreset().cces(), schedule.dci_size().get()), (0, 8, 39));

    // Eight blocks from the third, row 1 of table A, interleaved, MCS 5 and redundancy version 2.
    let payload = |si_indicator| {
        let mut bits = DciBits::EMPTY;
        for (value, width) in [(48 * 7 + 2, 11), (0, 4), (1, 1), (5, 5), (2, 2), (si_indicator, 1), (0x7fff, 15)] {
            bits.push_field(value, width);
        }
        schedule.pdu(Slot(1), 0, Candidate::new(4, 0), 0, &bits).unwrap()
    };
    let pdu = payload(0).unwrap();
    assert_eq!((pdu.rnti, pdu.n_id, pdu.dmrs.n_id, pdu.rv.get()), (Rnti(0xffff), 17, 17, 2));
    assert_eq!((pdu.vrbs.contiguous(), pdu.symbols), (Some(PrbRange::new(2, 8)), SymbolRange::new(2, 12)));
    assert_eq!(pdu.interleaving, Some(VrbInterleaving { span: PrbRange::new(0, 48), bundle_size: 2 }));
    assert_eq!(pdu.reference_point, ReferencePoint::Coreset0 { prb: 0 });
    // N_info = 8 x 108 x 2 x 379 / 1024 = 639.6.
    assert_eq!((pdu.dmrs.symbols.iter().collect::<Vec<_>>(), pdu.tbs.0), (vec![2, 7, 11], 640));
    assert!(pdu.reserved.as_slice().is_empty());
    assert_eq!(payload(1), None);
}

#[test]
fn no_mib_or_payload_from_the_air_panics() {
    let mut rng = fastrand::Rng::with_seed(3);
    let mut pdus = 0;
    for _ in 0..400 {
        let spacings = [Numerology::Khz15, Numerology::Khz30];
        let mut mib = Mib::default();
        mib.common_scs = rng.choice(spacings).unwrap();
        mib.k_ssb = rng.u8(..32);
        mib.coreset_zero = rng.u8(..16);
        mib.search_space_zero = rng.u8(..16);
        mib.dmrs_type_a_pos3 = rng.bool();
        let ssb_hz = rng.choice([1_250_000, 700_000_000, 4_500_000_000]).unwrap();
        let Ok(schedule) = Sib1Schedule::new(&mib, Pci::ZERO, rng.choice(spacings).unwrap(), ssb_hz) else { continue };
        for _ in 0..20 {
            let bits = DciBits::from_words(&[rng.u64(..)], schedule.dci_size().get());
            let candidate = Candidate::new(4 << rng.u8(..3), rng.u16(..8));
            pdus += usize::from(matches!(schedule.pdu(Slot(0), rng.u8(..3), candidate, 0, &bits), Ok(Some(_))));
        }
    }
    assert!(pdus > 200, "{pdus}");
}

#[test]
fn a_common_search_space_counts_from_its_coreset_and_ignores_dedicated_settings() {
    let rig = Rig::new(
        "PDSCH.dataScramblingIdentityPDSCH = 500\nPDSCH.mcs-Table = \"qam256\"\n\
         DMRS = { dmrs-Type = \"type2\", dmrs-AdditionalPosition = \"pos0\", scramblingID0 = 100, scramblingID1 = 101 }",
    );
    let start = rig.coreset_zero_start();
    let pdu = rig.fallback(QUIET, RntiKind::C, &[blocks(3, 5, 48), (Mcs, 27), (VrbToPrb, 1)]);
    assert_eq!(pdu.vrbs.contiguous(), Some(PrbRange::new(start + 3, 5)));
    assert_eq!(pdu.interleaving, Some(VrbInterleaving { span: PrbRange::new(start, 48), bundle_size: 2 }));
    assert_eq!((pdu.n_id, pdu.dmrs.n_id, pdu.modulation), (7, 100, Modulation::Qam64));
    assert_eq!((pdu.dmrs.config_type, pdu.dmrs.symbols.len()), (DmrsType::Type1, 3));
    assert_eq!(rig.fallback(QUIET, RntiKind::Tc, &[]).dmrs.n_id, 7);

    let pdu = rig.full(QUIET, &[(Mcs, 27), (DmrsInit, 1), (AntennaPorts, 19)]);
    assert_eq!((pdu.n_id, pdu.dmrs.n_id, pdu.dmrs.n_scid, pdu.modulation), (500, 101, true, Modulation::Qam256));
    assert_eq!((pdu.layers, pdu.dmrs.ports, pdu.dmrs.cdm_groups_without_data), (2, [4, 5], 3));
    // N_info = 52 x 132 x 8 x 2 x 948 / 1024 = 101,673.
    assert_eq!(pdu.tbs.0, 102_416);
    // 66 blocks of 256QAM on four layers.
    assert_eq!(pdu.tbs_lbrm.unwrap().0, 303_240);
}

#[test]
fn the_ra_rnti_scales_the_block_and_has_no_overhead() {
    let rig = Rig::new("pdsch-ServingCellConfig.setup.xOverhead = \"xOh18\"");
    let size = |rnti, scaling| rig.fallback(QUIET, rnti, &[(TbScaling, scaling)]).tbs.0;
    // N_info = 48 x 108 x 2 x 120 / 1024 = 1215, and 1012.5 with 18 elements less in each block.
    assert_eq!([0, 1, 2].map(|scaling| size(RntiKind::Ra, scaling)), [1224, 608, 304]);
    assert_eq!(size(RntiKind::C, 0), 1032);
}

#[test]
fn a_reserved_mcs_takes_the_size_and_ptrs_of_the_first_transmission() {
    let mut rig = Rig::new(
        "DMRS.phaseTrackingRS.setup = { timeDensity = [5, 10, 20], frequencyDensity = [4, 30] }\n\
         pdsch-ServingCellConfig.setup.codeBlockGroupTransmission.setup = \
         { maxCodeBlockGroupsPerTransportBlock = \"n4\", codeBlockGroupFlushIndicator = true }",
    );
    let densities = |pdu: PdschPdu| pdu.ptrs.map(|ptrs| (ptrs.time_density, ptrs.frequency_density));
    let by_mcs = [4, 5, 10, 20].map(|mcs| densities(rig.full(QUIET, &[(Mcs, mcs)])));
    assert_eq!(by_mcs, [None, Some((4, 4)), Some((2, 4)), Some((1, 4))]);
    let by_width = [3, 4, 30].map(|len| densities(rig.full(QUIET, &[(Mcs, 20), blocks(0, len, 52)])));
    assert_eq!(by_width, [None, Some((1, 2)), Some((1, 4))]);

    let initial = rig.pdsch(QUIET, DEDICATED, RntiKind::C, F1_1, &[blocks(0, 52, 52), (Mcs, 12)]);
    let first = rig.pdu(&initial).unwrap();
    assert_eq!((first.groups.unwrap().sent, first.flush_groups), (0b1111, false));
    let again = rig.pdsch(QUIET, DEDICATED, RntiKind::C, F1_1, &[blocks(0, 9, 52), (Mcs, 31), (Cbgti, 0b1100)]);
    assert_eq!(rig.pdu(&again), Err(PdschError::UnknownSize(31)));

    rig.context = rig.context.after(Some(FirstTransmission::new(&initial, &first)));
    let second = rig.pdu(&again).unwrap();
    assert_eq!((second.tbs, second.code_rate, second.modulation), (first.tbs, first.code_rate, Modulation::Qam64));
    assert_eq!((densities(second), second.groups.unwrap().sent, second.flush_groups), (Some((2, 2)), 0b0011, true));
}

#[test]
fn allocation_types_choose_interleaving_and_bundling() {
    let rig = Rig::new(
        "PDSCH.resourceAllocation = \"dynamicSwitch\"\nPDSCH.vrb-ToPRB-Interleaver = \"n4\"\n\
         PDSCH.prb-BundlingType.dynamicBundling = { bundleSizeSet1 = \"n4-wideband\" }",
    );
    let groups = rig.full(QUIET, &[(Fdra, 1 << 12 | 1), (VrbToPrb, 1), (PrbBundling, 1)]);
    assert_eq!(groups.vrbs.iter().collect::<Vec<_>>(), [0, 1, 2, 3, 48, 49, 50, 51]);
    assert_eq!((groups.interleaving, groups.prg_size), (None, PrgSize::Four));

    let range = |len, indicator| {
        rig.full(QUIET, &[(Fdra, 1 << 13 | blocks(0, len, 52).1), (VrbToPrb, 1), (PrbBundling, indicator)])
    };
    assert_eq!(range(27, 0).interleaving, Some(VrbInterleaving { span: PrbRange::new(0, 52), bundle_size: 4 }));
    let sizes = [range(27, 0), range(26, 1), range(27, 1)].map(|pdu| pdu.prg_size);
    assert_eq!(sizes, [PrgSize::Two, PrgSize::Four, PrgSize::Wideband]);
}

#[test]
fn format_1_2_has_settings_of_its_own() {
    let rig = Rig::new(
        "PDSCH.mcs-TableDCI-1-2-r16 = \"qam64LowSE\"\nPDSCH.numberOfBitsForRV-DCI-1-2-r16 = 1\n\
         PDSCH.resourceAllocationDCI-1-2-r16 = \"resourceAllocationType1\"\n\
         PDSCH.resourceAllocationType1GranularityDCI-1-2-r16 = \"n4\"",
    );
    let pdu = rig.pdu(&rig.pdsch(QUIET, DEDICATED, RntiKind::C, F1_2, &[blocks(1, 2, 13), (Rv, 1)])).unwrap();
    assert_eq!((pdu.vrbs.contiguous(), pdu.rv.get(), pdu.code_rate.x2048()), (Some(PrbRange::new(4, 8)), 3, 60));
    assert_eq!((pdu.layers, pdu.dmrs.cdm_groups_without_data), (1, 1));
}

#[test]
fn the_ssb_is_left_out_in_its_own_half_frame_but_not_by_sib1() {
    let mut rig = Rig::new("");
    let cell = rig.codec.config().pcell();
    let lowest = (cell.ssb.frequency_hz.unwrap() - cell.downlink.carrier.point_a_hz.unwrap()) / 15_000 - 120;
    let touched: Vec<u16> = (lowest as u16 / 12..=(lowest as u16 + 239) / 12).collect();

    let pdu = rig.full(20, &[]);
    assert_eq!([2, 5, 6].map(|symbol| reserved_prbs(&pdu, symbol)), [touched.clone(), touched.clone(), vec![]]);
    assert!(reserved_prbs(&rig.full(25, &[]), 2).is_empty());
    assert!(reserved_prbs(&rig.fallback(20, RntiKind::Si, &[]), 2).is_empty());
    assert_eq!(reserved_prbs(&rig.fallback(20, RntiKind::Si, &[(SiIndicator, 1)]), 2), touched);

    rig.context.beam.half_frame = 1;
    assert_eq!([20, 25].map(|slot| reserved_prbs(&rig.full(slot, &[]), 2)), [vec![], touched]);
}

#[test]
fn a_pdsch_over_its_pdcch_leaves_that_out_and_moves_its_dmrs() {
    let row = "{ mappingType = \"typeB\", startSymbolAndLength = 84 }";
    let mut rig = Rig::new(&format!("PDSCH.pdsch-TimeDomainAllocationList.setup = [{row}]"));
    rig.context.candidate = Some(Candidate::new(2, 4));
    // Symbols 0 to 6. A CCE of this CORESET is three blocks of two symbols.
    let pdu = rig.full(QUIET, &[]);
    assert_eq!([1, 2].map(|symbol| reserved_prbs(&pdu, symbol)), [(12..18).collect(), vec![]]);
    assert_eq!(pdu.dmrs.symbols.iter().collect::<Vec<_>>(), [2]);
}

#[test]
fn eight_cces_that_could_be_sixteen_take_all_sixteen() {
    let mut config = UeConfig::parse("band = 78\nbandwidth = \"40 MHz\"").unwrap();
    let bwp = &mut config.cells[0].downlink.bwps[0];
    bwp.pdcch.coresets.iter_mut().find(|coreset| coreset.id == 1).unwrap().duration = 1;
    bwp.pdsch_common.time_allocations[0].symbols = SymbolRange::SLOT;
    let taken = |config: &UeConfig, cce| {
        let mut rig = Rig::of(config);
        rig.context.candidate = Some(Candidate::new(8, cce));
        let pdu = rig.full(1, &[]);
        (0..106).filter(|&prb| reserved(&pdu, prb, 0) != 0).count()
    };
    assert_eq!([taken(&config, 0), taken(&config, 8)], [96, 48]);
    config.cells[0].downlink.bwps[0].pdcch.search_spaces[1].candidates[4] = 0;
    assert_eq!(taken(&config, 0), 48);
}

fn zp_resource(id: u8, allocation: &str, ports: &str, cdm: &str, density: &str) -> String {
    format!(
        "{{ zp-CSI-RS-ResourceId = {id}, periodicityAndOffset.slots4 = 3, resourceMapping = {{ \
         frequencyDomainAllocation.{allocation}, nrofPorts = \"{ports}\", cdm-Type = \"{cdm}\", density.{density}, \
         firstOFDMSymbolInTimeDomain = {}, firstOFDMSymbolInTimeDomain2 = 12, \
         freqBand = {{ startingRB = 4, nrofRBs = 24 }} }} }}",
        4 + id
    )
}

#[test]
fn csi_rs_is_left_out_by_its_period_or_its_trigger() {
    let resources = [
        zp_resource(0, "row1 = \"0010\"", "p1", "noCDM", "three = {}"),
        zp_resource(4, "other = \"100101\"", "p24", "fd-CDM2", "dot5 = \"oddPRBs\""),
    ];
    let rig = Rig::new(&format!(
        "PDSCH.zp-CSI-RS-ResourceToAddModList = [{}]\n\
         PDSCH.p-ZP-CSI-RS-ResourceSet.setup = {{ zp-CSI-RS-ResourceSetId = 0, zp-CSI-RS-ResourceIdList = [0] }}\n\
         PDSCH.aperiodic-ZP-CSI-RS-ResourceSetsToAddModList = \
         [{{ zp-CSI-RS-ResourceSetId = 1, zp-CSI-RS-ResourceIdList = [4] }}]",
        resources.join(", ")
    ));
    let periodic = rig.full(7, &[]);
    assert_eq!((reserved(&periodic, 4, 4), reserved_prbs(&periodic, 4)), (0x222, (4..28).collect()));
    assert!(reserved_prbs(&periodic, 8).is_empty());
    assert!(rig.fallback(7, RntiKind::Tc, &[]).reserved.as_slice().is_empty());

    let triggered = rig.full(6, &[(ZpCsiRs, 1)]);
    assert_eq!([4, 8, 9, 10, 12, 13].map(|symbol| reserved(&triggered, 5, symbol)), [0, 0xc33, 0xc33, 0, 0xc33, 0xc33]);
    assert_eq!(reserved_prbs(&triggered, 8), (5..28).step_by(2).collect::<Vec<_>>());

    let config = UeConfig::parse("band = 3\nbandwidth = \"10 MHz\"\npucch.csi_period = 20").unwrap();
    assert_eq!([40, 41].map(|slot| reserved(&Rig::of(&config).full(slot, &[]), 51, 13)), [0b11, 0]);
}

#[test]
fn a_grouped_pattern_follows_the_indicator_but_not_in_format_1_0() {
    let pattern = |id: u8, symbols: &str| {
        let blocks = format!("{}1{}", "0".repeat(10 + usize::from(id)), "0".repeat(264 - usize::from(id)));
        format!(
            "{{ rateMatchPatternId = {id}, dummy = \"semiStatic\", patternType.bitmaps = \
             {{ resourceBlocks = \"{blocks}\", symbolsInResourceBlock.{symbols} }} }}"
        )
    };
    let one_slot = "oneSlot = \"00001000000000\"";
    let odd_slots = "twoSlots = \"0000000000000000001000000000\", periodicityAndPattern.n2 = \"01\"";
    let rig = Rig::new(&format!(
        "PDSCH.rateMatchPatternToAddModList = [{}, {}, {}]\n\
         PDSCH.rateMatchPatternGroup1 = [{{ bwpLevel = 1 }}]\nPDSCH.rateMatchPatternGroup2 = [{{ bwpLevel = 2 }}]",
        pattern(0, odd_slots),
        pattern(1, one_slot),
        pattern(2, one_slot),
    ));
    let left_out = |slot, indicator| reserved_prbs(&rig.full(slot, &[(RateMatching, indicator)]), 4);
    assert_eq!([1, 2, 3, 7].map(|slot| left_out(slot, 0)), [vec![], vec![], vec![10], vec![10]]);
    assert_eq!([1, 2, 3].map(|indicator| left_out(2, indicator)), [vec![12], vec![11], vec![11, 12]]);
    assert_eq!(reserved_prbs(&rig.fallback(3, RntiKind::C, &[]), 4), [10, 11, 12]);
}

#[test]
fn lte_crs_skips_the_centre_subcarrier_and_mbsfn_subframes() {
    let rig = Rig::new(
        "lte-CRS-ToMatchAround.setup = { carrierFreqDL = 306, carrierBandwidthDL = \"n25\", nrofCRS-Ports = \"n1\", \
         v-Shift = \"n2\", mbsfn-SubframeConfigList = [{ radioframeAllocationPeriod = \"n2\", \
         radioframeAllocationOffset = 1, subframeAllocation1.oneFrame = \"001000\" }] }",
    );
    let pdu = rig.full(3, &[]);
    for (symbol, v) in [(7, 0), (4, 3), (11, 3)] {
        // LTE's subcarrier k lies at 156 + k, and one higher from its centre on.
        let expected: Vec<u16> = (0..50).map(|m| 6 * m + (v + 2) % 6).map(|k| 156 + k + u16::from(k >= 150)).collect();
        let found: Vec<u16> = (0..624).filter(|k| reserved(&pdu, k / 12, symbol) >> (k % 12) & 1 == 1).collect();
        assert_eq!(found, expected);
    }
    assert!(rig.full(13, &[]).reserved.as_slice().is_empty());
}

#[test]
fn repetitions_cycle_the_redundancy_version_and_skip_uplink_slots() {
    let mut config = UeConfig::parse("band = 78\nbandwidth = \"20 MHz\"").unwrap();
    config.cells[0].downlink.bwps[0].pdsch.as_mut().unwrap().aggregation_factor = 8;
    let pdsch = Rig::of(&config).pdsch(5, DEDICATED, RntiKind::C, F1_1, &[(Rv, 3)]);

    let cell = config.pcell();
    let downlink =
        |&(slot, _): &(u64, u8)| cell.allows_downlink(Numerology::Khz30, Slot(slot), SymbolRange::new(2, 12));
    let expected: Vec<_> = (5..13).zip([3, 1, 0, 2, 3, 1, 0, 2]).filter(downlink).collect();
    assert!(expected.len() < 8);
    assert_eq!(pdsch.repetitions(&config).map(|it| (it.slot.0, it.rv.get())).collect::<Vec<_>>(), expected);
}

#[test]
fn sps_recurs_with_its_own_processes_and_table() {
    let rig = Rig::new(
        "initialDownlinkBWP.sps-Config.setup = \
         { periodicity = \"ms10\", nrofHARQ-Processes = 3, n1PUCCH-AN = 0, mcs-Table = \"qam64LowSE\" }",
    );
    let activation = rig.pdsch(43, DEDICATED, RntiKind::Cs, F1_1, &[blocks(0, 4, 52)]);
    let occasions = (30..70).filter_map(|slot| activation.sps_occasion(rig.codec.config(), Slot(slot)));
    let found: Vec<_> = occasions.map(|it| (it.slot.0, it.assignment.harq.get())).collect();
    assert_eq!((activation.assignment.harq.get(), found), (1, vec![(43, 1), (53, 2), (63, 0)]));
    assert_eq!(rig.pdu(&activation).unwrap().code_rate.x2048(), 60);
}

#[test]
fn what_cannot_be_decoded_is_named() {
    let rig = Rig::new("");
    assert_eq!(
        rig.pdu(&rig.pdsch(QUIET, DEDICATED, RntiKind::C, F1_1, &[(AntennaPorts, 9)])),
        Err(PdschError::Layers(3))
    );

    let no_row = format!(
        "PDSCH.zp-CSI-RS-ResourceToAddModList = [{}]\n\
         PDSCH.p-ZP-CSI-RS-ResourceSet.setup = {{ zp-CSI-RS-ResourceSetId = 0, zp-CSI-RS-ResourceIdList = [2] }}",
        zp_resource(2, "row4 = \"001\"", "p2", "fd-CDM2", "one = {}")
    );
    for (lines, field) in [
        ("PDSCH.mcs-Table-r17 = \"qam1024\"", "mcs-Table-r17"),
        ("DMRS.dmrs-Downlink-r16 = \"enabled\"", "dmrs-Downlink-r16"),
        (&no_row, "ZP-CSI-RS-Resource 2"),
    ] {
        assert_eq!(check(&config(lines)).unwrap_err().field, field);
    }
}
