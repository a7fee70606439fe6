//! `--realtime --recorded`: the link in lock step, and then the UE alone at true speed.

use nrul::pipeline::Observer;
use nrul::{Settings, StandIn};
use nrul_config::UeConfig;
use nrul_sim::loopback::{Loopback, Outcome};

use crate::failure;
use crate::runner::{WithBar, tell};

/// `observer` follows the second run.
pub fn run(
    link: &Loopback,
    config: &UeConfig,
    settings: &Settings,
    host: &mut StandIn,
    observer: &mut dyn Observer,
) -> failure::Outcome<Outcome> {
    tell("recording the link in lock step");
    let recorded = link.record(config, settings, &mut host.clone(), &mut WithBar::new(&mut (), link.slots))?;
    tell("playing its downlink at true speed: the UE alone is under real time");
    Ok(recorded.play(host, observer)?)
}
