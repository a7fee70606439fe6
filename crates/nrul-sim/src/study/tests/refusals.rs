//! Bad scenarios are refused with their place and a remedy.

use crate::study::{Probability, Scenario};

const GOOD: &str = r#"rule = "no-pucch-selection"
[[assignment]]
slots = [0, 1]
feedback = 4
[[grant]]
slot = 1
pusch = 4
[ue]
band = 3
harq.k1 = [1, 2, 3, 4]
pusch.k2 = [3, 4]
"#;

#[test]
fn each_fault_is_named() {
    assert!(Scenario::parse("mine", GOOD).unwrap().variants().is_ok());
    let many = format!("slots = {:?}", [0; 65]);
    let cases = [
        ("feedback = 4", "feedback = 4\nchance = 1.5", "mine: line 5: 1.5 is not a probability"),
        ("rule", "lbt_failure = nan\nrule", "line 1: NaN is not a probability"),
        ("rule", "drop_dci = []\nrule", "line 1: `drop_dci` is empty"),
        ("feedback", "feedbak", "line 4: unknown field `feedbak`, expected one of `slots`"),
        ("no-pucch-selection", "selection", "line 1: there is no rule named \"selection\": use one of no-pucch-"),
        ("no-pucch-selection", "sps-ack-resend", "schedules no SPS"),
        ("[[grant]]", "[[variant]]\nvalue = \"3\"\n[[grant]]", "line 5: rule no-pucch-selection has no value \"3\""),
        (
            "feedback = 4",
            "feedback = 9",
            "line 2: no K1 of DCI 1_1 leads from slot 0 to slot 9: `feedback` can be 1, 2, 3, 4",
        ),
        ("pusch = 4", "pusch = 9", "line 5: no row leads from slot 1 to slot 9: `pusch` can be 4 (row 0), 5 (row 1)"),
        ("feedback = 4", "feedback = 2", "does not expect this schedule: pdsch-processing-time in slot"),
        ("[0, 1]", "[0, 2]", "does not expect this schedule: dl-dci-after-ul-grant in slot 2"),
        ("[0, 1]", "[0, 0]", "line 2: cell 0 has two assignments in slot 0"),
        ("[0, 1]", "[]", "`slots` is empty"),
        ("slots = [0, 1]", &many, "at most 64 assignments"),
        ("slot = 1\npusch = 4", "slot = 4000\npusch = 4003", "keep it within 1024 slots"),
        ("pusch = 4", "pusch = 4\ncell = 40", "there is no cell 40"),
        ("feedback = 4", "feedback = 4\nharq = 16", "use `harq` from 0 to 15"),
        ("feedback = 4", "feedback = 4\none_shot = true", "`one_shot` needs DCI 1_1"),
        ("feedback = 4", "feedback = 4\nformat = \"4_1\"", "does not monitor DCI 4_1 in slot 0"),
        (
            "feedback = 4",
            "feedback = 4\nformat = \"\\u001b[2J\"",
            "`format` is \"\\u{1b}[2J\": use one of 1_1, 1_0, 4_1",
        ),
        ("band = 3", "band = 3\nharq.codebook = \"type9\"", "mine: ue.harq.codebook: "),
        ("band = 3", "band = 3\nharq.codebook = 'type1'\nscell = [{ band = 78 }]", "Type-1 with mixed numerologies"),
        ("pusch = 4", "pusch = 4\ndai = 0", "line 5: `dai` has 0: use a value from 1 to 4"),
        ("pusch = 4", "pusch = 4\ndai = [1, 4]", "`dai` has 2 values"),
        ("pusch = 4", "pusch = 4\nfeedback = 5", "no assignment has its `feedback` in slot 5"),
        ("pusch = 4", "pusch = 4\nfeedback = 4\ndai = 2", "remove one"),
    ];
    for (good, bad, expected) in cases {
        let outcome = Scenario::parse("mine", &GOOD.replacen(good, bad, 1)).and_then(|scenario| scenario.variants());
        let message = outcome.err().map(|error| error.to_string()).unwrap_or_default();
        assert!(message.contains(expected), "{bad}: {message}");
    }
}

#[test]
fn an_unknown_scenario_lists_the_known() {
    let message = Scenario::load("no-such-scenario").unwrap_err().to_string();
    assert!(Scenario::builtin_names().all(|name| message.contains(name)), "{message}");
}

#[test]
fn a_probability_lies_from_0_to_1() {
    let read = |text: &str| text.parse().ok().map(Probability::get);
    assert_eq!(["0", "1", "1e-3", " 5 %"].map(read), [0.0, 1.0, 0.001, 0.05].map(Some));
    assert_eq!(["-0.1", "1.01", "nan", "inf", "101%", ""].map(read), [None; 6]);
}

#[test]
fn a_scenario_may_be_pasted_from_a_page() {
    let pasted = format!("```toml\n{}```\n", GOOD.replace(" = ", "\u{a0}= "));
    assert_eq!(Scenario::parse("mine", &pasted).unwrap().text().trim(), GOOD.trim());
}
