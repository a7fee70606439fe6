//! Requests, good and bad.

use nrul_core::Cf32;
use nrul_core::simd::Level;
use nrul_phy::ofdm::Tuning;
use serde_json::{Value, json};

use super::GeneratedSlot;

const PUSCH_KEYS: &str = "rnti n_id prb prbs prb_list symbol symbols nominal_symbols mapping_type second_hop_prb \
    transform_precoding mcs mcs_table pi2_bpsk qm ul_sch data tbs x_overhead rv tbs_lbrm cbg layers tpmi \
    antenna_ports harq_ack cg_uci csi1 csi2 beta_offset_harq_ack beta_offset_cg_uci beta_offset_csi1 \
    beta_offset_csi2 alpha dmrs ptrs gain_db";
const PUCCH_KEYS: &str = "format symbol symbols prb prbs second_hop_prb interlace harq_ack sr csi1 csi2 \
    max_code_rate hopping_id group_hopping sequence_hopping initial_cyclic_shift occ_index occ_length rnti n_id \
    dmrs_n_id additional_dmrs pi2_bpsk gain_db";
const SRS_KEYS: &str = "symbol symbols antenna_ports comb comb_offset cyclic_shift sequence_id group_hopping \
    sequence_hopping c_srs b_srs prb freq_position gain_db";
const PRACH_KEYS: &str =
    "format scs root_sequence_index zero_correlation_zone restricted_set preamble prb symbol gain_db";
const PDCCH_KEYS: &str = "rnti bits al cce symbol search_space coreset gain_db";

fn generate(list: &str, pdu: &Value) -> Result<GeneratedSlot, String> {
    let request = json!({"carrier": {"scs": 30, "prbs": 51, "cell_id": 5}, list: [pdu]});
    GeneratedSlot::new(&request.to_string(), Level::selected()).map_err(|error| error.to_string())
}

fn valid_pdus() -> [(&'static str, &'static str, Value); 6] {
    let coreset = json!({"frequency_resources": "1111", "interleaved": true});
    [
        ("pusch", PUSCH_KEYS, json!({"rnti": 1, "prbs": 4, "harq_ack": "1", "csi1": "1011", "ptrs": {}})),
        ("pucch", PUCCH_KEYS, json!({"format": 1, "symbol": 0, "sr": "1", "interlace": {"first": 2}})),
        ("pucch", PUCCH_KEYS, json!({"format": 4, "symbol": 2, "rnti": 1, "csi1": "1011"})),
        ("srs", SRS_KEYS, json!({"antenna_ports": 2})),
        ("prach", PRACH_KEYS, json!({"format": "0", "restricted_set": "B"})),
        ("pdcch", PDCCH_KEYS, json!({"rnti": 1, "bits": "101100111000", "al": 2, "coreset": coreset})),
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
            assert!(!message.contains("unknown key"), "{message}");
            assert!(message.starts_with(&format!("{list}[0].{key}: ")), "{pdu}: {message}");
        }
    }
}

#[test]
fn refusals_say_where_and_why() {
    let refusal = |text: &str| {
        GeneratedSlot::new(text, Level::selected()).err().map(|error| error.to_string()).unwrap_or_default()
    };
    let carrier = r#""carrier": {"scs": 15, "prbs": 24}"#;
    for (rest, start) in [
        (r#""pusch": [{"rnti": 1}, {"rnti": 1, "mcs": 29}]"#, "pusch[1].mcs: 29 is reserved"),
        (r#""pusch": [{"rnit": 1}]"#, "pusch[0].rnit: unknown key: did you mean `rnti`?"),
        (r#""pusch": [{"rnti": 1, "dmrs": {"ports": [0, 1]}}]"#, "pusch[0].dmrs.ports: lists 2"),
        (r#""pusch": [{"rnti": 1, "data": "abc"}]"#, "pusch[0].data: \"abc\" does not fit: use hex"),
        (r#""pucch": [{"format": 2, "symbol": 13, "harq_ack": "101"}]"#, "pucch[0].rnti: is missing"),
        (r#""prach": [{"format": "B4", "symbol": 3}]"#, "prach[0].symbol: 3 is too late"),
        (r#""slot": 1, "slot": 2"#, "line 1: the JSON cannot be read at column 54: `slot` is given twice"),
        (r#""srs": {}"#, "srs: {} does not fit: use a list"),
    ] {
        let message = refusal(&format!("{{{carrier}, {rest}}}"));
        assert!(message.starts_with(start), "{message}");
    }
    assert!(refusal(&"[".repeat(10_000)).contains("the JSON cannot be read"));
    assert_eq!(refusal("[]"), "line 1: [] does not fit: use a JSON object");
}

#[test]
fn the_output_has_the_most_ports_and_outlasts_a_long_preamble() {
    let mut srs = generate("srs", &json!({"antenna_ports": 4})).unwrap();
    assert_eq!((srs.elements().len(), srs.samples::<Cf32>(&Tuning::NONE).0.len()), (4 * 14 * 612, 4 * 15360));
    // It starts in the next slot, and its 27744 samples end in the one after that.
    let mut prach = generate("prach", &json!({"format": "0", "symbol": 8})).unwrap();
    assert_eq!(prach.samples::<Cf32>(&Tuning::NONE).0.len(), 3 * 15360);
}
