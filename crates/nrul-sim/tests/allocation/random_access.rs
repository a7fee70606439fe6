//! Random access with nrul's own MAC. The gNB allocates, so its downlink is recorded first and then played.

use std::sync::{Arc, Mutex};

use nrul::Settings;
use nrul::config::UeConfig;
use nrul::core::{CellIndex, Cf32, SampleTime, Slot};
use nrul::pipeline::Observer;
use nrul::radio::{Burst, Halves, Info, Pacing, Radio, Receive, Received, Result, Sent, Transmit};
use nrul_gnb::{Fault, Gnb, GnbSettings, UplinkCell};
use nrul_mac::{Connect, ConnectObserver, Link, Notice, Options, Step};
use nrul_sim::channel::Noise;

use super::{Nowhere, allocations};

const SLOTS: usize = 400;
/// The gNB decodes an uplink slot just before it sends the downlink slot this many later.
const TURNAROUND: usize = 2;

/// What lasts from one run to the next.
struct Air {
    slot_len: usize,
    /// N_TA,offset, by which the uplink is early.
    advance: usize,
    /// Only in the first run.
    gnb: Option<(Gnb, Noise)>,
    downlink: Vec<Cf32>,
    /// As the gNB's slots lie.
    uplink: Vec<Cf32>,
    /// The count of allocations when the UE last read from each slot.
    readings: Vec<usize>,
}

impl Air {
    fn new(config: &UeConfig, ue: &Settings) -> Self {
        let carrier = ue.uplink_carrier(config, config.pcell()).unwrap();
        let mut settings = GnbSettings::for_ue(ue);
        settings.uplinks.push(UplinkCell { cell: CellIndex::ZERO, carrier, antennas: 1 });
        settings.random_access = true;
        settings.faults = vec![Fault::LostRar, Fault::LostMsg3, Fault::LostMsg4];
        settings.load.lead_slots = 2;

        let slot_len = carrier.layout().max_slot_len();
        Self {
            slot_len,
            advance: config.pcell().timing_advance_offset.samples(ue.rate_hz).round() as usize,
            gnb: Some((Gnb::new(config, &settings).unwrap(), Noise::new(1))),
            downlink: Vec::new(),
            uplink: vec![Cf32::ZERO; (SLOTS + 10) * slot_len],
            readings: vec![0; SLOTS],
        }
    }

    /// Lets the gNB make downlink slot `slot`, if that is not there yet.
    fn record(&mut self, slot: usize) {
        let Some((gnb, noise)) = self.gnb.as_mut().filter(|_| self.downlink.len() == slot * self.slot_len) else {
            return;
        };
        if let Some(heard) = slot.checked_sub(TURNAROUND) {
            let mut antenna = self.uplink[heard * self.slot_len..][..self.slot_len].to_vec();
            noise.add(&mut antenna, 1e-5);
            gnb.load(Slot(heard as u64), CellIndex::ZERO, &[antenna]);
            gnb.receive(Slot(heard as u64)).unwrap();
        }

        let mut ports = [Vec::new()];
        gnb.transmit(Slot(slot as u64), &mut ports).unwrap();
        self.downlink.extend_from_slice(&ports[0]);
    }
}

#[derive(Clone)]
struct AirRadio {
    info: Info,
    air: Arc<Mutex<Air>>,
    read: usize,
}

impl Radio for AirRadio {
    fn info(&self) -> &Info {
        &self.info
    }

    fn start(self: Box<Self>) -> Result<Halves> {
        let is_live = self.air.lock().unwrap().gnb.is_some();
        let transmit: Box<dyn Transmit> = if is_live { self.clone() } else { Box::new(Nowhere) };
        Ok(Halves { receive: self, transmit, counters: Arc::default() })
    }
}

impl Receive for AirRadio {
    fn receive(&mut self, buffer: &mut [Cf32]) -> Result<Received> {
        let mut air = self.air.lock().unwrap();
        let slot = self.read / air.slot_len;
        if slot == SLOTS {
            return Ok(Received::End);
        }
        air.record(slot);
        air.readings[slot] = allocations();

        let start = SampleTime(self.read as i64);
        let len = buffer.len().min((slot + 1) * air.slot_len - self.read);
        buffer[..len].copy_from_slice(&air.downlink[self.read..][..len]);
        self.read += len;
        Ok(Received::Samples { start, len, gap: 0 })
    }
}

impl Transmit for AirRadio {
    fn send(&mut self, start: SampleTime, burst: Burst<'_>) -> Result<Sent> {
        let Burst::Fixed([samples]) = burst else { panic!("the UE sends 16 bits on one port") };
        let mut air = self.air.lock().unwrap();
        let first = start.0 as usize + air.advance;
        for (heard, sample) in air.uplink[first..].iter_mut().zip(*samples) {
            *heard = Cf32::new(sample.re.into(), sample.im.into()) / f32::from(i16::MAX);
        }
        Ok(Sent::Queued)
    }

    fn idle_until(&mut self, _: SampleTime) -> Result<()> {
        Ok(())
    }

    fn finish(self: Box<Self>) -> Result<()> {
        Ok(())
    }
}

/// The MAC's steps, in room that is there already.
struct Steps(Vec<Notice>);

impl Observer for Steps {
    fn wants_detail(&self) -> bool {
        true
    }
}

impl ConnectObserver for Steps {
    fn notice(&mut self, notice: &Notice) -> std::result::Result<(), String> {
        self.0.push(notice.clone());
        Ok(())
    }
}

fn connect(air: &Arc<Mutex<Air>>, settings: &Settings, cores: usize) -> Vec<Notice> {
    let info = Info::new("air", Pacing::LockStep, settings.rate_hz);
    let radio = AirRadio { info, air: Arc::clone(air), read: 0 };
    let mut options = Options::default();
    options.cores = Some(vec![0; cores]);

    let mut steps = Steps(Vec::with_capacity(SLOTS));
    let link = Link::stream(Box::new(radio), settings.downlink_hz).unwrap();
    let outcome = Connect::new(link, options).run(&mut steps).unwrap();
    assert_eq!(outcome.connections, 1, "{cores} cores: {:?}", steps.0);
    steps.0
}

/// From the choice of the first preamble, through a lost response, Msg3 and Msg4, to the slot of the RRCSetup that comes.
pub fn allocates_nothing() {
    let config = UeConfig::parse("band = 3\nbandwidth = 5").unwrap();
    let settings = Settings::new(&config).unwrap();
    let air = Arc::new(Mutex::new(Air::new(&config, &settings)));
    connect(&air, &settings, 1);
    air.lock().unwrap().gnb = None;

    for cores in [1, 3] {
        let steps = connect(&air, &settings, cores);
        let slots_of = |is_it: fn(&Step) -> bool| -> Vec<_> {
            steps.iter().filter(|notice| is_it(&notice.step)).map(|notice| notice.slot.0 as usize).collect()
        };
        let preambles = slots_of(|step| matches!(step, Step::Preamble { .. }));
        let resolved = slots_of(|step| matches!(step, Step::ContentionResolved(_)));
        assert!(preambles.len() >= 2 && slots_of(|step| matches!(step, Step::Msg3(_))).len() >= 2, "{steps:?}");

        let readings = &air.lock().unwrap().readings[preambles[0] + 1..resolved[0]];
        assert!(readings.iter().all(|&count| count == readings[0]), "{cores} cores: {readings:?} in {steps:?}");
    }
}
