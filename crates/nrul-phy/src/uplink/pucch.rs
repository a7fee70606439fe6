//! The PUCCH receiver: the inverse of TS 38.211 6.3.2.
//!
//! Formats 0 and 1 are decided by the likeliest of their few waveforms, with the channel unknown. Formats 2 to 4 are
//! equalised and decoded. In every format the waveform of the result must then match better than noise could.

use std::f32::consts::TAU;

use nrul_core::{BitArray, Cf32, PrbSet, SUBCARRIERS_PER_PRB, SymbolMask, UciBits};

use super::control::split;
use super::receiver::UplinkReceiver;
use crate::PduError;
use crate::pdu::{PucchFormat, PucchPdu};
use crate::pucch::PucchLayout;
use crate::receiver::detection::{self, Match};
use crate::receiver::{Comb, Pilots, Prgs, blocks};

/// How often noise alone may be taken for a PUCCH. TS 38.104 8.3.1 allows 1 % of false ACK bits.
const FALSE_ALARM: f64 = 0.004;
/// The delays tried, in symbols. They span less than the 1/12 between two cyclic shifts.
const DELAYS: [f32; 4] = [-0.008, 0.008, 0.024, 0.04];
/// They overlap so much that they are worth about two independent tries.
const DELAY_CHOICES_LOG2: f64 = 1.0;
/// The PRBs over which a waveform is matched with one gain.
const COHERENT_PRBS: u16 = 2;
const COHERENT_LEN: usize = COHERENT_PRBS as usize * SUBCARRIERS_PER_PRB;
/// A longer payload has an 11-bit CRC, which keeps noise out by itself.
const MOST_CHOICES_LOG2: usize = 22;

/// What a PUCCH brought. A payload is `None` if it was not expected, not there, or failed its CRC.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
#[non_exhaustive]
pub struct PucchReport {
    /// Whether the UE sent anything. A negative SR alone is not sent.
    pub detected: bool,
    /// HARQ-ACK.
    pub harq_ack: Option<UciBits>,
    /// The SR bits. Format 1 has none beside HARQ-ACK: there the choice of resource tells the SR.
    pub sr: Option<BitArray<1>>,
    /// CSI part 1.
    pub csi1: Option<UciBits>,
    /// CSI part 2.
    pub csi2: Option<UciBits>,
    /// The SNR of a resource element at one antenna. For formats 0 and 1 it levels off from about 15 dB.
    pub snr_db: f32,
}

impl UplinkReceiver {
    /// Receives a PUCCH of the loaded slot. In formats 0 and 1, an `sr` of one bit means that an SR may come.
    ///
    /// An error means that `expected` is not valid.
    pub fn pucch(&mut self, expected: &PucchPdu) -> Result<PucchReport, PduError> {
        let layout = PucchLayout::new(&self.carrier, expected)?;
        let mut guess = expected.clone();
        guess.gain_db = 0.0;
        self.clear_symbols();
        match expected.format {
            PucchFormat::F0 | PucchFormat::F1 => self.choose_sequence(guess, &layout),
            _ => self.decode_payload(guess, &layout),
        }
    }

