//! The study against paper, against itself, and against bad input.

mod paper;
mod random;
mod refusals;
mod sweeps;

use nrul::trace::EventReader;
use nrul_config::UeConfig;
use nrul_core::Slot;
use nrul_uci::{Decision, Planner, Rules, SlotPlan};

use super::{Point, Probability, Report, Scenario, Settings};

fn point(downlink: f64, uplink: f64, lbt: f64) -> Point {
    let [drop_dl_dci, drop_ul_dci, lbt_failure, pdsch_error] =
        [downlink, uplink, lbt, 0.1].map(|value| Probability::new(value).unwrap());
    Point { drop_dci: drop_dl_dci, drop_dl_dci, drop_ul_dci, lbt_failure, pdsch_error }
}

fn settings(trials: u64, seed: u64, threads: usize) -> Settings {
    Settings { seed, trials: trials.try_into().unwrap(), threads: threads.try_into().unwrap(), examples: 4 }
}

#[test]
fn the_result_depends_on_the_seed_and_not_on_the_threads() {
    let variant = &Scenario::builtin("process-reuse").unwrap().variants().unwrap()[1];
    let run = |seed, threads| variant.run(point(0.1, 0.1, 0.2), &settings(7000, seed, threads), &|_| ());
    let alone = run(5, 1);
    assert_eq!((alone.misaligned.of, alone.slots, alone.dcis), (7000, 7 * 7000, 3 * 7000));
    assert_eq!([run(5, 2), run(5, 7)], [alone.clone(), alone.clone()]);
    assert_ne!(run(6, 1).examples, alone.examples);
}

/// The replay has a new planner, so this also shows that one trial leaves nothing behind for the next.
#[test]
fn the_written_files_give_a_new_planner_the_same_disagreement() {
    for name in Scenario::builtin_names() {
        for variant in Scenario::builtin(name).unwrap().variants().unwrap() {
            let losses = point(0.4, 0.2, 0.2);
            let examples = variant.run(losses, &settings(300, 9, 1), &|_| ()).examples;
            assert_eq!(examples.len(), 4, "{name}");
            let config = UeConfig::parse(&variant.config().to_json()).unwrap();
            for trial in 0..=examples[3] {
                let replay = variant.replay(losses, 9, trial);
                assert_eq!(replay.disagreements.is_empty(), !examples.contains(&trial), "{name}, trial {trial}");
                let mut text = Vec::new();
                replay.write_events(&mut text).unwrap();
                let mut planner = Planner::new(&config, Rules::from_config(&config, &[""; 0]).unwrap()).unwrap();
                let mut reader = EventReader::new(&text[..], &config).unwrap();
                let mut plan = SlotPlan::default();
                let mut next = reader.next_event().unwrap();
                let mut decisions = Vec::new();
                for slot in (0..16).map(Slot) {
                    while let Some(timed) = next.take_if(|timed| timed.uplink_slot <= slot) {
                        planner.handle(&timed.event);
                        next = reader.next_event().unwrap();
                    }
                    planner.decide(slot, &mut plan);
                    decisions.extend_from_slice(plan.decisions());
                }
                assert_eq!(decisions, replay.decisions, "{name}, trial {trial}");
                for disagreement in &replay.disagreements {
                    let pucch_scs = planner.numerology();
                    let ends_in_slot =
                        |it: &&Decision| (it.slot + 1).convert(it.scs, pucch_scs) == disagreement.slot + 1;
                    let in_slot = decisions.iter().filter(ends_in_slot);
                    assert_eq!(in_slot.filter_map(Report::of).collect::<Vec<_>>(), disagreement.sent);
                    assert_ne!(disagreement.sent, disagreement.expected);
                }
            }
        }
    }
}

#[test]
fn a_rule_from_outside_keeps_only_its_value() {
    let mut scenario = Scenario::builtin("cbg").unwrap();
    scenario.rules = vec![("ul-dai-exclusion".into(), "tp1".into()), ("type3-undecoded".into(), "previous".into())];
    let variants = scenario.variants().unwrap();
    assert_eq!(variants.iter().map(|variant| variant.value()).collect::<Vec<_>>(), ["tp1"]);
    assert_eq!(variants[0].config().rules, scenario.rules);
}
