//! The PUSCH to its grid and to samples, how it scales, and its kernels. Every call plans its grant anew.

use std::hint::black_box;

use fastrand::Rng;
use nrul_core::mcs::McsTable;
use nrul_core::{Aligned, BitCount, Cf32, Modulation, Numerology, PrbRange, Rnti, Rv, Slot, SymbolRange, UciBits};
use nrul_fec::ldpc::{self, BaseGraph, CircularBuffer, RateMatching, Segmentation};
use nrul_phy::ofdm::Tuning;
use nrul_phy::pdu::{Ptrs, PuschPdu, UlSch};
use nrul_phy::pusch::{PuschEncoder, PuschLayout};
use nrul_phy::sequence::Gold;
use nrul_phy::{Carrier, Grid, PduError, SlotPdus, Transmitter};

use super::workload::Workload;

const FREQUENCY_HZ: u64 = 1_747_500_000;

/// A carrier and what is sent on it.
#[derive(Clone, Copy)]
struct Case {
    scs: Numerology,
    carrier_prbs: u16,
    fft_size: usize,
    prbs: u16,
    mcs: (McsTable, u8),
    harq_ack: usize,
    csi: usize,
    symbols: u8,
    layers: u8,
    /// Whether the PRBs, the MCS, the HARQ-ACK size and the RNTI are drawn for each call.
    varied: bool,
    /// Any other mode.
    adjust: fn(&mut PuschPdu),
}

const LARGE: Case = Case {
    scs: Numerology::Khz15,
    carrier_prbs: 270,
    fft_size: 4096,
    prbs: 270,
    mcs: (McsTable::Qam256, 27),
    harq_ack: 24,
    csi: 11,
    symbols: 14,
    layers: 1,
    varied: false,
    adjust: |_| (),
};
const MID: Case =
    Case { carrier_prbs: 106, fft_size: 1536, prbs: 106, mcs: (McsTable::Qam64, 20), harq_ack: 7, ..LARGE };
const SMALL: Case =
    Case { carrier_prbs: 52, fft_size: 768, prbs: 4, mcs: (McsTable::Qam64, 4), harq_ack: 2, csi: 0, ..LARGE };
/// Twelve symbols have their three DM-RS on 2, 6 and 9 (TS 38.211 Table 6.4.1.1.3-3).
const DATA: Case = Case { scs: Numerology::Khz30, harq_ack: 0, csi: 0, symbols: 12, ..LARGE };
const DATA4: Case = Case { layers: 4, ..DATA };

#[derive(Clone, Copy, PartialEq)]
enum Until {
    Grid,
    Samples,
}

pub(super) fn workloads() -> Vec<Workload> {
    let (grid, iq) = (|name, case| slots(name, case, Until::Grid), |name, case| slots(name, case, Until::Samples));
    let coherent = |pdu: &mut PuschPdu| pdu.tpmi = Some(4);
    vec![
        grid("pusch-small/grid", SMALL).at_most(0.15, "floor-768"),
        iq("pusch-small/iq", SMALL),
        grid("pusch-mid/grid", MID).at_most(0.6, "floor-1536"),
        iq("pusch-mid/iq", MID),
        grid("pusch-large/grid", LARGE).at_most(0.5, "floor-4096"),
        iq("pusch-large/iq", LARGE).at_most(1.4, "floor-4096"),
        grid("pusch-varied/grid", Case { varied: true, ..LARGE }).at_most(1.2, "pusch-large/grid"),
        grid("pusch-data/grid", DATA),
        grid("pusch-data4/grid", DATA4),
        grid("scale-27prb/grid", Case { prbs: 27, ..LARGE }),
        grid("scale-90prb/grid", Case { prbs: 90, ..LARGE }),
        grid("scale-2layer/grid", Case { layers: 2, ..DATA }),
        grid("scale-3layer/grid", Case { layers: 3, ..DATA }),
        // Four ports of 270 PRBs outgrow a second-level cache of 1 MiB; those of 90 do not.
        grid("scale-narrow-1layer/grid", Case { prbs: 90, ..DATA }),
        grid("scale-narrow-4layer/grid", Case { prbs: 90, ..DATA4 }),
        grid("mode-qpsk/grid", Case { mcs: (McsTable::Qam64, 0), ..LARGE }),
        grid("mode-dfts/grid", Case { adjust: |pdu| pdu.transform_precoding = true, ..LARGE }),
        grid("mode-ptrs/grid", Case { adjust: |pdu| pdu.ptrs = Some(Ptrs::default()), ..LARGE }),
        grid("mode-tpmi4/grid", Case { adjust: coherent, ..DATA4 }),
        part("split-first/grid", SymbolRange::new(0, 6)),
        part("split-second/grid", SymbolRange::new(6, 6)),
        planning("kernel-layout"),
        code_block("kernel-ldpc-high-rate", 8448 * 1024 / 948),
        code_block("kernel-ldpc-third-rate", 66 * 384),
        gold("kernel-gold"),
    ]
}

