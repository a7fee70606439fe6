use std::time::Duration;

use super::Scenario;
use crate::Traffic;

#[test]
fn a_group_follows_the_one_before_and_spreads_its_ues() {
    let text = "[[group]]\nues = 2\n\n[[group]]\nname = \"far\"\nues = 3.0\nspread_s = 0.3\nstay_s = 2\naway_s = 1\n\
                traffic = \"full\"\ndistance_m = [300, 100]\npath_loss_db = 6\nlost_dcis = 0.1\n\
                rules = { harq-process-reuse = \"when-sent\" }";
    let scenario = Scenario::parse(text).unwrap();
    let ues = scenario.ues();
    assert_eq!(ues.iter().map(|ue| ue.presence.arrival.as_millis()).collect::<Vec<_>>(), [0, 5, 10, 110, 210]);
    assert_eq!(ues.iter().map(|ue| ue.impairments.distance_m).collect::<Vec<_>>(), [0.0, 0.0, 300.0, 200.0, 100.0]);
    assert_eq!((ues[1].group.as_str(), ues[1].traffic, ues[1].presence.stay), ("group 1", None, None));
    assert_eq!((ues[2].traffic, ues[2].presence.absence), (Some(Traffic::Full), Some(Duration::from_secs(1))));
    assert_ne!(ues[4].rules_over(Default::default()), Default::default());
}

#[test]
fn a_fault_is_told_with_its_line_and_a_remedy() {
    let cases = [
        ("", "there are no UEs"),
        ("ues = 3", "line 1: unknown field `ues`"),
        ("[group]\nues = 3", "begin each group of UEs with [[group]]"),
        ("\n[[group]]\nname = \"a\"", "line 2: `ues` is missing"),
        ("[[group]]\nues = 4097", "line 2: `ues` is 4097: use a whole number from 1 to 4096"),
        ("[[group]]\nues = 4000\n[[group]]\nues = 97", "line 4: `ues` is 97: one radio takes 4096 UEs in all"),
        ("[[group]]\nues = 1\ndistance = 5", "line 3: `distance` is 5: a group has no such key; use name,"),
        ("[[group]]\nues = 1\nlost_dcis = 5", "line 3: `lost_dcis` is 5: use a number from 0 to 1"),
        ("[[group]]\nues = 1\narrive_s = nan", "line 3: `arrive_s` is nan"),
        ("[[group]]\nues = 1\naway_s = 1", "add stay_s"),
        ("[[group]]\nues = 1\ntraffic = -1", "use 0 to 10000 Mbit/s, or full"),
        ("[[group]]\nues = 1\nname = \"=1+1\"", "a letter or digit first"),
        ("[[group]]\nues = 1\nrules = { nonsense = \"on\" }", "line 3: `rules` is"),
    ];
    for (text, expected) in cases {
        let message = Scenario::parse(text).unwrap_err().to_string();
        assert!(message.contains(expected), "{text}: {message}");
    }
}
