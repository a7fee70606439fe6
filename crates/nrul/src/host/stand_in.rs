//! A host for a UE that stands alone.

use std::fmt;

use nrul_config::CsiReport;
use nrul_core::{Slot, UciBits};
use nrul_l2::mac::{Direction, PduWriter};
use nrul_uci::{Ack, DetectedDci};

use super::interface::Host;
use crate::csi::stand_in_report;
use crate::encode::BlockRequest;
use crate::settings::Settings;

/// What stands in for PDSCH decoding.
#[derive(Clone, Debug, Default, PartialEq)]
#[non_exhaustive]
pub enum AckSource {
    /// Every PDSCH is decoded.
    #[default]
    All,
    /// These outcomes, over and over.
    Pattern(Vec<bool>),
    /// Each PDSCH fails with this probability.
    ErrorRate(f64),
}

/// What stands in for the MAC's transport blocks.
#[derive(Clone, Debug, Default, PartialEq)]
#[non_exhaustive]
pub enum PayloadSource {
    /// MAC padding, which any gNB takes.
    #[default]
    Padding,
    /// Random bytes, as the padding of a MAC PDU: any gNB takes that without a bearer.
    Seeded,
    /// These bytes, over and over.
    Bytes(Vec<u8>),
}

/// A host with stated stand-ins. It never requests scheduling, and gives each CSI report a fixed content in its true layout.
#[derive(Clone, Debug)]
pub struct StandIn {
    acks: AckSource,
    payload: PayloadSource,
    ack_rng: fastrand::Rng,
    payload_rng: fastrand::Rng,
    acks_given: usize,
    bytes_given: usize,
}

impl StandIn {
    /// The same seed gives the same outcomes and bytes.
    pub fn new(acks: AckSource, payload: PayloadSource, seed: u64) -> Self {
        let mut ack_rng = fastrand::Rng::with_seed(seed);
        Self { acks, payload, payload_rng: ack_rng.fork(), ack_rng, acks_given: 0, bytes_given: 0 }
    }

    /// In words, the stand-ins that a UE with these settings uses.
    pub fn describe(&self, settings: &Settings) -> String {
        // On events alone, CSI is sent only where an event gives it.
        self.in_words(!settings.decode_pdsch, !settings.measure_csi && settings.free_running.is_none())
    }

    fn in_words(&self, gives_acks: bool, gives_csi: bool) -> String {
        let acks = match &self.acks {
            AckSource::All => "every PDSCH is ACK".into(),
            AckSource::Pattern(pattern) => format!("HARQ-ACK follows a pattern of {}", pattern.len()),
            AckSource::ErrorRate(rate) => format!("{}% of PDSCHs are NACK", 100.0 * rate),
        };
        let payload = match &self.payload {
            PayloadSource::Padding => "transport blocks are MAC padding".into(),
            PayloadSource::Seeded => "transport blocks are seeded bytes".into(),
            PayloadSource::Bytes(bytes) => format!("transport blocks repeat {} bytes", bytes.len()),
        };
        let csi = "CSI is CQI 9 and an RSRP of -80 dBm".into();

        let parts =
            [gives_acks.then_some(acks), Some(payload), gives_csi.then_some(csi), Some("no SR is positive".into())];
        parts.into_iter().flatten().collect::<Vec<String>>().join(", ")
    }
}

impl Default for StandIn {
    fn default() -> Self {
        Self::new(AckSource::All, PayloadSource::Padding, 0)
    }
}

impl Host for StandIn {
    fn harq_ack(&mut self, _: &DetectedDci) -> Ack {
        self.acks_given += 1;
        Ack::whole(match &self.acks {
            AckSource::All => true,
            AckSource::Pattern(pattern) => pattern.is_empty() || pattern[(self.acks_given - 1) % pattern.len()],
            AckSource::ErrorRate(rate) => self.ack_rng.f64() >= *rate,
        })
    }

    fn transport_block(&mut self, _: &BlockRequest, mut block: &mut [u8]) -> bool {
        match &self.payload {
            PayloadSource::Seeded => PduWriter::new(Direction::Uplink, block).pad_randomly(&mut self.payload_rng),
            PayloadSource::Bytes(bytes) if !bytes.is_empty() => {
                while !block.is_empty() {
                    let count = block.len().min(bytes.len() - self.bytes_given);
                    block[..count].copy_from_slice(&bytes[self.bytes_given..][..count]);
                    self.bytes_given = (self.bytes_given + count) % bytes.len();
                    block = &mut block[count..];
                }
            }
            _ => {
                PduWriter::new(Direction::Uplink, block).pad();
                return false;
            }
        }
        true
    }

    fn csi(&mut self, _: Slot, report: &CsiReport) -> Option<[UciBits; 2]> {
        stand_in_report(&report.content)
    }

    fn next_wake(&self) -> Slot {
        Slot(u64::MAX)
    }
}

impl fmt::Display for StandIn {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.in_words(true, true))
    }
}

#[cfg(test)]
mod tests {
    use nrul_dci::{Dci, DciFormat};

    use super::*;

    #[test]
    fn a_pattern_repeats() {
        let mut host = StandIn::new(AckSource::Pattern(vec![true, false, false]), PayloadSource::Padding, 0);
        let dci = DetectedDci::new(Slot(0), 1, Dci::new(DciFormat::F1_0));
        assert_eq!([(); 4].map(|()| host.harq_ack(&dci) == Ack::ALL), [true, false, false, true]);
    }
}
