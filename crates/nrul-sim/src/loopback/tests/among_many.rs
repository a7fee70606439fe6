//! Many UEs on a recorded downlink, against each of them alone, and on several layouts.

use std::sync::{Arc, Mutex};

use nrul::multi::{Impairments, MultiUe, UeSetup};
use nrul::pipeline::{Observer, Pipeline};
use nrul::radio::{self, Halves, Info, Pacing, Radio, Receive, Received, Sent, Transmit};
use nrul::uci::Event;
use nrul::{AckSource, Burst, Host, PayloadSource, Record, Settings, Sink, StandIn, Ue, UeId};
use nrul_config::UeConfig;
use nrul_core::{CellIndex, Cf32, Ci16, SampleTime, Slot};
use nrul_dci::RntiKind;
use nrul_gnb::{Gnb, GnbSettings, Policy, UplinkCell};

use crate::channel::Noise;

const UES: usize = 10;
const SLOTS: u64 = 130;
const PDCCH: &str = "rrc.cellGroupConfig.spCellConfig.spCellConfigDedicated.initialDownlinkBWP.pdcch-Config.setup";

struct Recording {
    cell: UeConfig,
    settings: Settings,
    configs: Vec<UeConfig>,
    samples: Vec<Cf32>,
}

impl Recording {
    fn new(keys: &str, policy: Policy) -> Self {
        let cell = UeConfig::parse(&format!("band = 3\nbandwidth = 5\n{keys}")).unwrap();
        let mut settings = Settings::new(&cell).unwrap();
        settings.lead_slots = 1;
        settings.decode_pdsch = true;
        settings.measure_csi = true;
        settings.window = Some(0);

        let mut gnb_settings = GnbSettings::for_ue(&settings);
        let carrier = settings.uplink_carrier(&cell, cell.pcell()).unwrap();
        gnb_settings.uplinks.push(UplinkCell { cell: CellIndex::ZERO, carrier, antennas: 1 });
        gnb_settings.ues = Some(UES);
        gnb_settings.scheduling = Slot(25)..Slot(SLOTS - 20);
        gnb_settings.load.policy = policy;
        gnb_settings.load.drop_dci = 0.1;
        gnb_settings.load.lead_slots = 2;
        let mut gnb = Gnb::new(&cell, &gnb_settings).unwrap();

        let mut samples = Vec::new();
        let mut port = [Vec::new()];
        for slot in (0..SLOTS).map(Slot) {
            gnb.transmit(slot, &mut port).unwrap();
            gnb.assume_received(slot);
            samples.extend(&port[0]);
        }
        Self { configs: gnb.ue_configs().cloned().collect(), cell, settings, samples }
    }

    /// At 15 dB, where the higher MCSs fail.
    fn with_noise(mut self) -> Self {
        Noise::new(1).add(&mut self.samples, 0.03);
        self
    }

    fn host(ue: usize) -> StandIn {
        StandIn::new(AckSource::All, PayloadSource::Seeded, ue as u64)
    }

    fn many(&self, impairments: impl Fn(usize) -> Impairments) -> MultiUe {
        let ues = self.configs.iter().enumerate().map(|(ue, config)| {
            let mut setup = UeSetup::default();
            setup.config = Some(config.clone());
            setup.impairments = impairments(ue);
            (setup, Box::new(Self::host(ue)) as Box<dyn Host + Send>)
        });
        MultiUe::new(&self.cell, &self.settings, ues).unwrap()
    }

    fn together(&self, impairments: impl Fn(usize) -> Impairments) -> Air {
        let mut air = Air::default();
        self.many(impairments).process(SampleTime(0), &[&self.samples], &mut air).unwrap();
        air
    }

    fn alone(&self, ue: usize) -> Air {
        let mut air = Air::default();
        let mut alone = Ue::new(&self.configs[ue], &self.settings).unwrap();
        alone.process(SampleTime(0), &self.samples, &mut Self::host(ue), &mut air).unwrap();
        air
    }
}

