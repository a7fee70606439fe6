//! The fields that take a host's own values: each must send what the configured form sends.

use std::f32::consts::TAU;
use std::ptr::null_mut;

use nrul_core::Cf32;

use super::transmitter::{bits, new_tx, pucch, pusch, samples, with_data};
use super::{assert_fails, assert_ok, fresh, last_error};
use crate::boundary::{NRUL_PACKED_LSB_FIRST, NRUL_PACKED_MSB_FIRST, NrulBits, Versioned, init};
use crate::pdu::{NrulCarrier, NrulPrach, NrulPucch, NrulPusch, NrulSrs};
use crate::status::NrulStatus;
use crate::transmitter::*;

type Add<T> = unsafe extern "C" fn(Option<&mut NrulTx>, *const T) -> NrulStatus;

const SLOT: u64 = 46;

/// The samples of a slot that holds `pdus`.
#[track_caller]
fn sent<T>(add: Add<T>, pdus: &[T]) -> Vec<Cf32> {
    let mut tx = new_tx();
    assert_ok(nrul_tx_begin(Some(&mut tx), SLOT));
    for pdu in pdus {
        assert_ok(unsafe { add(Some(&mut tx), pdu) });
    }
    let samples = samples(&mut tx, 0);
    assert!(!is_silent(&samples));
    samples
}

fn is_silent(samples: &[Cf32]) -> bool {
    samples.iter().all(|&sample| sample == Cf32::ZERO)
}

#[track_caller]
fn assert_same<T>(add: Add<T>, given: T, configured: T) {
    assert!(sent(add, &[given]) == sent(add, &[configured]));
}

#[track_caller]
fn assert_refused<T>(add: Add<T>, pdu: T, words: &str) {
    let mut tx = new_tx();
    assert_ok(nrul_tx_begin(Some(&mut tx), SLOT));
    assert_fails(unsafe { add(Some(&mut tx), &pdu) }, NrulStatus::Invalid, words);
    assert!(is_silent(&samples(&mut tx, 0)));
}

#[test]
fn a_symbol_mask_stands_for_the_dmrs_positions() {
    // TS 38.211 Tables 6.4.1.1.3-3, -4 and -6.
    let cases = [
        (1 << 2 | 1 << 11, NrulPusch { dmrs_additional_position: 1, ..pusch() }),
        (1 << 3 | 1 << 7 | 1 << 11, NrulPusch { symbol: 3, symbols: 10, mapping_type_b: 1, ..pusch() }),
        (3 << 2 | 3 << 10, NrulPusch { dmrs_length: 2, dmrs_additional_position: 1, ..pusch() }),
        (1 << 2 | 1 << 7, NrulPusch { second_hop_prb: 0, dmrs_additional_position: 0, ..pusch() }),
    ];
    for (dmrs_symbols, configured) in cases {
        let given = NrulPusch { dmrs_symbols, mapping_type_b: 0, dmrs_additional_position: 3, ..configured };
        assert_same(nrul_tx_add_pusch, with_data(given), with_data(configured));
    }
}

#[test]
fn a_symbol_mask_that_cannot_be_sent_is_refused() {
    let cases = [
        (NrulPusch { dmrs_symbols: 0, ..pusch() }, "dmrs_symbols: 0"),
        (NrulPusch { dmrs_symbols: 1 << 14, ..pusch() }, "dmrs_symbols: 16384"),
        (NrulPusch { dmrs_symbols: 0b11111, ..pusch() }, "1 to 4 symbols"),
        (NrulPusch { dmrs_symbols: 1 << 12, symbols: 12, ..pusch() }, "outside"),
        (NrulPusch { dmrs_symbols: 1 << 6, second_hop_prb: 0, ..pusch() }, "each hop"),
        (NrulPusch { dmrs_symbols: 1 << 7, second_hop_prb: 0, ..pusch() }, "each hop"),
        (NrulPusch { dmrs_symbols: 0b111, dmrs_length: 2, ..pusch() }, "pairs"),
        (NrulPusch { dmrs_symbols: 1, nominal_symbols: 14, ..pusch() }, "nominal_symbols"),
    ];
    for (pdu, words) in cases {
        assert_refused(nrul_tx_add_pusch, pdu, words);
    }
}