/// Random bytes, of which each call takes a new stretch.
struct Payloads(Vec<u8>);

impl Payloads {
    const SHIFTS: usize = 1021;

    fn new(longest: BitCount) -> Self {
        let mut bytes = vec![0; longest.bytes() + Self::SHIFTS];
        Rng::with_seed(3).fill(&mut bytes);
        Self(bytes)
    }

    fn get(&self, call: u64, size: BitCount) -> &[u8] {
        &self.0[call as usize % Self::SHIFTS..][..size.bytes()]
    }
}

impl Case {
    fn carrier(&self) -> Result<Carrier, PduError> {
        Carrier::new(self.scs, self.carrier_prbs)?.with_fft_size(self.fft_size)?.with_frequency_hz(FREQUENCY_HZ)
    }

    fn pdu(&self) -> Result<PuschPdu, PduError> {
        let mut pdu = PuschPdu::default();
        pdu.n_id = 1;
        pdu.dmrs.n_id = 1;
        pdu.symbols = SymbolRange::new(0, self.symbols);
        pdu.layers = self.layers;
        pdu.antenna_ports = self.layers;
        pdu.uci.harq_ack = UciBits::zeros(self.harq_ack);
        pdu.uci.csi1 = UciBits::zeros(self.csi);
        // 12.625 and 6.25.
        pdu.uci.beta_offset_harq_ack = 9;
        pdu.uci.beta_offset_csi1 = 13;
        (self.adjust)(&mut pdu);
        self.grant(&mut pdu, self.prbs, self.mcs.1)?;
        Ok(pdu)
    }

    fn grant(&self, pdu: &mut PuschPdu, prbs: u16, mcs: u8) -> Result<(), PduError> {
        let row = self.mcs.0.row(mcs, pdu.transform_precoding, false).and_then(|row| Some((row.modulation, row.rate?)));
        let (modulation, code_rate) = row.ok_or(PduError::of("mcs", mcs, "is reserved"))?;
        pdu.modulation = modulation;
        pdu.code_rate = code_rate;
        pdu.prbs = PrbRange::new(0, prbs).into();
        pdu.ul_sch = Some(UlSch::new(pdu.transport_block_size(0)?));
        Ok(())
    }
}

fn tbs(pdu: &PuschPdu) -> BitCount {
    pdu.ul_sch.map_or(BitCount(0), |ul_sch| ul_sch.tbs)
}

/// Gives a payload its length, and changes one of its bits.
fn redraw(bits: &mut UciBits, len: usize, rng: &mut Rng) {
    if len != bits.len() {
        bits.resize(len);
    }
    if len > 0 {
        let at = rng.usize(..len);
        bits.set(at, !bits.get(at));
    }
}

