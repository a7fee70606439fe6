//! Requests, good and bad.

use std::path::Path;

use nrul_core::Cf32;
use nrul_core::simd::Level;
use nrul_phy::ofdm::Tuning;
use serde_json::{Value, json};

use super::request::Generated;
use super::{Args, control, pusch, run};
use crate::failure::Failure;

fn generate(list: &str, pdu: &Value) -> Result<Generated, String> {
    let request = json!({"carrier": {"scs": 30, "prbs": 51, "cell_id": 5}, list: [pdu]});
    Generated::new(&request.to_string(), Level::selected()).map_err(|invalid| invalid.0)
}

fn valid_pdus() -> [(&'static str, &'static str, Value); 6] {
    let coreset = json!({"frequency_resources": "1111", "interleaved": true});
    [
        ("pusch", pusch::KEYS, json!({"rnti": 1, "prbs": 4, "harq_ack": "1", "csi1": "1011", "ptrs": {}})),
        ("pucch", control::PUCCH_KEYS, json!({"format": 1, "symbol": 0, "sr": "1", "interlace": {"first": 2}})),
        ("pucch", control::PUCCH_KEYS, json!({"format": 4, "symbol": 2, "rnti": 1, "csi1": "1011"})),
        ("srs", control::SRS_KEYS, json!({"antenna_ports": 2})),
        ("prach", control::PRACH_KEYS, json!({"format": "0", "restricted_set": "B"})),
        ("pdcch", control::PDCCH_KEYS, json!({"rnti": 1, "bits": "101100111000", "al": 2, "coreset": coreset})),
    ]
}

#[test]
fn every_key_is_read_and_refused_by_name() {
    for (list, keys, pdu) in valid_pdus() {
        assert_eq!(generate(list, &pdu).err(), None);
        for (key, wrong) in
            keys.split_whitespace().zip([json!(null), json!(-101), json!("x"), json!(1e30)].iter().cycle())
        {
            let mut pdu = pdu.clone();
            pdu[key] = wrong.clone();
            let message = generate(list, &pdu).err().unwrap_or_default();
            assert!(message.starts_with(&format!("{list}[0].{key}: ")), "{pdu}: {message}");
        }
    }
}

#[test]
fn refusals_say_where_and_why() {
    let refusal =
        |text: &str| Generated::new(text, Level::selected()).err().map(|invalid| invalid.0).unwrap_or_default();
    let carrier = r#""carrier": {"scs": 15, "prbs": 24}"#;
    for (rest, start) in [
        (r#""pusch": [{"rnti": 1}, {"rnti": 1, "mcs": 29}]"#, "pusch[1].mcs: 29 is reserved"),
        (r#""pusch": [{"rnit": 1}]"#, "pusch[0].rnit: is not a known key; use rnti, "),
        (r#""pusch": [{"rnti": 1, "dmrs": {"ports": [0, 1]}}]"#, "pusch[0].dmrs.ports: lists 2"),
        (r#""pusch": [{"rnti": 1, "data": "abc"}]"#, "pusch[0].data: \"abc\" is not hex"),
        (r#""pucch": [{"format": 2, "symbol": 13, "harq_ack": "101"}]"#, "pucch[0].rnti: is missing"),
        (r#""prach": [{"format": "B4", "symbol": 3}]"#, "prach[0].symbol: 3 is too late"),
        (r#""slot": 1, "slot": 2"#, "not valid JSON: the key slot is given twice at line 1"),
        (r#""srs": {}"#, "srs: {} is not a list"),
    ] {
        let message = refusal(&format!("{{{carrier}, {rest}}}"));
        assert!(message.starts_with(start), "{message}");
    }
    assert!(refusal(&"[".repeat(10_000)).starts_with("not valid JSON"));
    assert_eq!(refusal("[]"), "the request: [] is not an object");
}

#[test]
fn the_output_has_the_most_ports_and_outlasts_a_long_preamble() {
    let mut srs = generate("srs", &json!({"antenna_ports": 4})).unwrap();
    assert_eq!((srs.elements().len(), srs.samples::<Cf32>(&Tuning::NONE).0.len()), (4 * 14 * 612, 4 * 15360));
    // It starts in the next slot, and its 27744 samples end in the one after that.
    let mut prach = generate("prach", &json!({"format": "0", "symbol": 8})).unwrap();
    assert_eq!(prach.samples::<Cf32>(&Tuning::NONE).0.len(), 3 * 15360);
}

#[test]
fn files_appear_together_or_not_at_all() {
    let folder = tempfile::tempdir().unwrap();
    let path = |name: &str| folder.path().join(name);
    std::fs::write(path("in.json"), r#"{"carrier": {"scs": 15, "prbs": 6}, "srs": [{}]}"#).unwrap();
    let generate = |iq: &Path| {
        let (grid, iq) = (Some(path("grid")), Some(iq.into()));
        run(&Args { request: path("in.json"), grid, iq, ci16: true, back_off: None, window: None })
    };
    assert!(matches!(generate(&path("missing/iq")), Err(Failure::Failed(_))));
    assert!(matches!(generate(&path("./grid")), Err(Failure::Refused(_))));
    assert!(matches!(generate(&path("in.json")), Err(Failure::Refused(_))));
    assert_eq!(folder.path().read_dir().unwrap().count(), 1);
    generate(&path("iq")).unwrap();
    assert_eq!(["grid", "iq"].map(|name| path(name).metadata().unwrap().len()), [14 * 72 * 8, 1920 * 4]);
}
