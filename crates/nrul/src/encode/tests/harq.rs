use nrul_config::{BetaOffsets, ConfiguredGrant, Type1Grant};
use nrul_core::{BitCount, Modulation, Rnti};
use nrul_dci::DciFormat::*;
use nrul_dci::Field::*;

use super::*;

/// Each PUSCH's block, and whether it is a retransmission.
fn contents(sent: &Sent) -> Vec<(u8, bool)> {
    sent.pusch.iter().map(|&(_, block, again)| (block, again)).collect()
}

#[test]
fn the_ndi_chooses_between_the_buffer_and_the_host() {
    let mut rig = Rig::new(&paired(""), None);
    let mut send = |harq, ndi, prbs| contents(&rig.answer(F0_1, &[blocks(0, prbs), (Harq, harq), (Ndi, ndi)]));
    assert_eq!(
        [send(3, 0, 8), send(4, 0, 8), send(3, 0, 8), send(3, 1, 8)],
        [[(1, false)], [(2, false)], [(1, true)], [(3, false)]]
    );
    // Another size under the same NDI: a grant in between was missed.
    assert_eq!(send(3, 1, 9), [(4, false)]);
}

#[test]
fn a_reserved_mcs_keeps_the_first_size_and_rate() {
    let mut ue = paired("");
    let uplink = ue.cells[0].uplink.as_mut().unwrap();
    uplink.max_cbgs = Some(4);
    uplink.limited_buffer = true;
    let mut rig = Rig::new(&ue, None);
    assert_eq!(rig.answer(F0_1, &[blocks(0, 20), (Mcs, 30)]).unsent, [EncodeError::NothingToRetransmit]);
    let first = rig.answer(F0_1, &[blocks(0, 52), (Mcs, 28), (Cbgti, 0b1000)]).pusch[0].0;
    let again = rig.answer(F0_1, &[blocks(0, 20), (Mcs, 30), (Rv, 2), (Cbgti, 0b0100)]).pusch[0].0;
    let [sch, sch_again] = [first, again].map(|pdu| pdu.ul_sch.unwrap());
    assert_eq!((sch_again.tbs, again.code_rate, again.modulation), (sch.tbs, first.code_rate, Modulation::Qam16));
    assert_eq!((sch.groups, sch_again.groups.map(|it| it.sent), sch_again.rv.get()), (None, Some(0b0010), 2));
    // 66 blocks of 156 elements, one layer of 64QAM at 948/1024.
    assert_eq!(sch.tbs_lbrm, Some(BitCount(57376)));
}

#[test]
fn repetitions_share_one_block() {
    let mut ue = paired("");
    pusch_config(&mut ue).aggregation_factor = 2;
    let mut rig = Rig::new(&ue, None);
    let sent = [rig.answer(F0_1, &[]), rig.step()];
    assert_eq!(sent.each_ref().map(contents), [[(1, false)]; 2]);
    assert_eq!(sent.map(|it| it.pusch[0].0.ul_sch.unwrap().rv.get()), [0, 2]);
}

#[test]
fn a_configured_grant_sends_what_the_host_has_and_repeats_it_on_request() {
    let mut ue = paired("");
    let mut configured = ConfiguredGrant::default();
    let mut rrc = Type1Grant::default();
    rrc.frequency_allocation = blocks(0, 6).1;
    configured.period_symbols = 14 * 10;
    configured.harq_processes = 1;
    configured.type1 = Some(rrc);
    configured.retransmission_timer = Some(1);
    bwp(&mut ue).configured_grants.push(configured);
    ue.cs_rnti = Some(Rnti(9));
    let mut rig = Rig::new(&ue, None);
    let (pdu, block, _) = rig.step().pusch[0];
    assert_eq!((pdu.rnti, block, pdu.uci.cg_uci.to_string().as_str()), (Rnti(9), 1, "0000001"));
    rig.dci(0, RntiKind::Cs, F0_1, &[(Ndi, 1), (Mcs, 29), blocks(0, 6)]);
    assert_eq!(contents(&rig.run_to(Slot(5))), [(1, true)]);
    assert_eq!(contents(&rig.run_to(Slot(10))), [(2, false)]);
    rig.has_data = false;
    assert_eq!(rig.run_to(Slot(20)).unsent, [EncodeError::NoData]);
}

#[test]
fn downlink_feedback_brings_a_refused_block_back() {
    let mut ue = paired("");
    let mut configured = ConfiguredGrant::default();
    configured.period_symbols = 14 * 10;
    configured.harq_processes = 1;
    configured.type1 = Some(Type1Grant::default());
    bwp(&mut ue).configured_grants.push(configured);
    ue.cs_rnti = Some(Rnti(9));
    ue.cells[0].shared_spectrum = true;
    let mut rig = Rig::new(&ue, None);
    rig.step();
    for (bitmap, expected) in [(0x7fff, (1, true)), (0x8000, (2, false))] {
        rig.dci(0, RntiKind::Cs, F0_1, &[(Dfi, 1), (DfiBitmap, bitmap)]);
        assert_eq!(contents(&rig.run_to(rig.slot + 9)), [expected]);
    }
}

#[test]
fn beta_offsets_follow_the_indicator_and_the_payload() {
    let mut ue = paired("");
    let set = |first| BetaOffsets { ack: [first, first + 1, first + 2], ..BetaOffsets::default() };
    pusch_config(&mut ue).dci_0_1.uci.beta_offsets = [0, 3, 6, 9].map(set).into();
    let mut rig = Rig::new(&ue, None);
    for (dai, bits, index) in [(1, 2, 6), (2, 3, 7)] {
        let uci = rig.answer(F0_1, &[blocks(0, 10), (Dai1, dai), (BetaOffset, 2)]).pusch[0].0.uci;
        assert_eq!((uci.harq_ack.len(), uci.beta_offset_harq_ack), (bits, index));
    }
}

#[test]
fn format_0_0_in_a_common_search_space_scrambles_with_the_cell() {
    let mut ue = paired("");
    let config = pusch_config(&mut ue);
    config.scrambling_id = Some(500);
    config.dci_0_1.dmrs_a.as_mut().unwrap().scrambling_ids = [Some(600), Some(700)];
    let mut rig = Rig::new(&ue, None);
    let identities = [F0_0, F0_1].map(|format| rig.answer(format, &[(DmrsInit, 1)]).pusch[0].0);
    assert_eq!(identities.map(|pdu| (pdu.n_id, pdu.dmrs.n_id, pdu.dmrs.n_scid)), [(1, 600, false), (500, 700, true)]);
}

#[test]
fn buffers_outlive_a_reconfiguration_but_not_a_reset() {
    let mut rig = Rig::new(&paired(""), None);
    rig.answer(F0_1, &[]);
    rig.encoder.reconfigure(&paired("hopping = false"));
    assert_eq!(contents(&rig.answer(F0_1, &[])), [(1, true)]);
    rig.encoder.reset();
    assert_eq!(contents(&rig.answer(F0_1, &[])), [(2, false)]);
}
