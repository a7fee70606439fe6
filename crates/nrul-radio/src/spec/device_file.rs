//! Device files: a radio's keys as TOML.

use std::fs::File;
use std::io::Read;
use std::path::Path;

use toml::{Table, Value};

use super::Keys;
use crate::{Error, Result};

const MAX_BYTES: u64 = 64 << 10;

pub(super) const BUILTIN: [(&str, &str); 6] = [
    ("b210", include_str!("../../devices/b210.toml")),
    ("x310", include_str!("../../devices/x310.toml")),
    ("n310", include_str!("../../devices/n310.toml")),
    ("limesdr", include_str!("../../devices/limesdr.toml")),
    ("srsran-zmq", include_str!("../../devices/srsran-zmq.toml")),
    ("rfsimulator", include_str!("../../devices/rfsimulator.toml")),
];

/// The kind and keys of a built-in device, or of a file.
pub(super) fn load(name: &str) -> Result<(String, Keys)> {
    let mut keys = Keys::new(name);
    let text = match BUILTIN.iter().find(|&&(known, _)| known == name) {
        Some(&(_, text)) => text.into(),
        None if Path::new(name).exists() => read(name).map_err(|reason| keys.refuse(reason))?,
        None => {
            return Err(Error::Refused(format!(
                "`{name}` is not a radio; write zmq:rx=ENDPOINT,tx=ENDPOINT, rfsim:HOST:PORT or soapy:driver=NAME, \
                 or name a device file or one of {}",
                BUILTIN.map(|(name, _)| name).join(", ")
            )));
        }
    };
    let mut table: Table = text.parse().map_err(|error| keys.refuse(error))?;
    let Some(Value::String(kind)) = table.remove("kind") else {
        return Err(keys.refuse("a device file begins with kind = \"zmq\", \"rfsim\" or \"soapy\""));
    };
    flatten("", &table, &mut keys)?;
    Ok((kind, keys))
}

fn read(path: &str) -> std::result::Result<String, String> {
    let mut bytes = Vec::new();
    File::open(path).and_then(|file| file.take(MAX_BYTES + 1).read_to_end(&mut bytes)).map_err(|e| e.to_string())?;
    if bytes.len() as u64 > MAX_BYTES {
        return Err(format!("a device file holds at most {} KiB", MAX_BYTES >> 10));
    }
    String::from_utf8(bytes).map_err(|error| error.to_string())
}

/// `[stream]` with `spp = 1000` is the key `stream.spp`.
fn flatten(prefix: &str, table: &Table, keys: &mut Keys) -> Result<()> {
    table.iter().try_for_each(|(key, value)| match value {
        Value::Table(inner) => flatten(&format!("{prefix}{key}."), inner, keys),
        Value::String(text) => keys.set(&format!("{prefix}{key}"), text),
        Value::Integer(_) | Value::Float(_) | Value::Boolean(_) => {
            keys.set(&format!("{prefix}{key}"), &value.to_string())
        }
        _ => Err(keys.refuse(format_args!("{prefix}{key} is `{value}`; it must be a number or a string"))),
    })
}
