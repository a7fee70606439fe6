//! A host that is a stream of JSON lines, with the stand-ins behind it.

use std::io::{self, BufRead};
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};
use std::time::Duration;

use crossbeam_channel::{Receiver, Sender, TryRecvError, bounded};
use nrul_config::{CsiReport, UeConfig};
use nrul_core::{Slot, UciBits};
use nrul_uci::{Ack, DetectedDci};

use super::error::{ReadError, ReadWarning};
use super::read::EventReader;
use crate::encode::BlockRequest;
use crate::host::{Command, Host, StandIn};

const LINES_IN_FLIGHT: usize = 256;

/// A [`Host`] that gives the commands of an event stream, each before the uplink slot that it is for. Where the stream
/// is silent, or there is none, its stand-in answers.
pub struct ScriptedHost {
    stand_in: StandIn,
    /// The commands, each with its PCell uplink slot, from the thread that reads them.
    lines: Option<Receiver<(Slot, Command)>>,
    next: Option<(Slot, Command)>,
    /// Given before anything else.
    first: Option<Command>,
    /// It waits for the next line until this is set. Without it, it never waits.
    stop_waiting: Option<Arc<AtomicBool>>,
    has_csi_stand_in: bool,
    longest_gap: Duration,
    warn: fn(&str, &ReadWarning),
}

impl ScriptedHost {
    /// A host without a script.
    pub const fn new(stand_in: StandIn) -> Self {
        Self {
            stand_in,
            lines: None,
            next: None,
            first: None,
            stop_waiting: None,
            has_csi_stand_in: true,
            longest_gap: Duration::MAX,
            warn: |_, _| (),
        }
    }

    /// Before [`Self::read_events`]: see [`EventReader::limit_gaps`].
    pub const fn limit_gaps(&mut self, longest: Duration) {
        self.longest_gap = longest;
    }

    /// Before [`Self::read_events`]: its thread then calls `warn` with the stream's name and each warning.
    pub const fn warn_by(&mut self, warn: fn(&str, &ReadWarning)) {
        self.warn = warn;
    }

    /// Starts a thread that reads `events`. A wrong line refuses the run, with `name` in the message. With `then_stop`
    /// the end of the stream ends the run.
    pub fn read_events(
        &mut self,
        name: String,
        events: impl BufRead + Send + 'static,
        config: &UeConfig,
        then_stop: bool,
    ) -> io::Result<()> {
        let (commands, lines) = bounded(LINES_IN_FLIGHT);
        let config = config.clone();
        let longest_gap = self.longest_gap;
        let warn = self.warn;
        let read = move || {
            let last = match pass_on(events, &config, longest_gap, &commands, |warning| warn(&name, warning)) {
                Ok(()) => then_stop.then_some(Command::Stop),
                Err(error) => Some(Command::Refuse(format!("{name}: {error}"))),
            };
            if let Some(command) = last {
                // The run may have ended first.
                let _ = commands.send((Slot(0), command));
            }
        };

        std::thread::Builder::new().name("nrul-events".into()).spawn(read)?;
        self.lines = Some(lines);
        Ok(())
    }

    /// Gives `command` before anything else.
    pub fn begin_with(&mut self, command: Command) {
        self.first = Some(command);
    }

    /// Lets the UE wait for each next line, until `stop` is set. A real-time radio cannot wait.
    pub fn wait_for_lines(&mut self, stop: Arc<AtomicBool>) {
        self.stop_waiting = Some(stop);
    }

    /// Leaves every CSI report to the script, as `nrul plan` does.
    pub const fn use_no_csi_stand_in(&mut self) {
        self.has_csi_stand_in = false;
    }

    /// The PCell uplink slot of the first line, which it waits for.
    pub fn first_slot(&mut self) -> Slot {
        if self.next.is_none() {
            self.next = self.lines.as_ref().and_then(|lines| lines.recv().ok());
        }
        self.next.as_ref().map_or(Slot(0), |(slot, _)| *slot)
    }

    fn due(&mut self, slot: Slot) -> Option<Command> {
        while self.next.is_none() {
            let may_wait = self.stop_waiting.as_ref().is_some_and(|stop| !stop.load(Relaxed));
            match self.lines.as_ref()?.try_recv() {
                Ok(line) => self.next = Some(line),
                Err(TryRecvError::Empty) if may_wait => std::thread::sleep(Duration::from_micros(100)),
                Err(_) => return None,
            }
        }
        self.next.take_if(|(due, _)| *due <= slot).map(|(_, command)| command)
    }
}

/// Until the stream ends, or the run has.
fn pass_on(
    events: impl BufRead,
    config: &UeConfig,
    longest_gap: Duration,
    commands: &Sender<(Slot, Command)>,
    warn: impl Fn(&ReadWarning),
) -> Result<(), ReadError> {
    let mut reader = EventReader::new(events, config)?;
    reader.limit_gaps(longest_gap);
    while let Some(command) = reader.next_command()? {
        for warning in reader.take_warnings() {
            warn(&warning);
        }
        if commands.send(command).is_err() {
            break;
        }
    }
    Ok(())
}

impl Host for ScriptedHost {
    fn harq_ack(&mut self, dci: &DetectedDci) -> Ack {
        self.stand_in.harq_ack(dci)
    }

    fn transport_block(&mut self, request: &BlockRequest, block: &mut [u8]) -> bool {
        // As in `nrul plan`, a script uses every grant.
        self.stand_in.transport_block(request, block) || self.lines.is_some()
    }

    fn csi(&mut self, slot: Slot, report: &CsiReport) -> Option<[UciBits; 2]> {
        if self.has_csi_stand_in { self.stand_in.csi(slot, report) } else { None }
    }

    fn csi_is_stand_in(&self) -> bool {
        true
    }

    fn command(&mut self, slot: Slot) -> Option<Command> {
        self.first.take().or_else(|| self.due(slot))
    }
}
