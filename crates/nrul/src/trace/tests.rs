use nrul_config::UeConfig;
use nrul_uci::{Planner, Rules, SlotPlan};
use serde_json::{Value, json};

use super::*;

const DCI: &str = r#"{"event":"dci","slot":20,"symbol":0,"cell":0,"search_space":2,"cce":4,"al":2,"format":"1_1","fields":{"harq":3},"ack":["0"]}"#;

#[test]
fn every_event_is_written_as_it_was_read() {
    for line in [
        DCI,
        r#"{"event":"dci","slot":1,"symbol":7,"cell":1,"search_space":2,"cce":0,"al":8,"rnti":"cs","format":"1_1","bits":"101","fields":{},"ack":["101","01"]}"#,
        r#"{"event":"sps","slot":3,"cell":1,"config":2,"ack":["0"]}"#,
        r#"{"event":"sr","slot":4,"id":1}"#,
        r#"{"event":"csi","slot":5,"report":0,"part1":"1101","part2":"01"}"#,
        r#"{"event":"rar","slot":6,"grant":"000000001100100000000100110"}"#,
        r#"{"event":"lbt_failure","slot":7,"cell":0}"#,
        r#"{"event":"pdsch","slot":8,"cell":1,"harq":3,"rnti":"tc","tbs":24,"ack":["1"]}"#,
        r#"{"event":"c_rnti","slot":9,"rnti":17921}"#,
        r#"{"event":"tc_rnti","slot":9,"rnti":null}"#,
        r#"{"event":"bwp_switch","slot":10,"cause":"rrc","cell":0,"uplink":2}"#,
        r#"{"event":"bwp_switch","slot":10,"cause":"timer","cell":1}"#,
        r#"{"event":"scell","slot":11,"cell":1,"active":false}"#,
        r#"{"event":"mac_reset","slot":12}"#,
        r#"{"event":"timing_advance","slot":13,"n_ta":2048}"#,
        r#"{"event":"timing_advance_command","slot":14,"relative":33}"#,
        r#"{"event":"timing_advance","slot":15,"tag":1,"absolute":7}"#,
        r#"{"event":"timing_advance_command","slot":15,"tag":3,"relative":30}"#,
        r#"{"event":"sp_csi","slot":16,"report":2,"active":true,"cell":1}"#,
        r#"{"event":"sp_srs","slot":17,"set":15,"active":false,"cell":0,"bwp":1}"#,
        r#"{"event":"trigger_states","slot":18,"selected":"00101","cell":0,"bwp":0}"#,
        r#"{"event":"dci","slot":19,"symbol":0,"cell":0,"search_space":3,"cce":0,"al":4,"rnti":"sfi","format":"2_0","fields":{"slot_format":511}}"#,
    ] {
        let mut written = Vec::new();
        write_event(&mut written, &parse_event(line).unwrap().unwrap()).unwrap();
        assert_eq!(String::from_utf8(written).unwrap().trim_end(), line);
    }
}

#[test]
fn a_wrong_line_is_refused_by_its_key() {
    for (from, to, message) in [
        (r#""cce":4"#, r#""cca":4"#, "cca: unknown key"),
        (r#""cce":4"#, r#""cce":4,"cce":5"#, "given twice"),
        (r#""slot":20"#, r#""slot":-1"#, "slot: -1 does not fit"),
        (r#""slot":20,"#, "", "`slot` is missing"),
        (r#""symbol":0"#, r#""symbol":14"#, "from 0 to 13"),
        (r#""al":2"#, r#""al":3"#, "al: 3 does not fit"),
        (r#""harq":3"#, r#""harq":32"#, "fields.harq: 32 does not fit"),
        (r#""harq":3"#, r#""dai1":3"#, r#"format 1_1 has no field "dai1""#),
        (r#""1_1""#, r#""2_1""#, "use one of 0_0"),
        (r#"["0"]"#, "[0]", "ack[0]: 0 does not fit"),
        (r#""dci""#, r#""pdcch""#, "event: `pdcch` is unknown"),
        (r#","fields":{"harq":3}"#, "", "needs"),
        ("]}", "]", "one JSON object"),
    ] {
        let refusal = parse_event(&DCI.replace(from, to)).unwrap_err();
        assert!(refusal.contains(message), "{refusal}");
    }
}

#[test]
fn time_that_runs_backwards_is_refused_with_its_line() {
    let config = UeConfig::builtin(UeConfig::DEFAULT_NAME).unwrap();
    let text = format!("{DCI}\n\n{{\"channel\":\"pucch\",\"slot\":1}}\n{DCI}\n{}\n", DCI.replace("20", "19"));
    let mut reader = EventReader::new(text.as_bytes(), &config).unwrap();
    assert_eq!([(); 2].map(|()| reader.next_event().unwrap().unwrap().line), [1, 4]);
    assert!(reader.next_event().unwrap_err().to_string().starts_with("line 5: time runs backwards"));
}

#[test]
fn a_decision_says_what_each_bit_stands_for() {
    let mut planner = Planner::new(&UeConfig::builtin("n3-10mhz").unwrap(), Rules::default()).unwrap();
    planner.handle(&parse_event(&DCI.replace(r#""harq":3"#, r#""harq":3,"counter_dai":1"#)).unwrap().unwrap());
    let mut plan = SlotPlan::default();
    let mut line = Vec::new();
    planner.decide(planner.last_asked().unwrap(), &mut plan);
    write_decision(&mut line, &plan.decisions()[0], &[("power_dbm", &-3.5)]).unwrap();
    let line: Value = serde_json::from_slice(&line).unwrap();
    assert_eq!((&line["harq_ack"], &line["power_dbm"]), (&json!("00"), &json!(-3.5)));
    let pdsch = json!({"bits": 1, "source": "pdsch", "slot": 20, "symbol": 0, "cell": 0, "harq": 3});
    assert_eq!(line["codebook"], json!([{"bits": 1, "source": "missed"}, pdsch]));
}
