//! What an analyser would show of a waveform's first port.

use nrul_core::{Cf32, PrbRange, Slot, SymbolMask};

use super::error::WaveformError;
use super::generator::Waveform;
use crate::conformance::Spectrum;
use crate::conformance::analyzer::Analyzer;
use crate::conformance::spectrum::Periodogram;

/// The steps of the CCDF.
const CCDF_STEP_DB: f64 = 0.5;
const MOST_SYMBOLS: usize = 4000;

/// Measurements over one frame.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Quality {
    /// The power density, against its mean over the carrier.
    pub spectrum: Spectrum,
    /// Some of the equalised data symbols. There are none, and no EVM, for an interlace.
    pub constellation: Vec<Cf32>,
    /// By TS 38.101-1 annex F, in the middle of the prefix.
    pub evm_percent: Option<f64>,
    /// Levels above the mean power while it sends, in dB, and the share of the samples that exceed each.
    pub ccdf: Vec<(f64, f64)>,
}

impl Quality {
    /// Measures the next frame of a waveform that is at its start. `quantize` gives a sample as it is stored.
    pub fn of(waveform: &mut Waveform, quantize: impl Fn(Cf32) -> Cf32) -> Result<Self, WaveformError> {
        let carrier = *waveform.carrier();
        let pdu = waveform.pdu;
        let first = pdu.prbs.first().unwrap_or(0);
        let prbs = PrbRange::new(first, pdu.prbs.end() - first);
        let advance = carrier.layout().short_prefix() / 2;
        let mut analyzer = (prbs.len == pdu.prbs.len())
            .then(|| Analyzer::new(&carrier, advance, prbs, pdu.modulation, pdu.transform_precoding));
        let dmrs = pdu.dmrs.positions.symbols(pdu.symbols, false).unwrap_or(0);
        let without_data = dmrs | !SymbolMask::from(pdu.symbols).bits();

        let mut recording = Vec::new();
        for number in 0..u64::from(carrier.scs().slots_per_frame()) {
            let start = recording.len();
            recording.extend(waveform.next_slot()?[0].iter().copied().map(&quantize));
            if let Some(analyzer) = &mut analyzer {
                analyzer.add(Slot(number % waveform.slots()), &recording[start..], &waveform.grid, without_data);
            }
        }

        let width_hz = carrier.subcarriers() as f64 * f64::from(carrier.scs().hz());
        Ok(Self {
            spectrum: Periodogram::of(&recording, carrier.layout().rate_hz()).plot(0.0, width_hz),
            evm_percent: analyzer.as_ref().map(Analyzer::evm_percent),
            constellation: analyzer.iter().flat_map(|analyzer| &analyzer.symbols).copied().take(MOST_SYMBOLS).collect(),
            ccdf: ccdf(&recording),
        })
    }
}

fn ccdf(samples: &[Cf32]) -> Vec<(f64, f64)> {
    let powers: Vec<_> =
        samples.iter().map(|sample| f64::from(sample.norm_sqr())).filter(|&power| power > 0.0).collect();
    let mean = powers.iter().sum::<f64>() / powers.len() as f64;
    let share_above = |db: f64| {
        let level = mean * 10f64.powf(db / 10.0);
        powers.iter().filter(|&&power| power > level).count() as f64 / powers.len() as f64
    };
    let levels = (0..).map(|step| f64::from(step) * CCDF_STEP_DB);
    levels.map(|db| (db, share_above(db))).take_while(|&(_, share)| share > 0.0).collect()
}
