//! What moves a UE on: steps at the DCI seam, and the downlink at the samples seam.

use std::array;

use nrul::Ue;
use nrul_core::{Cf32, Ci16, SampleTime, Slot};
use nrul_phy::PduError;

use super::handle::{CONVERTED_SAMPLES, Engine, NrulUe, with_engine};
use crate::boundary::{self, input};
use crate::status::{NrulStatus, Outcome};

const MAX_ANTENNAS: usize = nrul::radio::MAX_ANTENNAS;

/// Says that all inputs up to PCell downlink slot `slot` have been given. The uplink that begins within `lead_slots`
/// of it is then decided, encoded and handed to the callbacks. Each slot from `first_slot` on takes one step, unless
/// nrul_ue_skip_to passes over it.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn nrul_ue_step(ue: *mut NrulUe, slot: u64) -> NrulStatus {
    let step = |handle: &NrulUe, engine: &mut Engine| {
        let next = next_step(&engine.ue)?;
        if slot != next.0 {
            let remedy = if slot > next.0 { ", unless nrul_ue_skip_to comes first" } else { "" };
            let reason = format_args!("slot: {slot} is out of turn; the next step is {next}{remedy}");
            return Err(NrulStatus::Misuse.because(reason));
        }

        let (mut host, mut sink) = handle.caller();
        engine.ue.step(&mut host, &mut sink)?;
        Ok(())
    };
    // SAFETY: the caller's promise.
    unsafe { with_engine(ue, step) }
}

/// Makes `slot` the next step, for a host that has slept or fallen behind. What the steps in between would have sent
/// is not; a "skipped" notice tells of what was asked for. HARQ buffers, RNTIs, timing and the sample clock carry on.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn nrul_ue_skip_to(ue: *mut NrulUe, slot: u64) -> NrulStatus {
    let skip = |handle: &NrulUe, engine: &mut Engine| {
        let next = next_step(&engine.ue)?;
        if slot < next.0 {
            return Err(NrulStatus::Misuse.because(format_args!("slot: {slot} has passed; the next step is {next}")));
        }

        let (mut host, mut sink) = handle.caller();
        engine.ue.skip_to(boundary::slot(slot)?, &mut host, &mut sink)?;
        Ok(())
    };
    // SAFETY: the caller's promise.
    unsafe { with_engine(ue, skip) }
}

fn next_step(ue: &Ue) -> Outcome<Slot> {
    let reason = "a UE with receive_antennas follows its samples; call nrul_ue_receive_f32 or _i16";
    ue.next_step().ok_or_else(|| NrulStatus::Misuse.because(reason))
}

/// Gives `count` complex samples of the PCell's downlink, of which the first arrived at sample time `start`. `iq` has a
/// pointer to I and Q values for each receive antenna, with 1 for full scale. Blocks may have any length, and a gap in
/// `start` says that samples were lost. All that they allow is decoded, decided and handed to the callbacks.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn nrul_ue_receive_f32(
    ue: *mut NrulUe,
    start: i64,
    iq: *const *const f32,
    count: usize,
) -> NrulStatus {
    let receive = |handle: &NrulUe, engine: &mut Engine| {
        // SAFETY: the caller's promise. A complex number is its two parts.
        let antennas = unsafe { antennas::<Cf32>(engine, start, iq.cast(), count) }?;
        let (mut host, mut sink) = handle.caller();
        engine.ue.process_antennas(SampleTime(start), &antennas[..engine.converted.len()], &mut host, &mut sink)?;
        Ok(())
    };
    // SAFETY: the caller's promise.
    unsafe { with_engine(ue, receive) }
}

/// As nrul_ue_receive_f32, with 32767 for full scale.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn nrul_ue_receive_i16(
    ue: *mut NrulUe,
    start: i64,
    iq: *const *const i16,
    count: usize,
) -> NrulStatus {
    let receive = |handle: &NrulUe, engine: &mut Engine| {
        // SAFETY: the caller's promise. A complex number is its two parts.
        let antennas = unsafe { antennas::<Ci16>(engine, start, iq.cast(), count) }?;
        let Engine { ue, converted } = engine;
        let (mut host, mut sink) = handle.caller();

        for first in (0..count).step_by(CONVERTED_SAMPLES) {
            let len = CONVERTED_SAMPLES.min(count - first);
            for (floats, samples) in converted.iter_mut().zip(antennas) {
                for (float, sample) in floats.iter_mut().zip(&samples[first..]) {
                    *float = Cf32::new(sample.re.into(), sample.im.into()) * f32::from(i16::MAX).recip();
                }
            }

            let block: [_; MAX_ANTENNAS] = array::from_fn(|n| converted.get(n).map_or(&[][..], |all| &all[..len]));
            ue.process_antennas(SampleTime(start + first as i64), &block[..converted.len()], &mut host, &mut sink)?;
        }
        Ok(())
    };
    // SAFETY: the caller's promise.
    unsafe { with_engine(ue, receive) }
}

/// The samples of each antenna. Those that the UE lacks are empty.
unsafe fn antennas<'a, S>(
    engine: &Engine,
    start: i64,
    iq: *const *const S,
    count: usize,
) -> Outcome<[&'a [S]; MAX_ANTENNAS]> {
    if engine.converted.is_empty() {
        return Err(NrulStatus::Misuse.because("the UE has no receiver; set receive_antennas, or call nrul_ue_step"));
    }
    PduError::check(start.unsigned_abs() < 1 << 52, "start", "is out of range; count samples from near 0")?;
    PduError::check_range("count", count, 0..=1 << 30)?;

    let mut antennas = [&[][..]; MAX_ANTENNAS];
    // SAFETY: the caller's promise.
    unsafe {
        for (antenna, &samples) in antennas.iter_mut().zip(input("iq", iq, engine.converted.len())?) {
            *antenna = input("an antenna of iq", samples, count)?;
        }
    }
    Ok(antennas)
}
