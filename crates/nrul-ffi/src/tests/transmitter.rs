use std::ptr::{null, null_mut};

use nrul_core::mcs::McsTable;
use nrul_core::simd::Level;
use nrul_core::{Cf32, Numerology, Pci, PrbRange, Rnti, Slot, SymbolRange};
use nrul_phy::ofdm::Tuning;
use nrul_phy::pdu::{PrachFormat, PrachPdu, PucchFormat, PucchPdu, PuschPdu, SrsPdu, UlSch};
use nrul_phy::{Carrier, SlotPdus, Transmitter};

use super::{assert_fails, assert_ok, fresh, last_error};
use crate::boundary::{NRUL_NONE, NrulBits, Versioned, init};
use crate::pdu::{NrulCarrier, NrulPrach, NrulPucch, NrulPusch, NrulSrs};
use crate::status::NrulStatus;
use crate::transmitter::*;

const SAMPLES: usize = 7680;
static DATA: [u8; 1 << 16] = [0xc3; 1 << 16];

pub(super) fn new_tx() -> Box<NrulTx> {
    let carrier = NrulCarrier { prbs: 24, cell_id: 77, frequency_hz: 3_500_010_000, ..fresh() };
    let mut tx = null_mut();
    assert_ok(unsafe { nrul_tx_new(&carrier, 2, &mut tx) });
    unsafe { Box::from_raw(tx) }
}

pub(super) fn bits(bits: &'static [u8]) -> NrulBits {
    NrulBits { bits: bits.as_ptr(), count: bits.len() }
}

pub(super) fn with_data(pusch: NrulPusch) -> NrulPusch {
    let tbs =
        unsafe { pusch.resolve(Pci::ZERO) }.ok().and_then(|pdu| pdu.ul_sch).map_or(0, |ul_sch| ul_sch.tbs.bytes());
    NrulPusch { data: DATA.as_ptr(), data_bytes: tbs.min(DATA.len()), ..pusch }
}

pub(super) fn pusch() -> NrulPusch {
    with_data(NrulPusch { rnti: 9, prb: 13, prbs: 8, mcs: 12, layers: 2, harq_ack: bits(&[1, 0, 0]), ..fresh() })
}

pub(super) fn pucch() -> NrulPucch {
    NrulPucch { format: 2, symbols: 2, prb: 23, rnti: 9, csi1: bits(&[1, 1, 0, 1]), ..fresh() }
}

pub(super) fn samples(tx: &mut NrulTx, port: u32) -> Vec<Cf32> {
    let mut iq = vec![Cf32::ONE; SAMPLES];
    let mut count = 0;
    assert_ok(unsafe { nrul_tx_samples_f32(Some(tx), port, null(), iq.as_mut_ptr().cast(), SAMPLES, &mut count) });
    assert_eq!(count, SAMPLES);
    iq
}

#[test]
fn a_slot_of_every_channel_is_what_the_rust_api_gives() {
    let mut tx = new_tx();
    assert_ok(nrul_tx_begin(Some(&mut tx), 7));
    unsafe {
        assert_ok(nrul_tx_add_pusch(Some(&mut tx), &pusch()));
        assert_fails(nrul_tx_add_pucch(Some(&mut tx), &NrulPucch { prbs: 2, ..pucch() }), NrulStatus::Invalid, "prb");
        assert_ok(nrul_tx_add_pucch(Some(&mut tx), &pucch()));
        assert_ok(nrul_tx_add_srs(Some(&mut tx), &fresh()));
        assert_ok(nrul_tx_add_prach(Some(&mut tx), &NrulPrach { format: 10, preamble: 5, ..fresh() }));
    }

    let mut shared = PuschPdu::default();
    let mcs = McsTable::Qam64.row(12, false, false).unwrap();
    shared.rnti = Rnti(9);
    shared.n_id = 77;
    shared.dmrs.n_id = 77;
    shared.prbs = PrbRange::new(13, 8).into();
    shared.modulation = mcs.modulation;
    shared.code_rate = mcs.rate.unwrap();
    shared.layers = 2;
    shared.antenna_ports = 2;
    shared.uci.harq_ack = "100".parse().unwrap();
    let tbs = shared.transport_block_size(0).unwrap();
    shared.ul_sch = Some(UlSch::new(tbs));
    let mut control = [PucchPdu::new(PucchFormat::F2, SymbolRange::new(0, 2), PrbRange::new(23, 1))];
    control[0].rnti = Rnti(9);
    control[0].n_id = 77;
    control[0].dmrs_n_id = 77;
    control[0].csi1 = "1101".parse().unwrap();
    let mut srs = [SrsPdu::default()];
    let mut prach = [PrachPdu::new(PrachFormat::B4)];
    srs[0].sequence_id = 77;
    prach[0].preamble = 5;
    let mut pdus = SlotPdus::default();
    let shared = [(&shared, &DATA[..tbs.bytes()])];
    pdus.pusch = &shared;
    pdus.pucch = &control;
    pdus.srs = &srs;
    pdus.prach = &prach;
    let carrier = Carrier::new(Numerology::Khz30, 24).unwrap().with_frequency_hz(3_500_010_000).unwrap();
    let mut reference = Transmitter::new(&carrier, 2, Level::selected());
    reference.encode(Slot(7), &pdus).unwrap();
    for port in 0..2 {
        let mut wanted = vec![Cf32::ZERO; SAMPLES];
        reference.modulate(port, &Tuning::NONE, &mut wanted);
        assert!(samples(&mut tx, port as u32) == wanted);
    }

    assert_ok(nrul_tx_begin(Some(&mut tx), 8));
    assert!(samples(&mut tx, 0) == [Cf32::ZERO; SAMPLES]);
}

