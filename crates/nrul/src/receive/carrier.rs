//! The primary cell's downlink in the terms of the physical layer.

use nrul_config::{Cell, Coreset};
use nrul_core::{Numerology, SampleLayout};
use nrul_dci::monitoring::MonitoringError;
use nrul_phy::downlink::{SsbCandidate, SsbPattern, fitting_frequencies, sync_raster};
use nrul_phy::{Carrier, PduError, pdu};

/// Why a configuration cannot be received on a stream.
#[derive(Clone, Debug, PartialEq, thiserror::Error)]
#[non_exhaustive]
pub enum ReceiveError {
    /// A kind of cell that the receiver does not know.
    #[error("the downlink of {0} cannot be received: give its DCIs as events instead")]
    Unsupported(&'static str),
    /// The rate is too low for the carrier, or gives no whole cyclic prefix.
    #[error(
        "a rate of {rate_hz} Hz does not fit {prbs} PRBs at {scs}: use a multiple of {step_hz} Hz from {lowest_hz} to {highest_hz}"
    )]
    Rate {
        /// The stream's rate.
        rate_hz: u32,
        /// The carrier's width.
        prbs: u16,
        /// Its spacing.
        scs: Numerology,
        /// The step between rates that fit.
        step_hz: u32,
        /// The lowest of them.
        lowest_hz: u32,
        /// The highest.
        highest_hz: u32,
    },
    /// No SS/PBCH block can lie in the carrier.
    #[error(
        "no SS/PBCH block fits {prbs} PRBs around {centre_hz} Hz at this rate: check that this is the downlink \
         carrier's centre, and the block's frequency and spacing if the configuration gives them"
    )]
    NoSsbPlace {
        /// The carrier's width.
        prbs: u16,
        /// The stream's centre.
        centre_hz: u64,
    },
    /// A new configuration is of another cell or carrier.
    #[error("the new configuration has another cell or downlink carrier: make a new receiver for it")]
    OtherCarrier,
    /// The search spaces cannot be placed.
    #[error(transparent)]
    Monitoring(#[from] MonitoringError),
    /// The carrier or a CORESET is not valid.
    #[error("downlink {0}")]
    Invalid(#[from] PduError),
}

/// The cell's downlink carrier in a stream of `rate_hz` around `centre_hz`.
#[doc(hidden)]
pub fn carrier(cell: &Cell, rate_hz: u32, centre_hz: u64) -> Result<Carrier, ReceiveError> {
    if cell.fr2 {
        return Err(ReceiveError::Unsupported("a cell in frequency range 2"));
    }
    if cell.shared_spectrum {
        return Err(ReceiveError::Unsupported("a cell with shared spectrum channel access"));
    }
    let (scs, prbs) = (cell.downlink.carrier.scs, cell.downlink.carrier.prbs);
    // Its SS/PBCH block is punctured to 12 PRBs (TS 38.211 7.4.3.1).
    if scs == Numerology::Khz15 && prbs <= 15 {
        return Err(ReceiveError::Unsupported("a channel of 3 MHz"));
    }
    let carrier = Carrier::new(scs, prbs)?.with_offset_to_carrier(cell.downlink.carrier.offset_to_carrier)?;
    let carrier = carrier.with_frequency_hz(centre_hz)?.with_cell_id(cell.pci);
    let step_hz = 128 * scs.hz();
    let lowest_hz = carrier.subcarriers().div_ceil(128) as u32 * step_hz;
    let highest_hz = SampleLayout::MAX_FFT_SIZE as u32 * scs.hz();
    SampleLayout::at_rate(scs, rate_hz)
        .and_then(|layout| carrier.with_fft_size(layout.fft_size()).ok())
        .ok_or(ReceiveError::Rate { rate_hz, prbs, scs, step_hz, lowest_hz, highest_hz })
}

/// Point A, by the carrier's centre.
#[doc(hidden)]
pub fn point_a_hz(carrier: &Carrier) -> u64 {
    let subcarriers = 12 * u64::from(carrier.offset_to_carrier()) + 6 * u64::from(carrier.prbs());
    carrier.frequency_hz().saturating_sub(subcarriers * u64::from(carrier.scs().hz()))
}

/// A CORESET, placed in the carrier.
#[doc(hidden)]
pub fn place(coreset: &Coreset, carrier: &Carrier) -> Result<pdu::Coreset, PduError> {
    let prb = coreset.first_crb.checked_sub(carrier.offset_to_carrier());
    let prb = prb.ok_or(PduError::of("coreset", coreset.id, "begins below the carrier"))?;
    let mut placed = pdu::Coreset::new(coreset.id, prb, coreset.groups, coreset.duration);
    placed.interleaving = coreset.interleaving.map(|mapping| pdu::CceInterleaving {
        reg_bundle_size: mapping.bundle_size,
        interleaver_size: mapping.rows,
        shift_index: mapping.shift,
    });
    placed.all_contiguous_rbs = coreset.wideband_precoding;
    placed.dmrs_scrambling_id = coreset.scrambling_id;
    Ok(placed)
}

/// Every place of the sync raster in the carrier, at each spacing that the cell may use.
///
/// The likely ones are those that agree best with what the configuration says.
#[doc(hidden)]
pub fn ssb_candidates(cell: &Cell, carrier: &Carrier) -> Vec<SsbCandidate> {
    let centre_hz = carrier.frequency_hz();
    // TS 38.101-1 table 5.4.3.3-1.
    let in_use = |scs| match scs {
        _ if cell.ssb.scs.is_some() => cell.ssb.scs == Some(scs),
        Numerology::Khz15 => centre_hz < 3_000_000_000 || carrier.scs() == scs && cell.band.is_none(),
        _ => !cell.paired || carrier.scs() != Numerology::Khz15 || matches!(cell.band, Some(5 | 24 | 66)),
    };
    let agreement = |scs: Numerology, frequency_hz: u64| {
        let from_point_a = frequency_hz.saturating_sub(point_a_hz(carrier) + 120 * u64::from(scs.hz()));
        // TS 38.211 7.4.3.1: the block begins k_SSB x 15 kHz, up to 23 of them, above the block of offsetToPointA.
        let k_ssb =
            cell.ssb.offset_to_point_a.and_then(|prbs| (from_point_a / 15_000).checked_sub(12 * u64::from(prbs)));
        (
            cell.ssb.frequency_hz == Some(frequency_hz),
            k_ssb.is_some_and(|k| k < 24),
            from_point_a.is_multiple_of(15_000),
        )
    };
    let mut found = Vec::new();
    for scs in [Numerology::Khz15, Numerology::Khz30].into_iter().filter(|&scs| in_use(scs)) {
        let pattern = SsbPattern::new(scs, cell.band, cell.paired, centre_hz);
        let (Some(pattern), Some(_)) = (pattern, SampleLayout::at_rate(scs, carrier.layout().rate_hz())) else {
            continue;
        };
        let range = fitting_frequencies(carrier, scs);
        let given = cell.ssb.frequency_hz.filter(|hz| range.contains(hz));
        let frequencies = given.into_iter().chain(sync_raster(range).filter(|&hz| Some(hz) != given));
        found.extend(frequencies.map(|hz| (agreement(scs, hz), pattern, hz)));
    }
    let best = found.iter().map(|(agreement, ..)| *agreement).max();
    let candidate =
        |(agreement, pattern, frequency_hz)| SsbCandidate { pattern, frequency_hz, likely: Some(agreement) == best };
    found.into_iter().map(candidate).collect()
}

#[cfg(test)]
mod tests {
    use nrul_config::UeConfig;

    use super::*;

    #[test]
    fn a_channel_of_3_mhz_is_refused_by_name() {
        let mut cell = UeConfig::parse("band = 28\nbandwidth = \"5 MHz\"").unwrap().cells.remove(0);
        assert!(carrier(&cell, 7_680_000, 780_000_000).is_ok());
        cell.downlink.carrier.prbs = 15;
        assert_eq!(carrier(&cell, 7_680_000, 780_000_000).err(), Some(ReceiveError::Unsupported("a channel of 3 MHz")));
    }
}
