use std::net::Ipv4Addr;

use serde::Deserialize;
use serde_json::Value;

use super::{Integer, Object, Parsed, parse};

#[derive(Debug, Deserialize, PartialEq)]
#[serde(deny_unknown_fields)]
struct Request {
    #[serde(default)]
    pusch: Vec<Object<Pusch>>,
    address: Option<Parsed<Ipv4Addr>>,
}

#[derive(Debug, Deserialize, PartialEq)]
#[serde(deny_unknown_fields)]
struct Pusch {
    mcs: Integer<u8, 0, 31>,
    mapping: Option<Mapping>,
    hopping: Option<bool>,
}

#[derive(Debug, Deserialize, PartialEq)]
enum Mapping {
    A,
    B,
}

#[test]
fn good_text_is_read() {
    let request: Request = parse(r#"{"pusch": [{"mcs": 31, "mapping": "B"}], "address": "127.0.0.1"}"#).unwrap();
    assert_eq!(request.pusch, [Object(Pusch { mcs: Integer(31), mapping: Some(Mapping::B), hopping: None })]);
    assert_eq!(request.address, Some(Parsed(Ipv4Addr::LOCALHOST)));
}

#[test]
fn errors_name_the_place_the_value_and_the_remedy() {
    for (pusch, message) in [
        (r#"{"mcs": 32}"#, "pusch[0].mcs: 32 does not fit: use a whole number from 0 to 31"),
        (r#"{"mcs": "3"}"#, r#"pusch[0].mcs: "3" does not fit: use a whole number from 0 to 31"#),
        (r#"{"mcs": 1, "hopping": 1}"#, "pusch[0].hopping: 1 does not fit: use true or false"),
        (r#"{"mcs": 1, "hoping": true}"#, "pusch[0].hoping: unknown key: did you mean `hopping`?"),
        (r#"{"mcs": 1, "mapping": "C"}"#, "pusch[0].mapping: `C` is unknown: use one of A, B"),
        (r#"{"mcs": 1, "mapping": 1}"#, "pusch[0].mapping: 1 does not fit: use a name in quotes"),
        (r#"{"\u001b": 1}"#, r"pusch[0].\u{1b}: unknown key: use one of mcs, mapping, hopping"),
        ("{}", "pusch[0]: `mcs` is missing: add it"),
        ("[1]", "pusch[0]: [1] does not fit: use a JSON object"),
    ] {
        assert_eq!(parse::<Request>(&format!(r#"{{"pusch": [{pusch}]}}"#)).unwrap_err().to_string(), message);
    }
    assert_eq!(parse::<Request>("[]").unwrap_err().to_string(), "[] does not fit: use a JSON object");
}

#[test]
fn a_repeated_key_is_refused_at_any_depth_and_count() {
    let many: String = (0..100).map(|key| format!(r#""k{key}": {{"k0": 0}}, "#)).collect();
    assert!(parse::<Value>(&format!(r#"{{{many}"last": 0}}"#)).is_ok());
    for text in [
        format!(r#"{{{many}"k0": 0}}"#),
        format!(r#"{{{many}"k99": 0}}"#),
        r#"{"a": [{"b": 1, "\u0062": 2}]}"#.to_owned(),
    ] {
        assert!(parse::<Value>(&text).unwrap_err().message.ends_with("is given twice: remove one"), "{text}");
    }
}
