//! Device files: a radio's keys as TOML.

use std::path::Path;

use toml::{Table, Value};

use crate::error::{Error, Result};
use crate::keys::Keys;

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
        None if Path::new(name).exists() => {
            nrul_config::text::read(Path::new(name)).map_err(|reason| keys.refuse(reason))?
        }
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
