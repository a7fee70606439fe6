//! Probabilities worked out by hand. `D`, `U` and `Q` are the rates of lost assignments, lost grants and LBT failures.

use super::{point, settings};
use crate::study::{Point, PointResult, Rate, Scenario};

const D: f64 = 0.4;
const U: f64 = 0.1;
const Q: f64 = 0.4;
/// That a PDSCH is decoded.
const DECODED: f64 = 0.9;

fn run(scenario: &str, point: Point) -> Vec<PointResult> {
    let variants = Scenario::builtin(scenario).unwrap().variants().unwrap();
    variants.iter().map(|variant| variant.run(point, &settings(6000, 1, 2), &|_| ())).collect()
}

/// One 95 % interval in twenty misses, so each is doubled here. [`intervals_hold_the_truth_19_times_in_20`] has them as
/// they are.
#[track_caller]
fn agrees(results: &[PointResult], quantity: fn(&PointResult) -> Rate, paper: &[f64]) {
    assert_eq!(results.len(), paper.len());
    for (result, &paper) in results.iter().zip(paper) {
        let Rate { count, rate, low, high, .. } = quantity(result);
        let holds = if paper == 0.0 { count == 0 } else { (2.0 * low - rate..=2.0 * high - rate).contains(&paper) };
        assert!(holds, "{}: {rate} ({low} to {high}) against {paper}", result.value);
    }
}

/// Of `n` assignments that are each sent half of the time, at least one is sent and all that are sent are missed.
fn all_missed(n: i32) -> f64 {
    ((1.0 + D) / 2.0).powi(n) - 0.5f64.powi(n)
}

/// All four are sent and missed. The uplink DAI is then 4, which says none under any rule.
fn four_missed() -> f64 {
    (D / 2.0).powi(4)
}

#[test]
fn option_1_fails_whenever_every_assignment_is_missed() {
    // Without the second grant, any HARQ-ACK misses its PUSCH. Without the first, Option 1 has only the right one left.
    let second_grant_missed = U * 15.0 / 16.0;
    let option2 = second_grant_missed + (1.0 - U) * four_missed();
    let option1 = second_grant_missed + (1.0 - U) * ((1.0 - U) * all_missed(4) + U * four_missed());
    let results = run("no-pucch", point(D, U, 0.0));
    agrees(&results, |result| result.misaligned, &[option2, option1]);
    agrees(&results, |result| result.wrong_size, &[0.0, 0.0]);
    // A UE that missed everything has no ACK to lose.
    agrees(&results, |result| result.acks_lost, &[U, U]);
    agrees(&run("capability", point(D, 0.0, 0.0)), |result| result.misaligned, &[four_missed(), all_missed(4)]);
}

#[test]
fn only_the_proposal_passes_over_a_pusch_without_a_dai() {
    // Option 2 fails beside the grant without a DAI, and Option 1 beside either other grant.
    let failing = |share: f64| four_missed() + share * (all_missed(4) - four_missed());
    let paper = [failing(0.5), failing(0.75), failing(0.0), failing(1.0)];
    agrees(&run("no-dai", point(D, 0.0, 0.0)), |result| result.misaligned, &paper);
}

#[test]
fn a_dai_in_every_overlapping_grant_survives_a_missed_one() {
    // With the first grant alone missed and the second's DAI at 4, nothing tells a UE that missed every assignment.
    let first_alone = 0.5 * 0.5;
    let results = run("missed-grant", point(D, 0.5, 0.0));
    // With both missed the PUCCH has no uplink DAI, and the last assignment must arrive.
    let both = 0.25 * D * 15.0 / 16.0;
    let target = both + 0.5 * four_missed() + first_alone * all_missed(4);
    agrees(&results, |result| result.misaligned, &[target, both + 0.75 * four_missed()]);
}

#[test]
fn any_field_fails_when_one_sub_codebook_is_empty() {
    // Exactly one of the two is sent, and missed. Only the four bits of DCI 1_1 move the PUSCH's rate matching.
    let results = run("cbg", point(D, 0.0, 0.0));
    agrees(&results, |result| result.misaligned, &[0.0, 0.0, 0.0, D / 2.0]);
    agrees(&results, |result| result.puschs_lost, &[0.0, 0.0, 0.0, D / 4.0]);
}

#[test]
fn tp1_fails_when_only_multicast_is_due() {
    let multicast_alone = all_missed(2) / 2.0;
    let unicast_alone = all_missed(1) / 4.0;
    let paper = [0.0, multicast_alone, 0.0, multicast_alone + unicast_alone];
    agrees(&run("multicast", point(D, 0.0, 0.0)), |result| result.misaligned, &paper);
}

#[test]
fn type_2_needs_its_last_assignment_and_type_1_any() {
    let results = run("codebooks", point(D, 0.0, 0.0));
    agrees(&results, |result| result.wrong_carrier, &[D.powi(4), D.powi(4)]);
    agrees(&results, |result| result.wrong_size, &[0.0, D - D.powi(4)]);
    // The last PDSCH is never both decoded and missed.
    agrees(&results, |result| result.acks_lost, &[0.0, 0.75 * D]);
}

#[test]
fn an_ack_that_can_be_asked_for_again_is_lost_only_if_every_lbt_fails() {
    let results = run("lbt", point(0.0, 0.0, Q));
    agrees(&results, |result| result.acks_lost, &[Q, Q.powi(3), Q.powi(3), Q.powi(3)]);
    agrees(&results, |result| result.misaligned, &[0.0; 4]);
    agrees(&run("multi-pusch", point(0.0, 0.0, Q)), |result| result.acks_lost, &[Q, Q.powi(4)]);
}

#[test]
fn an_old_ack_is_misread_unless_the_ndi_is_reported() {
    // The first PDSCH is decoded and its PUCCH blocked, and the Type-3 PUCCH goes on air.
    let held = (1.0 - D) * DECODED * Q * (1.0 - Q);
    // The second is missed and the third DCI is not; or, when-sent, either DCI arrives.
    let paper = [held * D * (1.0 - D), held * (1.0 - D * D), 0.0];
    agrees(&run("process-reuse", point(D, 0.0, Q)), |result| result.false_acks, &paper);
}

/// Of 200 intervals, 190 should hold the truth, give or take 3.1. ACKs are lost in clusters, which theirs must allow for.
#[test]
fn intervals_hold_the_truth_19_times_in_20() {
    type Check = (fn(&PointResult) -> Rate, f64);
    let cases: [(&str, Check); 2] = [
        ("no-pucch", (|result| result.misaligned, all_missed(4))),
        ("codebooks", (|result| result.acks_lost, 0.75 * D)),
    ];
    for (name, (quantity, paper)) in cases {
        let variant = &Scenario::builtin(name).unwrap().variants().unwrap()[1];
        let rates = (0..200).map(|seed| quantity(&variant.run(point(D, 0.0, 0.0), &settings(100, seed, 1), &|_| ())));
        let held = rates.filter(|rate| (rate.low..=rate.high).contains(&paper)).count();
        assert!((181..=198).contains(&held), "{name}: {held}");
    }
}
