use std::ffi::{CStr, c_char, c_void};
use std::ptr::null_mut;
use std::slice;

use nrul_config::UeConfig;
use nrul_core::{CellIndex, Slot};
use nrul_dci::{Dci, DciCodec, DciFormat, DciOrigin, Field, RntiKind};

use super::{assert_fails, assert_ok, fresh, last_error};
use crate::boundary::{NRUL_NONE, NrulBits};
use crate::status::NrulStatus;
use crate::ue::control_elements::nrul_ue_scell;
use crate::ue::dci::{NrulDci, NrulDciField};
use crate::ue::handle::*;
use crate::ue::host::NrulHost;
use crate::ue::inputs::*;
use crate::ue::random_access::*;
use crate::ue::running::*;
use crate::ue::settings::NrulUeSettings;
use crate::ue::uplink::{NrulBlockRequest, NrulBurst, NrulDecision};

const SLOT_SAMPLES: i64 = 15_360;
const FIRST: u64 = 20_480;

#[derive(Debug, Default, PartialEq)]
struct Seen {
    blocks: usize,
    /// The start and the samples.
    bursts: Vec<(i64, Vec<i16>)>,
    /// The slot, whether on a PUCCH, and the codebook.
    decisions: Vec<(u64, bool, Vec<u8>)>,
    notices: Vec<String>,
}

unsafe extern "C" fn transport_block(
    user: *mut c_void,
    _: *const NrulBlockRequest,
    block: *mut u8,
    bytes: usize,
) -> u32 {
    unsafe {
        block.write_bytes(0x5a, bytes);
        (*user.cast::<Seen>()).blocks += 1;
    }
    1
}

unsafe extern "C" fn burst(user: *mut c_void, burst: *const NrulBurst) {
    let (seen, burst) = unsafe { (&mut *user.cast::<Seen>(), &*burst) };
    seen.bursts.push((burst.start, unsafe { slice::from_raw_parts(burst.iq[0], 2 * burst.count) }.to_vec()));
}

unsafe extern "C" fn decision(user: *mut c_void, decision: *const NrulDecision) {
    let (seen, NrulDecision { slot, harq, harq_ack, .. }) = unsafe { (&mut *user.cast::<Seen>(), &*decision) };
    seen.decisions.push((
        *slot,
        *harq == NRUL_NONE,
        unsafe { slice::from_raw_parts(harq_ack.bits, harq_ack.count) }.to_vec(),
    ));
}

unsafe extern "C" fn notice(user: *mut c_void, text: *const c_char) {
    unsafe { (*user.cast::<Seen>()).notices.push(CStr::from_ptr(text).to_string_lossy().into()) };
}

/// Runs twenty slots, calling `before` ahead of each step.
fn run(mut before: impl FnMut(*mut NrulUe, u64)) -> Seen {
    let mut seen = Seen::default();
    let mut ue = null_mut();
    let host = NrulHost {
        user: (&raw mut seen).cast(),
        transport_block: Some(transport_block),
        burst: Some(burst),
        decision: Some(decision),
        notice: Some(notice),
        ..fresh()
    };
    assert_ok(unsafe {
        nrul_ue_new(c"n78-20mhz".as_ptr(), &NrulUeSettings { first_slot: FIRST, ..fresh() }, &host, &mut ue)
    });
    for slot in FIRST..FIRST + 20 {
        before(ue, slot);
        assert_ok(unsafe { nrul_ue_step(ue, slot) });
    }
    unsafe { nrul_ue_free(ue) };
    seen
}

pub(super) fn dci(slot: u64, format: &CStr) -> NrulDci {
    NrulDci { slot, search_space: 2, format: format.as_ptr(), ..fresh() }
}

pub(super) fn give_fields(ue: *mut NrulUe, dci: NrulDci, fields: &[(&CStr, u32)]) -> NrulStatus {
    let fields: Vec<_> = fields.iter().map(|&(name, value)| NrulDciField { name: name.as_ptr(), value }).collect();
    unsafe { nrul_ue_dci(ue, &NrulDci { fields: fields.as_ptr(), field_count: fields.len(), ..dci }) }
}

pub(super) fn grant_by_fields(ue: *mut NrulUe, slot: u64) {
    if slot % 10 == 3 {
        let fields = [(c"fdra", 459), (c"mcs", 9), (c"dai1", 3)];
        assert_ok(give_fields(ue, dci(slot, c"0_1"), &fields));
    }
}

