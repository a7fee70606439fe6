//! A link on which the UE starts with nothing, and joins the built-in gNB with nrul's own MAC.

use std::sync::Arc;
use std::time::Duration;

use nrul::{Error, Settings};
use nrul_config::UeConfig;
use nrul_core::{CellIndex, Slot};
use nrul_gnb::Fault;
use nrul_mac::{Connect, ConnectObserver, Link, MacOptions, Options, Scenario};

use super::run::{GnbSide, Loopback, Outcome, UeUplink};
use super::scorer::Scorer;

/// What a run that begins with an attach has beside its [`Loopback`].
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct Attach {
    /// The propagation delay each way, up to [`Self::LONGEST_DELAY`]. It is rounded to whole samples.
    pub delay: Duration,
    /// What the gNB does wrong.
    pub faults: Vec<Fault>,
    /// The UE's MAC.
    pub mac: MacOptions,
    /// Many UEs, in place of one.
    pub scenario: Option<Scenario>,
}

impl Attach {
    /// Half the prefix of the longest preamble format.
    pub const LONGEST_DELAY: Duration = Duration::from_micros(342);
}

/// The outcome of such a run.
#[derive(Debug)]
#[non_exhaustive]
pub struct AttachOutcome {
    /// The two sides compared.
    pub link: Outcome,
    /// How the UE fared.
    pub connection: nrul_mac::Outcome,
}

impl Loopback {
    /// Runs a gNB whose UEs get `config`, and a UE that knows nothing of it. The UE has the rate, the ports, the rules
    /// and the levels of `settings`.
    pub fn connect(
        &self,
        attach: &Attach,
        config: &UeConfig,
        settings: &Settings,
        observer: &mut dyn ConnectObserver,
    ) -> Result<AttachOutcome, Error> {
        if attach.delay > Attach::LONGEST_DELAY {
            let [given, most] = [attach.delay, Attach::LONGEST_DELAY].map(|delay| delay.as_micros());
            return Err(Error::Refused(format!("no preamble reaches through a delay of {given} us: use up to {most}")));
        }
        let mut settings = settings.clone();
        settings.decode_pdsch = true;
        let settings = self.ue_settings(config, &settings)?;

        let mut gnb_settings = self.gnb_settings(config, &settings);
        gnb_settings.scheduling.start = Slot(0);
        gnb_settings.random_access = true;
        gnb_settings.ues = attach.scenario.as_ref().map(|scenario| scenario.ues().len());
        gnb_settings.faults.clone_from(&attach.faults);
        let carrier = settings.uplink_carrier(config, config.pcell())?;
        let uplink = UeUplink { cell: CellIndex::ZERO, carrier, ports: settings.ports };
        let delay_samples = (attach.delay.as_secs_f64() * f64::from(settings.rate_hz)).round() as i64;
        let GnbSide { radio, logs, peak_mbps, .. } =
            self.gnb_side(config, &settings, gnb_settings, &[uplink], delay_samples)?;

        let mut scorer = Scorer::new(logs, observer);
        match &attach.scenario {
            Some(scenario) => {
                for planned in scenario.ues() {
                    scorer.add_ue(None).has_other_rules = !planned.rules.is_empty();
                }
            }
            None => _ = scorer.add_ue(None),
        }
        let link = Link::stream(Box::new(radio), settings.downlink_hz)?;
        let connect = Connect::new(link, self.connect_options(attach)).with_settings(|_, own| {
            own.ports = settings.ports;
            own.rules = settings.rules;
            own.lead_slots = settings.lead_slots;
            own.radio_delay = settings.radio_delay;
            own.power = settings.power;
            own.back_off_db = settings.back_off_db;
            own.window = settings.window;
            Ok(())
        });
        let connection = connect.run(&mut scorer)?;

        let (score, details) = scorer.finish(&carrier);
        Ok(AttachOutcome {
            link: Outcome { summary: connection.summary.clone(), score, details, peak_mbps },
            connection,
        })
    }

    fn connect_options(&self, attach: &Attach) -> Options {
        let mut options = Options::default();
        options.mac = attach.mac.clone();
        options.scenario.clone_from(&attach.scenario);
        options.slots = Some(self.slots);
        options.cores.clone_from(&self.cores);
        options.stop = Arc::clone(&self.stop);
        options
    }
}
