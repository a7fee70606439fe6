//! Setting up a run, and ending it.

use std::sync::Arc;
use std::sync::atomic::AtomicBool;
use std::time::{Duration, Instant};

use crossbeam_channel::bounded;
use nrul_core::SampleLayout;
use nrul_phy::sharing::Helpers;
use nrul_radio::{Info, Pacing, Radio, Transmit};

use super::burst_sender::BurstSender;
use super::decoding::DecoderThread;
use super::faults::{DownlinkFaults, UplinkFaults};
use super::helper_pool::HelperPool;
use super::mac_pdus::buffer_pool;
use super::observer::{Observer, ObserverLoop};
use super::outlet::{Modulators, PipelineOutlet};
use super::placement::allowed_cores;
use super::reader::RadioReader;
use super::shared::Shared;
use super::summary::{Latency, Summary};
use super::workers::{Worker, Workers};
use crate::context::UeContext;
use crate::error::Error;
use crate::flow::Flow;
use crate::host::Host;
use crate::pdsch::{DecodingStage, InlineDecoder};
use crate::ue::{Contexts, OneUe, Ue};

const RECORDS_IN_FLIGHT: usize = 1024;

/// What the thread of a further shard of UEs runs.
pub(super) type ShardLoop = Box<dyn FnOnce() -> Flow + Send>;

/// A run that is ready to start.
pub struct Pipeline {
    ue: Ue,
    radio: Box<dyn Radio>,
    secondary: Vec<Box<dyn Transmit>>,
    cores: Vec<usize>,
    slots: Option<u64>,
    stop: Arc<AtomicBool>,
}

impl Pipeline {
    /// A run on the last two cores that the process may use, until the downlink ends.
    pub fn new(ue: Ue, radio: Box<dyn Radio>) -> Self {
        let mut cores = allowed_cores();
        cores.drain(..cores.len().saturating_sub(2));
        Self { ue, radio, secondary: Vec::new(), cores, slots: None, stop: Arc::default() }
    }

    /// One worker on each of these cores, as far as there is work; none gives one unpinned worker.
    pub fn with_cores(self, cores: &[usize]) -> Self {
        Self { cores: cores.to_vec(), ..self }
    }

    /// Ends the run after this many slots of downlink.
    pub fn with_slots(self, slots: u64) -> Self {
        Self { slots: Some(slots), ..self }
    }

    /// Ends the run cleanly once `stop` is set.
    pub fn with_stop(self, stop: Arc<AtomicBool>) -> Self {
        Self { stop, ..self }
    }

    /// Where the next of [`Ue::outputs`] after the PCell's goes.
    pub fn with_secondary(mut self, transmit: Box<dyn Transmit>) -> Self {
        self.secondary.push(transmit);
        self
    }

    pub(super) fn cores(&self) -> &[usize] {
        &self.cores
    }

    /// Runs to the end. The radios are finished, and so their files are written, only if all went well.
    pub fn run(self, host: &mut (dyn Host + Send), observer: &mut dyn Observer) -> Result<Summary, Error> {
        let (summary, outcome) = self.run_to_any_end(host, observer)?;
        outcome.map(|()| summary)
    }

    /// As [`Self::run`]. A run that has started has a summary even if it then fails, as when its peer goes away.
    pub fn run_to_any_end(
        self,
        host: &mut (dyn Host + Send),
        observer: &mut dyn Observer,
    ) -> Result<(Summary, Result<(), Error>), Error> {
        self.run_contexts(Vec::new(), observer, |context, run| run(&mut OneUe { context, host }))
    }

