//! The receiver, through channels that are made on the grid.

use std::f32::consts::TAU;
use std::sync::Arc;
use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};

use fastrand::Rng;
use nrul_core::mcs::McsTable;
use nrul_core::simd::Level;
use nrul_core::{Cf32, Numerology, PrbRange, Rv, SYMBOLS_PER_SLOT, Slot, SymbolMask};

use super::random;
use crate::pdsch::{PdschEncoder, PdschPrecoder, PdschReceiver, PdschReport, SoftBuffer, soft_buffer};
use crate::pdu::{CodeBlockGroups, PdschPdu, PdschPtrs};
use crate::sharing::counting::CountingHelpers;
use crate::{Carrier, Grid, ReceivedGrid};

const SLOT: Slot = Slot(27);

/// One HARQ process between two ports and some antennas.
struct Process {
    rng: Rng,
    pdu: PdschPdu,
    block: Vec<u8>,
    precoders: Vec<PdschPrecoder>,
    grid: ReceivedGrid,
    buffer: SoftBuffer,
}

fn gaussian(rng: &mut Rng, power_db: f32) -> Cf32 {
    Cf32::from_polar((-(1.0 - rng.f32()).ln() * 10f32.powf(power_db / 10.0)).sqrt(), TAU * rng.f32())
}

impl Process {
    fn of(carrier: &Carrier, pdu: PdschPdu, antennas: usize) -> Self {
        let mut rng = Rng::with_seed(1);
        Self {
            block: random::block(&pdu, &mut rng),
            rng,
            pdu,
            precoders: vec![PdschPrecoder::identity(pdu.layers)],
            grid: ReceivedGrid::new(carrier, antennas),
            buffer: soft_buffer(carrier, 2),
        }
    }

    /// 48 PRBs at an MCS of the 256QAM table.
    fn new(mcs: u8, antennas: usize, change: impl FnOnce(&mut PdschPdu)) -> Self {
        let mcs = McsTable::Qam256.row(mcs, false, false).unwrap();
        let vrbs = PrbRange::new(1, 48).into();
        let mut pdu =
            PdschPdu { vrbs, modulation: mcs.modulation, code_rate: mcs.rate.unwrap(), ..PdschPdu::default() };
        change(&mut pdu);
        pdu.tbs = pdu.transport_block_size(0);
        Self::of(&Carrier::new(Numerology::Khz30, 51).unwrap(), pdu, antennas)
    }

    /// Sends through `channel`, which gives the gain for a port, an antenna, a symbol and a subcarrier.
    fn send_through(&mut self, snr_db: f32, channel: impl Fn(usize, usize, usize, usize) -> Cf32) {
        let carrier = *self.grid.carrier();
        let (mut encoder, mut sent) = (PdschEncoder::new(&carrier, Level::selected()), Grid::new(&carrier, 2));
        encoder.encode_per_prg(SLOT, &self.pdu, &self.block, &self.precoders, &mut sent).unwrap();
        self.grid.start_slot(SLOT, 0.0);
        for l in 0..SYMBOLS_PER_SLOT {
            for antenna in 0..self.grid.antennas() {
                for (k, element) in self.grid.symbol_mut(antenna, l).iter_mut().enumerate() {
                    let signal: Cf32 = (0..2).map(|port| sent.symbol(port, l)[k] * channel(port, antenna, l, k)).sum();
                    *element = signal + gaussian(&mut self.rng, -snr_db);
                }
            }
            self.grid.mark_loaded(l);
        }
    }

    fn send(&mut self, snr_db: f32) {
        self.send_through(snr_db, |port, antenna, _, _| if port * antenna == 1 { -Cf32::ONE } else { Cf32::ONE });
    }

    fn replace(&mut self, symbols: SymbolMask, mut value: impl FnMut(&mut Rng) -> Cf32) {
        for l in symbols.iter() {
            self.grid.symbol_mut(0, l).fill_with(|| value(&mut self.rng));
        }
    }

