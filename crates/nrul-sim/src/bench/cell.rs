//! Many UEs on one core, from downlink samples in memory to 16-bit bursts.

use std::hint::black_box;

use nrul::encode::BlockRequest;
use nrul::multi::{MultiUe, UeSetup};
use nrul::uci::{Ack, Channel, DetectedDci, Event};
use nrul::{AckSource, Burst, Command, Host, PayloadSource, Record, Settings, Sink, SlotStart, StandIn, UeId};
use nrul_config::UeConfig;
use nrul_core::simd::Level;
use nrul_core::{CellIndex, Cf32, SampleTime, Slot};
use nrul_gnb::{DownlinkTransmitter, Gnb, GnbSettings, Policy, UplinkCell};

use super::workload::{Cause, Workload};
use crate::channel::Noise;

/// 51 PRBs, paired, so that every slot has both directions.
const CELL: &str = "band = 66\nbandwidth = \"20 MHz\"\nspacing = \"30 kHz\"\nssb.period = \"160 ms\"";
/// The downlink repeats with its SS/PBCH block, and that with the SFN.
const LAP_SLOTS: u64 = 320;
const LAPS_OF_THE_SFN: u64 = 64;
const DOWNLINK_MCS: u8 = 20;
const SNR_DB: f32 = 30.0;
/// Slots before the cell is found and the first grants are due.
const START_UP: u64 = 24;

pub(super) fn workloads() -> Vec<Workload> {
    vec![
        Workload::new("cell-1ue", |level| many_ues(1, level)),
        Workload::new("cell-64ues", |level| many_ues(64, level)).at_most(3.0, "cell-1ue"),
        Workload::new("cell-640ues", |level| many_ues(640, level)).at_most(4.0, "cell-64ues"),
    ]
}

/// One lap of the built-in gNB's downlink, and the first slot of each lap.
struct Downlink {
    lap: Vec<Vec<Cf32>>,
    first_slots: Vec<Vec<Cf32>>,
}

impl Downlink {
    fn record(gnb: &mut Gnb, config: &UeConfig, settings: &Settings) -> Result<Self, Cause> {
        let mut noise = Noise::new(2);
        let mut noisy = |mut samples: Vec<Cf32>| {
            noise.add(&mut samples, 10f32.powf(-SNR_DB / 10.0));
            samples
        };

        let mut lap = Vec::new();
        for slot in (0..LAP_SLOTS).map(Slot) {
            let mut port = [Vec::new()];
            gnb.transmit(slot, &mut port)?;
            gnb.assume_received(slot);
            let [samples] = port;
            lap.push(noisy(samples));
        }

        let mut transmitter = DownlinkTransmitter::new(config, settings.rate_hz, settings.downlink_hz)?;
        let mut first_slots = Vec::new();
        for slot in (0..LAPS_OF_THE_SFN).map(|lap| Slot(lap * LAP_SLOTS)) {
            let mut samples = vec![Cf32::ZERO; lap[0].len()];
            transmitter.transmit(slot, &[], &mut samples)?;
            first_slots.push(noisy(samples));
        }
        Ok(Self { lap, first_slots })
    }

    fn slot(&self, slot: u64) -> (SampleTime, &[Cf32]) {
        let samples = match slot % LAP_SLOTS {
            0 => &self.first_slots[(slot / LAP_SLOTS % LAPS_OF_THE_SFN) as usize],
            in_lap => &self.lap[in_lap as usize],
        };
        (SampleTime((slot * samples.len() as u64) as i64), samples)
    }
}

/// It resets the MAC in each lap, so that every block is new though the NDIs repeat.
struct LapHost {
    stand_in: StandIn,
    slot: Slot,
    next_reset: Slot,
}

impl Host for LapHost {
    fn begin_slot(&mut self, start: &SlotStart) {
        self.slot = start.slot;
    }

    fn harq_ack(&mut self, _: &DetectedDci) -> Ack {
        Ack::NONE
    }

    fn transport_block(&mut self, request: &BlockRequest, block: &mut [u8]) -> bool {
        self.stand_in.transport_block(request, block)
    }

    fn next_wake(&self) -> Slot {
        self.next_reset
    }