/// All that was sent, and each DCI and transmission in words.
#[derive(Default, PartialEq)]
struct Air {
    samples: Vec<Ci16>,
    told: Vec<(UeId, String)>,
}

impl Air {
    fn add(&mut self, start: SampleTime, samples: &[Ci16]) {
        self.samples.resize(start.0 as usize, Ci16::default());
        self.samples.extend(samples);
    }

    fn at(&self, time: usize) -> Cf32 {
        self.samples.get(time).map_or(Cf32::ZERO, |sample| Cf32::new(sample.re.into(), sample.im.into()))
    }

    fn told_by(&self, ue: usize) -> Vec<&String> {
        self.told.iter().filter(|(own, _)| own.index() == ue).map(|(_, text)| text).collect()
    }
}

impl Sink for Air {
    fn burst(&mut self, burst: &Burst) {
        self.add(burst.start, burst.ports[0]);
    }

    fn record(&mut self, record: &Record) {
        Sink::ue_record(self, UeId(0), record);
    }

    fn ue_record(&mut self, ue: UeId, record: &Record) {
        let text = match record {
            // One UE reads the system information for all.
            Record::Event(Event::Dci(dci)) if dci.rnti == RntiKind::Si => return,
            Record::Event(Event::Pdsch(pdsch)) if pdsch.rnti == RntiKind::Si => return,
            Record::Event(event) => format!("{event:?}"),
            Record::Sent { decision, .. } => {
                format!("{} {:?} {:?}", decision.slot, decision.harq_ack, decision.channel)
            }
            _ => return,
        };
        self.told.push((ue, text));
    }
}

#[test]
fn each_sends_what_it_would_alone() {
    let own_scrambling = format!(
        "{PDCCH}.controlResourceSetToAddModList = [{{ controlResourceSetId = 1, frequencyDomainResources = \"f00000000000\", \
         duration = 2, cce-REG-MappingType = {{ nonInterleaved = {{}} }}, precoderGranularity = \"sameAsREG-bundle\", \
         pdcch-DMRS-ScramblingID = 77 }}]\nharq.codebook = \"type1\""
    );
    decisions_of_all(&Recording::new(&own_scrambling, Policy::Random).with_noise());

    // Noise would give a carrier offset, whose phase begins at a transmitter's first burst.
    let (together, alone) = decisions_of_all(&Recording::new("", Policy::Adaptive));
    let error = |time| (alone.iter().map(|own| own.at(time)).sum::<Cf32>() - together.at(time)).norm();
    let worst = (0..together.samples.len()).map(error).fold(0.0, f32::max);
    // Each UE alone is rounded to 16 bits by itself.
    assert!(worst < UES as f32 && together.samples.iter().any(|sample| sample.re > 5000), "{worst}");
}

/// Runs the UEs together and each alone, which must give the same DCIs, results and decisions.
fn decisions_of_all(recording: &Recording) -> (Air, Vec<Air>) {
    let together = recording.together(|_| Impairments::default());
    let alone: Vec<_> = (0..UES).map(|ue| recording.alone(ue)).collect();
    for (ue, own) in alone.iter().enumerate() {
        let (among_many, by_itself) = (together.told_by(ue), own.told_by(0));
        assert_eq!(among_many.iter().zip(&by_itself).find(|(one, other)| one != other), None, "UE {ue}");
        assert!(among_many.len() == by_itself.len() && by_itself.len() > 20, "UE {ue}");
    }
    (together, alone)
}