fn slots(name: &'static str, case: Case, until: Until) -> Workload {
    Workload::new(name, move |level| {
        let (carrier, mut pdu, mut rng) = (case.carrier()?, case.pdu()?, Rng::with_seed(4));
        let (mut transmitter, payloads) =
            (Transmitter::new(&carrier, case.layers.into(), level), Payloads::new(tbs(&pdu)));
        let mut samples = Aligned::<Cf32>::new(carrier.layout().max_slot_len());
        Ok(move |call| {
            let mut harq_ack = case.harq_ack;
            pdu.rnti = Rnti(0x4601 + call as u16 % 2);
            if case.varied {
                pdu.rnti = Rnti(rng.u16(..));
                harq_ack = rng.usize(..=40);
                case.grant(&mut pdu, rng.u16(240..=270), rng.u8(24..=27)).expect("the grant is valid");
            }
            redraw(&mut pdu.uci.harq_ack, harq_ack, &mut rng);
            redraw(&mut pdu.uci.csi1, case.csi, &mut rng);
            let (mut pdus, pusch) = (SlotPdus::default(), [(&pdu, payloads.get(call, tbs(&pdu)))]);
            pdus.pusch = &pusch;
            transmitter.encode(Slot(call), &pdus).expect("the PDU is valid");
            black_box(transmitter.grid());
            if until == Until::Samples {
                transmitter.modulate(0, &Tuning::NONE, black_box(&mut samples[..]));
            }
        })
    })
}

/// One core's share of the four-layer PUSCH.
fn part(name: &'static str, symbols: SymbolRange) -> Workload {
    Workload::new(name, move |level| {
        let (carrier, mut pdu) = (DATA4.carrier()?, DATA4.pdu()?);
        let (mut encoder, mut grid) = (PuschEncoder::new(&carrier, level), Grid::new(&carrier, DATA4.layers.into()));
        let payloads = Payloads::new(tbs(&pdu));
        Ok(move |call| {
            pdu.rnti = Rnti(0x4601 + call as u16 % 2);
            let block = payloads.get(call, tbs(&pdu));
            let encoded = grid.refill(|grid| encoder.encode_symbols(Slot(call), &pdu, block, symbols, black_box(grid)));
            encoded.expect("the PDU is valid");
        })
    })
}

/// Checking and laying out the large PUSCH.
fn planning(name: &'static str) -> Workload {
    Workload::new(name, |_| {
        let (carrier, pdu) = (LARGE.carrier()?, LARGE.pdu()?);
        Ok(move |_| _ = black_box(&PuschLayout::new(&carrier, black_box(&pdu))))
    })
}

/// One block of 8448 bits to `e` coded bits: CRC, base graph 1 at Z = 384, rate matching and interleaving.
fn code_block(name: &'static str, e: usize) -> Workload {
    Workload::new(name, move |level| {
        let (size, symbols) = (BitCount(8424), e / 8);
        let buffer =
            Segmentation::new(size, BaseGraph::One).and_then(|blocks| CircularBuffer::new(blocks, Rv::ZERO, None));
        let plan = buffer.and_then(|buffer| RateMatching::new(buffer, None, Modulation::Qam256, 1, symbols));
        let plan = plan.ok_or(PduError::new("tbs", "does not make a code block"))?;
        let (mut encoder, payloads) = (ldpc::Encoder::new(level, e), Payloads::new(size));
        let mut labels = Aligned::new(symbols + ldpc::Encoder::SPARE);
        Ok(move |call| {
            let mut transmission = encoder.start(&plan, payloads.get(call, size));
            for share in plan.blocks() {
                transmission.encode(share, black_box(&mut labels));
            }
        })
    })
}

/// The 285 120 scrambling bits of the large PUSCH.
fn gold(name: &'static str) -> Workload {
    Workload::new(name, |level| {
        let mut words = Aligned::new(285_120 / 64);
        Ok(move |call| {
            level.vectorize(
                #[inline(always)]
                || Gold::new(call as u32).fill(black_box(&mut words)),
            );
        })
    })
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_standard_cases_have_their_stated_sizes() {
        let sizes = [SMALL, MID, LARGE, DATA].map(|case| tbs(&case.pdu().unwrap()).0);
        assert_eq!(sizes, [320, 46104, 262_376, 217_128]);
    }
}
