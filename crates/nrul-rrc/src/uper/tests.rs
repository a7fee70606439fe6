use serde_json::{Map, Value, json};

use crate::hex::to_hex;
use crate::jer::Presence;
use crate::schema::{Field, Kind, Need, Type};

/// A value of a type; none if the table does not describe it. Optional fields grow rarer with depth.
fn draw(kind: &'static Kind, depth: u32, rng: &mut fastrand::Rng) -> Option<Value> {
    let hex = |bits: i64, rng: &mut fastrand::Rng| {
        let octet = |first: i64| rng.u8(..) & (0xff00_u16 >> (bits - first).min(8)) as u8;
        to_hex(&(0..bits).step_by(8).map(octet).collect::<Vec<_>>())
    };
    Some(match kind.resolved() {
        Kind::Unread | Kind::Named(_) => return None,
        Kind::Null => Value::Null,
        Kind::Boolean => rng.bool().into(),
        &Kind::Integer((low, high)) => rng.i64(low..=high).into(),
        Kind::Enumerated(root, added) => {
            let names: Vec<_> = root.iter().chain(added.iter().flatten()).collect();
            rng.choice(names)?.as_str().into()
        }
        &Kind::Bits(Some((low, high))) if low == high => hex(low, rng).into(),
        Kind::Bits(size) => {
            let length = size.map_or(13, |(low, _)| low);
            json!({ "value": hex(length, rng), "length": length })
        }
        Kind::Octets(size) => hex(8 * size.map_or(130, |(low, _)| low), rng).into(),
        Kind::Containing(name) => draw(Kind::named(name), depth, rng)?,
        &Kind::List((low, high), ref entry) => {
            (0..rng.i64(low..=high.min(low + 1))).map(|_| draw(entry, depth + 1, rng)).collect::<Option<_>>()?
        }
        Kind::Choice(..) => {
            let field = rng.choice(kind.fields())?;
            json!({ &field.name: draw(&field.kind, depth, rng)? })
        }
        Kind::Sequence(root, groups, _) => {
            let mut values = draw_fields(root, depth, rng)?;
            for group in groups.iter().flatten() {
                if rng.u32(..=depth) == 0 {
                    values.extend(draw_fields(group, depth, rng)?);
                }
            }
            values.into()
        }
    })
}

fn draw_fields(fields: &'static [Field], depth: u32, rng: &mut fastrand::Rng) -> Option<Map<String, Value>> {
    let mut values = Map::new();
    for field in fields {
        if field.need == Need::Mandatory {
            values.insert(field.name.clone(), draw(&field.kind, depth + 1, rng)?);
        } else if rng.u32(..=depth / 2) == 0 {
            values.extend(draw(&field.kind, depth + 1, rng).map(|value| (field.name.clone(), value)));
        }
    }
    Some(values)
}

#[test]
fn drawn_values_decode_as_they_were_encoded() {
    let mut rng = fastrand::Rng::with_seed(1);
    for name in ["SIB1", "CellGroupConfig", "RRCReconfiguration-IEs", "ServingCellConfigCommon"] {
        let kind = Type::named(name).unwrap();
        for _ in 0..10 {
            let value = draw(kind.0, 0, &mut rng).unwrap();
            assert_eq!(kind.decode(&kind.encode(&value).unwrap()), Ok(value), "{name}");
        }
    }
}

#[test]
fn no_field_of_a_drawn_value_is_refused_or_dropped_by_the_check() {
    let mut rng = fastrand::Rng::with_seed(2);
    for name in Type::names() {
        let kind = Type::named(name).unwrap();
        let Some(drawn) = draw(kind.0, 0, &mut rng) else { continue };
        let mut checked = drawn.clone();
        assert_eq!(kind.check(&mut checked, Presence::Complete), Ok(()), "{name}");
        assert_eq!(checked, drawn, "{name}");
    }
}

#[test]
fn an_extension_group_is_an_open_type_behind_a_bitmap() {
    let pattern = json!({
        "dl-UL-TransmissionPeriodicity": "ms5", "nrofDownlinkSlots": 3, "nrofDownlinkSymbols": 6,
        "nrofUplinkSlots": 2, "nrofUplinkSymbols": 4, "dl-UL-TransmissionPeriodicity-v1530": "ms4",
    });
    // Extended, the root in 3 + 9 + 4 + 9 + 4 bits, one addition that is present, and its one octet.
    let bits = ["1", "110", "000000011", "0110", "000000010", "0100", "0000000", "1", "00000001", "11000000", "00"];
    let expected = u64::from_str_radix(&bits.concat(), 2).unwrap().to_be_bytes();
    assert_eq!(Type::named("TDD-UL-DL-Pattern").unwrap().encode(&pattern).unwrap(), expected[1..]);
}
