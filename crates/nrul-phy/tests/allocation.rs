//! The receivers allocate nothing once they are made. This is a binary of its own because it counts for the process.

use std::alloc::System;

use nrul_core::mcs::McsTable;
use nrul_core::simd::Level;
use nrul_core::{Cf32, Numerology, PrbRange, SampleTime, Slot, SymbolMask, SymbolRange, UciBits};
use nrul_phy::downlink::{LinkState, SlotDemodulator, SlotTiming, Window};
use nrul_phy::ofdm::{Modulator, Tuning};
use nrul_phy::pdsch::{self, PdschEncoder, PdschPrecoder, PdschReceiver};
use nrul_phy::pdu::{PdschPdu, PdschPtrs, PucchFormat, PucchPdu, PuschPdu, UlSch};
use nrul_phy::uplink::UplinkReceiver;
use nrul_phy::{Carrier, Grid, ReceivedGrid, SlotEncoder, SlotPdus};
use stats_alloc::{INSTRUMENTED_SYSTEM, Region, StatsAlloc};

#[global_allocator]
static ALLOCATOR: &StatsAlloc<System> = &INSTRUMENTED_SYSTEM;

const PRBS: u16 = 48;
const SLOT: Slot = Slot(5);
static BLOCK: [u8; 20_000] = [0x5a; _];

/// Two ports, each wired to an antenna.
struct Wires {
    modulator: Modulator,
    grid: Grid,
    samples: [Vec<Cf32>; 2],
    rng: fastrand::Rng,
}

impl Wires {
    fn carry(&mut self, noise: f32) {
        for (port, samples) in self.samples.iter_mut().enumerate() {
            self.modulator.modulate(SLOT, &self.grid, port, &Tuning::NONE, samples);
            for sample in samples {
                *sample += Cf32::new(self.rng.f32() - 0.5, self.rng.f32() - 0.5) * noise;
            }
        }
    }
}

fn assert_no_allocation(what: &str, work: impl FnOnce()) {
    let region = Region::new(ALLOCATOR);
    work();
    let change = region.change();
    assert_eq!(change.allocations + change.reallocations, 0, "{what}");
}

/// The largest block fails and is kept, then smaller ones of both base graphs pass.
fn downlink(carrier: &Carrier, wires: &mut Wires) {
    let level = Level::selected();
    let mut encoder = PdschEncoder::new(carrier, level);
    let mut demodulator = SlotDemodulator::new(level, carrier);
    let mut received = ReceivedGrid::new(carrier, 2);
    let mut receiver = PdschReceiver::new(carrier, 2, level);
    let mut buffer = pdsch::soft_buffer(carrier, 2);

    assert_no_allocation("PDSCH", || {
        for (mcs, layers, noise) in [(27, 2, 0.5), (27, 2, 0.0), (1, 2, 0.0), (12, 1, 0.0)] {
            let mcs = McsTable::Qam256.row(mcs, false, false).unwrap();
            let mut pdu = PdschPdu::default();
            pdu.vrbs = PrbRange::new(0, PRBS).into();
            pdu.symbols = SymbolRange::SLOT;
            pdu.dmrs.symbols = SymbolMask::from_bits(1 << 2);
            pdu.dmrs.cdm_groups_without_data = 1;
            pdu.ptrs = (layers == 1).then(PdschPtrs::default);
            pdu.modulation = mcs.modulation;
            pdu.code_rate = mcs.rate.unwrap();
            pdu.layers = layers;
            pdu.tbs = pdu.transport_block_size(0);
            let (block, precoder) = (&BLOCK[..pdu.tbs.bytes()], PdschPrecoder::identity(layers));
            wires.grid.refill(|grid| encoder.encode(SLOT, &pdu, block, &precoder, grid)).unwrap();
            wires.carry(noise);

            let start = SampleTime(0);
            let windows = wires.samples.each_ref().map(|samples| Window { start, samples });
            demodulator.start_slot(SlotTiming { slot: SLOT, start, late: 0.0 }, &LinkState::default(), &mut received);
            demodulator.load(&windows, SymbolMask::SLOT, &mut received);
            buffer.clear();
            assert_eq!(receiver.receive(&pdu, &received, &mut buffer).unwrap().crc_ok, noise == 0.0);
        }
    });
}

fn uplink(carrier: &Carrier, wires: &mut Wires) {
    let mut encoder = SlotEncoder::new(carrier, Level::selected());
    let mut receiver = UplinkReceiver::new(carrier, 2);
    let mut buffer = pdsch::soft_buffer(carrier, 2);

    assert_no_allocation("PUSCH and PUCCH", || {
        for (format, transform_precoding) in [(PucchFormat::F1, false), (PucchFormat::F3, true)] {
            let mut pusch = PuschPdu::default();
            pusch.prbs = PrbRange::new(0, 45).into();
            pusch.transform_precoding = transform_precoding;
            pusch.uci.harq_ack = UciBits::zeros(2);
            pusch.uci.csi1 = UciBits::zeros(30);
            let tbs = pusch.transport_block_size(0).unwrap();
            pusch.ul_sch = Some(UlSch::new(tbs));
            let mut pucch = PucchPdu::new(format, SymbolRange::SLOT, PrbRange::new(46, 1));
            pucch.harq_ack = UciBits::zeros(if format == PucchFormat::F1 { 2 } else { 20 });

            let list = [(&pusch, &BLOCK[..tbs.bytes()])];
            let mut pdus = SlotPdus::default();
            pdus.pusch = &list;
            pdus.pucch = std::slice::from_ref(&pucch);
            encoder.encode(SLOT, &pdus, &mut wires.grid).unwrap();
            wires.carry(0.1);

            receiver.load(SLOT, &wires.samples);
            buffer.clear();
            assert!(receiver.pusch(&pusch, &mut buffer).unwrap().crc_ok);
            assert!(receiver.pucch(&pucch).unwrap().detected);
        }
    });
}

#[test]
fn no_receiver_allocates() {
    let carrier = Carrier::new(Numerology::Khz30, PRBS).unwrap();
    let mut wires = Wires {
        modulator: Modulator::new(&carrier, 2, Level::selected()),
        grid: Grid::new(&carrier, 2),
        samples: [(); 2].map(|()| vec![Cf32::ZERO; carrier.layout().slot_len(SLOT)]),
        rng: fastrand::Rng::with_seed(1),
    };
    downlink(&carrier, &mut wires);
    uplink(&carrier, &mut wires);
}