    fn choose_sequence(&mut self, mut guess: PucchPdu, layout: &PucchLayout) -> Result<PucchReport, PduError> {
        let ack_len = guess.harq_ack.len();
        let sr_len = if guess.format == PucchFormat::F1 && ack_len > 0 { 0 } else { guess.sr.len() };
        let choices = u64::from(ack_len == 0)..1 << (ack_len + sr_len);
        let choices_log2 = (choices.clone().count() as f64).log2() + DELAY_CHOICES_LOG2;
        let (mut best, mut report) = (Match::default(), PucchReport::default());
        for choice in choices {
            guess.harq_ack = UciBits::from_words(&[choice], ack_len);
            guess.sr = BitArray::from_words(&[choice >> ack_len], sr_len);
            self.write_waveform(&guess)?;
            let found = self.match_waveform(layout, DELAYS);
            if found.matched() > best.matched() {
                best = found;
                report.harq_ack = filled(guess.harq_ack);
                report.sr = filled(guess.sr);
            }
        }
        let mut detected = best.is_signal(FALSE_ALARM, choices_log2);
        if detected {
            // A strong PUCCH on another cyclic shift leaks into this one. It looks like a delay beyond those tried.
            guess.harq_ack = report.harq_ack.unwrap_or_default();
            guess.sr = report.sr.unwrap_or_default();
            self.write_waveform(&guess)?;
            let others = self.match_waveform::<21>(layout, std::array::from_fn(|i| 0.1 + i as f32 / 24.0));
            detected = others.matched() < 1.5 * best.matched();
        }
        Ok(PucchReport { detected, snr_db: best.snr_db(), ..if detected { report } else { PucchReport::default() } })
    }

    fn decode_payload(&mut self, mut guess: PucchPdu, layout: &PucchLayout) -> Result<PucchReport, PduError> {
        // Any payload gives the DM-RS.
        self.write_waveform(&guess)?;
        let (evidence, snr_db) = self.demodulate_pucch(guess.format, layout);
        let [first, second] = [0, 1].map(|part| {
            self.control_decoder.decode(&self.control[part], layout.modulation(), layout.payload_bits()[part].get())
        });
        let dmrs_seen = evidence.is_signal(FALSE_ALARM / 4.0, 2.0 * DELAY_CHOICES_LOG2);
        let undecoded = PucchReport { detected: dmrs_seen, snr_db, ..PucchReport::default() };
        let Some(first) = first else { return Ok(undecoded) };

        let (harq_ack, rest) = split(&first, guess.harq_ack.len());
        let (sr, csi1) = split(&rest, guess.sr.len());
        let csi2 = second.map(|padded| split(&padded, guess.csi2.len()).0);
        guess.harq_ack = harq_ack;
        guess.sr = sr.iter().collect();
        guess.csi1 = csi1;
        guess.csi2 = csi2.unwrap_or(UciBits::zeros(guess.csi2.len()));
        let choices_log2 = (first.len() + second.map_or(0, |bits| bits.len())).min(MOST_CHOICES_LOG2) as f64;
        if !dmrs_seen {
            self.write_waveform(&guess)?;
            if !self.match_waveform(layout, DELAYS).is_signal(FALSE_ALARM, choices_log2 + DELAY_CHOICES_LOG2) {
                return Ok(undecoded);
            }
        }
        Ok(PucchReport {
            detected: true,
            harq_ack: filled(harq_ack),
            sr: filled(guess.sr),
            csi1: filled(csi1),
            csi2,
            snr_db,
        })
    }

    /// Makes the soft symbols of the two UCI parts, and returns what the DM-RS showed and the SNR.
    fn demodulate_pucch(&mut self, format: PucchFormat, layout: &PucchLayout) -> (Match, f32) {
        let comb = if format == PucchFormat::F2 { Comb::PUCCH_FORMAT_2 } else { Comb::EVERY_SUBCARRIER };
        let data_symbols = SymbolMask::from_bits(layout.data_symbols());
        self.descrambler.start(layout.modulation(), layout.c_init(), data_symbols.len() * layout.elements_per_symbol());
        let part1_elements = layout.part1_elements();

        let (mut evidence, mut signal, mut noise) = (Match::default(), 0.0, 0.0);
        for (index, (hop, prbs)) in layout.hops().enumerate() {
            let estimator = &mut self.estimators[index];
            estimator.estimate(&Pilots {
                received: &self.received,
                reference: &self.reference,
                prbs: *prbs,
                prgs: Prgs::WIDEBAND,
                symbols: SymbolMask::from_bits(layout.dmrs_symbols() & hop.mask()),
                double_symbol: false,
                combs: &[comb],
                ports: &[0],
            });
            evidence += estimator.evidence();
            signal += estimator.signal();
            noise += estimator.noise();

            for symbol in (data_symbols & hop.into()).iter() {
                self.equalizer.equalize(&self.received, &self.estimators[index], prbs, symbol, 0.0);
                if format == PucchFormat::F2 {
                    self.despread_subcarriers(layout, prbs);
                } else {
                    self.undo_transform_precoding();
                    self.despread_blocks(layout, part1_elements[symbol].into());
                }
            }
        }
        (evidence, detection::snr_db(signal, noise))
    }

