//! Scanning a recording, a radio's view, or a band by retuning.

use std::ops::RangeInclusive;
use std::time::Duration;

use nrul_core::Numerology;
use nrul_core::simd::Level;
use nrul_radio::sigmf::{FileRadio, Recording};
use nrul_radio::{Error, Halves, Radio, Result, Settings, Spec};

use super::capture::Capture;
use super::cell::{NoSib1, ScannedCell};
use super::raster::{Band, block_width_hz, overlap, patterns};
use super::scanner::{Scan, Scanner};
use crate::pdsch::Sib1Schedule;

/// Hardware listens at this rate unless it is given one. It holds any CORESET 0.
pub const DEFAULT_RATE_HZ: u32 = 23_040_000;
/// Frequency range 1.
pub const FREQUENCY_RANGE_1_HZ: RangeInclusive<u64> = 0..=7_125_000_000;
/// The period that a cell must keep to be chosen by a UE that knows nothing (TS 38.213 4.1).
pub const INITIAL_SSB_PERIOD: Duration = Duration::from_millis(20);
const LONGEST_PERIOD: Duration = Duration::from_millis(160);
/// The share of a radio's rate that its filters are trusted to pass, in a sweep.
const FLAT_SHARE: f64 = 0.8;
/// Steps nearer than this would make a sweep crawl.
const SHORTEST_STEP_HZ: u64 = 1_000_000;

/// How to scan.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Options {
    /// The vector kernels.
    pub level: Level,
    /// The longest period of blocks that is sure to be found. Without it: 160 ms, and in a sweep 20 ms.
    pub ssb_period: Option<Duration>,
    /// How much of a stream is read, at most, while there is no cell or a cell lacks its SIB1.
    pub listen: Duration,
    /// The band to keep to.
    pub band: Option<Band>,
}

impl Default for Options {
    fn default() -> Self {
        Self { level: Level::selected(), ssb_period: None, listen: Duration::from_secs(1), band: None }
    }
}

/// How far a scan has come.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct Progress {
    /// The share of the sweep, or else of the capture, that has been searched.
    pub done: f64,
    /// The centre of the capture.
    pub centre_hz: u64,
    /// The cells of earlier captures.
    pub cells: usize,
}

/// Scans a recording, which must know its centre.
pub fn scan_recording(recording: Recording, options: &Options, progress: &mut dyn FnMut(Progress)) -> Result<Scan> {
    let Some(centre_hz) = recording.frequency_hz() else {
        let name = recording.name();
        return Err(Error::Refused(format!("{name}: its centre frequency is not known; give it with --rx-frequency")));
    };
    let settings = Settings::new(recording.rate_hz(), centre_hz, centre_hz);
    scan_radio(Box::new(FileRadio::new(recording, None, &settings)?), centre_hz.round() as u64, options, progress)
}

/// Scans the view of a radio that is tuned to `centre_hz`.
pub fn scan_radio(
    radio: Box<dyn Radio>,
    centre_hz: u64,
    options: &Options,
    progress: &mut dyn FnMut(Progress),
) -> Result<Scan> {
    let rate_hz = radio.info().rate_hz;
    let range_hz = options.band.as_ref().map_or(FREQUENCY_RANGE_1_HZ, Band::downlink_hz);
    let half_hz = u64::from(rate_hz / 2);
    let refuse = |reason: String| Err(Error::Refused(format!("{}: {reason}", radio.info().name)));
    if u64::from(rate_hz) < block_width_hz(Numerology::Khz15) {
        return refuse(format!("a rate of {rate_hz} Hz holds no SS/PBCH block; use 3.84 Msps or more"));
    }
    if overlap(&range_hz, &(centre_hz.saturating_sub(half_hz)..=centre_hz.saturating_add(half_hz))).is_empty() {
        let range = options.band.as_ref().map_or("frequency range 1".into(), Band::to_string);
        let [centre, lowest, highest] = [centre_hz, *range_hz.start(), *range_hz.end()].map(|hz| hz as f64 / 1e6);
        return refuse(format!("it is at {centre} MHz, and {range} is {lowest} to {highest} MHz; check its frequency"));
    }

    let mut stream = Stream { radio: radio.start()?, rate_hz, centre_hz, scanner: Scanner::new(options.level) };
    stream.listen(&range_hz, options.ssb_period.unwrap_or(LONGEST_PERIOD), options.listen, progress)?;
    stream.finish()
}

