//! The keys of `rfsim:`.

use super::header::Version;
use crate::antennas;
use crate::error::Result;
use crate::keys::Keys;

const DEFAULT_PORT: u16 = 4043;

#[derive(Clone, Debug)]
pub(crate) struct Options {
    pub(super) address: String,
    /// Told from the greeting if not given.
    pub(super) version: Option<Version>,
    /// How many of the server's antennas are received.
    pub(super) antennas: usize,
}

impl Options {
    pub fn take(keys: &mut Keys) -> Result<Self> {
        let address = |text: &str| match text.rsplit_once(':') {
            Some((host, port)) => (!host.is_empty() && port.parse::<u16>().ok()? > 0).then(|| text.to_owned()),
            None => (text.parse::<u32>().is_err() && !text.is_empty()).then(|| format!("{text}:{DEFAULT_PORT}")),
        };
        let version = |text: &str| Version::NAMES.iter().find(|(_, name)| *name == text).map(|&(version, _)| version);
        let address = keys.take("address", "HOST:PORT", address)?;
        Ok(Self {
            address: address.ok_or_else(|| keys.refuse("name the gNB, as in rfsim:127.0.0.1:4043"))?,
            version: keys.take("header", "interleaved, beam-map or gains", version)?,
            antennas: antennas::take_count(keys)?,
        })
    }
}
