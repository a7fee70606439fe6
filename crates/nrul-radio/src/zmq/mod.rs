//! ZeroMQ as srsRAN speaks it.
//!
//! Each direction and antenna has a socket. The receiver asks with one byte, and the transmitter answers with any
//! number of complex floats. There is no timestamp: sample i of the uplink is the instant of sample i of the downlink.

mod downlink;
mod library;
mod options;
mod session;
mod uplink;

use std::sync::Arc;

use nrul_core::SampleTime;

use self::downlink::Downlink;
use self::library::Context;
pub(crate) use self::options::Options;
use self::options::TX_KEYS;
use self::session::Session;
use self::uplink::Uplink;
use crate::common::Common;
use crate::continuous::Continuous;
use crate::counters::Counters;
use crate::error::{Error, Result};
use crate::radio::{Halves, Info, Pacing, Radio, Settings};

struct Zmq {
    info: Info,
    downlink: Downlink,
    uplink: Uplink,
    ports: usize,
    counters: Arc<Counters>,
}

pub(crate) fn open(options: &Options, common: &Common, settings: &Settings) -> Result<Box<dyn Radio>> {
    let ports = options.tx.len();
    if settings.ports > ports {
        return Err(Error::Refused(format!(
            "zmq: the UE has {} antenna ports and each needs an endpoint; add {}=",
            settings.ports, TX_KEYS[ports]
        )));
    }
    let context = Context::new()?;
    let session = Arc::<Session>::default();
    let counters = Arc::<Counters>::default();
    let name = format!("zmq:rx={},tx={}", options.rx[0], options.tx[0]);
    let mut info = common.info(name, Pacing::LockStep, settings.rate_hz);
    info.antennas = options.rx.len();
    Ok(Box::new(Zmq {
        info,
        uplink: Uplink::bind(&context, &options.tx, &session, common.timeout)?,
        downlink: Downlink::new(context, options, session, counters.clone(), settings.rate_hz, common.timeout)?,
        ports,
        counters,
    }))
}

/// Shakes hands but asks for no samples, since a peer that has given some waits for ever for their uplink.
pub(crate) fn probe(options: &Options, common: &Common) -> Result<Vec<(&'static str, String)>> {
    let context = Context::new()?;
    for endpoint in &options.rx {
        downlink::await_handshake(&context, endpoint, common.timeout)?;
    }
    Ok(vec![
        ("library", format!("libzmq {}", context.version())),
        ("downlink", format!("{} answers", options.rx.join(", "))),
        ("uplink", options.tx.join(", ")),
    ])
}

impl Radio for Zmq {
    fn info(&self) -> &Info {
        &self.info
    }

    fn start(self: Box<Self>) -> Result<Halves> {
        let Self { info, downlink, uplink, ports, counters } = *self;
        let transmit = Continuous::new(uplink, SampleTime(0), info.rate_hz, ports, counters.clone());
        Ok(Halves { receive: Box::new(downlink), transmit: Box::new(transmit), counters })
    }
}