/// The bursts of the two grants, without the edges of their windows.
fn whole_slots(seen: &Seen) -> [&(i64, Vec<i16>); 2] {
    let whole: Vec<_> = seen.bursts.iter().filter(|(_, iq)| iq.len() as i64 == 2 * SLOT_SAMPLES).collect();
    whole.try_into().unwrap()
}

#[test]
fn a_grant_as_bits_is_sent_as_one_by_fields_and_a_repeat_needs_no_block() {
    let codec = DciCodec::new(&UeConfig::builtin("n78-20mhz").unwrap(), Default::default());
    let content =
        Dci::new(DciFormat::F0_1).with(Field::Fdra, 459).with(Field::Mcs, 9).with(Field::Dai1, 3).with(Field::UlSch, 1);
    let payload = codec.pack(&DciOrigin::new(CellIndex::ZERO, Slot(3), 0, 2, RntiKind::C), &content).unwrap();
    let payload: Vec<u8> = payload.iter().map(u8::from).collect();
    let by_bits = run(|ue, slot| {
        if slot % 10 == 3 {
            let bits = NrulBits { bits: payload.as_ptr(), count: payload.len() };
            assert_ok(unsafe { nrul_ue_dci(ue, &NrulDci { bits, ..dci(slot, c"0_1") }) });
        }
    });
    assert_eq!(by_bits.decisions, [(FIRST + 7, false, vec![]), (FIRST + 17, false, vec![])], "{:?}", by_bits.notices);
    assert_eq!((by_bits.blocks, by_bits.bursts[0].0), (1, 7 * SLOT_SAMPLES));
    assert!(by_bits == run(grant_by_fields));
}

#[test]
fn a_timing_advance_moves_the_next_burst() {
    let seen = run(|ue, slot| {
        grant_by_fields(ue, slot);
        if slot == FIRST + 10 {
            assert_ok(unsafe { nrul_ue_timing_advance(ue, 31 + 4, 0) });
        }
    });
    // Four steps of 512 T_c are 32 samples.
    assert_eq!(whole_slots(&seen).map(|burst| burst.0), [7 * SLOT_SAMPLES, 17 * SLOT_SAMPLES - 32]);
}

#[test]
fn an_outcome_may_come_slots_after_its_dci() {
    let seen = run(|ue, slot| {
        if slot == FIRST + 6 {
            let nack = NrulDci { ack: [NrulBits { bits: &0, count: 1 }, NrulBits::EMPTY], ..dci(FIRST + 3, c"1_1") };
            assert_ok(give_fields(ue, nack, &[(c"fdra", 459)]));
        }
    });
    assert_eq!((seen.decisions, seen.notices), (vec![(FIRST + 7, true, vec![0])], vec![]));
}

#[test]
fn the_callers_mistakes_are_errors_and_the_networks_are_notices() {
    let seen = run(|ue, slot| {
        if slot == FIRST {
            assert_fails(unsafe { nrul_ue_step(ue, 5) }, NrulStatus::Misuse, "20480");
            assert_fails(give_fields(ue, dci(slot, c"9_9"), &[]), NrulStatus::Invalid, "9_9");
            assert_fails(give_fields(ue, dci(slot, c"1_1"), &[(c"mcs", 32)]), NrulStatus::Invalid, "mcs: 32");
            assert_fails(unsafe { nrul_ue_timing_advance(ue, 64, 0) }, NrulStatus::Invalid, "0 to 63");
            assert_fails(
                unsafe { nrul_ue_reconfigure(ue, slot, c"{\"rnit\": 5}".as_ptr()) },
                NrulStatus::Invalid,
                "rnit",
            );
            let short = NrulBits { bits: [1; 5].as_ptr(), count: 5 };
            assert_ok(unsafe { nrul_ue_dci(ue, &NrulDci { bits: short, ..dci(slot + 3, c"1_1") }) });
        }
    });
    assert_eq!((seen.notices.len(), seen.bursts.len()), (1, 0), "{:?}", seen.notices);
    let host = NrulHost { transport_block: Some(transport_block), burst: Some(burst), ..fresh() };
    let mut ue = null_mut();
    assert_fails(unsafe { nrul_ue_new(c"bnad = 78".as_ptr(), &fresh(), &host, &mut ue) }, NrulStatus::Invalid, "band");
    assert_fails(
        unsafe { nrul_ue_new(c"n3-10mhz".as_ptr(), &fresh(), &fresh(), &mut ue) },
        NrulStatus::Misuse,
        "required",
    );
}

