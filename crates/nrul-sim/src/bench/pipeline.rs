//! The whole UE on one core, from downlink samples in memory to 16-bit bursts.

use std::hint::black_box;

use nrul::{AckSource, Burst, PayloadSource, Record, Settings, Sink, StandIn, Ue};
use nrul_core::simd::Level;

use super::busy_cell::{BusyCell, RATE_HZ};
use super::workload::{Cause, Workload};

/// Slots before the first grant's PUSCH is due.
const START_UP: usize = 8;

pub(super) fn workloads() -> Vec<Workload> {
    vec![Workload::new("pipeline-100mhz", whole_ue).at_most(2.3, "floor-4096").p99_at_most(2.0)]
}

/// Counts what shows that a slot's work was really done.
#[derive(Default, PartialEq, Debug)]
struct Tally {
    new_blocks_with_uci: u32,
    whole_slots: u32,
}

impl Sink for Tally {
    fn burst(&mut self, burst: &Burst) {
        self.whole_slots += u32::from(black_box(burst.ports[0]).len() == RATE_HZ as usize / 2000);
    }

    fn record(&mut self, record: &Record) {
        if let Record::Sent { decision, retransmission: false, .. } = record {
            self.new_blocks_with_uci +=
                u32::from(matches!(decision.channel, nrul_uci::Channel::Pusch(_)) && !decision.harq_ack.is_empty());
        }
    }
}

fn whole_ue(level: Level) -> Result<impl FnMut(u64) + use<>, Cause> {
    let mut cell = BusyCell::new(15.0)?;
    let mut settings = Settings::tuned_to(&cell.config, cell.centre_hz)?;
    settings.rate_hz = RATE_HZ;
    settings.level = level;
    settings.lead_slots = 1;
    let mut ue = Ue::new(&cell.config, &settings)?;
    // A length that no block has, so that each block begins elsewhere in it.
    let mut payload = vec![0; 100_003];
    fastrand::Rng::with_seed(3).fill(&mut payload);
    let mut host = StandIn::new(AckSource::ErrorRate(0.5), PayloadSource::Bytes(payload), 4);
    let mut next = move || {
        let ((start, samples), mut tally) = (cell.next_slot(), Tally::default());
        ue.process(start, samples, &mut host, &mut tally).map(|_| tally)
    };
    for _ in 0..START_UP {
        next()?;
    }
    // The PUSCH that meets an SS/PBCH block, one in 320, is not sent (TS 38.213 11.1), and its HARQ process feels it.
    let mut lighter = 0;
    Ok(move |call| {
        lighter += u64::from(next().ok() != Some(Tally { new_blocks_with_uci: 1, whole_slots: 1 }));
        assert!(lighter <= call / 64, "{lighter} of {call} slots did not send a new block with UCI");
    })
}

#[cfg(test)]
mod tests {
    #[test]
    fn the_ue_keeps_sending_past_an_ssb() {
        super::workloads()[0].prepare(super::Level::selected()).unwrap().run(400);
    }
}
