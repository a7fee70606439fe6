//! The PUSCH receiver: the inverse of TS 38.211 6.3.1 and TS 38.212 6.2.7.

use arrayvec::ArrayVec;
use nrul_core::dmrs::DmrsType;
use nrul_core::{Cf32, MAX_PRBS, PrbSet, SUBCARRIERS_PER_PRB, SymbolRange, UciBits};
use nrul_phy::PduError;
use nrul_phy::pdu::PuschPdu;
use nrul_phy::pusch::{Content, PuschLayout, UciPart};

use super::demapper::Codeword;
use super::detection::{self, Match};
use super::estimator::{Comb, Pilots};
use super::{SoftBuffer, UplinkReceiver, split};

/// How often noise alone is taken for a PUSCH.
const FALSE_ALARM: f64 = 1e-4;
/// How often noise alone is worth decoding, so that a block too weak to be detected may still prove itself.
const WORTH_DECODING: f64 = 0.05;
/// The search for the delay is worth about this many independent tries, in bits.
const DELAY_CHOICES_LOG2: f64 = 2.0;

/// What a PUSCH brought. A UCI payload is `None` if it was not expected, not there, or failed its CRC.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
#[non_exhaustive]
pub struct PuschReport {
    /// Whether the UE sent anything.
    pub detected: bool,
    /// Whether the soft buffer holds the whole transport block.
    pub crc_ok: bool,
    /// HARQ-ACK.
    pub harq_ack: Option<UciBits>,
    /// CG-UCI.
    pub cg_uci: Option<UciBits>,
    /// CSI part 1.
    pub csi1: Option<UciBits>,
    /// CSI part 2.
    pub csi2: Option<UciBits>,
    /// The SNR of a resource element at one antenna, as the DM-RS show it.
    pub snr_db: f32,
}

impl UplinkReceiver {
    /// Receives a PUSCH of the loaded slot, and combines its transport block with what `buffer` holds.
    ///
    /// Keep a buffer for each HARQ process, and clear it for new data. An error means that `expected` is not valid.
    pub fn pusch(&mut self, expected: &PuschPdu, buffer: &mut SoftBuffer) -> Result<PuschReport, PduError> {
        let layout = PuschLayout::new(&self.carrier, expected)?;
        let (mut report, demodulated) = self.demodulate_pusch(expected, &layout);
        if let Some(matching) = layout.rate_matching().filter(|_| demodulated) {
            let already_whole = !buffer.transport_block().is_empty();
            self.data.planes(self.level, expected.modulation, &mut self.soft_bits);
            report.crc_ok = self.transport_decoder.decode(matching, &self.soft_bits, buffer);
            report.detected |= report.crc_ok && !already_whole;
        }
        self.decode_pusch_control(expected, &layout, &mut report);
        Ok(report)
    }

    /// As [`Self::pusch`], without the work of decoding the transport block.
    pub(crate) fn pusch_control(&mut self, expected: &PuschPdu) -> Result<PuschReport, PduError> {
        let layout = PuschLayout::new(&self.carrier, expected)?;
        let (mut report, _) = self.demodulate_pusch(expected, &layout);
        self.decode_pusch_control(expected, &layout, &mut report);
        Ok(report)
    }

    /// Fills the streams, unless there is only noise, and tells if it did.
    fn demodulate_pusch(&mut self, pdu: &PuschPdu, layout: &PuschLayout) -> (PuschReport, bool) {
        let elements = usize::from(pdu.prbs.len()) * SUBCARRIERS_PER_PRB * usize::from(pdu.symbols.len);
        self.reset_streams(elements * usize::from(pdu.layers));
        self.write_pusch_dmrs(pdu, layout);
        let (comb, offsets) = combs(pdu);
        let (mut evidence, mut signal, mut noise) = (Match::default(), 0.0, 0.0);
        for (hop, estimator) in layout.hops().zip(&mut self.estimators) {
            let pilots = Pilots {
                reference: &self.reference,
                prbs: *layout.prbs(hop.start.into()),
                symbols: layout.dmrs_symbols() & hop.mask(),
                double_symbol: pdu.dmrs.positions.double_symbol,
                comb,
                offsets: &offsets,
            };
            estimator.estimate(&self.received, &pilots);
            evidence += estimator.evidence();
            (signal, noise) = (signal + estimator.signal(), noise + estimator.noise());
        }
        let detected = evidence.is_signal(FALSE_ALARM, DELAY_CHOICES_LOG2);
        let worthwhile = evidence.is_signal(WORTH_DECODING, DELAY_CHOICES_LOG2);
        if worthwhile {
            let mut codeword = Codeword::new(pdu.modulation, layout.c_init());
            for (index, hop) in layout.hops().enumerate() {
                self.demodulate_hop(pdu, layout, index, hop, &mut codeword);
            }
        }
        (PuschReport { detected, snr_db: detection::snr_db(signal, noise), ..PuschReport::default() }, worthwhile)
    }

    fn write_pusch_dmrs(&mut self, pdu: &PuschPdu, layout: &PuschLayout) {
        self.reference.clear();
        for symbol in pdu.symbols.indices().filter(|symbol| layout.dmrs_symbols() >> symbol & 1 == 1) {
            for layer in 0..pdu.layers.into() {
                let row = self.reference.accumulate(layer, symbol, 0..self.carrier.subcarriers());
                layout.dmrs(self.slot, symbol, layer, |subcarrier, value| row[subcarrier] = value);
            }
        }
    }

