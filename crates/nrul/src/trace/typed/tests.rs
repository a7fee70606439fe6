use nrul_config::UeConfig;
use nrul_dci::Field;
use nrul_uci::{DetectedDci, Event};

use crate::trace::{EventReader, ReadWarning, parse_event};

const CELL: &str =
    "band = 3\nharq.k1 = [2, -1, 7]\npusch.rows = [{ k2 = 2 }, { k2 = 3, start = 7 }, { k2 = 3, repetitions = 4 }]\n";

/// The DCIs of lines in slot 4 that have these keys.
fn read(config: &str, lines: &[&str]) -> Result<(Vec<DetectedDci>, Vec<ReadWarning>), String> {
    let text: String = lines.iter().map(|keys| format!("{{\"event\": \"dci\", \"slot\": 4, {keys}}}\n")).collect();
    let mut reader = EventReader::new(text.as_bytes(), &UeConfig::parse(config).unwrap()).unwrap();
    let mut dcis = Vec::new();
    while let Some(timed) = reader.next_event().map_err(|error| error.to_string())? {
        let Event::Dci(detected) = timed.event else { panic!("{timed:?}") };
        dcis.push(detected);
    }
    Ok((dcis, reader.take_warnings()))
}

fn codepoints<const N: usize>(config: &str, keys: &str, fields: [Field; N]) -> [u32; N] {
    let dci = read(config, &[keys]).unwrap().0[0].dci;
    fields.map(|field| dci.get(field).unwrap())
}