#[test]
fn misuse_gets_a_code_and_a_reason() {
    let mut tx = new_tx();
    let mut count = 0;
    unsafe {
        assert_fails(nrul_tx_add_pusch(Some(&mut tx), &pusch()), NrulStatus::Misuse, "nrul_tx_begin");
        assert_fails(nrul_tx_begin(None, 0), NrulStatus::Misuse, "null");
        assert_fails(nrul_tx_begin(Some(&mut tx), u64::MAX), NrulStatus::Invalid, "slot");
        assert_ok(nrul_tx_begin(Some(&mut tx), 0));
        for (pusch, status, words) in [
            (NrulPusch { size: 0, ..pusch() }, NrulStatus::Misuse, "init"),
            (NrulPusch { data: null(), ..pusch() }, NrulStatus::Misuse, "data is null"),
            (NrulPusch { data_bytes: 3, ..pusch() }, NrulStatus::Invalid, "data_bytes: 3"),
            (NrulPusch { mcs: 29, ..pusch() }, NrulStatus::Invalid, "mcs: 29 is reserved"),
            (NrulPusch { rnti: 1 << 16, ..pusch() }, NrulStatus::Invalid, "rnti: 65536"),
            (NrulPusch { csi1: bits(b"101"), ..pusch() }, NrulStatus::Invalid, "csi1: 49 is not a bit"),
        ] {
            assert_fails(nrul_tx_add_pusch(Some(&mut tx), &pusch), status, words);
        }
        let status = nrul_tx_samples_i16(Some(&mut tx), 0, null(), [0; 8].as_mut_ptr(), 4, &mut count);
        assert_fails(status, NrulStatus::TooSmall, "7680");
        assert_eq!(count, SAMPLES);
        assert_fails(nrul_tx_grid(Some(&mut tx), 2, [0.0; 2].as_mut_ptr(), 1), NrulStatus::Invalid, "port");
    }
}

#[test]
fn a_struct_of_a_later_version_is_taken_until_it_uses_what_is_new() {
    #[repr(C)]
    struct Later(NrulSrs, u32);
    let mut tx = new_tx();
    let mut later = Later(fresh(), 7);
    assert_ok(nrul_tx_begin(Some(&mut tx), 0));
    assert_ok(unsafe { init((&raw mut later).cast::<NrulSrs>(), size_of::<Later>()) });
    assert_ok(unsafe { nrul_tx_add_srs(Some(&mut tx), (&raw const later).cast()) });
    later.1 = 1;
    assert_fails(unsafe { nrul_tx_add_srs(Some(&mut tx), (&raw const later).cast()) }, NrulStatus::Misuse, "lacks");
}

/// Sets a few of a struct's numbers at random. `pointers` are the byte offsets of its pointers, each with its length.
fn shake<T: Versioned>(mut value: T, pointers: &[usize], rng: &mut fastrand::Rng) -> T {
    for _ in 0..rng.usize(1..4) {
        let at = 4 * rng.usize(1..size_of::<T>() / 4);
        let number =
            [rng.u32(..4), rng.u32(..16), rng.u32(..300), rng.u32(..70_000), NRUL_NONE - rng.u32(..2)][rng.usize(..5)];
        if !pointers.iter().any(|&first| (first..first + 2 * size_of::<usize>()).contains(&at)) {
            unsafe { (&raw mut value).byte_add(at).cast::<u32>().write(number) };
        }
    }
    value
}

#[test]
fn no_number_in_any_field_causes_a_fault() {
    use std::mem::offset_of as at;
    let shared = [
        at!(NrulPusch, prb_mask),
        at!(NrulPusch, data),
        at!(NrulPusch, harq_ack),
        at!(NrulPusch, cg_uci),
        at!(NrulPusch, csi1),
        at!(NrulPusch, csi2),
    ];
    let control = [at!(NrulPucch, harq_ack), at!(NrulPucch, sr), at!(NrulPucch, csi1), at!(NrulPucch, csi2)];
    let mut tx = new_tx();
    let mut rng = fastrand::Rng::with_seed(8);
    let mut taken = 0;
    for slot in 0..3000 {
        assert_ok(nrul_tx_begin(Some(&mut tx), slot));
        let statuses = unsafe {
            [
                nrul_tx_add_pusch(Some(&mut tx), &with_data(shake(pusch(), &shared, &mut rng))),
                nrul_tx_add_pucch(Some(&mut tx), &shake(pucch(), &control, &mut rng)),
                nrul_tx_add_srs(Some(&mut tx), &shake(fresh(), &[], &mut rng)),
                nrul_tx_add_prach(Some(&mut tx), &shake(NrulPrach { format: 4, ..fresh() }, &[], &mut rng)),
            ]
        };
        assert!(!statuses.contains(&NrulStatus::Internal), "slot {slot}: {}", last_error());
        taken += statuses.iter().filter(|&&status| status == NrulStatus::Ok).count();
    }
    assert!((1000..11_000).contains(&taken), "{taken}");
}
