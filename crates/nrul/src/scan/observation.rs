//! What a scan saw apart from cells, and what that suggests when it found none.

use std::fmt;
use std::ops::RangeInclusive;
use std::time::Duration;

use nrul_phy::downlink::UndecodedPss;

use super::capture::Capture;

/// Below this level there is less than one step of a 16-bit converter.
const SILENCE_DBFS: f32 = -90.0;
/// A converter clips if this share of its values are its largest.
const CLIPPING_SHARE: f32 = 0.01;
/// A largest value under this is no rail, not even that of 12 bits in 16.
const LOWEST_RAIL: f32 = 0.05;
/// A period of 20 ms, and a block.
const ENOUGH: Duration = Duration::from_micros(20_300);
/// Levels are taken from one sample in so many.
const DECIMATION: usize = 7;

/// The signal that was searched.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Observation {
    /// From the lowest to the highest SS_REF that was tried.
    pub searched_hz: Option<RangeInclusive<u64>>,
    /// The longest time that was searched without a break.
    pub searched: Duration,
    /// The RMS level of the loudest capture and antenna, without DC, in dB over full scale.
    pub level_dbfs: f32,
    /// The largest share of a capture's values that lay on the converter's rails.
    pub clipped_share: f32,
    /// A PSS that led to no block.
    pub undecoded: Option<UndecodedPss>,
}

/// The likeliest reason why a scan found no cell.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Diagnosis {
    /// The stream holds no point of the sync raster with room for a block.
    NoRasterPoint,
    /// There is no signal, not even noise.
    Silence,
    /// The converter is overdriven.
    Clipping,
    /// A cell is there, but its PBCH was not decoded.
    PssWithoutPbch,
    /// The stream is shorter than a period of blocks.
    TooShort,
    /// There is noise or a signal, but no PSS.
    NoPss,
}

impl Diagnosis {
    /// Its name in JSON.
    pub const fn key(self) -> &'static str {
        match self {
            Self::NoRasterPoint => "no_raster_point",
            Self::Silence => "silence",
            Self::Clipping => "clipping",
            Self::PssWithoutPbch => "pss_without_pbch",
            Self::TooShort => "too_short",
            Self::NoPss => "no_pss",
        }
    }
}

impl Default for Observation {
    fn default() -> Self {
        let level_dbfs = f32::NEG_INFINITY;
        Self { searched_hz: None, searched: Duration::ZERO, level_dbfs, clipped_share: 0.0, undecoded: None }
    }
}

impl Observation {
    /// Whether the converter was overdriven.
    pub fn is_clipping(&self) -> bool {
        self.clipped_share > CLIPPING_SHARE
    }

    /// What explains a scan without a cell. [`Display`](fmt::Display) puts it into words, with a remedy.
    pub fn diagnosis(&self) -> Diagnosis {
        match self.undecoded {
            _ if self.searched_hz.is_none() && !self.searched.is_zero() => Diagnosis::NoRasterPoint,
            _ if self.is_clipping() => Diagnosis::Clipping,
            Some(_) => Diagnosis::PssWithoutPbch,
            None if self.level_dbfs < SILENCE_DBFS => Diagnosis::Silence,
            None if self.searched < ENOUGH => Diagnosis::TooShort,
            None => Diagnosis::NoPss,
        }
    }

    /// Notes how much of a capture, with its DC, is clipped.
    pub(super) fn measure_clipping(&mut self, capture: &Capture) {
        for samples in &capture.antennas {
            let values = || samples.iter().step_by(DECIMATION).flat_map(|sample| [sample.re.abs(), sample.im.abs()]);
            let rail = values().fold(LOWEST_RAIL, f32::max);
            let clipped = values().filter(|&value| value > 0.9999 * rail).count();
            // One value is always the largest.
            let share = clipped.saturating_sub(1) as f32 / (2 * samples.len().div_ceil(DECIMATION)) as f32;
            self.clipped_share = self.clipped_share.max(share);
        }
    }

    /// Notes the level of a capture without its DC.
    pub(super) fn measure_level(&mut self, capture: &Capture) {
        for samples in &capture.antennas {
            let energy: f64 = samples.iter().step_by(DECIMATION).map(|sample| f64::from(sample.norm_sqr())).sum();
            let power = energy / samples.len().div_ceil(DECIMATION) as f64;
            self.level_dbfs = self.level_dbfs.max(10.0 * power.log10() as f32);
        }
    }

    pub(super) fn note_searched(&mut self, frequency_hz: u64) {
        let known = self.searched_hz.take().unwrap_or(frequency_hz..=frequency_hz);
        self.searched_hz = Some(frequency_hz.min(*known.start())..=frequency_hz.max(*known.end()));
    }
}

impl fmt::Display for Observation {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let milliseconds = self.searched.as_secs_f64() * 1e3;
        let level = self.level_dbfs;
        match (self.diagnosis(), self.undecoded) {
            (Diagnosis::NoRasterPoint, _) => f.write_str(
                "no SS/PBCH block on the sync raster fits the stream; check its frequency, or raise its rate",
            ),
            (Diagnosis::Silence, _) => write!(
                f,
                "silence: the level is under {SILENCE_DBFS} dBFS; check that the gNB sends, the antenna and the gain"
            ),
            (Diagnosis::Clipping, _) => write!(
                f,
                "clipping: {:.0}% of the values are at the converter's limit; lower the gain, or add an attenuator",
                100.0 * self.clipped_share
            ),
            (_, Some(pss)) => {
                let cell = pss.pci.map_or(format!("sector {}", pss.sector), |pci| format!("PCI {}", pci.get()));
                write!(
                    f,
                    "a PSS without a PBCH: {cell} at {} near {:.2} MHz; the signal is too weak or distorted, the block \
                     is cut off, or the channel is one of 3 MHz",
                    pss.scs,
                    pss.frequency_hz / 1e6
                )
            }
            (Diagnosis::TooShort, _) => write!(
                f,
                "no PSS in {milliseconds:.1} ms at {level:.0} dBFS, but blocks may be 20 ms apart; record for longer"
            ),
            _ => {
                let (lowest, highest) = self.searched_hz.clone().unwrap_or(0..=0).into_inner();
                write!(
                    f,
                    "a level of {level:.0} dBFS, but no PSS in {milliseconds:.0} ms on the sync raster from {} to {} MHz; \
                     check the frequency, the rate, the gain, and that I and Q are not swapped",
                    lowest as f64 / 1e6,
                    highest as f64 / 1e6
                )
            }
        }
    }
}