#[test]
fn a_distance_is_a_delay_and_a_path_loss_a_gain() {
    const LATE_SAMPLES: usize = 3;
    let recording = Recording::new("", Policy::Adaptive);
    let distance_m = LATE_SAMPLES as f64 / f64::from(recording.settings.rate_hz) * 299_792_458.0 / 2.0;
    let plain = recording.together(|_| Impairments::default());
    let impaired = recording.together(|ue| {
        let mut impairments = Impairments::default();
        if ue == 0 {
            impairments.distance_m = distance_m;
            impairments.path_loss_db = 20.0 * 2f32.log10();
        }
        impairments
    });

    // A cyclic shift differs from a true one in the first samples of each symbol.
    let own = recording.alone(0);
    let expected = |time| plain.at(time) - own.at(time) + 0.5 * own.at(time - LATE_SAMPLES);
    let sounding: Vec<_> = (LATE_SAMPLES..own.samples.len()).filter(|&time| own.at(time) != Cf32::ZERO).collect();
    let wrong = sounding.iter().filter(|&&time| (impaired.at(time) - expected(time)).norm() > 8.0).count();
    assert!(sounding.len() > 100_000 && wrong <= sounding.len() * LATE_SAMPLES / 512, "{wrong} of {}", sounding.len());
}

/// A radio that plays a downlink once, and keeps the uplink.
#[derive(Clone)]
struct Deck {
    info: Info,
    downlink: Arc<[Cf32]>,
    read: usize,
    air: Arc<Mutex<Air>>,
}

impl Radio for Deck {
    fn info(&self) -> &Info {
        &self.info
    }

    fn start(self: Box<Self>) -> radio::Result<Halves> {
        Ok(Halves { receive: self.clone(), transmit: self, counters: Arc::default() })
    }
}

impl Receive for Deck {
    fn receive(&mut self, buffer: &mut [Cf32]) -> radio::Result<Received> {
        let start = SampleTime(self.read as i64);
        let len = buffer.len().min(self.downlink.len() - self.read);
        buffer[..len].copy_from_slice(&self.downlink[self.read..][..len]);
        self.read += len;
        Ok(if len == 0 { Received::End } else { Received::Samples { start, len, gap: 0 } })
    }
}

impl Transmit for Deck {
    fn send(&mut self, start: SampleTime, burst: radio::Burst<'_>) -> radio::Result<Sent> {
        let radio::Burst::Fixed([port]) = burst else { panic!("one port of 16 bits") };
        self.air.lock().unwrap().add(start, port);
        Ok(Sent::Queued)
    }

    fn idle_until(&mut self, _: SampleTime) -> radio::Result<()> {
        Ok(())
    }

    fn finish(self: Box<Self>) -> radio::Result<()> {
        Ok(())
    }
}

impl Observer for Deck {
    fn wants_detail(&self) -> bool {
        true
    }

    fn ue_record(&mut self, ue: UeId, record: &Record) -> Result<(), String> {
        Sink::ue_record(&mut *self.air.lock().unwrap(), ue, record);
        Ok(())
    }
}

#[test]
fn the_samples_and_the_records_are_the_same_on_any_layout() {
    let recording = Recording::new("", Policy::Adaptive).with_noise();
    let impairments = |ue: usize| {
        let mut impairments = Impairments::default();
        impairments.distance_m = 10.0 * ue as f64;
        impairments.lost_dcis = 0.1;
        impairments.lost_pdschs = 0.1;
        impairments
    };
    let on_cores = |cores: usize| {
        let info = Info::new("a recording", Pacing::File, recording.settings.rate_hz);
        let mut deck = Deck { info, downlink: recording.samples.clone().into(), read: 0, air: Arc::default() };
        let radio = Box::new(deck.clone());
        let on_radio = |shared| Pipeline::new(shared, radio).with_cores(&vec![0; cores]);
        let ending = recording.many(impairments).run(on_radio, &mut deck).unwrap();
        assert!(ending.error.is_none() && ending.ues.iter().all(|ue| ue.pusch > 3), "{ending:?}");
        std::mem::take(&mut *deck.air.lock().unwrap())
    };

    let first = on_cores(1);
    assert!(first.samples == recording.together(impairments).samples);
    for cores in [2, 5] {
        assert!(on_cores(cores) == first, "{cores} cores");
    }
}
