//! Reads a cell's SIB1 from a view that is not tuned to its carrier.

use nrul_config::Sib1;
use nrul_core::simd::Level;
use nrul_core::{BitCount, SampleLayout, Slot, SymbolMask};
use nrul_phy::downlink::{Acquisition, BlindDecoder, CoresetReceiver, DciCodes, SlotDemodulator};
use nrul_phy::pdsch::{PdschReceiver, SoftBuffer, soft_buffer};
use nrul_phy::pdu::{PdschPdu, SearchSpaceKind};
use nrul_phy::{Carrier, ReceivedGrid};

use super::cell::{NoSib1, ReceivedSib1};
use super::follow::Timeline;
use super::view::View;
use crate::pdsch::Sib1Schedule;

/// The receivers of one cell's CORESET 0 and of the PDSCH that it schedules.
pub(super) struct Sib1Reader<'a> {
    view: &'a View,
    schedule: Sib1Schedule,
    /// The blocks of CORESET 0, at the view's rate.
    carrier: Carrier,
    demodulator: SlotDemodulator,
    grid: ReceivedGrid,
    coreset: CoresetReceiver,
    decoder: BlindDecoder,
    codes: DciCodes,
    pdsch: PdschReceiver,
    buffer: SoftBuffer,
    /// The PDSCHs so far that failed, combined, and the size of their block.
    combined: SoftBuffer,
    combined_size: BitCount,
    /// The furthest that a reading has come.
    failure: NoSib1,
}

fn unsupported(error: impl std::fmt::Display) -> NoSib1 {
    NoSib1::Unsupported(error.to_string())
}

impl<'a> Sib1Reader<'a> {
    pub fn new(level: Level, view: &'a View, block: &Acquisition) -> Result<Self, NoSib1> {
        if !block.mib.has_coreset_zero() {
            return Err(NoSib1::NoCoresetZero);
        }
        let schedule =
            Sib1Schedule::new(&block.mib, block.pci(), block.pattern.scs(), block.frequency_hz).map_err(unsupported)?;

        let carrier = *schedule.carrier();
        let centre_hz = carrier.frequency_hz();
        let width_hz = carrier.subcarriers() as u64 * u64::from(carrier.scs().hz());
        let carrier = SampleLayout::at_rate(carrier.scs(), view.capture.rate_hz)
            .and_then(|layout| carrier.with_fft_size(layout.fft_size()).ok())
            .filter(|_| view.holds(centre_hz, width_hz))
            .ok_or(NoSib1::OutOfView { centre_hz, width_hz })?;

        let antennas = view.capture.antennas.len();
        Ok(Self {
            view,
            carrier,
            demodulator: SlotDemodulator::new(level, &carrier),
            grid: ReceivedGrid::new(&carrier, antennas),
            coreset: CoresetReceiver::new(level, &carrier, schedule.coreset(), Sib1Schedule::RNTI)
                .map_err(unsupported)?,
            decoder: BlindDecoder::new(level),
            codes: DciCodes::new(schedule.dci_size()),
            pdsch: PdschReceiver::new(&carrier, antennas, level),
            buffer: soft_buffer(&carrier, 1),
            combined: soft_buffer(&carrier, 1),
            combined_size: BitCount(0),
            failure: NoSib1::NoDci,
            schedule,
        })
    }

    /// Tries the occasions of all `beams` of a half frame, also of those whose blocks were not decoded.
    pub fn read(&mut self, timeline: &Timeline, beams: u8) -> Result<ReceivedSib1, NoSib1> {
        let windows = self.view.windows();
        // To the demodulator, a stream that is tuned elsewhere has that much more carrier offset.
        let detuning_hz = self.carrier.frequency_hz() as f64 - self.view.capture.centre_hz as f64;

        for (timing, link) in timeline.slots(self.view, self.carrier.layout()) {
            let mut link = *link;
            link.offset_hz += detuning_hz;
            self.demodulator.start_slot(timing, &link, &mut self.grid);

            let mut tried = 0;
            for beam in 0..beams {
                let starts = self.schedule.search_space().symbols(timing.slot, beam);
                if starts & !tried == 0 {
                    continue;
                }
                tried |= starts;

                self.demodulator.load(&windows, SymbolMask::SLOT, &mut self.grid);
                for pdu in self.decode_dcis(starts.trailing_zeros() as u8, beam) {
                    if let Some(bytes) = self.decode_pdsch(pdu) {
                        let scs = self.carrier.scs();
                        let slot = Slot(timing.slot.0 % (1024 * u64::from(scs.slots_per_frame())));
                        return Ok(ReceivedSib1 { message: Sib1::decode(&bytes), bytes, slot, scs });
                    }
                }
            }
        }
        Err(self.failure.clone())
    }

    /// The PDSCHs of SIB1 that the occasion at `symbol` schedules.
    fn decode_dcis(&mut self, symbol: u8, beam: u8) -> Vec<PdschPdu> {
        let mut pdus = Vec::new();
        let needed = SymbolMask::from_bits(((1 << self.schedule.coreset().symbols) - 1) << symbol);
        if !self.grid.loaded().covers(needed) {
            return pdus;
        }

        let slot = self.grid.slot();
        let mut occasion = self.decoder.occasion_on(&mut self.coreset, &self.grid, symbol);
        for candidate in self.schedule.search_space().candidates(slot) {
            let is_si = |rnti| rnti == Sib1Schedule::RNTI;
            let Some(dci) = occasion.decode(candidate.al, candidate.cce, SearchSpaceKind::Common, &self.codes, is_si)
            else {
                continue;
            };
            match self.schedule.pdu(slot, symbol, candidate, beam, &dci.bits) {
                Ok(Some(pdu)) if !pdus.contains(&pdu) => pdus.push(pdu),
                Ok(_) => {}
                Err(error) => self.failure = unsupported(error),
            }
        }
        pdus
    }

    /// The block, from this PDSCH alone or combined with earlier ones of its size.
    fn decode_pdsch(&mut self, pdu: PdschPdu) -> Option<Vec<u8>> {
        self.buffer.clear();
        if self.combined_size != pdu.tbs {
            self.combined.clear();
            self.combined_size = pdu.tbs;
        }

        // SIB1 may change, so the combination comes second.
        for buffer in [&mut self.buffer, &mut self.combined] {
            match self.pdsch.receive(&pdu, &self.grid, buffer) {
                Ok(report) if report.crc_ok => return Some(buffer.transport_block().to_vec()),
                Ok(_) => self.failure = NoSib1::FailedCrc,
                Err(error) => self.failure = unsupported(error),
            }
        }
        None
    }
}