#[test]
fn no_symbol_mask_causes_a_fault() {
    let mut tx = new_tx();
    let mut rng = fastrand::Rng::with_seed(15);
    let mut taken = 0;
    for slot in 0..3000 {
        let mut pdu = NrulPusch { prb: 0, prbs: 2, layers: 1, symbol: rng.u32(..14), ..pusch() };
        pdu.symbols = rng.u32(1..=14 - pdu.symbol);
        pdu.dmrs_length = rng.u32(1..=2);
        let run = (1 << pdu.dmrs_length) - 1;
        pdu.dmrs_symbols = (0..rng.u32(1..5)).fold(0, |mask, _| mask | run << (pdu.symbol + rng.u32(..pdu.symbols)));
        pdu.transform_precoding = rng.u32(..2);
        pdu.ul_sch = rng.u32(..4);
        pdu.harq_ack.count = rng.usize(..=3);
        pdu.csi1 = NrulBits { count: rng.usize(..=4), ..bits(&[1, 0, 1, 1]) };
        if rng.bool() {
            pdu.second_hop_prb = 9;
        }
        if rng.bool() {
            pdu.ptrs_time_density = rng.u32(1..=2);
        }

        assert_ok(nrul_tx_begin(Some(&mut tx), slot));
        let status = unsafe { nrul_tx_add_pusch(Some(&mut tx), &with_data(pdu)) };
        assert_ne!(status, NrulStatus::Internal, "{pdu:?}: {}", last_error());
        taken += usize::from(status == NrulStatus::Ok);
    }
    assert!(taken > 300, "{taken}");
}

#[test]
fn a_port_mask_stands_for_the_dmrs_ports() {
    let given = NrulPusch { dmrs_port_mask: 0b1100, ..pusch() };
    assert_same(nrul_tx_add_pusch, given, NrulPusch { dmrs_ports: [2, 3, 0, 0], ..pusch() });
    assert_refused(nrul_tx_add_pusch, NrulPusch { dmrs_port_mask: 1, ..pusch() }, "dmrs_port_mask: 1");
}

#[test]
fn u_and_v_stand_for_the_identity_and_its_hopping() {
    let precoded =
        with_data(NrulPusch { transform_precoding: 1, layers: 1, prb: 0, prbs: 12, dmrs_symbols: 1 << 2, ..pusch() });
    assert_same(nrul_tx_add_pusch, NrulPusch { dmrs_u: 5, ..precoded }, NrulPusch { dmrs_n_id: 65, ..precoded });

    // With sequence hopping, the identities of one group give both of its sequences, and nothing else.
    let numbers = [0, 1].map(|dmrs_v| sent(nrul_tx_add_pusch, &[NrulPusch { dmrs_u: 5, dmrs_v, ..precoded }]));
    let mut seen = [false; 2];
    for dmrs_n_id in (5..200).step_by(30) {
        let hopped = sent(nrul_tx_add_pusch, &[NrulPusch { dmrs_n_id, dmrs_sequence_hopping: 1, ..precoded }]);
        seen[numbers.iter().position(|number| *number == hopped).unwrap()] = true;
    }
    assert_eq!(seen, [true; 2]);
    assert_refused(nrul_tx_add_pusch, NrulPusch { dmrs_u: 30, ..precoded }, "dmrs.u: 30");
}

#[test]
fn packed_uci_is_read_from_either_end() {
    let unpacked = bits(&[1, 1, 0, 1, 0, 0, 0, 0, 0, 1]);
    let packings: [(u32, &[u8]); 2] = [(NRUL_PACKED_LSB_FIRST, &[0x0b, 0xfe]), (NRUL_PACKED_MSB_FIRST, &[0xd0, 0x7f])];
    for (uci_packing, bytes) in packings {
        let packed = NrulBits { count: 10, ..bits(bytes) };
        let shared = NrulPusch { uci_packing, harq_ack: packed, ..pusch() };
        assert_same(nrul_tx_add_pusch, shared, NrulPusch { harq_ack: unpacked, ..pusch() });
        let control = NrulPucch { uci_packing, csi1: packed, ..pucch() };
        assert_same(nrul_tx_add_pucch, control, NrulPucch { csi1: unpacked, ..pucch() });
    }
    assert_refused(nrul_tx_add_pucch, NrulPucch { uci_packing: 3, ..pucch() }, "uci_packing: 3");
}

#[test]
fn m_cs_stands_for_the_bits_of_format_0() {
    let resource = NrulPucch { format: 0, symbols: 2, initial_cyclic_shift: 7, ..fresh() };
    // TS 38.213 Tables 9.2.3-3, 9.2.3-4, 9.2.5-1 and 9.2.5-2.
    let cases: [(u32, &[u8], &[u8]); 5] =
        [(0, &[0], &[]), (6, &[1], &[]), (9, &[1, 0], &[]), (3, &[0], &[1]), (7, &[1, 1], &[1])];
    for (m_cs, harq_ack, sr) in cases {
        let configured = NrulPucch { harq_ack: bits(harq_ack), sr: bits(sr), ..resource };
        assert_same(nrul_tx_add_pucch, NrulPucch { m_cs, ..resource }, configured);
    }
    assert_refused(nrul_tx_add_pucch, NrulPucch { m_cs: 12, ..resource }, "m_cs: 12");
}

#[test]
fn n_cs_stands_for_the_zone() {
    // TS 38.211 Tables 6.3.3.1-5 and -7.
    for (format, restricted_set, zero_correlation_zone, n_cs) in [(0, 0, 12, 119), (0, 1, 0, 15), (10, 0, 13, 34)] {
        let preamble = NrulPrach { format, restricted_set, preamble: 41, ..fresh() };
        assert_same(nrul_tx_add_prach, NrulPrach { n_cs, ..preamble }, NrulPrach { zero_correlation_zone, ..preamble });
    }
    assert_refused(nrul_tx_add_prach, NrulPrach { n_cs: 14, ..fresh() }, "n_cs: 14");
}