    fn report(&mut self) -> PdschReport {
        let mut receiver = PdschReceiver::new(self.grid.carrier(), self.grid.antennas(), Level::selected());
        let report = receiver.receive(&self.pdu, &self.grid, &mut self.buffer).unwrap();
        assert_eq!(self.buffer.transport_block(), if report.crc_ok { &self.block[..] } else { &[] });
        assert!(report.snr_db.is_finite());
        report
    }

    fn decodes(&mut self) -> bool {
        self.report().crc_ok
    }
}

/// New data, retransmissions, duplicates and jammed symbols, around the SNR at which some code blocks fail.
#[test]
fn helpers_change_neither_a_report_nor_what_a_process_keeps() {
    let mut process = Process::new(25, 2, |pdu| {
        pdu.layers = 2;
        pdu.groups = Some(CodeBlockGroups { max: 8, sent: u8::MAX });
    });
    let carrier = *process.grid.carrier();
    let runs = Arc::new(AtomicUsize::new(0));
    let mut receivers = [0, 1, 3].map(|count| {
        let mut receiver = PdschReceiver::new(&carrier, 2, Level::selected());
        if count > 0 {
            receiver.share_with(CountingHelpers::new(count, &runs));
        }
        (receiver, soft_buffer(&carrier, 2))
    });

    let mut reports = Vec::new();
    for turn in 0..24 {
        if turn % 3 == 0 {
            process.block = random::block(&process.pdu, &mut process.rng);
        }
        process.pdu.rv = Rv::new([0, 2, 3][turn % 3]).unwrap();
        process.send(17.0 + turn as f32 / 2.0);
        if turn % 4 == 1 {
            process.replace(SymbolMask::from_bits(1 << 5), |rng| gaussian(rng, 10.0));
        }

        let [alone, shared @ ..] = receivers.each_mut().map(|(receiver, buffer)| {
            // Every other new block comes as after a lost DCI.
            if turn % 6 == 0 {
                buffer.clear();
            }
            (receiver.receive(&process.pdu, &process.grid, buffer).unwrap(), format!("{buffer:?}"))
        });
        assert!(shared.iter().all(|shared| *shared == alone), "turn {turn}");
        reports.push(alone.0);
    }

    assert!(reports.iter().any(|it| !it.crc_ok && it.failed_groups != u8::MAX), "{reports:?}");
    assert!(reports.iter().any(|it| it.duplicate) && reports.iter().any(|it| it.crc_ok && !it.duplicate));
    assert!(runs.load(Relaxed) > 50);
}

#[test]
fn every_mode_decodes_with_an_echo_a_delay_and_a_precoder_for_each_prg() {
    let mut rng = Rng::with_seed(2);
    for _ in 0..400 {
        let carrier = random::carrier(&mut rng);
        let pdu = random::pdu(&carrier, &mut rng);
        let mut process = Process::of(&carrier, pdu, rng.usize(usize::from(pdu.layers)..=2));
        let mut precoder = |_| PdschPrecoder::of_two_port_codebook(pdu.layers, rng.u8(..4 / pdu.layers)).unwrap();
        process.precoders = (0..7).map(&mut precoder).collect();
        process.send_through(45.0, |port, antenna, _, k| {
            let paths = 1.0 + 0.1 * Cf32::cis((port + 2 * antenna) as f32 - TAU * 0.002 * k as f32);
            paths * Cf32::cis(-TAU * 0.004 * k as f32) * if port == antenna { 1.0 } else { 0.2 }
        });
        assert!(process.decodes(), "{pdu:?}");
    }
}

/// 16QAM at rate 0.48 has its capacity at 5.0 dB with bit-wise demapping.
#[test]
fn a_block_decodes_within_2_db_of_capacity_and_its_snr_is_measured() {
    for (snr_db, decodes) in [(4.5, false), (7.0, true)] {
        let mut process = Process::new(7, 1, |_| ());
        process.send(snr_db);
        let report = process.report();
        assert!(report.crc_ok == decodes && (report.snr_db - snr_db).abs() < 0.6, "{report:?}");
        assert_eq!(report.failed_groups, u8::from(!decodes));
    }
}

