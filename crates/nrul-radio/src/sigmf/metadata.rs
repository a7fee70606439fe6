//! The `.sigmf-meta` document, as far as reading samples needs it.

use serde::Deserialize;
use serde_json::Value;

use super::datatype::Datatype;
use super::losses::Loss;

/// The largest metadata file.
pub(super) const MAX_BYTES: u64 = 64 << 20;
/// The most interleaved channels.
const MAX_CHANNELS: u64 = 64;

#[derive(Deserialize)]
struct Document {
    global: Global,
    #[serde(default)]
    captures: Vec<Capture>,
}

#[derive(Deserialize)]
struct Global {
    #[serde(rename = "core:datatype")]
    datatype: String,
    #[serde(rename = "core:sample_rate")]
    sample_rate: Option<f64>,
    #[serde(rename = "core:num_channels")]
    num_channels: Option<u64>,
    #[serde(rename = "core:sha512")]
    sha512: Option<String>,
    #[serde(rename = "core:dataset")]
    dataset: Option<String>,
    #[serde(rename = "core:trailing_bytes", default)]
    trailing_bytes: u64,
    #[serde(rename = "core:offset", default)]
    offset: Value,
}

#[derive(Deserialize)]
struct Capture {
    #[serde(rename = "core:frequency")]
    frequency: Option<f64>,
    #[serde(rename = "core:header_bytes", default)]
    header_bytes: u64,
    #[serde(rename = "core:sample_start", default)]
    sample_start: Value,
    #[serde(rename = "core:global_index", default)]
    global_index: Value,
}

impl Capture {
    /// The samples that the radio's count gained on the file's since the `earlier` capture.
    fn loss_since(&self, earlier: &Self, offset: u64) -> Option<Loss> {
        let start = self.sample_start.as_u64()?;
        let earlier_start = earlier.sample_start.as_u64()?;
        let stored = start.checked_sub(earlier_start)?;
        let counted =
            self.global_index.as_u64()?.checked_sub(earlier.global_index.as_u64().unwrap_or(earlier_start))?;
        let samples = counted.checked_sub(stored).filter(|&samples| samples > 0)?;
        Some(Loss { before: start.checked_sub(offset)?, samples })
    }
}

/// What a recording says of itself. A raw file says nothing.
#[derive(Debug, Default)]
pub(super) struct Metadata {
    pub datatype: Option<Datatype>,
    pub rate_hz: Option<f64>,
    pub frequency_hz: Option<f64>,
    /// Channels interleaved with the first.
    pub other_channels: usize,
    pub sha512: Option<String>,
    /// The data file, where it is not named after the metadata.
    pub dataset: Option<String>,
    pub header_bytes: u64,
    pub trailing_bytes: u64,
    pub losses: Vec<Loss>,
}

impl Metadata {
    pub fn parse(bytes: &[u8]) -> Result<Self, String> {
        if bytes.len() as u64 > MAX_BYTES {
            return Err(format!("the metadata is larger than {} MiB; remove its annotations", MAX_BYTES >> 20));
        }
        let text = nrul_config::text::decode(bytes).map_err(|error| error.to_string())?;
        let Document { global, captures } =
            serde_json::from_str(&text).map_err(|error| format!("this is not SigMF metadata: {error}"))?;
        let channels = global.num_channels.unwrap_or(1);
        if !(1..=MAX_CHANNELS).contains(&channels) {
            return Err(format!("core:num_channels is {channels}; it must be 1 to {MAX_CHANNELS}"));
        }
        let frequency_hz = captures.iter().find_map(|capture| capture.frequency);
        for (index, capture) in captures.iter().enumerate().skip(1) {
            if capture.header_bytes > 0 || capture.frequency.is_some_and(|hz| Some(hz) != frequency_hz) {
                return Err(format!(
                    "captures[{index}] has another core:frequency, or core:header_bytes; cut out one segment"
                ));
            }
        }
        if let Some(name) = global.dataset.as_ref().filter(|name| name.contains(['/', '\\'])) {
            return Err(format!("core:dataset is `{name}`; it must be the name of a file in the same folder"));
        }
        let offset = global.offset.as_u64().unwrap_or(0);
        Ok(Self {
            losses: captures.windows(2).filter_map(|pair| pair[1].loss_since(&pair[0], offset)).collect(),
            datatype: Some(global.datatype.parse().map_err(|error| format!("core:datatype: {error}"))?),
            rate_hz: global.sample_rate,
            // Tools write 0 for a frequency that they do not know.
            frequency_hz: frequency_hz.filter(|&hz| hz != 0.0),
            other_channels: channels as usize - 1,
            sha512: global.sha512,
            dataset: global.dataset,
            header_bytes: captures.first().map_or(0, |capture| capture.header_bytes),
            trailing_bytes: global.trailing_bytes,
        })
    }
}