    /// Format 2: the copies of a modulation symbol are neighbours among the subcarriers without DM-RS.
    fn despread_subcarriers(&mut self, layout: &PucchLayout, prbs: &PrbSet) {
        let layer = &self.equalizer.layers()[0];
        for (rank, prb) in prbs.iter().enumerate() {
            for subcarriers in [0, 2, 3, 5, 6, 8, 9, 11].chunks(layout.spreading_factor()) {
                let places = subcarriers.iter().map(|k| rank * SUBCARRIERS_PER_PRB + k).enumerate();
                let (value, sinr) = layer.combine(places.map(|(i, at)| (at, layout.format2_cover(prb, i).into())));
                self.control[0].push(self.descrambler.next(value, sinr));
            }
        }
    }

    /// Formats 3 and 4: a symbol is copies of one block, whose first `part1_elements` are of the first UCI part.
    fn despread_blocks(&mut self, layout: &PucchLayout, part1_elements: usize) {
        let count = layout.elements_per_symbol();
        for index in 0..count {
            let places = (0..layout.spreading_factor()).map(|block| (block * count + index, layout.block_cover(block)));
            let (value, sinr) = self.equalizer.layers()[0].combine(places);
            self.control[usize::from(index >= part1_elements)].push(self.descrambler.next(value, sinr));
        }
    }

    fn write_waveform(&mut self, pdu: &PucchPdu) -> Result<(), PduError> {
        self.reference.refill(|grid| self.pucch_encoder.encode(self.received.slot(), pdu, grid))
    }

    /// How well the waveform last written matches at the best delay, with a free gain for each hop, antenna and block.
    fn match_waveform<const N: usize>(&self, layout: &PucchLayout, delays: [f32; N]) -> Match {
        let turns = delays.map(|delay| Cf32::cis(TAU * delay));
        let mut matches = [Match::default(); N];
        for (hop, prbs) in layout.hops() {
            for subcarriers in prbs.runs().flat_map(|run| blocks(run, COHERENT_PRBS)).map(|block| block.subcarriers()) {
                for antenna in 0..self.received.antennas() {
                    let (mut products, mut got_energy, mut sent_energy) = ([Cf32::ZERO; COHERENT_LEN], 0.0, 0.0);
                    for symbol in hop.indices() {
                        let got = &self.received.symbol(antenna, symbol)[subcarriers.clone()];
                        let sent = &self.reference.symbol(0, symbol)[subcarriers.clone()];
                        for ((product, got), sent) in products.iter_mut().zip(got).zip(sent) {
                            *product += got * sent.conj();
                            got_energy += got.norm_sqr();
                            sent_energy += sent.norm_sqr();
                        }
                    }
                    for (found, turn) in matches.iter_mut().zip(turns) {
                        let sum = products[..subcarriers.len()]
                            .iter()
                            .rev()
                            .fold(Cf32::ZERO, |sum, product| sum * turn + product);
                        let matched = sum.norm_sqr() / sent_energy.max(f32::MIN_POSITIVE);
                        *found += Match::group(matched, got_energy, subcarriers.len() * usize::from(hop.len));
                    }
                }
            }
        }
        matches.into_iter().max_by(|a, b| a.matched().total_cmp(&b.matched())).unwrap_or_default()
    }
}

fn filled<const WORDS: usize>(bits: BitArray<WORDS>) -> Option<BitArray<WORDS>> {
    (!bits.is_empty()).then_some(bits)
}
