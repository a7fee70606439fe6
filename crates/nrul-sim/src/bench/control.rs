//! UCI coding, the PUCCH, SRS and PRACH to samples, and the modulator alone.

use std::hint::black_box;

use nrul_core::{Aligned, Cf32, Ci16, Modulation, Numerology, PrbRange, Rnti, Slot, SymbolRange, UciBits};
use nrul_fec::uci::{self, UciEncoder};
use nrul_phy::ofdm::{DEFAULT_BACK_OFF_DB, Modulator, Sample, Tuning, back_off_gain};
use nrul_phy::pdu::{PrachFormat, PrachPdu, PucchFormat, PucchPdu, SrsPdu};
use nrul_phy::{Carrier, Grid, SlotPdus, Transmitter};

use super::workload::Workload;

const FREQUENCY_HZ: u64 = 1_747_500_000;

pub(super) fn workloads() -> Vec<Workload> {
    let f1 = PucchPdu::new(PucchFormat::F1, SymbolRange::SLOT, PrbRange::new(0, 1));
    let f2 = PucchPdu::new(PucchFormat::F2, SymbolRange::new(12, 2), PrbRange::new(0, 4));
    let f3 = PucchPdu::new(PucchFormat::F3, SymbolRange::SLOT, PrbRange::new(0, 4));
    vec![
        pucch("pucch-f1/iq", f1, 2).at_most(1.0, "floor-768"),
        pucch("pucch-f2/iq", f2, 24).at_most(0.4, "floor-768"),
        pucch("pucch-f3/iq", f3, 200),
        coding("uci-7", 7, 64),
        coding("uci-16", 16, 128),
        coding("uci-64", 64, 256),
        coding("uci-200", 200, 512),
        varied_coding(),
        srs(),
        prach("prach-0/iq", PrachFormat::Long0).at_most(1.0, "floor-4096"),
        prach("prach-b4/iq", PrachFormat::B4).at_most(0.4, "floor-4096"),
        modulation::<Cf32>("ofdm-4096/f32", 0.0),
        modulation::<Ci16>("ofdm-4096/i16", 250.0).at_most(1.25, "floor-4096"),
    ]
}

/// Sixty-four payloads, to be sent in turn.
fn payloads(bits: usize) -> Box<[UciBits; 64]> {
    let mut rng = fastrand::Rng::with_seed(1);
    Box::new(std::array::from_fn(|_| (0..bits).map(|_| rng.bool()).collect()))
}

fn pucch(name: &'static str, pdu: PucchPdu, bits: usize) -> Workload {
    Workload::new(name, move |level| {
        let carrier = Carrier::new(Numerology::Khz15, 52)?.with_fft_size(768)?.with_frequency_hz(FREQUENCY_HZ)?;
        let (mut transmitter, mut pdu, payloads) =
            (Transmitter::new(&carrier, 1, level), [pdu.clone()], payloads(bits));
        let mut samples = Aligned::<Cf32>::new(carrier.layout().max_slot_len());
        pdu[0].rnti = Rnti(0x4601);
        pdu[0].n_id = 1;
        pdu[0].dmrs_n_id = 1;
        pdu[0].hopping_id = 1;
        Ok(move |call| {
            pdu[0].harq_ack = payloads[call as usize % payloads.len()];
            let mut pdus = SlotPdus::default();
            pdus.pucch = &pdu;
            transmitter.encode(Slot(call), &pdus).expect("the PDU is valid");
            transmitter.modulate(0, &Tuning::NONE, black_box(&mut samples[..]));
        })
    })
}

fn coding(name: &'static str, bits: usize, e: usize) -> Workload {
    Workload::new(name, move |level| {
        uci::check(bits, e)?;
        let (mut encoder, payloads, mut coded) = (UciEncoder::new(level), payloads(bits), [0; 8]);
        Ok(move |call| {
            let payload = &payloads[call as usize % payloads.len()];
            encoder
                .encode(payload, black_box(e), Modulation::Qpsk, black_box(&mut coded))
                .expect("the sizes were checked");
        })
    })
}

/// As `uci-64`, but with another payload size for each call, so that every polar code is constructed anew.
fn varied_coding() -> Workload {
    Workload::new("uci-varied", |level| {
        let (mut encoder, mut payloads, mut coded) = (UciEncoder::new(level), payloads(96), [0; 4]);
        for (payload, bits) in payloads.iter_mut().zip(32..) {
            payload.resize(bits);
        }
        Ok(move |call| {
            let payload = &payloads[call as usize % payloads.len()];
            encoder.encode(payload, 256, Modulation::Qpsk, black_box(&mut coded)).expect("every size fits");
        })
    })
}

/// 272 PRBs of one symbol.
fn srs() -> Workload {
    Workload::new("srs/grid", |level| {
        let mut transmitter = Transmitter::new(&Carrier::new(Numerology::Khz30, 273)?, 1, level);
        let mut pdu = [SrsPdu::default()];
        pdu[0].c_srs = 63;
        Ok(move |call| {
            pdu[0].sequence_id = call as u16 % 1024;
            let mut pdus = SlotPdus::default();
            pdus.srs = &pdu;
            black_box(&mut transmitter).encode(Slot(call), &pdus).expect("the PDU is valid");
        })
    })
}

/// A preamble and its first slot, on 273 PRBs at 30 kHz.
fn prach(name: &'static str, format: PrachFormat) -> Workload {
    Workload::new(name, move |level| {
        let carrier = Carrier::new(Numerology::Khz30, 273)?;
        let (mut transmitter, mut pdu) = (Transmitter::new(&carrier, 1, level), [PrachPdu::new(format)]);
        let mut samples = Aligned::<Cf32>::new(carrier.layout().max_slot_len());
        Ok(move |call| {
            pdu[0].preamble = call as u8 % 64;
            let mut pdus = SlotPdus::default();
            pdus.prach = &pdu;
            transmitter.encode(Slot(20 * call), &pdus).expect("the PDU is valid");
            transmitter.modulate(0, &Tuning::NONE, black_box(&mut samples[..]));
        })
    })
}

/// A full grid of 270 PRBs to samples. A frequency offset, if there is one, changes with each slot.
fn modulation<S: Sample + Default>(name: &'static str, offset_hz: f64) -> Workload {
    Workload::new(name, move |level| {
        let carrier = Carrier::new(Numerology::Khz15, 270)?.with_frequency_hz(FREQUENCY_HZ)?;
        let (mut grid, mut rng) = (Grid::new(&carrier, 1), fastrand::Rng::with_seed(2));
        for symbol in SymbolRange::SLOT.indices() {
            grid.accumulate(0, symbol, 0..carrier.subcarriers()).fill_with(|| Cf32::cis(7.0 * rng.f32()));
        }
        let (mut modulator, gain) = (Modulator::new(&carrier, 1, level), back_off_gain(&carrier, DEFAULT_BACK_OFF_DB));
        let mut samples = Aligned::<S>::new(carrier.layout().max_slot_len());
        Ok(move |call| {
            let tuning = Tuning::new(gain, offset_hz * (1 + call % 2) as f64, 0.0);
            modulator.modulate(Slot(call), &grid, 0, &tuning, black_box(&mut samples[..]));
        })
    })
}
