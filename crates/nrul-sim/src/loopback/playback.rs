//! The UE alone under real time, for a link whose gNB cannot keep up with the clock.
//!
//! The link first runs in lock step, and is recorded. A new UE then gets that downlink at true speed. While it keeps up,
//! it sends the very bursts that the gNB answered.

use std::sync::Arc;
use std::sync::atomic::Ordering::Relaxed;
use std::sync::mpsc::channel;
use std::time::Duration;

use nrul::pipeline::Observer;
use nrul::{Error, Host, Settings, Ue};
use nrul_config::UeConfig;
use nrul_core::{CellIndex, Cf32};
use nrul_radio::{Info, Pacing};

use super::details::Playback;
use super::host::LoopbackHost;
use super::player::{Player, Playing};
use super::recording::{Recording, RecordingRadio};
use super::run::{GnbSide, Loopback, Outcome, UeUplink};
use super::scorer::Scorer;

/// The largest recording. It is kept in memory, since a disk would set the pace.
const MOST_BYTES: u64 = 4 << 30;

/// A link that has run in lock step, and can be played to a UE at true speed.
pub struct RecordedLink {
    link: Loopback,
    config: UeConfig,
    settings: Settings,
    recording: Arc<Recording>,
    outcome: Outcome,
}

impl Loopback {
    /// As [`Self::run`] in lock step, with the UE's settings for real time, and keeping what passes the UE's antennas.
    pub fn record(
        &self,
        config: &UeConfig,
        settings: &Settings,
        host: &mut (dyn Host + Send),
        observer: &mut dyn Observer,
    ) -> Result<RecordedLink, Error> {
        if config.cells.len() > 1 {
            return Err(Error::Refused("a recording has no SCell's DCIs: use a configuration of one cell".into()));
        }
        let settings = Self { real_time: true, ..self.clone() }.ue_settings(config, settings)?;
        let link = Self { real_time: false, ..self.clone() };
        let antennas = link.room_for_downlink(config, &settings)?;

        let ue = Ue::new(config, &settings)?;
        let carrier = settings.uplink_carrier(config, config.pcell())?;
        let uplink = UeUplink { cell: CellIndex::ZERO, carrier, ports: settings.ports };
        let GnbSide { radio, logs, scell_dcis, peak_mbps, .. } =
            link.gnb_side(config, &settings, link.gnb_settings(config, &settings), &[uplink], 0)?;
        let recording = Arc::default();
        let radio = RecordingRadio { inner: Box::new(radio), antennas, recording: Arc::clone(&recording) };

        let (block_sender, host_blocks) = channel();
        let mut host = LoopbackHost::new(host, settings.lead_slots, scell_dcis, block_sender);
        let mut scorer = Scorer::new(logs, observer).with_host(config.rnti, host_blocks, settings.decode_pdsch);
        let summary = link.pipeline_on(ue, Box::new(radio)).run(&mut host, &mut scorer)?;
        let (score, details) = scorer.finish(&carrier);
        let outcome = Outcome { summary, score, details, peak_mbps };
        Ok(RecordedLink { link, config: config.clone(), settings, recording, outcome })
    }

    fn room_for_downlink(&self, config: &UeConfig, settings: &Settings) -> Result<Vec<Vec<Cf32>>, Error> {
        let slots_per_second = 1000 * u64::from(config.pcell().dl_bwp().scs.slots_per_subframe());
        let slot_len = u64::from(settings.rate_hz).div_ceil(slots_per_second);
        let most_slots = MOST_BYTES / (slot_len * (settings.antennas * size_of::<Cf32>()) as u64);
        let slots = self.slots;
        if slots > most_slots {
            return Err(Error::Refused(format!(
                "{slots} slots do not fit a recording of 4 GiB: use up to {most_slots}"
            )));
        }

        let room = |_| {
            let mut samples = Vec::new();
            // A slot with a long prefix is a little above the mean.
            let reserved = samples.try_reserve_exact(((slots + 1) * slot_len) as usize);
            reserved.map_err(|_| Error::Refused(format!("there is no memory to record {slots} slots: use fewer")))?;
            Ok(samples)
        };
        (0..settings.antennas).map(room).collect()
    }
}

impl RecordedLink {
    /// Plays the downlink to a new UE. `host` must begin as the recording's did, or its bursts will be others.
    ///
    /// The outcome has that UE's summary, and the score of the recording. A link that was stopped plays nothing, and has
    /// the recording's summary too.
    pub fn play(&self, host: &mut (dyn Host + Send), observer: &mut dyn Observer) -> Result<Outcome, Error> {
        let mut outcome = self.outcome.clone();
        if self.link.stop.load(Relaxed) {
            return Ok(outcome);
        }

        let mut info = Info::new("the loopback gNB's recording", Pacing::RealTime, self.settings.rate_hz);
        info.antennas = self.settings.antennas;
        let playing = Playing::new(Arc::clone(&self.recording), info.rate_hz);
        let radio = Box::new(Player::new(info, &playing));
        let pipeline = self.link.pipeline_on(Ue::new(&self.config, &self.settings)?, radio);
        outcome.summary = pipeline.run(host, observer)?;

        let slots_per_ms = self.config.pcell().dl_bwp().scs.slots_per_subframe();
        outcome.details.playback = Some(Playback {
            bursts: self.recording.bursts().len() as u64,
            bursts_as_recorded: playing.bursts_as_recorded(),
            lead: Duration::from_millis(self.settings.lead_slots.into()) / slots_per_ms,
        });
        Ok(outcome)
    }
}
