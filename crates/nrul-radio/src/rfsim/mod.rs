//! OpenAirInterface's rfsimulator: timestamped blocks of 16-bit samples over one TCP connection to the gNB.
//!
//! The server greets with a block of one sample, which sets the clock. Gaps read as zeros, blocks in the past are
//! dropped, and each side waits until the other's time has passed what it wants to read.

mod deframer;
mod downlink;
mod header;
mod options;
mod session;
mod uplink;

use std::sync::Arc;

use nrul_core::SampleTime;

pub use self::deframer::deframe_all;
use self::downlink::Downlink;
pub(crate) use self::options::Options;
use self::uplink::Uplink;
use crate::common::Common;
use crate::continuous::Continuous;
use crate::counters::Counters;
use crate::error::Result;
use crate::radio::{Halves, Info, Pacing, Radio, Settings};

/// OAI's gNB computes in 16 bits without gain control: a louder uplink overflows, and spills into its PRACH occasions.
const BACK_OFF_DB: f32 = 42.0;

struct Rfsim {
    info: Info,
    options: Options,
    common: Common,
    ports: usize,
}

pub(crate) fn open(options: &Options, common: &Common, settings: &Settings) -> Box<dyn Radio> {
    let mut info = common.info(format!("rfsim:{}", options.address), Pacing::LockStep, settings.rate_hz);
    info.antennas = options.antennas;
    info.back_off_db = Some(BACK_OFF_DB);
    Box::new(Rfsim { info, options: options.clone(), common: common.clone(), ports: settings.ports })
}

pub(crate) fn probe(options: &Options, common: &Common) -> Result<Vec<(&'static str, String)>> {
    let (version, greeting) = downlink::await_greeting(options, common.timeout)?;
    Ok(vec![
        ("server", options.address.clone()),
        ("header", version.to_string()),
        ("antennas", greeting.antennas.to_string()),
        ("time", format!("sample {}", greeting.time)),
    ])
}

impl Radio for Rfsim {
    fn info(&self) -> &Info {
        &self.info
    }

    fn start(self: Box<Self>) -> Result<Halves> {
        let counters = Arc::<Counters>::default();
        let rate_hz = self.info.rate_hz;
        let timeout = self.common.timeout;
        let (announce, sessions) = crossbeam_channel::unbounded();
        let uplink = Uplink::new(&self.options.address, sessions, self.ports, timeout);
        let downlink = Downlink::new(self.options, announce, counters.clone(), rate_hz, timeout)?;
        let transmit = Continuous::new(uplink, SampleTime(0), rate_hz, self.ports, counters.clone());
        Ok(Halves { receive: Box::new(downlink), transmit: Box::new(transmit), counters })
    }
}
