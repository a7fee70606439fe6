//! Sweeps, a DAI for each grant, and mixed numerologies.

use super::{point, settings};
use crate::study::{PointResult, Scenario, ScenarioError, Sweep};

fn swept(name: &str, sweeps: &[&str]) -> Result<Vec<Scenario>, ScenarioError> {
    let sweeps: Vec<Sweep> = sweeps.iter().map(|sweep| sweep.parse().unwrap()).collect();
    Sweep::expand(&sweeps, &Scenario::builtin(name)?)
}

/// Each variant, with 40 % of the assignments lost.
fn run(scenario: &Scenario) -> Vec<PointResult> {
    let variants = scenario.variants().unwrap();
    variants.iter().map(|variant| variant.run(point(0.4, 0.0, 0.0), &settings(1000, 1, 1), &|_| ())).collect()
}

fn misaligned(scenario: &Scenario) -> Vec<u64> {
    run(scenario).iter().map(|result| result.misaligned.count).collect()
}

#[test]
fn a_sweep_gives_what_the_edited_file_gives() {
    let scenarios = swept("no-pucch", &["assignment.chance=0.25,1", "ue.harq.codebook=type1,type2"]).unwrap();
    let names: Vec<_> = scenarios[1].swept().iter().map(ToString::to_string).collect();
    assert_eq!((scenarios.len(), names.join(", ")), (4, "assignment.chance = 0.25, ue.harq.codebook = type2".into()));

    let text = Scenario::builtin("no-pucch").unwrap().text().replace("chance = 0.5", "chance = 0.25");
    assert_eq!(misaligned(&scenarios[1]), misaligned(&Scenario::parse("edited", &text).unwrap()));
    assert_ne!(misaligned(&scenarios[1]), misaligned(&scenarios[3]));

    let rates = &swept("lbt", &["drop_dci=0.3", "lbt_failure=0", "assignment.1.slots=[4],[5]"]).unwrap()[1];
    assert_eq!((rates.points().len(), rates.points()[0].drop_dci.get(), rates.lbt_failure.get()), (1, 0.3, 0.0));
    assert_eq!(run(rates)[0].dcis, 5 * 1000);
}

#[test]
fn a_sweep_that_would_change_nothing_or_break_the_file_is_refused() {
    for (name, sweeps, expected) in [
        ("cbg", &["assignment.chanse=1"][..], "cbg, with assignment.chanse = 1: unknown field `chanse`"),
        ("cbg", &["grant.1.dai=2"], "there is no entry 1 among 1"),
        ("cbg", &["title.x=2"], "has no key `x`"),
        ("cbg", &["pdsch_error=0,2"], "2.0 is not a probability"),
        ("cbg", &["pdsch_error=0", "pdsch_error=1"], "swept twice"),
        ("cbg", &["ue.rules.ul-dai-exclusion=tp1"], "set this key themselves"),
        ("codebooks", &["ue.harq.codebook=type1"], "set this key themselves"),
        ("long-pusch", &["lbt_failure=0.1"], "LBT with mixed numerologies"),
    ] {
        let refusal = swept(name, sweeps).and_then(|scenarios| scenarios[0].variants()).unwrap_err().to_string();
        assert!(refusal.contains(expected), "{refusal}");
    }
    assert!(["chance", "=1", "a..b=1", "a=", "a=1,1"].iter().all(|text| text.parse::<Sweep>().is_err()));
}

/// A DAI that counts the right slot, two or three, mends every loss. With 2 in place of 3 the gNB expects six bits, which
/// only a UE that has the last assignment arrives at.
#[test]
fn a_long_pusch_needs_the_count_of_the_slot_that_it_serves() {
    let by_policy = misaligned(&Scenario::builtin("long-pusch").unwrap());
    assert!(by_policy[0] == 0 && (350..450).contains(&by_policy[1]), "{by_policy:?}");

    for (sweep, [wrong, right]) in [("grant.1.feedback=8,9", [0, 1]), ("grant.1.dai=3,2", [1, 0])] {
        let scenarios = swept("long-pusch", &[sweep]).unwrap();
        assert_eq!([misaligned(&scenarios[wrong]), misaligned(&scenarios[right])], [[by_policy[1]; 2], [0; 2]]);
    }
}

/// Without the first grant, the first slot's codebook goes on the long PUSCH, at the size that the second's would have.
#[test]
fn the_acks_of_another_slot_are_false_ones() {
    let variant = &Scenario::builtin("long-pusch").unwrap().variants().unwrap()[0];
    let result = variant.run(point(0.0, 0.5, 0.0), &settings(600, 1, 1), &|_| ());
    // In a quarter of the trials, two of the five PDSCHs are read from the others, which are decoded nine times in ten.
    assert!((result.false_acks.rate - 0.25 * 0.4 * 0.9).abs() < 0.025, "{result:?}");
    assert!((result.acks_lost.rate - (0.5 * 0.4 + 0.75 * 0.6)).abs() < 0.05, "{result:?}");
}

#[test]
fn assignments_and_grants_of_either_spacing_are_counted_in_time_order() {
    for (pcell_khz, scell_khz, pcell_slots, scell_slots, feedback, grant) in
        [(15, 30, "[0]", "[0, 1]", 5, "slot = 3\npusch = 11"), (30, 15, "[1, 2]", "[1]", 8, "slot = 2\npusch = 4")]
    {
        let text = format!(
            "rule = 'no-pucch-selection'\n[[variant]]\nvalue = 'option2'\n\
             [[assignment]]\nslots = {pcell_slots}\nfeedback = {feedback}\n\
             [[assignment]]\nslots = {scell_slots}\nfeedback = {feedback}\ncell = 1\n\
             [[grant]]\n{grant}\ncell = 1\n\
             [ue]\nband = 3\nspacing = {pcell_khz}\nharq.k1 = [4, 5, 6, 7]\npucch = {{ sr_period = 0, csi_period = 0 }}\n\
             scell = [{{ band = 1, spacing = {scell_khz}, pusch.k2 = [2, 8] }}]"
        );
        // The uplink DAI counts all three, so every ACK that the UE has is read in its place.
        let result = &run(&Scenario::parse("mixed", &text).unwrap())[0];
        assert_eq!([result.misaligned.count, result.acks_lost.count, result.false_acks.count], [0; 3], "{text}");
        assert!(result.acks_lost.of > 1000);
    }
}

#[test]
fn the_first_difference_is_the_first_trial_that_only_one_value_fails() {
    let variants = Scenario::builtin("cbg").unwrap().variants().unwrap();
    let [published, _, tp2, any_field] = &variants[..] else { panic!() };
    let losses = point(0.05, 0.0, 0.0);
    let settings = settings(2000, 3, 1);

    let first_failure = any_field.run(losses, &settings, &|_| ()).examples[0];
    assert_eq!(published.first_difference(any_field, losses, &settings), Some(first_failure));
    assert_eq!(published.first_difference(tp2, losses, &settings), None);
}