/// Scans a whole band, retuning a hardware radio from one end to the other at `rate_hz`.
pub fn sweep_band(
    spec: &Spec,
    rate_hz: u32,
    band: &Band,
    options: &Options,
    progress: &mut dyn FnMut(Progress),
) -> Result<Scan> {
    let steps = sweep_steps(band, rate_hz)?;
    let period = options.ssb_period.unwrap_or(INITIAL_SSB_PERIOD);
    let centre_hz = middle(&steps[0]);
    let mut settings = Settings::new(rate_hz, centre_hz as f64, centre_hz as f64);
    settings.bandwidth_hz = Some(rate_hz.into());
    let radio = spec.open(&settings)?.start()?;
    let mut stream = Stream { radio, rate_hz, centre_hz, scanner: Scanner::new(options.level) };

    for (index, step) in steps.iter().enumerate() {
        let mut of_sweep =
            |at: Progress| progress(Progress { done: (index as f64 + at.done) / steps.len() as f64, ..at });
        stream.tune(middle(step))?;
        stream.search(step, period, &mut of_sweep)?;
    }

    // A step may have cut CORESET 0 off, or SIB1 did not come in time.
    let lacking: Vec<_> = stream.scanner.scan().cells.iter().filter(|cell| cell.sib1.is_err()).cloned().collect();
    for ScannedCell { mib, pci, pattern, ssb_hz, .. } in lacking {
        let Ok(schedule) = Sib1Schedule::new(&mib, pci, pattern.scs(), ssb_hz) else { continue };
        stream.tune(schedule.carrier().frequency_hz())?;
        stream.listen(&(ssb_hz..=ssb_hz), period, options.listen, &mut |at| progress(Progress { done: 1.0, ..at }))?;
    }
    stream.finish()
}

/// The values of SS_REF that each step of a sweep searches. A block at any of them is in the flat part of the view.
fn sweep_steps(band: &Band, rate_hz: u32) -> Result<Vec<RangeInclusive<u64>>> {
    let (lowest_hz, highest_hz) = band.downlink_hz().into_inner();
    let flat_hz = (FLAT_SHARE * f64::from(rate_hz)) as u64;
    let widths = patterns(lowest_hz).map(|pattern| block_width_hz(pattern.scs()));
    let step_hz = widths.filter_map(|width_hz| flat_hz.checked_sub(width_hz + SHORTEST_STEP_HZ)).min();
    let Some(step_hz) = step_hz.map(|spare_hz| spare_hz + SHORTEST_STEP_HZ) else {
        return Err(Error::Refused(format!(
            "a rate of {rate_hz} Hz is too low to sweep {band}; use rate=11.52e6 or more"
        )));
    };

    let starts = (lowest_hz..highest_hz).step_by(step_hz as usize);
    Ok(starts.map(|start_hz| start_hz..=highest_hz.min(start_hz + step_hz - 1)).collect())
}

/// To the kilohertz.
fn middle(range_hz: &RangeInclusive<u64>) -> u64 {
    range_hz.start().midpoint(*range_hz.end()).next_multiple_of(1000)
}

/// A running radio, with the scanner that it feeds.
struct Stream {
    radio: Halves,
    rate_hz: u32,
    centre_hz: u64,
    scanner: Scanner,
}

impl Stream {
    fn tune(&mut self, centre_hz: u64) -> Result<()> {
        if centre_hz != self.centre_hz {
            self.radio.receive.retune(centre_hz as f64)?;
            self.centre_hz = centre_hz;
        }
        Ok(())
    }

    /// Takes one capture and scans it. Returns its length.
    fn search(
        &mut self,
        range_hz: &RangeInclusive<u64>,
        period: Duration,
        progress: &mut dyn FnMut(Progress),
    ) -> Result<Duration> {
        let capture = Capture::read(&mut self.radio, self.rate_hz, self.centre_hz)?;
        let duration = capture.duration();
        let at = Progress { done: 0.0, centre_hz: self.centre_hz, cells: self.scanner.scan().cells.len() };
        self.scanner.handle_capture(capture, range_hz, period, &mut |done| progress(Progress { done, ..at }));
        Ok(duration)
    }

    /// Scans one capture after another, until more would not help or `limit` has been read.
    fn listen(
        &mut self,
        range_hz: &RangeInclusive<u64>,
        period: Duration,
        limit: Duration,
        progress: &mut dyn FnMut(Progress),
    ) -> Result<()> {
        let mut read = self.search(range_hz, period, progress)?;
        while read < limit {
            let cells = self.scanner.scan().cells.iter().filter(|cell| range_hz.contains(&cell.ssb_hz));
            let may_come = |cell: &ScannedCell| matches!(cell.sib1, Err(NoSib1::NoDci | NoSib1::FailedCrc));
            if cells.clone().count() > 0 && !cells.into_iter().any(may_come) {
                break;
            }

            // A cell that sends SIB1 keeps the initial period.
            match self.search(range_hz, period.min(INITIAL_SSB_PERIOD), progress)? {
                Duration::ZERO => break,
                duration => read += duration,
            }
        }
        Ok(())
    }

    fn finish(self) -> Result<Scan> {
        self.radio.transmit.finish()?;
        Ok(self.scanner.scan().clone())
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_sweep_covers_its_band_with_every_block_in_the_flat_part() {
        for (band, rate_hz, block_hz) in [("n78", 23_040_000, 7_200_000), ("n3", 7_680_000, 3_600_000)] {
            let band: Band = band.parse().unwrap();
            let steps = sweep_steps(&band, rate_hz).unwrap();
            assert_eq!(steps[0].start(), band.downlink_hz().start());
            assert_eq!(steps[steps.len() - 1].end(), band.downlink_hz().end());
            assert!(steps.windows(2).all(|pair| pair[0].end() + 1 == *pair[1].start()));
            assert!(steps.iter().all(|step| step.end() - step.start() + block_hz <= u64::from(rate_hz) * 4 / 5));
        }
        assert!(sweep_steps(&"n78".parse().unwrap(), 7_680_000).unwrap_err().to_string().contains("rate="));
    }
}