#[test]
fn decisions_follow_a_small_offset_from_one_dmrs_and_ptrs_a_large_one() {
    for (radians_per_symbol, ptrs, decodes) in [(0.025, false, true), (0.2, false, false), (0.2, true, true)] {
        let mut process = Process::new(25, 1, |pdu| {
            pdu.dmrs.symbols = SymbolMask::from_bits(1 << 2);
            pdu.ptrs = ptrs.then(PdschPtrs::default);
        });
        process.send_through(32.0, |_, _, l, _| Cf32::cis(radians_per_symbol * l as f32));
        assert_eq!(process.decodes(), decodes, "{radians_per_symbol} {ptrs}");
    }
}

#[test]
fn the_top_rate_survives_an_offset_a_drifting_clock_and_a_moving_echo() {
    let mut process = Process::new(27, 1, |_| ());
    process.send_through(33.0, |_, _, l, k| {
        let (l, k) = (l as f32, k as f32 - 306.0);
        let echo = 0.2 * Cf32::cis(0.03 * l - TAU * 0.02 * k);
        (1.0 + echo) * Cf32::cis(0.4 * l + 5e-5 * l * k)
    });
    assert!(process.decodes());
}

#[test]
fn a_noisy_antenna_does_not_spoil_a_good_one() {
    let mut process = Process::new(15, 2, |_| ());
    process.send(17.0);
    for l in 0..SYMBOLS_PER_SLOT {
        for element in process.grid.symbol_mut(1, l) {
            *element += gaussian(&mut process.rng, 0.0);
        }
    }
    assert!(process.decodes());
}

#[test]
fn redundancy_versions_combine_unless_flushed() {
    for flush_groups in [false, true] {
        let mut process = Process::new(15, 1, |pdu| pdu.groups = Some(CodeBlockGroups { max: 2, sent: 0b11 }));
        process.send(10.0);
        assert!(!process.decodes());
        process.pdu.rv = Rv::new(2).unwrap();
        process.pdu.flush_groups = flush_groups;
        process.send(10.0);
        assert_eq!(process.decodes(), !flush_groups);
    }
}

#[test]
fn a_jammed_transmission_leaves_nothing_behind() {
    let data = SymbolMask::SLOT.without(PdschPdu::default().dmrs.symbols);
    for (jammed, power_db) in
        [(SymbolMask::SLOT, 0.0), (SymbolMask::SLOT, 30.0), (data, 0.0), (data, 20.0), (data, -99.0)]
    {
        let mut process = Process::new(15, 1, |_| ());
        process.send(30.0);
        process.replace(jammed, |rng| gaussian(rng, power_db));
        assert!(!process.decodes());
        process.send(16.0);
        assert!(process.decodes(), "{jammed:?} at {power_db} dB");
    }
}

#[test]
fn a_block_that_has_passed_is_acknowledged_again_only_if_it_came_again() {
    const NOISE_DB: f32 = -40.0;
    // The redundancy version, the SNR and the bytes that differ; then whether it passes, and as a duplicate.
    for (rv, snr_db, changed, crc_ok, duplicate) in [
        (0, 30.0, 0, true, true),
        (0, 3.0, 0, true, true),
        (2, 3.0, 0, true, true),
        (2, NOISE_DB, 0, true, true),
        (0, 30.0, 1, true, false),
        (0, 3.0, usize::MAX, false, false),
        (2, 3.0, usize::MAX, false, false),
        (0, NOISE_DB, usize::MAX, false, false),
    ] {
        let mut process = Process::new(19, 1, |_| ());
        process.send(30.0);
        let first = process.report();
        assert!(first.crc_ok && !first.duplicate);

        for byte in process.block.iter_mut().take(changed) {
            *byte ^= process.rng.u8(1..);
        }
        process.pdu.rv = Rv::new(rv).unwrap();
        process.send(snr_db);
        let second = process.report();
        assert_eq!((second.crc_ok, second.duplicate), (crc_ok, duplicate), "RV {rv} at {snr_db} dB, {changed}");
    }
}