    fn command(&mut self, _: Slot) -> Option<Command> {
        let slot = Some(self.next_reset).filter(|&reset| reset <= self.slot)?;
        self.next_reset += LAP_SLOTS;
        Some(Command::Event(Event::MacReset { slot }))
    }
}

/// Counts what shows that the work was really done.
#[derive(Default, Debug)]
struct Tally {
    slots: u64,
    bursts: u64,
    pdschs: u64,
    puschs: u64,
    pucchs: u64,
}

impl Sink for Tally {
    fn burst(&mut self, burst: &Burst) {
        self.bursts += u64::from(!black_box(burst.ports[0]).is_empty());
    }

    fn ue_record(&mut self, _: UeId, record: &Record) {
        match record {
            Record::Event(Event::Pdsch(result)) => self.pdschs += u64::from(result.ack.0[0].is_ack()),
            Record::Sent { decision, retransmission: false, .. } => match decision.channel {
                Channel::Pusch(_) => self.puschs += 1,
                Channel::Pucch(_) => self.pucchs += 1,
            },
            _ => {}
        }
    }
}

struct LoadedCell {
    downlink: Downlink,
    ues: MultiUe,
    tally: Tally,
}

impl LoadedCell {
    fn new(ues: usize, level: Level) -> Result<Self, Cause> {
        let config = UeConfig::parse(CELL)?;
        let mut settings = Settings::new(&config)?;
        settings.level = level;
        settings.lead_slots = 1;
        settings.measure_csi = true;
        settings.exhaustive_search = true;

        let mut gnb_settings = GnbSettings::for_ue(&settings);
        let carrier = settings.uplink_carrier(&config, config.pcell())?;
        gnb_settings.uplinks.push(UplinkCell { cell: CellIndex::ZERO, carrier, antennas: 1 });
        gnb_settings.ues = Some(ues);
        gnb_settings.scheduling.start = Slot(2);
        gnb_settings.load.policy = Policy::Adaptive;
        gnb_settings.load.downlink = 1.0;
        gnb_settings.load.downlink_mcs = Some(DOWNLINK_MCS);
        // Eight DCIs fit the CORESET only at this level.
        gnb_settings.load.aggregation_level = Some(2);
        gnb_settings.load.lead_slots = 2;
        let mut gnb = Gnb::new(&config, &gnb_settings)?;
        let downlink = Downlink::record(&mut gnb, &config, &settings)?;

        let members = (0..).zip(gnb.ue_configs()).map(|(seed, config)| {
            let mut setup = UeSetup::default();
            setup.config = Some(config.clone());
            let stand_in = StandIn::new(AckSource::All, PayloadSource::Seeded, seed);
            let host: Box<dyn Host + Send> = Box::new(LapHost { stand_in, slot: Slot(0), next_reset: Slot(LAP_SLOTS) });
            (setup, host)
        });
        Ok(Self { downlink, ues: MultiUe::new(&config, &settings, members)?, tally: Tally::default() })
    }

    fn next_slot(&mut self) -> Result<bool, nrul::Error> {
        let (start, samples) = self.downlink.slot(self.tally.slots);
        self.tally.slots += 1;
        self.ues.process(start, &[samples], &mut self.tally)
    }
}

fn many_ues(ues: usize, level: Level) -> Result<impl FnMut(u64) + use<>, Cause> {
    let mut cell = LoadedCell::new(ues, level)?;
    for _ in 0..START_UP {
        cell.next_slot()?;
    }

    let in_a_slot = ues.min(4) as u64;
    Ok(move |call| {
        assert!(matches!(cell.next_slot(), Ok(true)));
        let Tally { pdschs, puschs, .. } = cell.tally;
        assert!(10 * pdschs.min(puschs) >= 8 * in_a_slot * call, "the carrier is not full: {:?}", cell.tally);
    })
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_carrier_stays_full_from_one_lap_to_the_next() {
        let mut cell = LoadedCell::new(12, Level::selected()).unwrap();
        let slots = LAP_SLOTS + 80;
        for _ in 0..slots {
            cell.next_slot().unwrap();
        }
        let Tally { bursts, pdschs, puschs, pucchs, .. } = cell.tally;
        assert!(bursts > slots - 20 && pdschs.min(puschs) > 7 * slots / 2 && pucchs > slots, "{:?}", cell.tally);
    }
}
