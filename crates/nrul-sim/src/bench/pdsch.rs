//! The PDSCH receiver, from a slot's samples to its transport block: 273 PRBs at 30 kHz, on 12 symbols.

use nrul_core::mcs::McsTable;
use nrul_core::simd::Level;
use nrul_core::{Cf32, Numerology, PrbRange, Slot};
use nrul_phy::Carrier;
use nrul_phy::pdsch::{self, PdschPrecoder};
use nrul_phy::pdu::PdschPdu;

use super::workload::{Cause, Workload};
use crate::channel::{ChannelConfig, Profile};
use crate::pdsch::{PdschSink, PdschSource};

/// The slots that are received in turn, each with its own number, payload, fading and noise.
const SLOTS: u64 = 8;
/// Five Doppler periods at 100 Hz, and another slot number each time.
const SLOT_SPACING: u64 = 101;
/// Where [`FADED`] loses a tenth of its blocks.
const FADED_THRESHOLD_DB: f64 = 12.8;

/// One layer from one port.
#[derive(Clone, Copy)]
struct Conditions {
    table: McsTable,
    mcs: u8,
    antennas: usize,
    profile: Profile,
    snr_db: f64,
}

const LARGE: Conditions =
    Conditions { table: McsTable::Qam256, mcs: 27, antennas: 1, profile: Profile::Awgn, snr_db: 35.0 };
const FADED: Conditions = Conditions {
    table: McsTable::Qam64,
    mcs: 20,
    antennas: 2,
    profile: Profile::Tdlc300,
    snr_db: FADED_THRESHOLD_DB + 3.0,
};

pub(super) fn workloads() -> Vec<Workload> {
    vec![
        Workload::new("pdsch-large", |level| reception(LARGE, level)).at_most(5.0, "floor-4096"),
        Workload::new("pdsch-faded", |level| reception(FADED, level)).at_most(16.0, "floor-4096"),
    ]
}

/// Makes the slots of some [`Conditions`].
struct Recorder {
    carrier: Carrier,
    pdu: PdschPdu,
    source: PdschSource,
}

impl Recorder {
    fn new(conditions: Conditions) -> Result<Self, Cause> {
        let carrier = Carrier::new(Numerology::Khz30, 273)?.with_frequency_hz(3_500_010_000)?;
        let mcs = conditions.table.row(conditions.mcs, false, false).ok_or("no such MCS")?;
        let mut pdu = PdschPdu::default();
        pdu.vrbs = PrbRange::new(0, carrier.prbs()).into();
        pdu.modulation = mcs.modulation;
        pdu.code_rate = mcs.rate.ok_or("a reserved MCS")?;
        pdu.tbs = pdu.transport_block_size(0);

        let mut config = ChannelConfig::new(conditions.profile, carrier.layout().rate_hz());
        config.antennas = conditions.antennas;
        config.set_snr(conditions.snr_db, 1.0);
        Ok(Self { carrier, pdu, source: PdschSource::new(&carrier, &config, 1) })
    }

    /// The next slot, and each antenna's samples of it.
    fn record(&mut self, index: u64) -> Result<(Slot, Vec<Vec<Cf32>>), Cause> {
        let slot = Slot(index * SLOT_SPACING);
        let mut block = vec![0; self.pdu.tbs.bytes()];
        fastrand::Rng::with_seed(index).fill(&mut block);
        let antennas = self.source.send(slot, &self.pdu, &block, &[PdschPrecoder::identity(1)])?;
        Ok((slot, antennas.into_iter().map(<[Cf32]>::to_vec).collect()))
    }
}

fn reception(conditions: Conditions, level: Level) -> Result<impl FnMut(u64) + use<>, Cause> {
    let mut recorder = Recorder::new(conditions)?;
    let slots = (0..SLOTS).map(|index| recorder.record(index)).collect::<Result<Vec<_>, _>>()?;
    let Recorder { carrier, pdu, .. } = recorder;
    let mut sink = PdschSink::new(&carrier, conditions.antennas, level);
    let mut buffer = pdsch::soft_buffer(&carrier, 1);
    Ok(move |call| {
        let (slot, antennas) = &slots[(call % SLOTS) as usize];
        buffer.clear();
        let report = sink.receive(*slot, antennas, &pdu, &mut buffer);
        assert!(report.is_ok_and(|report| report.crc_ok), "the block decodes");
    })
}

#[cfg(test)]
mod tests {
    use super::*;

    fn block_error_rate(snr_db: f64) -> f64 {
        const TRIALS: u64 = 150;
        let mut recorder = Recorder::new(Conditions { snr_db, ..FADED }).unwrap();
        let mut sink = PdschSink::new(&recorder.carrier, FADED.antennas, Level::selected());
        let mut errors = 0;
        for index in 0..TRIALS {
            let (slot, antennas) = recorder.record(index).unwrap();
            let report = sink.receive(slot, &antennas, &recorder.pdu, &mut Default::default()).unwrap();
            errors += u32::from(!report.crc_ok);
        }
        f64::from(errors) / TRIALS as f64
    }

    #[test]
    #[ignore = "300 slots of 100 MHz through a fading channel: run it when the receiver changes"]
    fn the_faded_workload_loses_a_tenth_of_its_blocks_at_its_threshold() {
        let rates = [-0.5, 0.5].map(|shift_db| block_error_rate(FADED_THRESHOLD_DB + shift_db));
        assert!(rates[0] > 0.1 && rates[1] < 0.1, "{rates:?}");
    }
}
