//! The SRS receiver: whether a sounding is there, how strong and how late.

use std::f32::consts::TAU;

use nrul_core::{Cf32, PrbRange, SUBCARRIERS_PER_PRB, Tc};

use super::receiver::UplinkReceiver;
use crate::pdu::SrsPdu;
use crate::receiver::blocks;
use crate::receiver::detection::{DELAY_SEARCH_LOG2, Match};
use crate::{PduError, srs};

/// How often noise alone is taken for an SRS.
const FALSE_ALARM: f64 = 1e-3;
/// The PRBs over which it is matched with one gain. Its ports are orthogonal over them.
const COHERENT_PRBS: u16 = 4;
const COHERENT_LEN: usize = COHERENT_PRBS as usize * SUBCARRIERS_PER_PRB;
/// The delays tried, in symbols. They span less than the 1/16 between two of four ports on comb 4.
const EARLIEST: f32 = -0.02;
const STEP: f32 = 0.002;
const STEPS: usize = 31;

/// What an SRS showed.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
#[non_exhaustive]
pub struct SrsReport {
    /// Whether the UE sent it.
    pub detected: bool,
    /// The SNR of a resource element of its comb, at one antenna. It levels off from about 20 dB.
    pub snr_db: f32,
    /// How late its strongest path is, from -2 % to 4 % of a symbol.
    pub delay: Tc,
}

impl UplinkReceiver {
    /// Receives an SRS of the loaded slot. An error means that `expected` is not valid.
    pub fn srs(&mut self, expected: &SrsPdu) -> Result<SrsReport, PduError> {
        let prbs = expected.prbs(&self.carrier)?;
        let sent = SrsPdu { gain_db: 0.0, ..*expected };
        self.reference.refill(|grid| srs::encode(&self.carrier, self.received.slot(), &sent, grid))?;

        let mut matches = [Match::default(); STEPS];
        for symbol in expected.symbols.indices() {
            for block in blocks(prbs, COHERENT_PRBS) {
                for port in 0..expected.antenna_ports.into() {
                    self.match_srs(expected, symbol, block, port, &mut matches);
                }
            }
        }

        let best = (1..STEPS - 1).max_by(|&a, &b| matches[a].matched().total_cmp(&matches[b].matched())).unwrap_or(1);
        let [before, peak, after] = [best - 1, best, best + 1].map(|step| matches[step].matched());
        let vertex = 0.5 * (before - after) / (before - 2.0 * peak + after);
        let steps = best as f32 + if vertex.abs() <= 1.0 { vertex } else { 0.0 };
        Ok(SrsReport {
            detected: matches[best].is_signal(FALSE_ALARM, DELAY_SEARCH_LOG2 + 1.0),
            snr_db: matches[best].snr_db(),
            delay: self.duration(EARLIEST + STEP * steps),
        })
    }

    /// Adds how well one port matches in one block, at each delay. Ports that share a comb share its elements.
    fn match_srs(&self, pdu: &SrsPdu, symbol: usize, block: PrbRange, port: usize, matches: &mut [Match; STEPS]) {
        let sent_on = |port: usize| &self.reference.symbol(port, symbol)[block.subcarriers()];
        let first_tooth = |port: usize| sent_on(port).iter().position(|value| *value != Cf32::ZERO).unwrap_or(0);
        let sharing = (0..pdu.antenna_ports.into()).filter(|&other| first_tooth(other) == first_tooth(port)).count();
        let comb = usize::from(pdu.comb);
        let teeth = (first_tooth(port)..block.subcarriers().len()).step_by(comb);

        for antenna in 0..self.received.antennas() {
            let got = &self.received.symbol(antenna, symbol)[block.subcarriers()];
            let sent = sent_on(port);
            let mut products = [Cf32::ZERO; COHERENT_LEN];
            let mut got_energy = 0.0;
            let mut sent_energy = 0.0;
            for (product, tooth) in products.iter_mut().zip(teeth.clone()) {
                *product = got[tooth] * sent[tooth].conj();
                got_energy += got[tooth].norm_sqr();
                sent_energy += sent[tooth].norm_sqr();
            }

            for (step, found) in matches.iter_mut().enumerate() {
                let turn = Cf32::cis(TAU * comb as f32 * (EARLIEST + STEP * step as f32));
                let sum = products[..teeth.len()].iter().rev().fold(Cf32::ZERO, |sum, product| sum * turn + product);
                *found +=
                    Match::group(sum.norm_sqr() / sent_energy, got_energy / sharing as f32, teeth.len() / sharing);
            }
        }
    }
}