#[test]
fn values_become_the_codepoints_that_mean_them() {
    use Field::*;
    assert_eq!(codepoints(CELL, r#""format": "1_1", "c_dai": 2, "k1": 7"#, [CounterDai, HarqTiming]), [1, 2]);
    assert_eq!(codepoints(CELL, r#""format": "1_1", "k1": "inapplicable""#, [HarqTiming]), [1]);
    assert_eq!(codepoints(CELL, r#""format": "1_0", "c_dai": 4, "k1": 7"#, [CounterDai, HarqTiming]), [3, 6]);
    assert_eq!(codepoints(CELL, r#""format": "0_1", "ul_dai": 1, "k2": 3"#, [Dai1, Tdra]), [0, 1]);
    assert_eq!(codepoints(CELL, r#""format": "0_1", "k2": 3, "repetitions": 4"#, [Dai1, Tdra]), [3, 2]);

    let type1 = "band = 3\nharq.codebook = 'type1'";
    assert_eq!(codepoints(type1, r#""format": "0_1", "ul_dai": 1"#, [Dai1]), [1]);
    assert_eq!(codepoints(type1, r#""format": "0_1", "k2": 4"#, [Dai1]), [0]);
    let groups = "band = 3\nharq.codebook = 'enhanced-type2'\n\
                  rrc.cellGroupConfig.physicalCellGroupConfig.ul-TotalDAI-Included-r16 = true";
    assert_eq!(codepoints(groups, r#""format": "0_1", "ul_dai": [2, 4]"#, [Dai1]), [0b0111]);
    let two_cells = "band = 3\nscell = [{ band = 1 }]";
    assert_eq!(codepoints(two_cells, r#""format": "1_1", "c_dai": 3"#, [CounterDai, TotalDai]), [2, 2]);

    // 52 PRBs take 11 bits.
    let type3 = "band = 3\nharq.one_shot = true";
    assert_eq!(codepoints(type3, r#""format": "1_1", "pdsch": false"#, [OneShot, Fdra]), [1, 2047]);
}

#[test]
fn a_missed_dci_takes_its_process_and_never_reaches_the_ue() {
    let typed = r#""format": "1_1", "k1": 2"#;
    let named = r#""format": "1_1", "k1": 2, "fields": {"harq": 15}"#;
    let (dcis, _) = read(CELL, &[typed, &format!(r#"{typed}, "missed": true"#), typed, named, typed]).unwrap();
    assert_eq!(dcis.iter().map(|it| it.dci.or_zero(Field::Harq)).collect::<Vec<_>>(), [0, 2, 15, 0]);
    assert!(dcis.iter().all(|detected| detected.search_space == 2));
}

#[test]
fn loose_spelling_gives_the_same_event() {
    let strict =
        r#"{"event":"dci","slot":20,"search_space":2,"rnti":"cs","format":"1_1","fields":{"harq":3},"ack":["0"]}"#;
    let loose = r#"{"Event":"DCI","slot":20.0,"search-space":2e0,"rnti":"CS-RNTI","format":"1-1","fields":{"HARQ":3.0},
        "ack":"0","comment":"the same"}"#;
    assert_eq!(parse_event(loose).unwrap().unwrap(), parse_event(strict).unwrap().unwrap());
    assert_eq!(parse_event(&strict.replace(':', ":\u{a0}")), parse_event(strict));
    assert_eq!(parse_event(r#"{"comment": "alone"}"#), Ok(None));
    assert!(parse_event(&loose.replace("20.0", "20.5")).unwrap_err().contains("slot: 20.5 does not fit"));
    assert!(parse_event(&loose.replace("\"comment\":\"the same\"", "\"K1\":4")).unwrap_err().contains("nrul plan"));
}

#[test]
fn a_value_that_cannot_be_signalled_is_refused_with_those_that_can() {
    for (keys, expected) in [
        (r#""format": "1_1", "k1": 3"#, r#"cannot signal 3 here: use one of 2, "inapplicable", 7"#),
        (r#""format": "0_1", "k2": 2, "start": 7"#, "use one of k2 2, start 0; k2 3, start 7; k2 3, start 0"),
        (r#""format": "0_1", "ul_dai": 0"#, "ul_dai: 0 does not fit: use a value from 1 to 4"),
        (r#""format": "1_1", "c_dai": 5"#, "c_dai: 5 does not fit"),
        (r#""format": "1_1", "k2": 2"#, "DCI 1_1 has no `k2`"),
        (r#""format": "0_1", "c_dai": 2"#, "DCI 0_1 has no `c_dai`"),
        (r#""format": "1_1", "k1": 2, "fields": {"harq_timing": 0}"#, "set the same field"),
        (r#""format": "1_1", "k1": 2, "K1": 2"#, "given twice"),
        (r#""format": "1_1", "k1": 2, "bits": "1""#, "`bits` is the whole DCI"),
        (r#""format": "1_1", "fields": {"k1": 2}"#, "beside `fields`"),
        (r#""format": "1_1", "fields": {"counter_dai": 4}"#, "c_dai"),
        (r#""format": "1_1", "k1": 2, "dai": 2"#, "values are c_dai"),
        (r#""format": "1_1", "pdsch": false"#, "asks for Type-3"),
        (r#""format": "4_1", "k1": 2"#, "no search space of cell 0 has DCI 4_1"),
        (r#""format": "1_1", "k1": 2, "cell": 3"#, "no active cell 3"),
    ] {
        let refusal = read(CELL, &[keys]).unwrap_err();
        assert!(refusal.starts_with("line 1: ") && refusal.contains(expected), "{keys}: {refusal}");
    }
}

#[test]
fn a_field_that_the_configuration_lacks_gets_one_warning() {
    let total = r#""format": "1_1", "c_dai": 1, "t_dai": 2"#;
    let raw = r#""format": "0_1", "fields": {"dai1": 2, "dai2": 1}"#;
    let (_, warnings) = read(CELL, &[r#""format": "1_1", "c_dai": 1"#, total, total, raw, raw]).unwrap();

    let found: Vec<_> = warnings.iter().map(|warning| (warning.line, warning.is_hint)).collect();
    assert_eq!(found, [(2, false), (4, true), (4, false)]);
    assert!(warnings[0].reason.starts_with("`t_dai` is ignored") && warnings[2].reason.starts_with("`dai2`"));
    assert!(warnings[1].reason.starts_with("fields.dai1 2 is a codepoint, and means DAI 3"));
}
