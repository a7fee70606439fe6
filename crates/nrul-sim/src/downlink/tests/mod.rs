//! The receive stage against the simulated downlink.

mod pdcch;
mod sensitivity;
mod sync;

use fastrand::Rng;
use nrul::receive::{CellSync, Receiver, Report, SlotReport};
use nrul_config::{PdcchConfig, UeConfig};
use nrul_core::{Cf32, SampleLayout, SampleTime, Slot};
use nrul_dci::{Dci, DciCodec, DciFormat, DciOptions, DciOrigin, Field, RntiKind};

use super::{Downlink, ScheduledDci};
use crate::channel::{Channel, ChannelConfig, Profile};

/// The UE-specific search space of a configuration made from TOML.
const USS: u8 = 2;

fn config(toml: &str) -> UeConfig {
    UeConfig::parse(toml).unwrap_or_else(|error| panic!("{error}"))
}

/// The narrowest cell, for tests that need many slots.
fn small() -> UeConfig {
    config("band = 3\nbandwidth = \"5 MHz\"")
}

fn pdcch(config: &mut UeConfig) -> &mut PdcchConfig {
    &mut config.cells[0].downlink.bwps[0].pdcch
}

/// A gNB that makes up DCIs, and the air after it.
struct Air {
    downlink: Downlink,
    codec: DciCodec,
    layout: SampleLayout,
    channel: Channel,
    rng: Rng,
    slot: Slot,
    /// The stream's time of the next sample.
    time: SampleTime,
    /// Whether to save time by leaving a slot silent after its last signal.
    trimmed: bool,
}

impl Air {
    fn new(config: &UeConfig, first: Slot, impair: impl FnOnce(&mut ChannelConfig)) -> Self {
        let carrier = config.pcell().downlink.carrier;
        let layout = nrul_phy::Carrier::new(carrier.scs, carrier.prbs).unwrap().layout();
        let downlink = Downlink::new(config, layout.rate_hz(), carrier.centre_hz().unwrap()).unwrap();
        let mut channel = ChannelConfig::new(Profile::Awgn, layout.rate_hz());
        impair(&mut channel);
        let codec = DciCodec::new(downlink.config(), DciOptions::default());
        let channel = Channel::new(&channel, 1).unwrap();
        Self {
            downlink,
            codec,
            layout,
            channel,
            rng: Rng::with_seed(2),
            slot: first,
            time: SampleTime(0),
            trimmed: false,
        }
    }

    fn receiver(&self, config: &UeConfig) -> Receiver {
        Receiver::new(config, self.layout.rate_hz(), self.downlink.carrier().frequency_hz()).unwrap()
    }

    /// A DCI for the next slot on a random candidate of this level, if the set has one there.
    fn dci(&mut self, search_space: u8, al: u8) -> Option<ScheduledDci> {
        let set = self.downlink.monitoring().sets().iter().find(|set| set.id == search_space)?;
        let symbols = set.symbols(self.slot, 0);
        let symbol = self.rng.choice((0..14).filter(|l| symbols >> l & 1 == 1).collect::<Vec<u8>>())?;
        let cce = self.rng.choice(set.candidates(self.slot).filter(|c| c.al == al).collect::<Vec<_>>())?.cce;
        let formats: Vec<DciFormat> = self.codec.sizes(set.cell, search_space).map(|(format, _)| format).collect();
        let dci = Dci::new(self.rng.choice(formats)?).with(Field::Fdra, self.rng.u32(1..20));
        let dci = dci
            .with(Field::Mcs, self.rng.u32(..27))
            .with(Field::Harq, self.rng.u32(..8))
            .with(Field::Ndi, self.rng.u32(..2));
        let bits =
            self.codec.pack(&DciOrigin::new(set.cell, self.slot, symbol, search_space, RntiKind::C), &dci).unwrap();
        Some(ScheduledDci { search_space, symbol, al, cce, rnti: self.codec.config().rnti, bits })
    }

    /// The next slot as received, with its time.
    fn next(&mut self, dcis: &[ScheduledDci]) -> (SampleTime, Vec<Cf32>) {
        let mut sent = vec![Cf32::ZERO; self.layout.slot_len(self.slot)];
        self.downlink.transmit(self.slot, dcis, &mut sent).unwrap();
        let at = self.time;
        let mut received = vec![Cf32::ZERO; sent.len()];
        let last = sent.iter().rposition(|x| *x != Cf32::ZERO).filter(|_| self.trimmed);
        let end = last.map_or(sent.len(), |last| sent.len().min(last + self.layout.short_prefix()));
        self.channel.process(&[&sent[..end]], &mut [&mut received[..end]]);
        if end < sent.len() {
            self.channel.skip((sent.len() - end) as u64);
        }
        self.slot += 1;
        self.time = at + received.len() as i64;
        (at, received)
    }

    /// Sends the next slot to `receiver`.
    fn send(&mut self, receiver: &mut Receiver, dcis: &[ScheduledDci]) -> Vec<Report> {
        let (at, samples) = self.next(dcis);
        feed(receiver, at, &samples)
    }

    /// Sends empty slots until `receiver` has sync, for at most 500 ms, and then to the end of a slot that it reports.
    fn synchronise(&mut self, receiver: &mut Receiver) -> CellSync {
        for _ in 0..50 * self.layout.scs().slots_per_frame() {
            if let Some(sync) = syncs(&self.send(receiver, &[])).next() {
                for _ in 0..2 {
                    drop(self.send(receiver, &[]));
                }
                return sync;
            }
        }
        panic!("no sync");
    }
}

fn feed(receiver: &mut Receiver, at: SampleTime, samples: &[Cf32]) -> Vec<Report> {
    let mut reports = Vec::new();
    receiver.process(at, samples, |report| reports.push(*report));
    reports
}

fn slots(reports: &[Report]) -> impl Iterator<Item = &SlotReport> {
    reports.iter().filter_map(|report| if let Report::Slot(slot) = report { Some(slot) } else { None })
}

fn syncs(reports: &[Report]) -> impl Iterator<Item = CellSync> {
    reports.iter().filter_map(|report| if let Report::Synced(sync) = report { Some(*sync) } else { None })
}

/// The DCIs of `reports`, as they would have been scheduled.
fn dcis(reports: &[Report]) -> Vec<ScheduledDci> {
    let found = slots(reports).flat_map(SlotReport::dcis);
    found
        .map(|d| ScheduledDci {
            search_space: d.search_space,
            symbol: d.symbol,
            al: d.al,
            cce: d.cce,
            rnti: d.rnti,
            bits: d.bits,
        })
        .collect()
}
