//! The PUSCH receiver: the inverse of TS 38.211 6.3.1 and TS 38.212 6.2.7.

use nrul_core::{SUBCARRIERS_PER_PRB, SymbolMask, SymbolRange, Tc, UciBits};
use nrul_fec::ldpc::SoftBuffer;

use super::control::split;
use super::receiver::UplinkReceiver;
use crate::PduError;
use crate::pdu::PuschPdu;
use crate::pusch::{Content, PuschLayout, UciPart};
use crate::receiver::detection::{self, Match};
use crate::receiver::{Comb, OnFailure, PackedPrbs, PhaseError, Pilots, Prgs};

/// How often noise alone is taken for a PUSCH.
const FALSE_ALARM: f64 = 1e-4;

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
    /// The SINR of the transport block's symbols after the equaliser, averaged by capacity. Link adaptation goes by it.
    pub sinr_db: f32,
    /// How late its strongest path is, from -2 % to 5 % of a symbol.
    pub delay: Tc,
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
            report.crc_ok = self.transport.decode(matching, &self.data, OnFailure::Keep, buffer);
            report.detected |= report.crc_ok && !already_whole;
        }
        self.decode_pusch_control(expected, &layout, &mut report);
        Ok(report)
    }

    /// As [`Self::pusch`], without the work of decoding the transport block.
    pub fn pusch_control(&mut self, expected: &PuschPdu) -> Result<PuschReport, PduError> {
        let layout = PuschLayout::new(&self.carrier, expected)?;
        let (mut report, _) = self.demodulate_pusch(expected, &layout);
        self.decode_pusch_control(expected, &layout, &mut report);
        Ok(report)
    }

    /// Makes the soft symbols, unless there is only noise, and tells if it did.
    fn demodulate_pusch(&mut self, pdu: &PuschPdu, layout: &PuschLayout) -> (PuschReport, bool) {
        self.clear_symbols();
        self.write_pusch_dmrs(pdu, layout);
        let ports = &pdu.dmrs.ports[..pdu.layers.into()];
        let combs = Comb::of_ports(pdu.dmrs.config_type, ports);

        let (mut evidence, mut signal, mut noise) = (Match::default(), 0.0, 0.0);
        for (hop, estimator) in layout.hops().zip(&mut self.estimators) {
            estimator.estimate(&Pilots {
                received: &self.received,
                reference: &self.reference,
                prbs: *layout.prbs(hop.start.into()),
                prgs: Prgs::WIDEBAND,
                symbols: SymbolMask::from_bits(layout.dmrs_symbols() & hop.mask()),
                double_symbol: pdu.dmrs.positions.double_symbol,
                combs: &combs,
                ports,
            });
            evidence += estimator.evidence();
            signal += estimator.signal();
            noise += estimator.noise();
        }

        let worth_decoding = evidence.is_worth_decoding();
        if worth_decoding {
            let elements = usize::from(pdu.prbs.len()) * SUBCARRIERS_PER_PRB * usize::from(pdu.symbols.len);
            self.descrambler.start(pdu.modulation, layout.c_init(), elements * ports.len());
            for (index, hop) in layout.hops().enumerate() {
                self.demodulate_hop(pdu, layout, index, hop);
            }
        }
        let report = PuschReport {
            detected: evidence.is_signal(FALSE_ALARM, detection::DELAY_SEARCH_LOG2),
            snr_db: detection::snr_db(signal, noise),
            sinr_db: self.data.effective_sinr_db(),
            delay: self.duration(self.estimators[0].delay()),
            ..PuschReport::default()
        };
        (report, worth_decoding)
    }

    fn write_pusch_dmrs(&mut self, pdu: &PuschPdu, layout: &PuschLayout) {
        self.reference.clear();
        for symbol in SymbolMask::from_bits(layout.dmrs_symbols()).iter() {
            for layer in 0..pdu.layers.into() {
                let row = self.reference.accumulate(layer, symbol, 0..self.carrier.subcarriers());
                layout.dmrs(self.received.slot(), symbol, layer, |subcarrier, value| row[subcarrier] = value);
            }
        }
    }

    fn demodulate_hop(&mut self, pdu: &PuschPdu, layout: &PuschLayout, index: usize, hop: SymbolRange) {
        let prbs = layout.prbs(hop.start.into());
        let packed = if pdu.transform_precoding { PackedPrbs::IDENTITY } else { PackedPrbs::new(prbs) };
        let mut phase = 0.0;
        for symbol in hop.indices() {
            if layout.dmrs_symbols() >> symbol & 1 == 1 {
                phase = 0.0;
                if pdu.dmrs.subcarriers_without_data() as usize == SUBCARRIERS_PER_PRB {
                    continue;
                }
            }

            self.equalizer.equalize(&self.received, &self.estimators[index], prbs, symbol, 0.0);
            if pdu.transform_precoding {
                self.undo_transform_precoding();
            }
            if pdu.ptrs.is_some() {
                phase = self.ptrs_phase(layout, symbol, &packed).unwrap_or(phase);
                self.equalizer.remove_phase(phase);
            }

            if layout.is_all_ul_sch(symbol) {
                let elements = 0..usize::from(prbs.len()) * SUBCARRIERS_PER_PRB;
                self.data.extend(self.equalizer.layers(), elements, &mut self.descrambler);
            } else {
                self.demultiplex(layout, symbol, &packed);
            }
        }
    }

    /// Gives each element of the equalised symbol to the transport block or to its part of the UCI.
    fn demultiplex(&mut self, layout: &PuschLayout, symbol: usize, packed: &PackedPrbs) {
        layout.elements(symbol, |element| {
            let at = packed.place(element.subcarrier);
            for layer in self.equalizer.layers() {
                let mut received = self.descrambler.next(layer.values.get(at), layer.sinrs[at]);
                if element.punctured {
                    self.control[UciPart::HarqAck as usize].push(received);
                    received.sinr = 0.0;
                }
                match element.content {
                    Content::Uci(part) => self.control[part as usize].push(received),
                    Content::UlSch => self.data.push(received),
                }
            }
        });
    }

    /// The phase of the equalised PT-RS, if the symbol has any.
    fn ptrs_phase(&self, layout: &PuschLayout, symbol: usize, packed: &PackedPrbs) -> Option<f32> {
        let mut error = PhaseError::default();
        layout.ptrs(self.received.slot(), symbol, |layer, subcarrier, sent| {
            let layer = &self.equalizer.layers()[layer];
            let at = packed.place(subcarrier);
            error.add(layer.values.get(at), layer.sinrs[at], sent);
        });
        error.radians()
    }

    fn decode_pusch_control(&mut self, pdu: &PuschPdu, layout: &PuschLayout, report: &mut PuschReport) {
        if !report.detected {
            return;
        }
        let [with_ack, csi1, csi2] = UciPart::ALL.map(|part| {
            let symbols = &self.control[part as usize];
            let payload = self.control_decoder.decode(symbols, pdu.modulation, layout.uci(part).bits.get());
            payload.filter(|bits| part != UciPart::HarqAck || self.control_decoder.is_present(bits, pdu.modulation))
        });
        report.csi1 = csi1;
        report.csi2 = csi2;
        if let Some(bits) = with_ack {
            // CG-UCI goes first (TS 38.212 6.3.2.1.4), and padding last (6.3.2.1.1).
            let (cg_uci, rest) = split(&bits, pdu.uci.cg_uci.len());
            let (harq_ack, _padding) = split(&rest, pdu.uci.harq_ack.len());
            report.cg_uci = Some(cg_uci).filter(|bits| !bits.is_empty());
            report.harq_ack = Some(harq_ack).filter(|bits| !bits.is_empty());
        }
    }
}
