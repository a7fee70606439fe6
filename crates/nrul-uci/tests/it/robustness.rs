//! Arbitrary DCI bits under every codebook and rule: no panic, no allocation, and decisions that hold together.

use fastrand::Rng;
use nrul_config::{Codebook, PucchFormat};
use nrul_core::{CellIndex, Slot, UciBits};
use nrul_dci::{Dci, Field, RntiKind};
use nrul_uci::{Ack, BlockAck, Channel, Decision, DetectedDci, Event, Planner, Rules, SlotPlan};

use crate::scenario::*;

/// Three cells of two numerologies, with every feature that can be had at once.
fn crowded(rng: &mut Rng) -> Ue {
    let codebook = ["type1", "type2", "enhanced-type2"][rng.usize(..3)];
    let pcell = ["band = 3", "band = 78", "band = 3\nspacing = 30\nbandwidth = 20"][rng.usize(..3)];
    let harq =
        format!("harq.codebook = \"{codebook}\"\nharq.one_shot = {}\nharq.k1 = [1, 2, 4, 5, 7, 8, 9, -1]", rng.bool());
    let mut ue = Ue::new(&format!("{pcell}\n{harq}\n{CAPABLE}{SCELL}[[scell]]\nband = 78\n"))
        .pdsch_rows(0, &[(0, 2, 12), (0, 2, 4), (1, 7, 7), (0, 12, 2)])
        .pusch_rows(0, &[(2, &[(0, 14, 1)]), (4, &[(0, 7, 2)]), (3, &[(7, 7, 1)]), (6, &[(0, 14, 4)])])
        .pusch_rows(1, &[(2, &[(0, 14, 1)]), (3, &[(0, 14, 1), (0, 7, 1), (7, 7, 1)])])
        .pusch_rows(2, &[(3, &[(5, 4, 4)]), (5, &[(12, 7, 2)])])
        .report(1, PucchFormat::F3, (0, 10), 2)
        .multicast([Codebook::SemiStatic, Codebook::Dynamic][rng.usize(..2)])
        .cbgs(1, 4)
        .two_codewords(2)
        .sps()
        .second_bwp(rng.usize(..3))
        .aperiodic_csi(rng.usize(..3))
        .configured_grant(1, |grant| grant.retransmission_timer = rng.bool().then_some(1))
        .configured_grant(0, |grant| grant.type1 = None)
        .csi_on_pusch();
    if rng.u8(..3) == 0 {
        ue = ue.slot_formats(0, &["D U D U F U - U D F", "F F DDDFFFFUUUUUUU U"]);
    }
    ue.pusch(0).minimum_k2 = rng.bool().then_some([5, 0]);
    ue.0.cells[1].scell_activated = true;
    ue.pusch(2).dci_0_1.repetition_type_b = true;
    ue.pucch().formats[1].slots = if rng.u8(..4) == 0 { 2 } else { 1 };
    let harq_ack = &mut ue.0.harq_ack;
    harq_ack.one_shot_ndi = rng.bool();
    harq_ack.one_shot_cbg = rng.bool();
    harq_ack.spatial_bundling_pusch = rng.bool();
    harq_ack.nfi_total_dai_included = rng.bool();
    harq_ack.ul_total_dai_included = rng.bool();
    Rules::SWITCHES.iter().fold(ue, |ue, switch| ue.rule(switch.name, switch.values[rng.usize(..switch.values.len())]))
}

/// Random bits of a monitored size. Most then get the few fields that are seldom valid by chance set to 0.
fn arbitrary_dci(rng: &mut Rng, planner: &Planner, subframe: u64) -> Option<Event> {
    let cell = CellIndex::new(rng.u8(..3))?;
    let search_space = rng.u8(1..3);
    let scs = planner.config().cell(cell)?.dl_bwp().scs;
    let (format, size) = planner.codec().sizes(cell, search_space).nth(rng.usize(..3))?;
    let mut dci =
        DetectedDci::new(Slot((subframe << scs.mu()) + rng.u64(..1 << scs.mu())), search_space, Dci::new(format));
    dci.cell = cell;
    dci.symbol = [0, 0, 7, 13][rng.usize(..4)];
    dci.cce = rng.u16(..40);
    dci.rnti = if format.name() == "4_1" {
        RntiKind::G
    } else {
        [RntiKind::Cs, RntiKind::Tc, RntiKind::SpCsi].get(rng.usize(..12)).copied().unwrap_or_default()
    };
    dci.ack = Ack([(); 2].map(|()| BlockAck::of_groups(rng.u8(..), rng.u8(1..9)).unwrap_or(BlockAck::ACK)));
    dci.bits = Some((0..size.get()).map(|_| rng.bool()).collect());
    if rng.u8(..4) > 0 {
        dci.dci = planner.codec().unpack(&dci.origin(), format, &dci.bits.take()?).ok()?;
        let activation = [Field::Harq, Field::Rv, Field::Ndi]
            .into_iter()
            .filter(|_| matches!(dci.rnti, RntiKind::Cs | RntiKind::SpCsi));
        for field in [Field::Fdra, Field::AntennaPorts, Field::Bwp, Field::OneShot]
            .into_iter()
            .filter(|_| rng.u8(..8) > 0)
            .chain(activation)
        {
            dci.dci.set(field, 0);
        }
    }
    Some(Event::Dci(dci))
}

