//! A host that is a stream of JSON lines, with the stand-ins behind it.

use std::path::Path;

use crossbeam_channel::{Receiver, TryRecvError, bounded};
use nrul::encode::BlockRequest;
use nrul::trace::EventReader;
use nrul::{Command, Host, StandIn};
use nrul_config::{CsiReport, UeConfig};
use nrul_core::{Slot, UciBits};
use nrul_uci::{Ack, DetectedDci, Event};

use crate::failure::{Failure, Outcome};

/// Commands with the PCell uplink slot of each, read on a thread of their own.
pub struct Script {
    lines: Receiver<(Slot, Command)>,
    next: Option<(Slot, Command)>,
}

impl Script {
    /// With `then_stop`, the end of the file ends the run.
    pub fn open(path: &Path, config: &UeConfig, then_stop: bool) -> Outcome<Self> {
        let name = path.display().to_string();
        let file =
            nrul_config::text::open(path).map_err(|error| Failure::refused(format!("cannot read {name}: {error}")))?;
        let (config, (commands, lines)) = (config.clone(), bounded(256));
        let read = move || {
            let read_all = || {
                let mut reader = EventReader::new(file, &config)?;
                while reader.next_command()?.is_some_and(|command| commands.send(command).is_ok()) {}
                Ok::<_, nrul::trace::ReadError>(())
            };
            let last = read_all().map_or_else(
                |error| Some(Command::Refuse(format!("{name}: {error}"))),
                |()| then_stop.then_some(Command::Stop),
            );
            // The run may have ended first.
            last.into_iter().for_each(|command| drop(commands.send((Slot(0), command))));
        };
        std::thread::Builder::new()
            .name("nrul-events".into())
            .spawn(read)
            .map_err(|error| Failure::failed(format!("cannot start a thread: {error}")))?;
        Ok(Self { lines, next: None })
    }

    /// The slot of the first line, which it waits for.
    pub fn first_slot(&mut self) -> Slot {
        self.next = self.next.take().or_else(|| self.lines.recv().ok());
        self.next.as_ref().map_or(Slot(0), |(slot, _)| *slot)
    }

    fn due(&mut self, slot: Slot, patient: impl Fn() -> bool) -> Option<Command> {
        while self.next.is_none() {
            match self.lines.try_recv() {
                Ok(line) => self.next = Some(line),
                Err(TryRecvError::Empty) if patient() => std::thread::sleep(std::time::Duration::from_micros(100)),
                Err(_) => return None,
            }
        }
        self.next.take_if(|(due, _)| *due <= slot).map(|(_, command)| command)
    }
}

pub struct EventHost {
    pub stand_in: StandIn,
    /// Given before anything else.
    pub first: Option<Command>,
    pub script: Option<Script>,
    /// A run on files waits for the next line until this is set. One on a live radio cannot wait.
    pub wait_until: Option<std::sync::Arc<std::sync::atomic::AtomicBool>>,
    /// Bit n is set if the CSI report n is the script's to give.
    pub scripted_csi: u64,
}

impl Host for EventHost {
    fn harq_ack(&mut self, dci: &DetectedDci) -> Ack {
        self.stand_in.harq_ack(dci)
    }

    fn transport_block(&mut self, request: &BlockRequest, block: &mut [u8]) -> bool {
        // As in `nrul plan`, a scripted host uses every grant.
        self.stand_in.transport_block(request, block) || self.script.is_some()
    }

    fn csi(&mut self, slot: Slot, report: &CsiReport) -> Option<[UciBits; 2]> {
        self.stand_in.csi(slot, report).filter(|_| self.scripted_csi.unbounded_shr(report.id.into()) & 1 == 0)
    }

    fn command(&mut self, slot: Slot) -> Option<Command> {
        let patient = || self.wait_until.as_ref().is_some_and(|stop| !stop.load(std::sync::atomic::Ordering::Relaxed));
        let command = self.first.take().or_else(|| self.script.as_mut()?.due(slot, patient))?;
        if let Command::Event(Event::Csi { report, .. }) = command {
            self.scripted_csi |= 1u64.unbounded_shl(report.into());
        }
        Some(command)
    }
}
