//! The keys of `zmq:`.

use crate::keys::Keys;
use crate::{MAX_PORTS, Result};

pub(super) const TX_KEYS: [&str; MAX_PORTS] = ["tx", "tx1", "tx2", "tx3"];

#[derive(Clone, Debug)]
pub(crate) struct Options {
    /// Where the peer offers the downlink.
    pub(super) rx: String,
    /// Where we offer each port of the uplink.
    pub(super) tx: Vec<String>,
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
