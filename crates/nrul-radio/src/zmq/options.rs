//! The keys of `zmq:`.

use crate::antennas::MAX_ANTENNAS;
use crate::burst::MAX_PORTS;
use crate::error::Result;
use crate::keys::Keys;

const RX_KEYS: [&str; MAX_ANTENNAS] = ["rx", "rx1"];
pub(super) const TX_KEYS: [&str; MAX_PORTS] = ["tx", "tx1", "tx2", "tx3"];

#[derive(Clone, Debug)]
pub(crate) struct Options {
    /// Where the peer offers each antenna of the downlink.
    pub(super) rx: Vec<String>,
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
        let mut taken = Vec::new();
        let mut take_all = |names: &[&'static str]| {
            let before = taken.len();
            for key in names {
                let Some(endpoint) = keys.take(key, ENDPOINT, endpoint)? else { break };
                if taken.contains(&endpoint) {
                    return Err(keys.refuse(format_args!("{key} is the same as another endpoint; each needs its own")));
                }
                taken.push(endpoint);
            }
            Ok(taken[before..].to_vec())
        };

        let rx = take_all(&RX_KEYS)?;
        let tx = take_all(&TX_KEYS)?;
        if rx.is_empty() || tx.is_empty() {
            return Err(keys.refuse("give both rx= (the gNB's tx_port) and tx= (its rx_port)"));
        }
        Ok(Self { rx, tx })
    }
}