#[test]
fn new_data_decodes_over_the_soft_bits_of_a_block_that_was_given_up() {
    let mut process = Process::new(19, 1, |_| ());
    process.send(15.0);
    assert!(!process.decodes());
    process.block = random::block(&process.pdu, &mut process.rng);
    process.send(20.0);
    assert!(process.decodes());
}

#[test]
fn one_symbol_of_noise_or_nan_is_an_erasure() {
    for scale in [1.0, f32::NAN] {
        let mut process = Process::new(4, 1, |_| ());
        process.send(30.0);
        process.replace(SymbolMask::from_bits(1 << 5), |rng| gaussian(rng, 0.0) * scale);
        assert!(process.decodes(), "{scale}");
    }
}

#[test]
fn silence_and_nan_are_a_nack_even_for_a_block_of_zeros() {
    let data = SymbolMask::SLOT.without(PdschPdu::default().dmrs.symbols);
    for value in [0.0, f32::NAN, f32::INFINITY, f32::MAX] {
        for (symbols, mcs) in [(SymbolMask::SLOT, 0), (data, 0), (data, 27)] {
            let mut process = Process::new(mcs, 1, |_| ());
            process.block.fill(0);
            process.send(30.0);
            process.replace(symbols, |_| Cf32::new(value, value));
            assert!(!process.decodes(), "{value} on {symbols:?}");
        }
    }
}

#[test]
fn two_layers_on_one_antenna_are_a_nack() {
    let mut process = Process::new(0, 1, |pdu| pdu.layers = 2);
    process.send(30.0);
    assert_eq!(process.report().failed_groups, 1);
}

#[test]
fn only_the_groups_that_failed_need_to_come_again() {
    let mut process = Process::new(19, 1, |pdu| pdu.groups = Some(CodeBlockGroups { max: 6, sent: 0xff }));
    process.send(30.0);
    process.replace(SymbolMask::from_bits(0b11 << 12), |rng| gaussian(rng, 0.0));
    // The block has four code blocks, so it lacks the last two groups.
    assert_eq!(process.report().failed_groups, 0b11_1000);

    process.pdu.groups = Some(CodeBlockGroups { max: 6, sent: 0b1000 });
    process.pdu.vrbs = PrbRange::new(20, 16).into();
    process.send(30.0);
    let report = process.report();
    assert!(report.crc_ok && report.failed_groups == 0b11_0000);
}

#[test]
fn a_faulty_pdu_or_a_missing_symbol_is_refused_by_name() {
    let mut process = Process::new(0, 1, |_| ());
    let mut receiver = PdschReceiver::new(process.grid.carrier(), 1, Level::selected());
    let mut key_of = |change: fn(&mut PdschPdu)| {
        let mut pdu = process.pdu;
        change(&mut pdu);
        receiver.receive(&pdu, &process.grid, &mut process.buffer).unwrap_err().key()
    };
    assert_eq!(key_of(|_| ()), "symbols");
    assert_eq!(key_of(|pdu| pdu.vrbs = PrbRange::new(40, 12).into()), "vrbs");
    assert_eq!(key_of(|pdu| pdu.layers = 3), "layers");
    assert_eq!(key_of(|pdu| pdu.dmrs.symbols = SymbolMask::from_bits(1)), "dmrs.symbols");
    assert_eq!(key_of(|pdu| pdu.dmrs.ports[0] = 4), "dmrs.ports");
    assert_eq!(key_of(|pdu| pdu.groups = Some(CodeBlockGroups { max: 2, sent: 0 })), "cbg.sent");
}