    fn demodulate_hop(
        &mut self,
        pdu: &PuschPdu,
        layout: &PuschLayout,
        index: usize,
        hop: SymbolRange,
        codeword: &mut Codeword,
    ) {
        let (prbs, layers) = (layout.prbs(hop.start.into()), usize::from(pdu.layers));
        let places = Places::new(prbs, pdu.transform_precoding);
        let mut phase = 0.0;
        for symbol in hop.indices() {
            if layout.dmrs_symbols() >> symbol & 1 == 1 {
                phase = 0.0;
                if u32::from(pdu.dmrs.cdm_groups_without_data) * pdu.dmrs.config_type.subcarriers_per_group() == 12 {
                    continue;
                }
            }
            self.equalizer.equalize(&self.received, &self.estimators[index], prbs, symbol);
            if pdu.transform_precoding {
                self.equalizer.undo_transform_precoding();
            }
            if pdu.ptrs.is_some() {
                phase = self.common_phase_error(layout, symbol, &places).unwrap_or(phase);
                (0..layers).for_each(|layer| self.equalizer.rotate(layer, Cf32::cis(-phase)));
            }
            let (equalized, data, control) = (&self.equalizer.layers()[..layers], &mut self.data, &mut self.control);
            if layout.is_all_ul_sch(symbol) {
                data.extend(equalized, usize::from(prbs.len()) * SUBCARRIERS_PER_PRB, codeword);
                continue;
            }
            layout.elements(symbol, |element| {
                let at = places.of(element.subcarrier);
                for layer in equalized {
                    let mut received = codeword.next(layer.values.get(at), layer.weights[at]);
                    if element.punctured {
                        control[UciPart::HarqAck as usize].push(received);
                        received.weight = 0.0;
                    }
                    match element.content {
                        Content::Uci(part) => control[part as usize].push(received),
                        _ => data.push(received),
                    }
                }
            });
        }
    }

    /// The phase of the equalised PT-RS, if the symbol has any. It is shrunk to nothing where noise explains it.
    fn common_phase_error(&self, layout: &PuschLayout, symbol: usize, places: &Places) -> Option<f32> {
        let (mut sum, mut snr) = (Cf32::ZERO, 0.0);
        layout.ptrs(self.slot, symbol, |layer, subcarrier, sent| {
            let (layer, at) = (&self.equalizer.layers()[layer], places.of(subcarrier));
            sum += layer.values.get(at) * sent.conj() * layer.weights[at];
            snr += sent.norm_sqr() * layer.weights[at];
        });
        let (phase, variance) = (sum.arg(), 0.5 / snr);
        (snr > 0.0).then(|| phase * (1.0 - 4.0 * variance / (phase * phase)).max(0.0))
    }

    fn decode_pusch_control(&mut self, pdu: &PuschPdu, layout: &PuschLayout, report: &mut PuschReport) {
        if !report.detected {
            return;
        }
        let [with_ack, csi1, csi2] = UciPart::ALL.map(|part| {
            let stream = &mut self.control[part as usize];
            let payload = self.control_decoder.decode(stream, pdu.modulation, layout.uci(part).bits.get());
            payload.filter(|bits| part != UciPart::HarqAck || self.control_decoder.is_present(bits, pdu.modulation))
        });
        (report.csi1, report.csi2) = (csi1, csi2);
        if let Some(bits) = with_ack {
            // CG-UCI goes first (TS 38.212 6.3.2.1.4), and padding last (6.3.2.1.1).
            let (cg_uci, rest) = split(&bits, pdu.uci.cg_uci.len());
            let harq_ack = split(&rest, pdu.uci.harq_ack.len()).0;
            [report.cg_uci, report.harq_ack] =
                [cg_uci, harq_ack].map(|bits| Some(bits).filter(|bits| !bits.is_empty()));
        }
    }
}

/// The pilots' pattern, and each layer's offset Delta (TS 38.211 Tables 6.4.1.1.3-1 and -2).
fn combs(pdu: &PuschPdu) -> (Comb, ArrayVec<usize, 4>) {
    let ports = pdu.dmrs.ports[..pdu.layers.into()].iter().map(|&port| usize::from(port));
    if pdu.dmrs.config_type != DmrsType::Type1 {
        return (Comb { spacing: 6, partner: Some(1) }, ports.map(|port| port / 2 % 3 * 2).collect());
    }
    // Ports 2n and 2n + 1 differ only in their cover across frequency.
    let shared = ports.clone().any(|port| ports.clone().any(|other| other == port ^ 1));
    let comb = if shared { Comb { spacing: 4, partner: Some(2) } } else { Comb { spacing: 2, partner: None } };
    (comb, ports.map(|port| port / 2 % 2).collect())
}

/// Where the equaliser puts each of the layout's subcarriers.
struct Places {
    /// For each PRB, the subcarriers below it that are not allocated.
    skipped: [u16; MAX_PRBS],
}

impl Places {
    fn new(prbs: &PrbSet, already_packed: bool) -> Self {
        let mut skipped = [0; MAX_PRBS];
        for (rank, prb) in (0..).zip(prbs.iter()).filter(|_| !already_packed) {
            skipped[usize::from(prb)] = (prb - rank) * SUBCARRIERS_PER_PRB as u16;
        }
        Self { skipped }
    }

    #[inline(always)]
    fn of(&self, subcarrier: usize) -> usize {
        subcarrier - usize::from(self.skipped[subcarrier / SUBCARRIERS_PER_PRB])
    }
}
