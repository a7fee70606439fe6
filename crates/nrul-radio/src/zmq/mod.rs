//! ZeroMQ as srsRAN speaks it.
//!
//! Each direction and antenna has a socket. The receiver asks with one byte, and the transmitter answers with any
//! number of complex floats. There is no timestamp: sample i of the uplink is the instant of sample i of the downlink.

mod downlink;
mod library;
mod uplink;

use std::sync::Arc;
use std::sync::atomic::{AtomicBool, AtomicI64};

use nrul_core::SampleTime;

use self::downlink::Downlink;
use self::library::Context;
use self::uplink::Uplink;
use crate::continuous::Continuous;
use crate::spec::{Common, Keys};
use crate::{Counters, Error, Halves, Info, MAX_PORTS, Pacing, Radio, Result, Settings};

const TX_KEYS: [&str; MAX_PORTS] = ["tx", "tx1", "tx2", "tx3"];

#[derive(Clone, Debug)]
pub(crate) struct Options {
    /// Where the peer offers the downlink.
    rx: String,
    /// Where we offer each port of the uplink.
    tx: Vec<String>,
}

impl Options {
    pub fn take(keys: &mut Keys) -> Result<Self> {
        const ENDPOINT: &str = "an endpoint such as tcp://127.0.0.1:2000 or ipc:///tmp/downlink";
        let endpoint = |text: &str| {
            let port = |address: &str| address.rsplit_once(':')?.1.parse::<u16>().ok().filter(|&port| port > 0);
            (text.starts_with("ipc://") || text.strip_prefix("tcp://").and_then(port).is_some())
                .then(|| text.to_owned())
        };
        let rx = keys.take("rx", ENDPOINT, endpoint)?;
        let mut tx = Vec::new();
        for key in TX_KEYS {
            let Some(endpoint) = keys.take(key, ENDPOINT, endpoint)? else { break };
            if rx.as_ref() == Some(&endpoint) || tx.contains(&endpoint) {
                return Err(keys.refuse(format_args!("{key} is the same as another endpoint; each needs its own")));
            }
            tx.push(endpoint);
        }
        match rx {
            Some(rx) if !tx.is_empty() => Ok(Self { rx, tx }),
            _ => Err(keys.refuse("give both rx= (the gNB's tx_port) and tx= (its rx_port)")),
        }
    }
}

/// What the two directions know of each other.
#[derive(Default)]
struct Session {
    /// The time of the present peer's first sample. It moves on when the peer restarts.
    origin: AtomicI64,
    uplink_requested: AtomicBool,
}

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
    let (context, session, counters) = (Context::new()?, Arc::<Session>::default(), Arc::<Counters>::default());
    let name = format!("zmq:rx={},tx={}", options.rx, options.tx[0]);
    Ok(Box::new(Zmq {
        info: common.info(name, Pacing::LockStep, settings.rate_hz),
        uplink: Uplink::bind(&context, &options.tx, &session, common.timeout)?,
        downlink: Downlink::new(context, options, session, counters.clone(), settings.rate_hz, common.timeout)?,
        ports,
        counters,
    }))
}

/// Shakes hands but asks for no samples, since a peer that has given some waits for ever for their uplink.
pub(crate) fn probe(options: &Options, common: &Common) -> Result<Vec<(&'static str, String)>> {
    let context = Context::new()?;
    downlink::await_handshake(&context, &options.rx, common.timeout)?;
    Ok(vec![
        ("library", format!("libzmq {}", context.version())),
        ("downlink", format!("{} answers", options.rx)),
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