fn arbitrary_event(rng: &mut Rng, planner: &Planner, subframe: u64) -> Option<Event> {
    let slot = Slot(subframe << planner.numerology().mu());
    let cell = CellIndex::ZERO;
    let mut part = |least| UciBits::zeros(if rng.u8(..20) == 0 { 1706 } else { rng.usize(least..30) });
    let part1 = part(1);
    let part2 = part(0);
    Some(match rng.u8(..16) {
        0 => Event::Sps { slot, cell, config: 0, ack: Ack::whole(rng.bool()) },
        1 => Event::Sr { slot, id: 1 },
        2 => Event::Csi { slot, report: [0, 1, 8, 9][rng.usize(..4)], part1, part2 },
        3 => Event::LbtFailure { slot, cell },
        4 if rng.u8(..4) == 0 => slot_format(subframe << planner.numerology().mu(), rng.u32(..2)).0,
        _ => return arbitrary_dci(rng, planner, subframe),
    })
}

#[track_caller]
fn check(decisions: &[Decision], config: &nrul_config::UeConfig) {
    let span = |it: &Decision| [it.symbols.start, it.symbols.end()].map(|symbol| it.slot.symbol_start(it.scs, symbol));
    assert!(decisions.is_sorted_by_key(|it| (span(it)[0], it.cell)));
    for (index, decision) in decisions.iter().enumerate() {
        assert_eq!(decision.why.bits().iter().map(|run| usize::from(run.len)).sum::<usize>(), decision.harq_ack.len());
        assert!(config.cell(decision.cell).unwrap().allows_uplink(decision.scs, decision.slot, decision.symbols));
        let is_pucch = |it: &Decision| matches!(it.channel, Channel::Pucch(_));
        for later in decisions[index + 1..].iter().filter(|later| span(later)[0] < span(decision)[1]) {
            assert!(
                later.cell != decision.cell && !is_pucch(later) && !is_pucch(decision),
                "{decision:#?} meets {later:#?}"
            );
        }
        if let Channel::Pucch(pucch) = decision.channel {
            let part1 = decision.harq_ack.len() + pucch.sr.len() + decision.csi1.len();
            let small = decision.harq_ack.len() <= 2 && decision.csi1.is_empty() && part1 > 0;
            assert!(
                if pucch.resource.format.number() < 2 { small } else { (3..=1706).contains(&part1) },
                "{decision:#?}"
            );
        }
    }
}

#[test]
fn arbitrary_dci_bits_neither_panic_nor_allocate() {
    let seeds = std::env::var("NRUL_TEST_SEEDS").map_or(24, |count| count.parse().unwrap());
    let mut sent = 0;
    for seed in 0..seeds {
        let mut rng = Rng::with_seed(seed);
        let mut planner = crowded(&mut rng).planner();
        let mut plan = SlotPlan::default();
        let first = rng.u64(..1 << 30) * (seed % 2);
        let load = [2, 6, 30][rng.usize(..3)];
        let allocations = allocation_counter::measure(|| {
            for subframe in first..first + 200 {
                for _ in 0..rng.usize(..load) {
                    arbitrary_event(&mut rng, &planner, subframe).inspect(|event| planner.handle(event));
                }
                for slot in 0..u64::from(planner.numerology().slots_per_subframe()) {
                    planner.decide(Slot((subframe << planner.numerology().mu()) + slot), &mut plan);
                    check(plan.decisions(), planner.config());
                    sent += plan.decisions().iter().filter(|decision| !decision.harq_ack.is_empty()).count() as u64;
                }
                if rng.u8(..) == 0 {
                    planner.reset();
                }
            }
        });
        assert_eq!(allocations.count_total, 0, "seed {seed}");
    }
    assert!(sent > 20 * seeds, "only {sent} codebooks were sent");
}

#[test]
fn a_flood_of_dcis_is_bounded_and_diagnosed() {
    let mut planner = Ue::new("").cbgs(0, 8).planner();
    let flood = |planner: &mut Planner| (0..2000).for_each(|_| planner.handle(&dl(20, 28, 1).0));
    assert_eq!(allocation_counter::measure(|| flood(&mut planner)).count_total, 0);
    planner.handle(&grant(24, 1).0);
    let mut sent = Sent::default();
    sent.decide(&mut planner, 28);
    assert!(sent.diagnostics.contains(&"capacity-exceeded") && sent.decisions[0].harq_ack.len() == 1706);
}

#[test]
fn slots_at_the_end_of_time_do_no_harm() {
    let mut planner = Ue::new("").sps().configured_grant(0, |_| {}).planner();
    let mut sent = Sent::default();
    for slot in [0, Planner::LAST_SLOT.0, u64::MAX] {
        for event in [activation(slot), grant(slot, 1), sps(slot, true), sr(slot, 1), lbt_failure(slot)].iter() {
            planner.handle(&event.0);
        }
        sent.decide(&mut planner, slot);
    }
    assert!(sent.diagnostics.contains(&"no-such-occasion"));
}
