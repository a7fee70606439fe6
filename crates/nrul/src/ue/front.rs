//! The first stage: the receiver, or the nominal clock that stands in for it.

use std::collections::VecDeque;

use nrul_config::UeConfig;
use nrul_core::{Cf32, Rnti, SampleLayout, SampleTime, Slot};

use super::Settings;
use crate::Error;
use crate::receive::{self, Receiver, Report, SlotReport};

/// What the first stage hands on.
#[derive(Clone, Copy)]
#[expect(clippy::large_enum_variant, reason = "a box would allocate on the slot path")]
pub(crate) enum Heard {
    Report(Report),
    /// The search for the cell has got this far.
    Nothing(SampleTime),
}

/// What the host has told a later stage, and the receiver must know too.
pub(crate) enum Steering {
    Reconfigure(Slot, Box<UeConfig>),
    TemporaryRnti(Option<Rnti>),
}

enum Source {
    Air(Box<Receiver>),
    /// The next slot and its start.
    Clock(SampleLayout, Slot, SampleTime),
}

pub(crate) struct Front {
    source: Source,
    pending: VecDeque<(Slot, Box<UeConfig>)>,
    /// The next slot to be reported, while in sync.
    next: Option<Slot>,
    /// The last report was of a slot. Until then nothing else moves the uplink on, and a lock-step peer would stall.
    follows_slots: bool,
}

impl Front {
    /// `advance` is the uplink's lead on the downlink at the start, in samples.
    pub fn new(config: &UeConfig, settings: &Settings, advance: i64) -> Result<Self, Error> {
        let source = match settings.free_running {
            Some(first) => {
                let scs = config.pcell().dl_bwp().scs;
                let layout = SampleLayout::at_rate(scs, settings.rate_hz);
                let layout =
                    layout.ok_or_else(|| Error::Refused(format!("{} Hz does not fit {scs}", settings.rate_hz)))?;
                let uplink_scs = config.pcell().ul_bwp().map_or(scs, |bwp| bwp.scs);
                Source::Clock(layout, first.convert(uplink_scs, scs), SampleTime(advance))
            }
            None => {
                let options = receive::Options { level: settings.level, dci: settings.rules.dci_options() };
                let receiver = Receiver::with_options(config, settings.rate_hz, settings.downlink_hz, options);
                Source::Air(Box::new(receiver.map_err(Error::refused)?))
            }
        };
        Ok(Self { source, pending: VecDeque::new(), next: None, follows_slots: false })
    }

    pub fn steer(&mut self, steering: Steering) {
        match (steering, &mut self.source) {
            (Steering::Reconfigure(slot, config), _) => {
                self.pending.insert(self.pending.partition_point(|(other, _)| *other <= slot), (slot, config));
            }
            (Steering::TemporaryRnti(rnti), Source::Air(receiver)) => receiver.set_temporary_rnti(rnti),
            (Steering::TemporaryRnti(_), Source::Clock(..)) => {}
        }
    }

    pub fn is_synced(&self) -> bool {
        self.next.is_some()
    }

    /// Nothing is heard before the stream reaches this time.
    pub fn next_due(&self) -> SampleTime {
        match &self.source {
            Source::Air(receiver) => receiver.next_due(),
            Source::Clock(_, _, start) => *start + 1,
        }
    }

    /// What to try when the cell is not found.
    pub fn advice(&self) -> String {
        let Source::Air(receiver) = &self.source else { return String::new() };
        match (receiver.refusal(), receiver.other_cell()) {
            (Some(refusal), _) => refusal.to_string(),
            (None, Some(pci)) => format!("cell {pci} is there; set the configuration's PCI if that is the one"),
            (None, None) => "check the centre frequency, the sample rate, the sample format and the gain".into(),
        }
    }

    pub fn process(
        &mut self,
        mut at: SampleTime,
        mut samples: &[Cf32],
        mut hear: impl FnMut(&Heard),
    ) -> Result<(), Error> {
        while !samples.is_empty() {
            // A slot at a time while a reconfiguration waits, so that it starts on its own slot.
            let due = if self.pending.is_empty() { i64::MAX } else { (self.next_due() - at).max(1) };
            let (piece, rest) = samples.split_at(samples.len().min(due as usize));
            let end = at + piece.len() as i64;
            match &mut self.source {
                Source::Air(receiver) => {
                    while let Some((_, config)) = self.pending.pop_front_if(|(slot, _)| Some(*slot) <= self.next) {
                        receiver.reconfigure(&config).map_err(Error::refused)?;
                    }
                    receiver.process(at, piece, |report| {
                        self.next = match report {
                            Report::Synced(sync) => Some(sync.slot),
                            Report::Slot(report) => Some(report.slot + 1),
                            _ => None,
                        };
                        self.follows_slots = matches!(report, Report::Slot(_));
                        hear(&Heard::Report(*report));
                    });
                }
                Source::Clock(layout, slot, start) => {
                    while *start < end {
                        hear(&Heard::Report(Report::Slot(SlotReport::new(*slot, *start))));
                        (*slot, *start) = (*slot + 1, *start + layout.slot_len(*slot) as i64);
                    }
                    (self.next, self.follows_slots) = (Some(*slot), true);
                    self.pending.clear();
                }
            }
            (at, samples) = (end, rest);
        }
        if !self.follows_slots {
            hear(&Heard::Nothing(at));
        }
        Ok(())
    }
}