    /// `drive` gets the UE's own context, and the slot loop to run on that or on others. `shards` take the last cores.
    pub(super) fn run_contexts(
        self,
        shards: Vec<ShardLoop>,
        observer: &mut dyn Observer,
        drive: impl FnOnce(&mut UeContext, &mut dyn FnMut(&mut dyn Contexts) -> Flow) -> Flow + Send,
    ) -> Result<(Summary, Result<(), Error>), Error> {
        let info = self.radio.info().clone();
        let layout = self.check(&info)?;
        let Self { ue, radio, secondary, cores, slots, stop } = self;
        let Ue { mut layer1, mut context, modulators, mut decoder, config, settings, .. } = ue;
        if info.pacing == Pacing::File {
            layer1.allow_any_advance();
        }

        let ports = modulators.iter().map(|cell| cell.ports()).max().unwrap_or(1);
        let helpers = HelperPool::new(cores.len() - shards.len(), ports, decoder.is_some());
        if helpers.puschs.count() > 0 {
            layer1.share_puschs_with(|| Box::new(helpers.puschs.clone()));
        }
        if let Some(decoder) = decoder.as_mut().filter(|_| helpers.pdschs.count() > 0) {
            decoder.share_with(Box::new(helpers.pdschs.clone()));
        }

        let halves = radio.start()?;
        let shared = &Shared::default();
        let counters = &*halves.counters;
        let mut reader = RadioReader {
            layer1: &mut layer1,
            radio: halves.receive,
            info: &info,
            antennas: settings.antennas,
            layout,
            pci: config.pcell().pci,
            slots,
            stop: &stop,
            faults: DownlinkFaults::new(counters, info.rate_hz, shared),
            shared,
        };
        let (fault_records, faults) = bounded(RECORDS_IN_FLIGHT);
        let mut sender = BurstSender {
            modulators,
            radios: [halves.transmit].into_iter().chain(secondary).collect(),
            latency: Latency::histogram(),
            faults: UplinkFaults::new(counters, fault_records, shared),
            rate_hz: info.rate_hz,
            shared,
        };
        let real_time = info.pacing == Pacing::RealTime;
        let (buffer_returns, free_buffers) = observer.wants_mac_pdus().then(buffer_pool).unzip();
        let observer_loop = ObserverLoop { shared, counters, faults, layout, real_time, buffer_returns };
        // The rest of the lead is for encoding and for the radio.
        let lead = Duration::from_millis(settings.lead_slots.into()) / (1 << layout.scs().mu());
        let longest_wait = real_time.then_some(lead / 4);

        let outcome = std::thread::scope(|scope| {
            let (messages, inbox) = bounded(RECORDS_IN_FLIGHT);
            let mut workers =
                Workers { scope, cores: &cores, real_time, messages: messages.clone(), shared, started: Vec::new() };
            for shard in shards {
                let last = workers.cores.len() - 1;
                workers.spawn(last, "ues", shard);
                workers.cores = &workers.cores[..last];
            }
            let decoder = decoder.map(|decoder| place_decoder(decoder, &mut workers, longest_wait));
            let modulators = place_modulators(&mut sender, &mut workers, &helpers);
            let keep_helpers = helpers.start(&mut workers);

            let wants_detail = observer.wants_detail();
            let mut outlet = PipelineOutlet {
                modulators,
                decoder,
                arrived: Instant::now(),
                messages,
                wants_detail,
                free_buffers,
                real_time,
                shared,
            };
            workers.spawn(0, "ue", move || {
                let _until_the_end = keep_helpers;
                drive(&mut context, &mut |ues| reader.run(ues, &mut outlet))
            });

            let started = workers.into_started();
            let observed = observer_loop.run(&inbox, observer);
            started.into_iter().try_for_each(Worker::join).and(observed)
        });

        let finished = outcome.and_then(|()| Ok(sender.finish()?));
        let last_faults = observer_loop.pass_faults(observer).map_err(Error::Stopped);
        let outcome = finished.and(last_faults);
        let summary = Summary {
            totals: observer_loop.progress(layer1.status()),
            latency: Latency(sender.latency),
            pusch_parts: helpers.puschs.offered(),
            pdsch_parts: helpers.pdschs.offered(),
        };
        Ok((summary, outcome))
    }

    /// Passes if the radios fit the UE, and gives the layout of its downlink.
    fn check(&self, radio: &Info) -> Result<SampleLayout, Error> {
        let (name, rate_hz) = (&radio.name, self.ue.settings.rate_hz);
        let layout =
            SampleLayout::at_rate(self.ue.config.pcell().dl_bwp().scs, rate_hz).filter(|_| radio.rate_hz == rate_hz);
        let other_rate =
            || Error::Refused(format!("{name} runs at {} Hz: open it at the UE's {rate_hz} Hz", radio.rate_hz));
        let layout = layout.ok_or_else(other_rate)?;

        let cells = self.ue.modulators.len();
        if cells != 1 + self.secondary.len() {
            return Err(Error::Refused(format!("{cells} cells have an uplink: give each a stream, as files can")));
        }
        Ok(layout)
    }
}

/// Gives the decoder the last core, if there are two or more, and leaves the others to the workers that follow.
fn place_decoder(
    decoder: InlineDecoder,
    workers: &mut Workers<'_, '_>,
    longest_wait: Option<Duration>,
) -> Box<dyn DecodingStage + Send> {
    let [others @ .., _] = workers.cores else { return Box::new(decoder) };
    if others.is_empty() {
        return Box::new(decoder);
    }

    let (stage, serve) = DecoderThread::new(decoder.into_decoder(), longest_wait);
    workers.spawn(others.len(), "decode", serve);
    workers.cores = others;
    Box::new(stage)
}

/// Gives the modulators the second core, if there is one.
fn place_modulators<'scope, 'a: 'scope>(
    sender: &'scope mut BurstSender<'a>,
    workers: &mut Workers<'scope, '_>,
    helpers: &HelperPool,
) -> Modulators<'a, 'scope> {
    if workers.cores.len() < 2 {
        return Modulators::on_this_thread(sender);
    }

    let (modulators, serve) = Modulators::on_own_thread(sender, helpers.ports.clone());
    workers.spawn(1, "modulate", serve);
    modulators
}