#[test]
fn an_srs_hops_within_its_slot_and_from_period_to_period() {
    let resource = NrulSrs { symbol: 10, symbols: 4, c_srs: 3, b_srs: 1, b_hop: 0, repetition: 2, ..fresh() };
    let hop = |symbol, freq_position| NrulSrs { symbol, symbols: 2, c_srs: 3, b_srs: 1, freq_position, ..fresh() };

    // Four hops of 4 PRBs go 0, 2, 1, 3. Slot 46 is in period 9, and so has n_SRS 18 and 19.
    assert!(sent(nrul_tx_add_srs, &[resource]) == sent(nrul_tx_add_srs, &[hop(10, 0), hop(12, 2)]));
    let periodic = NrulSrs { period_slots: 5, ..resource };
    assert!(sent(nrul_tx_add_srs, &[periodic]) == sent(nrul_tx_add_srs, &[hop(10, 1), hop(12, 3)]));

    assert_refused(nrul_tx_add_srs, NrulSrs { repetition: 3, ..resource }, "repetition: 3");
    assert_refused(nrul_tx_add_srs, NrulSrs { period_slots: 0, ..resource }, "period_slots: 0");
    assert_refused(nrul_tx_add_srs, NrulSrs { freq_position: 68, ..resource }, "freq_position: 68");
}

#[test]
fn a_preamble_is_not_sent_again_when_the_slot_count_wraps() {
    let mut tx = new_tx();
    assert_ok(nrul_tx_begin(Some(&mut tx), SLOT));
    assert_ok(unsafe { nrul_tx_add_prach(Some(&mut tx), &fresh()) });
    assert_ok(nrul_tx_begin(Some(&mut tx), SLOT + 1));
    assert!(!is_silent(&samples(&mut tx, 0)));

    for slot in [20479, 0, SLOT, SLOT + 1] {
        assert_ok(nrul_tx_begin(Some(&mut tx), slot));
        assert!(is_silent(&samples(&mut tx, 0)), "slot {slot}");
    }
}

#[test]
fn the_shift_turns_each_symbol_by_7500_hz() {
    const RATE_HZ: f32 = 7.68e6;
    const PREFIX: usize = 40;
    let first_symbol = |carrier: NrulCarrier| {
        let mut tx = null_mut();
        assert_ok(unsafe { nrul_tx_new(&carrier, 1, &mut tx) });
        let mut tx = unsafe { Box::from_raw(tx) };
        assert_ok(nrul_tx_begin(Some(&mut tx), SLOT));
        assert_ok(unsafe { nrul_tx_add_pucch(Some(&mut tx), &pucch()) });
        samples(&mut tx, 0)[..PREFIX + 512].to_vec()
    };
    let carrier = NrulCarrier { scs_khz: 15, prbs: 25, shift_7p5khz: 1, ..fresh() };
    let shifted = first_symbol(carrier);
    let plain = first_symbol(as_released(carrier));

    // TS 38.211 5.4: the phase is 0 where the prefix ends.
    assert!(!is_silent(&plain));
    for (n, (shifted, plain)) in shifted.iter().zip(plain).enumerate() {
        let turn = Cf32::cis(TAU * 7500.0 * (n as f32 - PREFIX as f32) / RATE_HZ);
        assert!((shifted - plain * turn).norm() < 1e-4, "sample {n}");
    }
}

/// Gives `pdu` the size that it had in the release, with other bytes after it.
fn as_released<T: Versioned>(mut pdu: T) -> T {
    let later = size_of::<T>() - T::RELEASED_SIZE;
    let bytes = (&raw mut pdu).cast::<u8>();
    unsafe {
        bytes.cast::<u32>().write(T::RELEASED_SIZE as u32);
        bytes.add(T::RELEASED_SIZE).write_bytes(0x55, later);
    }
    pdu
}

#[test]
fn a_struct_of_the_release_is_neither_read_nor_written_past_its_end() {
    assert_same(nrul_tx_add_pusch, as_released(NrulPusch { reserved: 7, ..pusch() }), pusch());
    assert_same(nrul_tx_add_pucch, as_released(NrulPucch { reserved: 7, ..pucch() }), pucch());
    assert_same(nrul_tx_add_srs, as_released(fresh()), fresh());
    assert_same(nrul_tx_add_prach, as_released(fresh()), fresh());

    let mut srs = as_released(NrulSrs { comb: 9, ..fresh() });
    assert_ok(unsafe { init(&raw mut srs, NrulSrs::RELEASED_SIZE) });
    assert_eq!((srs.size, srs.comb, srs.b_hop), (60, 2, 0x5555_5555));
}
