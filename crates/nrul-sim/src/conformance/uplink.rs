//! The trials of the gNB receiver's points (TS 38.104 8.2 and 8.3).

use nrul_core::{Rv, Slot, UciBits};
use nrul_phy::pdu::{PucchPdu, PuschPdu};
use nrul_phy::{PduError, SlotPdus};

use super::result::{Bound, Plots, Quantity};
use super::statistics::Batch;
use super::uplink_reference;
use crate::channel::{ChannelConfig, Profile};
use crate::uplink::{SimulatedUplink, SoftBuffer};

/// The uplink slots of the pattern 7D1S2U (Table 8.2.1.1-1). Each has its own HARQ process.
const UPLINK_SLOTS: [u64; 2] = [8, 9];
const PATTERN_SLOTS: u64 = 10;
const RV_SEQUENCE: [u8; 4] = [0, 2, 3, 1];
/// Slots from one trial of an error rate to the next: 5 Doppler periods at 100 Hz, and every slot number in turn.
const TRIAL_SPACING: u64 = 101;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum CsiPart {
    One,
    Two,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum PucchError {
    MissedAck,
    NackToAck,
    DtxToAck,
    Block,
}

#[derive(Clone, Debug)]
pub(super) enum Scenario {
    Throughput(PuschPdu),
    Csi { pdu: PuschPdu, part: CsiPart, random: bool },
    Pucch(PucchPdu, PucchError),
}

/// One transmit and two receive antennas.
#[derive(Clone, Debug)]
pub(super) struct UplinkTest {
    pub scenario: Scenario,
    pub profile: Profile,
    /// None if nothing is sent.
    pub snr_db: Option<f64>,
}

impl UplinkTest {
    pub fn quantity(&self) -> Quantity {
        let (name, bound) = match self.scenario {
            Scenario::Throughput(_) => ("throughput", Bound::AtLeast),
            Scenario::Csi { .. } | Scenario::Pucch(_, PucchError::Block) => ("block errors", Bound::AtMost),
            Scenario::Pucch(_, PucchError::MissedAck) => ("missed ACK", Bound::AtMost),
            Scenario::Pucch(_, PucchError::NackToAck) => ("NACK to ACK", Bound::AtMost),
            Scenario::Pucch(_, PucchError::DtxToAck) => ("DTX to ACK", Bound::AtMost),
        };
        Quantity { name, unit: "", bound, range: 0.0..=1.0 }
    }

    /// Slots on one realisation of the channel.
    pub fn batch_len(&self) -> usize {
        if matches!(self.scenario, Scenario::Throughput(_)) { 100 } else { 250 }
    }

    /// For an error rate, enough slots to expect 100 errors at the limit.
    pub fn trials(&self, limit: f64) -> usize {
        if matches!(self.scenario, Scenario::Throughput(_)) { 4000 } else { (100.0 / limit).round() as usize }
    }

    pub fn run_batch(
        &self,
        shift_db: f64,
        rng: &mut fastrand::Rng,
        plots: Option<&mut Plots>,
    ) -> Result<Batch, PduError> {
        let carrier = uplink_reference::carrier();
        let mut config = ChannelConfig::new(self.profile, carrier.layout().rate_hz());
        config.antennas = 2;
        config.set_snr(self.snr_db.map_or(0.0, |snr_db| snr_db + shift_db), 1.0);
        let mut trials =
            Trials { link: SimulatedUplink::new(&carrier, &config, rng.u64(..)), rng, plots, count: self.batch_len() };
        match &self.scenario {
            Scenario::Throughput(pdu) => trials.throughput(pdu),
            Scenario::Csi { pdu, part, random } => {
                trials.error_rate(|trials, slot| trials.csi(slot, pdu, *part, *random))
            }
            Scenario::Pucch(pdu, error) => trials.error_rate(|trials, slot| trials.pucch(slot, pdu, *error)),
        }
    }
}

struct Trials<'a> {
    link: SimulatedUplink,
    rng: &'a mut fastrand::Rng,
    plots: Option<&'a mut Plots>,
    count: usize,
}

/// The errors and the chances of one.
type Score = (usize, usize);

