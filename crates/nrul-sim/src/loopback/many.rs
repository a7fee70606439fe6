//! A link with many UEs that are connected from the start.

use nrul::multi::{MultiUe, UeSetup};
use nrul::pipeline::{ManySummary, Observer};
use nrul::{AckSource, Error, Host, PayloadSource, Settings, StandIn, UeId};
use nrul_config::UeConfig;
use nrul_core::CellIndex;
use nrul_mac::UeOutcome;

use super::run::{GnbSide, Loopback, Outcome, UeUplink};
use super::scorer::Scorer;

/// The outcome of such a run.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct ManyOutcome {
    /// The two sides compared, over all UEs.
    pub link: Outcome,
    /// Each UE.
    pub ues: Vec<UeOutcome>,
}

impl Loopback {
    /// Runs so many UEs. Each has `config` with an RNTI and PUCCH resources of its own, decodes its PDSCHs, measures its
    /// CSI, and always has seeded data to send.
    pub fn run_many(
        &self,
        ues: usize,
        config: &UeConfig,
        settings: &Settings,
        observer: &mut dyn Observer,
    ) -> Result<ManyOutcome, Error> {
        let mut settings = settings.clone();
        settings.decode_pdsch = true;
        settings.measure_csi = true;
        let settings = self.ue_settings(config, &settings)?;
        MultiUe::check(config, &settings, ues)?;

        let mut gnb_settings = self.gnb_settings(config, &settings);
        gnb_settings.ues = Some(ues);
        let carrier = settings.uplink_carrier(config, config.pcell())?;
        let uplink = UeUplink { cell: CellIndex::ZERO, carrier, ports: 1 };
        let GnbSide { radio, logs, peak_mbps, ue_configs, .. } =
            self.gnb_side(config, &settings, gnb_settings, &[uplink], 0)?;

        let rntis: Vec<_> = ue_configs.iter().map(|config| config.rnti).collect();
        let mut scorer = Scorer::new(logs, observer);
        for &rnti in &rntis {
            scorer.add_ue(Some(rnti));
        }
        let multi_ue = MultiUe::new(config, &settings, with_stand_ins(ue_configs, self.seed))?;
        let ManySummary { summary, ues, error, .. } =
            multi_ue.run(|shared| self.pipeline(shared, radio), &mut scorer)?;
        if let Some(error) = error {
            return Err(error);
        }

        let seconds = summary.totals.air_seconds;
        let outcome = |((ue, rnti), status)| UeOutcome::always_connected(UeId(ue), rnti, seconds, status);
        let ues = (0..).zip(rntis).zip(ues).map(outcome).collect();
        let (score, details) = scorer.finish(&carrier);
        Ok(ManyOutcome { link: Outcome { summary, score, details, peak_mbps }, ues })
    }
}

/// A UE for each configuration, whose host has seeded data.
fn with_stand_ins(configs: Vec<UeConfig>, seed: u64) -> impl Iterator<Item = (UeSetup, Box<dyn Host + Send>)> {
    (0..).zip(configs).map(move |(place, config)| {
        let mut setup = UeSetup::default();
        setup.config = Some(config);
        let host: Box<dyn Host + Send> =
            Box::new(StandIn::new(AckSource::All, PayloadSource::Seeded, seed.wrapping_add(place)));
        (setup, host)
    })
}
