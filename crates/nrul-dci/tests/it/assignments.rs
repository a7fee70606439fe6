use nrul_config::SpsConfig;
use nrul_core::{Numerology, PrbRange};
use nrul_dci::DciFormat::*;
use nrul_dci::Field::*;
use nrul_dci::{DciError, DlAssignment, DlKind};

use super::*;

fn assign(ue: &UeConfig, rnti: RntiKind, format: DciFormat, fields: &[(Field, u32)]) -> Result<DlAssignment, DciError> {
    let codec = codec(ue);
    let origin = origin(if format == F1_0 { COMMON } else { DEDICATED }, rnti);
    codec.assignment(&origin, &received(&codec, &origin, format, fields))
}

#[test]
fn k1_comes_from_the_formats_own_set() {
    let mut ue = paired();
    ul_bwp(&mut ue).pucch.as_mut().unwrap().k1 = vec![7, -1, 2];
    let k1 = |format, timing| assign(&ue, RntiKind::C, format, &[(HarqTiming, timing)]).map(|it| it.k1);
    assert_eq!([k1(F1_0, 1), k1(F1_1, 0), k1(F1_1, 1)], [Ok(Some(2)), Ok(Some(7)), Ok(None)]);
    assert_eq!(k1(F1_1, 3).unwrap_err().field(), Some(HarqTiming));
}

#[test]
fn the_default_table_follows_the_dmrs_position() {
    let mut ue = paired();
    dl_bwp(&mut ue).pdsch_common.time_allocations.clear();
    for (position, start) in [(2, 4), (3, 6)] {
        ue.cells[0].dmrs_type_a_position = Some(position);
        let it = assign(&ue, RntiKind::C, F1_0, &[(Tdra, 6)]).unwrap();
        assert_eq!((it.slot, it.mapping, it.symbols), (Slot(10), MappingType::B, SymbolRange::new(start, 4)));
    }
}

#[test]
fn special_fields_make_other_commands() {
    let mut ue = paired();
    ue.harq_ack.one_shot = true;
    dl_bwp(&mut ue).sps.push(SpsConfig::default());
    let kind = |ue: &UeConfig, rnti, format, fields: &[_]| {
        assign(ue, rnti, format, fields).map(|it| it.kind).map_err(|e| e.field())
    };
    assert_eq!(kind(&ue, RntiKind::C, F1_1, &[(Fdra, 2047), (OneShot, 1)]), Ok(DlKind::OneShotRequest));
    assert_eq!(kind(&ue, RntiKind::C, F1_1, &[(Fdra, 2047)]), Err(Some(Fdra)));
    assert_eq!(kind(&ue, RntiKind::C, F1_0, &[(Fdra, 2047), (Preamble, 63)]), Ok(DlKind::PdcchOrder));
    assert_eq!(kind(&ue, RntiKind::Cs, F1_0, &[]), Ok(DlKind::SpsActivation(0)));
    assert_eq!(kind(&ue, RntiKind::Cs, F1_0, &[(Fdra, 2047), (Mcs, 31)]), Ok(DlKind::SpsRelease(0)));
    assert_eq!(kind(&ue, RntiKind::Cs, F1_0, &[(Ndi, 1), (Rv, 2)]), Ok(DlKind::Pdsch));
    assert_eq!(kind(&ue, RntiKind::Cs, F1_0, &[(Rv, 2)]), Err(Some(Rv)));
    assert_eq!(kind(&ue, RntiKind::Cs, F1_0, &[(Harq, 3)]), Err(Some(Harq)));
    let mut second = SpsConfig::default();
    second.index = 3;
    dl_bwp(&mut ue).sps.push(second);
    assert_eq!(kind(&ue, RntiKind::Cs, F1_0, &[(Harq, 3)]), Ok(DlKind::SpsActivation(3)));
}

#[test]
fn mcs_26_with_rv_1_disables_a_block() {
    let mut ue = paired();
    assert_eq!(assign(&ue, RntiKind::C, F1_1, &[(Mcs, 26), (Rv, 1)]).unwrap().ndi, [Some(false), None]);
    dl_bwp(&mut ue).pdsch.as_mut().unwrap().max_codewords = 2;
    assert_eq!(assign(&ue, RntiKind::C, F1_1, &[(Mcs, 26), (Rv, 1), (Ndi2, 1)]).unwrap().ndi, [None, Some(true)]);
}

#[test]
fn a_switch_reads_the_fields_for_the_other_bwp() {
    let mut ue = paired();
    let mut narrow = dl_bwp(&mut ue).clone();
    narrow.id = 1;
    narrow.scs = Numerology::Khz30;
    narrow.crbs = PrbRange::new(0, 24);
    ue.cells[0].downlink.bwps.push(narrow);
    // Only the lowest nine bits of the assignment count there.
    let it = assign(&ue, RntiKind::C, F1_1, &[(Bwp, 1), (Fdra, 0b11 << 9 | 5)]).unwrap();
    assert_eq!((it.bwp, it.scs, it.slot), (1, Numerology::Khz30, Slot(20)));
    let mut codec = codec(&ue);
    codec.activate(CellIndex::ZERO, 1, 0);
    assert_eq!(codec.layout(&origin(DEDICATED, RntiKind::C), &Dci::new(F1_1)).unwrap().width(Fdra), 9);
}
