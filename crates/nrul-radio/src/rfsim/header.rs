//! The header of a block, and the three ways OAI has laid out what follows it.

use std::fmt;

/// Bytes that every version's header opens with.
pub(super) const COMMON_BYTES: usize = 24;
pub(super) const SAMPLE_BYTES: usize = 4;
/// A block's samples on all antennas: 17 ms of four antennas at 245.76 Msps.
const MAX_SAMPLES: u64 = 1 << 24;
const MAX_ANTENNAS: u32 = 64;
const MAX_TIME: u64 = 1 << 60;
/// The most bytes that precede a block's samples.
pub(super) const MAX_PREAMBLE_BYTES: usize = COMMON_BYTES + 4 * MAX_ANTENNAS as usize;

/// No field tells these apart.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Version {
    /// Antennas alternate sample by sample, as in 2024.w12.
    Interleaved,
    /// The header ends in a 64-bit beam map; then each antenna of each beam follows whole.
    BeamMap,
    /// The header is followed by a gain in dB for each antenna; then each antenna follows whole.
    Gains,
}

impl Version {
    pub const NAMES: [(Self, &str); 3] =
        [(Self::Interleaved, "interleaved"), (Self::BeamMap, "beam-map"), (Self::Gains, "gains")];

    /// Tells the version from the start of a server's stream, which is a block of one zero sample. `None` asks for more
    /// bytes; a server that has no more to give is [`Self::Interleaved`], whose greeting is the shortest.
    pub(super) fn of_greeting(bytes: &[u8]) -> Option<Self> {
        let word = |at: usize| Some(u32::from_ne_bytes(*bytes.get(at..)?.first_chunk()?));
        let len = word(0)?;
        let antennas = word(4)?;
        if len != 1 || !(1..=MAX_ANTENNAS).contains(&antennas) {
            return Some(Self::Interleaved);
        }
        if u64::from_ne_bytes(*bytes.get(COMMON_BYTES..)?.first_chunk()?) == 1 {
            return Some(Self::BeamMap);
        }
        // After one word for each antenna comes the next block's length, or else the zero sample that follows gains.
        Some(if word(COMMON_BYTES + 4 * antennas as usize)? == 0 { Self::Gains } else { Self::Interleaved })
    }
}

impl fmt::Display for Version {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(Self::NAMES[*self as usize].1)
    }
}

/// What precedes a block's samples. All of it is in the host's byte order.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) struct Header {
    /// Samples on each antenna.
    pub len: usize,
    pub antennas: usize,
    pub time: i64,
    pub beams: usize,
    /// The amplitude factors of the antennas that can be received.
    pub gains: [f32; crate::MAX_ANTENNAS],
}

impl Header {
    /// Reads a header and says how many bytes it took; `None` if it is not all there yet.
    pub fn parse(bytes: &[u8], version: Version) -> Result<Option<(Self, usize)>, String> {
        let Some((common, rest)) = bytes.split_first_chunk::<COMMON_BYTES>() else { return Ok(None) };
        let [len, antennas, ..]: [u32; 6] = bytemuck::cast(*common);
        let [_, time, _]: [u64; 3] = bytemuck::cast(*common);
        if !(1..=MAX_ANTENNAS).contains(&antennas)
            || u64::from(len) * u64::from(antennas) > MAX_SAMPLES
            || time > MAX_TIME
        {
            return Err(format!("{len} samples on {antennas} antennas at time {time}"));
        }
        let mut header =
            Self { len: len as usize, antennas: antennas as usize, time: time as i64, beams: 1, gains: [1.0; _] };
        let extra = match version {
            Version::Interleaved => 0,
            Version::BeamMap => {
                let Some(&map) = rest.first_chunk() else { return Ok(None) };
                header.beams = u64::from_ne_bytes(map).count_ones() as usize;
                if header.beams == 0 {
                    return Err("an empty beam map".into());
                }
                map.len()
            }
            Version::Gains => {
                let Some(gains) = rest.get(..4 * header.antennas) else { return Ok(None) };
                for (gain, &bytes) in header.gains.iter_mut().zip(gains.as_chunks().0) {
                    let gain_db = f32::from_ne_bytes(bytes);
                    if gain_db.is_nan() || gain_db > 150.0 {
                        return Err(format!("a gain of {gain_db} dB"));
                    }
                    *gain = 10f32.powf(gain_db / 20.0);
                }
                gains.len()
            }
        };
        Ok(Some((header, COMMON_BYTES + extra)))
    }

    /// Appends the header of a block on one beam, with no gain.
    pub fn write(version: Version, len: usize, antennas: usize, time: i64, out: &mut Vec<u8>) {
        out.extend(bytemuck::bytes_of(&[len as u32, antennas as u32]));
        out.extend(bytemuck::bytes_of(&[time, 0]));
        match version {
            Version::Interleaved => {}
            Version::BeamMap => out.extend(1u64.to_ne_bytes()),
            Version::Gains => out.resize(out.len() + 4 * antennas, 0),
        }
    }

    /// Bytes of samples after the header.
    pub fn payload_bytes(&self) -> u64 {
        (self.len * self.antennas * SAMPLE_BYTES) as u64 * self.beams as u64
    }
}
