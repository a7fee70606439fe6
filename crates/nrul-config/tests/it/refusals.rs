use nrul_config::UeConfig;
use serde_json::{Value, json};

use crate::{SERVING, UPLINK, parse, tree};

#[test]
fn an_error_gives_the_line_and_the_remedy() {
    let pucch = format!("[{UPLINK}.pucch-Config.setup]");
    for (rest, line, words) in [
        ("bandwith = 20".to_owned(), 2, "did you mean `bandwidth`?"),
        ("\nbandwidth = '22 MHz'".into(), 3, "20, 25, 30"),
        ("bandwidth = 20 MHz".into(), 2, "double quotes"),
        ("frequency = '1842.5 MHz'".into(), 2, "stay in 3300 to 3800 MHz"),
        ("frequency = '3500 MHz'".into(), 2, "the nearest is \"3499.995 MHz\""),
        ("arfcn = 632629".into(), 2, "the nearest that has one is arfcn = 632630"),
        ("rnti = 0".into(), 2, "from 1 to 65522"),
        ("[tdd]\npattern = 'DDSDU'".into(), 3, "as in \"DDDSU\""),
        ("[harq]\ncodebook = 'enhanced'".into(), 3, "`enhanced-type2`"),
        ("pdsch.cbg = 3".into(), 2, "[0, 2, 4, 6, 8]"),
        ("pusch.rows = [{ k2 = 2, start = 7, length = 8 }]".into(), 2, "from 1 to 7"),
        ("pusch.rows = [{ start = 7 }]".into(), 2, "slot offset"),
        ("pusch.rows = [{ k2 = 2, puschs = 2 }, { k2 = 2, repetitions = 2 }]".into(), 2, "either repetitions"),
        ("pusch.repetition_type = 'B'".into(), 2, "from `rows`"),
        ("pucch = { formats = [0, 2], repetitions = 2 }".into(), 2, "only formats 1, 3 and 4"),
        ("prach = { ssbs_per_occasion = 2, preambles_per_ssb = 36 }".into(), 2, "28, 32]"),
        ("[radio]\nlead = 2".into(), 3, "with its unit"),
        ("capabilities = ['mux-HARQ-ACK-withoutPUCCH']".into(), 2, "did you mean"),
        ("[[scell]]\nband = 3\n[[scell]]\nband = 78\npci = 1008".into(), 6, "0 to 1007"),
        (format!("{pucch}\ndl-DataToUL-Ack = [4]"), 3, "did you mean `dl-DataToUL-ACK`?"),
        (format!("{pucch}\nresourceToReleaseList = [3]"), 2, "there is no PUCCH resource 3"),
        (
            format!("{pucch}\nresourceToAddModList = [\n{{ pucch-ResourceId = 9, startingPRB = 50 }}]"),
            4,
            "leave the BWP of 51",
        ),
        (format!("{pucch}\nsubslotLengthForPUCCH-r16.normalCP-r16 = 'n7'"), 3, "does not support PUCCH in sub-slots"),
        (format!("[{SERVING}]\nfirstActiveDownlinkBWP-Id = 2"), 3, "there is no BWP 2"),
    ] {
        let error = UeConfig::parse(&format!("band = 78\n{rest}")).unwrap_err();
        assert!(error.line == Some(line) && error.message.contains(words), "{rest}\n{error}");
    }
}

#[test]
fn json_keys_are_known_and_given_once_but_later_releases_are_skipped() {
    let config = parse("band = 3");
    let with = |key: &str| {
        let mut description = tree(&config);
        description["cellGroupConfig"]["physicalCellGroupConfig"][key] = "true".into();
        UeConfig::parse(&description.to_string())
    };
    assert_eq!(with("somethingNew-r19"), Ok(config.clone()));
    assert!(with("nfi-TotalDAI-Included").unwrap_err().message.contains("`nfi-TotalDAI-Included-r16`"));
    let null = config.to_json().replace("\"cellGroupId\": 0", "\"cellGroupId\": \"0\", \"sCellToAddModList\": null");
    assert_eq!(UeConfig::parse(&null), Ok(config.clone()));
    let twice = UeConfig::parse("{\"rnti\": 1,\n\"rnti\": 2}").unwrap_err();
    assert!(twice.line == Some(2) && twice.message.contains("twice"));
}

#[test]
fn limits_refuse() {
    for text in
        [format!("{{\"a\":{}", "[".repeat(100_000)), format!("a = {}", "[".repeat(100_000)), " ".repeat(5 << 20)]
    {
        let message = UeConfig::parse(&text).unwrap_err().message;
        assert!(message.contains("limit") || message.contains("depth"), "{message}");
    }
}

fn leaves(value: &Value, at: String, out: &mut Vec<String>) {
    match value {
        Value::Object(fields) => fields.iter().for_each(|(key, value)| leaves(value, format!("{at}/{key}"), out)),
        Value::Array(entries) => {
            entries.iter().take(2).enumerate().for_each(|(n, value)| leaves(value, format!("{at}/{n}"), out))
        }
        _ => {}
    }
    out.push(at);
}

#[test]
fn a_changed_field_is_refused_with_a_reason_or_reads_back() {
    let original = tree(&UeConfig::builtin("n78-two-cells").unwrap());
    let mut places = Vec::new();
    leaves(&original, String::new(), &mut places);
    let values =
        [json!(0), json!(1), json!(13), json!(127), json!(275), json!(37949), json!(-1), json!({}), json!("kHz240")];
    let mut rng = fastrand::Rng::with_seed(8);
    for _ in 0..100 {
        let mut changed = original.clone();
        *changed.pointer_mut(rng.choice(&places).unwrap()).unwrap() = rng.choice(&values).unwrap().clone();
        match UeConfig::parse(&changed.to_string()) {
            Ok(config) => assert_eq!(parse(&config.to_json()), config),
            Err(error) => assert!(!error.field.is_empty(), "{error}"),
        }
    }
}

#[test]
fn a_refusal_names_the_field_that_is_missing() {
    let mut description = tree(&parse("band = 3"));
    let space = "/cellGroupConfig/spCellConfig/spCellConfigDedicated/initialDownlinkBWP/pdcch-Config/setup/searchSpacesToAddModList/0";
    description.pointer_mut(space).unwrap()["controlResourceSetId"] = Value::Null;
    let error = UeConfig::parse(&description.to_string()).unwrap_err();
    assert!(error.field.ends_with("searchSpacesToAddModList[0].controlResourceSetId"), "{error}");

    let sib1 = nrul_rrc::to_hex(&parse("band = 3").sib1().unwrap());
    assert_eq!(UeConfig::parse(&json!({ "rnti": 1, "sib1": sib1 }).to_string()).unwrap_err().field, "physCellId");
    assert_eq!(UeConfig::parse(r#"{"rnti": 1}"#).unwrap_err().field, "servingCellConfigCommon");
}