impl Trials<'_> {
    /// The share of slots that deliver a block. One still in flight at the end counts as lost.
    fn throughput(&mut self, expected: &PuschPdu) -> Result<Batch, PduError> {
        let mut processes: [(Vec<u8>, SoftBuffer, usize); UPLINK_SLOTS.len()] = Default::default();
        let (mut pdu, mut delivered) = (*expected, 0);
        for index in 0..self.count {
            let pattern = index / UPLINK_SLOTS.len();
            let process = index % UPLINK_SLOTS.len();
            let (block, buffer, attempt) = &mut processes[process];
            if *attempt == 0 {
                *block = self.random_block(&pdu);
                buffer.clear();
            }
            if let Some(ul_sch) = &mut pdu.ul_sch {
                ul_sch.rv = Rv::new(RV_SEQUENCE[*attempt]).unwrap_or_default();
            }
            self.send_pusch(Slot(pattern as u64 * PATTERN_SLOTS + UPLINK_SLOTS[process]), &pdu, block)?;
            let report = self.link.receiver.pusch(&pdu, buffer)?;
            self.keep_constellation();
            delivered += u32::from(buffer.transport_block() == block);
            *attempt = if report.crc_ok { 0 } else { (*attempt + 1) % RV_SEQUENCE.len() };
        }
        Ok(Batch::Value(f64::from(delivered) / self.count as f64))
    }

    fn error_rate(&mut self, trial: impl Fn(&mut Self, Slot) -> Result<Score, PduError>) -> Result<Batch, PduError> {
        let mut errors = 0;
        let mut chances = 0;
        let mut trials = 0;
        for index in 0..self.count as u64 {
            let score = trial(self, Slot(index * TRIAL_SPACING))?;
            self.keep_constellation();
            errors += score.0 as u64;
            chances += score.1 as u64;
            trials += u64::from(score.1 > 0);
        }
        Ok(Batch::Errors { errors, chances, trials })
    }

    fn csi(&mut self, slot: Slot, expected: &PuschPdu, part: CsiPart, random: bool) -> Result<Score, PduError> {
        let mut sent = *expected;
        if random {
            sent.uci.csi1 = self.random_bits(&sent.uci.csi1);
            sent.uci.csi2 = self.random_bits(&sent.uci.csi2);
        }
        let block = self.random_block(&sent);
        self.send_pusch(slot, &sent, &block)?;
        let report = self.link.receiver.pusch_control(expected)?;
        // 8.2.3.1 counts each part by itself, and the test fixes the size of part 2.
        let right = match part {
            CsiPart::One => report.csi1 == Some(sent.uci.csi1),
            CsiPart::Two => report.csi2 == Some(sent.uci.csi2),
        };
        Ok((usize::from(!right), 1))
    }

    fn pucch(&mut self, slot: Slot, expected: &PucchPdu, error: PucchError) -> Result<Score, PduError> {
        let mut sent = expected.clone();
        // One bit alone is always the kind that is counted; otherwise codewords are random.
        sent.harq_ack =
            if sent.harq_ack.len() == 1 { UciBits::from_iter([true]) } else { self.random_bits(&sent.harq_ack) };
        let mut pdus = SlotPdus::default();
        pdus.pucch = if error == PucchError::DtxToAck { &[] } else { std::slice::from_ref(&sent) };
        self.link.send(slot, &pdus)?;
        let got = self.link.receiver.pucch(expected)?.harq_ack;
        // A bit that was not detected is not an ACK.
        let flipped = |from: bool| {
            let places = (0..sent.harq_ack.len()).filter(|&i| sent.harq_ack.get(i) == from);
            (places.clone().filter(|&i| got.is_some_and(|got| got.get(i)) != from).count(), places.count())
        };
        Ok(match error {
            PucchError::MissedAck => flipped(true),
            PucchError::NackToAck => flipped(false),
            PucchError::DtxToAck => (got.map_or(0, |got| got.iter().filter(|&ack| ack).count()), sent.harq_ack.len()),
            PucchError::Block => (usize::from(got != Some(sent.harq_ack)), 1),
        })
    }

    fn send_pusch(&mut self, slot: Slot, pdu: &PuschPdu, block: &[u8]) -> Result<(), PduError> {
        let mut pdus = SlotPdus::default();
        let list = [(pdu, block)];
        pdus.pusch = &list;
        self.link.send(slot, &pdus)
    }

    fn random_bits(&mut self, like: &UciBits) -> UciBits {
        (0..like.len()).map(|_| self.rng.bool()).collect()
    }

    fn random_block(&mut self, pdu: &PuschPdu) -> Vec<u8> {
        let mut block = vec![0; pdu.ul_sch.map_or(0, |ul_sch| ul_sch.tbs.bytes())];
        self.rng.fill(&mut block);
        block
    }

    fn keep_constellation(&mut self) {
        if let Some(plots) = &mut self.plots {
            plots.keep_symbols(self.link.receiver.constellation());
        }
    }
}