#[test]
fn no_input_causes_a_fault() {
    let mut rng = fastrand::Rng::with_seed(3);
    let names: Vec<_> = Field::ALL.iter().map(|field| std::ffi::CString::new(field.name()).unwrap()).collect();
    for _ in 0..20 {
        run(|ue, now| {
            for _ in 0..8 {
                let slot = [now, now, now + rng.u64(..40), now - rng.u64(..40), rng.u64(..=1 << 40)][rng.usize(..5)];
                let cell = [0, 0, rng.u32(..40)][rng.usize(..3)];
                let id = rng.u32(..4);
                let fields: Vec<_> = (0..4).map(|_| (&*names[rng.usize(..names.len())], rng.u32(..3))).collect();
                let content =
                    NrulDci { cell, search_space: id, ..dci(slot, [c"0_0", c"0_1", c"1_0", c"1_1"][rng.usize(..4)]) };
                let bits = NrulBits { bits: [1; 1728].as_ptr(), count: rng.usize(..1728) };
                let status = match rng.u32(..8) {
                    0 => unsafe { nrul_ue_sr(ue, slot, id) },
                    1 => unsafe { nrul_ue_csi(ue, slot, id, bits, bits) },
                    2 => unsafe { nrul_ue_sps(ue, slot, cell, id, NrulBits::EMPTY) },
                    3 => unsafe { nrul_ue_random_access_response(ue, slot, rng.u32(..1 << 27), 77) },
                    _ => give_fields(ue, content, &fields),
                };
                assert_ne!(status, NrulStatus::Internal, "{}", last_error());
            }
        });
    }
}

#[test]
fn a_result_follows_its_dci() {
    let bits = |bits: &'static [u8]| NrulBits { bits: bits.as_ptr(), count: bits.len() };
    let seen = run(|ue, slot| match slot - FIRST {
        3 => assert_ok(give_fields(ue, NrulDci { ack: [bits(&[0]), bits(&[])], ..dci(slot, c"1_1") }, &[(c"harq", 5)])),
        5 => assert_ok(unsafe { nrul_ue_pdsch(ue, FIRST + 3, 0, 5, bits(&[1]), bits(&[])) }),
        _ => {}
    });
    assert_eq!(seen.decisions, [(FIRST + 7, true, vec![1])], "{:?}", seen.notices);
}

#[test]
fn the_macs_commands_take_effect_in_their_slots() {
    let with = |command: &dyn Fn(*mut NrulUe, u64) -> NrulStatus| {
        run(|ue, slot| {
            grant_by_fields(ue, slot);
            if slot == FIRST + 5 {
                assert_ok(command(ue, slot));
            }
        })
    };
    let plain = run(grant_by_fields);

    let reset = with(&|ue, slot| unsafe { nrul_ue_mac_reset(ue, slot) });
    assert_eq!(reset.decisions, [(FIRST + 17, false, vec![])]);

    // Two steps of 512 T_c are 16 samples, and apply six slots after the command.
    let advanced = with(&|ue, slot| unsafe { nrul_ue_timing_advance_command(ue, slot, 33, 0) });
    assert_eq!(whole_slots(&advanced).map(|burst| burst.0), [7 * SLOT_SAMPLES, 17 * SLOT_SAMPLES - 16]);

    let renamed = with(&|ue, slot| unsafe { nrul_ue_c_rnti(ue, slot, 70) });
    assert!(whole_slots(&renamed)[1] != whole_slots(&plain)[1]);
}

#[test]
fn a_command_for_what_the_ue_lacks_is_refused_or_noticed() {
    let seen = run(|ue, slot| {
        if slot == FIRST {
            assert_ok(unsafe { nrul_ue_scell(ue, slot, 1, 1) });
            assert_ok(unsafe { nrul_ue_bwp_switch(ue, slot, 0, NRUL_BWP_SWITCH_RRC, 3, NRUL_NONE) });
            assert!(unsafe { nrul_ue_bwp_switch(ue, slot, 0, 9, NRUL_NONE, NRUL_NONE) } != NrulStatus::Ok);
            assert!(last_error().contains("cause"));
        }
    });
    assert_eq!(seen.notices.len(), 2, "{:?}", seen.notices);
}
