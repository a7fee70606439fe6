//! Layer 1's part in random access. The choice of preamble, the timers and the counters are the MAC's.

use nrul::Command;
use nrul::encode::{PrachOccasion, next_prach_occasions};
use nrul_core::{Rnti, Slot};
use nrul_dci::RarGrant;
use nrul_phy::PduError;
use nrul_uci::Event;

use super::handle::{NrulUe, give, give_event, with_handle};
use crate::boundary::{self, Versioned, init, invalid, narrow, optional, read};
use crate::status::{NrulStatus, Outcome};

/// A valid PRACH occasion of the PCell (TS 38.213 8.1).
#[derive(Clone, Copy, Debug, Default)]
#[repr(C)]
pub struct NrulPrachOccasion {
    /// Set by nrul_prach_occasion_init.
    pub size: u32,
    /// Its place among the occasions of its slot, by time and then by frequency.
    pub place: u32,
    /// The uplink slot.
    pub slot: u64,
    /// The RA-RNTI of its response (TS 38.321 5.1.3).
    pub ra_rnti: u32,
    /// Its first symbol, as in NrulPrach.
    pub symbol: u32,
    /// Its lowest PRB in the carrier.
    pub prb: u32,
    /// The PRACH configuration period, in frames.
    pub period_frames: u32,
}

// SAFETY: it opens with its size, and holds only numbers.
unsafe impl Versioned for NrulPrachOccasion {
    const NAME: &str = "NrulPrachOccasion";

    fn defaults() -> Self {
        Self::default()
    }
}

/// Sets the defaults. `size` is the struct's sizeof.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn nrul_prach_occasion_init(occasion: *mut NrulPrachOccasion, size: usize) -> NrulStatus {
    // SAFETY: the caller's promise.
    unsafe { init(occasion, size) }
}

fn find(handle: &NrulUe, from: Slot, skip: u32) -> Option<PrachOccasion> {
    next_prach_occasions(handle.config.borrow().pcell(), handle.uplink_bwp.get(), from).nth(skip as usize)
}

/// Fills `occasion` with the first PRACH occasion from uplink slot `from` on, or with the one after `skip` others. They
/// are those of the BWP that random access would use, over the next 160 ms.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn nrul_ue_prach_occasion(
    ue: *mut NrulUe,
    from: u64,
    skip: u32,
    occasion: *mut NrulPrachOccasion,
) -> NrulStatus {
    let look_up = |handle: &NrulUe| {
        // SAFETY: the caller's promise.
        let size = unsafe { read(occasion) }?.size;
        let found = find(handle, boundary::slot(from)?, skip).ok_or_else(|| match skip {
            0 => NrulStatus::Invalid.because("the configuration has no valid PRACH occasion; see rach-ConfigCommon"),
            _ => invalid("skip", skip, "is past the last occasion of these 160 ms"),
        })?;

        let pdu = found.pdu(0);
        let filled = NrulPrachOccasion {
            size,
            place: found.place().into(),
            slot: found.slot().0,
            ra_rnti: found.ra_rnti().0.into(),
            symbol: pdu.symbol.into(),
            prb: pdu.prb.into(),
            period_frames: found.period_frames().into(),
        };
        // SAFETY: `read` has found that it has room.
        unsafe { occasion.write(filled) };
        Ok(())
    };
    // SAFETY: the caller's promise.
    unsafe { with_handle(ue, look_up) }
}

/// Sends preamble `index`, 0 to 63, in an occasion that is not decided yet, in place of any that waits. `attempt` is
/// PREAMBLE_POWER_RAMPING_COUNTER, from 1. BWPs switch as TS 38.321 5.15.1 says, and the `signal` callback tells whether
/// it left. At the samples seam the UE then listens for the RA-RNTI.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn nrul_ue_preamble(
    ue: *mut NrulUe,
    occasion: *const NrulPrachOccasion,
    index: u32,
    attempt: u32,
) -> NrulStatus {
    let preamble = |handle: &NrulUe| {
        PduError::check_range("index", index, 0..=63)?;
        PduError::check_range("attempt", attempt, 1..=255)?;
        // SAFETY: the caller's promise.
        let given = unsafe { read(occasion) }?;
        let slot = boundary::slot(given.slot)?;

        let occasion = find(handle, slot, given.place).filter(|found| found.slot() == slot);
        let occasion =
            occasion.ok_or(PduError::new("occasion", "is none of the cell's; use nrul_ue_prach_occasion"))?;
        handle.post(Command::Preamble { occasion, index: index as u8, attempt: attempt as u8 })
    };
    // SAFETY: the caller's promise.
    unsafe { with_handle(ue, preamble) }
}

/// Sends Msg3 for a random access response that ended in downlink slot `slot`. The first bit of its grant is bit 26 of
/// `grant`. `tc_rnti` is NRUL_NONE if the access is contention-free. A refused grant gives no TC-RNTI. Give the
/// response's T_A by nrul_ue_timing_advance_command, with the same slot.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn nrul_ue_random_access_response(
    ue: *mut NrulUe,
    slot: u64,
    grant: u32,
    tc_rnti: u32,
) -> NrulStatus {
    let response = || {
        let grant = RarGrant::new(grant).ok_or_else(|| invalid("grant", grant, "has more than 27 bits"))?;
        Ok(Command::RandomAccessResponse { slot: boundary::slot(slot)?, grant, tc_rnti: temporary_rnti(tc_rnti)? })
    };
    // SAFETY: the caller's promise.
    unsafe { give(ue, response) }
}

/// Changes the TC-RNTI from downlink slot `slot` on. NRUL_NONE discards it, as when contention is lost.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn nrul_ue_tc_rnti(ue: *mut NrulUe, slot: u64, rnti: u32) -> NrulStatus {
    let event = || Ok(Event::TemporaryRnti { slot: boundary::slot(slot)?, rnti: temporary_rnti(rnti)? });
    // SAFETY: the caller's promise.
    unsafe { give_event(ue, event) }
}

/// Changes the C-RNTI from downlink slot `slot` on, and ends the TC-RNTI. With 0 the UE has none, and sends no PUCCH.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn nrul_ue_c_rnti(ue: *mut NrulUe, slot: u64, rnti: u32) -> NrulStatus {
    let event = || Ok(Event::CRnti { slot: boundary::slot(slot)?, rnti: Rnti(narrow("rnti", rnti)?) });
    // SAFETY: the caller's promise.
    unsafe { give_event(ue, event) }
}

fn temporary_rnti(rnti: u32) -> Outcome<Option<Rnti>> {
    Ok(optional("tc_rnti", rnti)?.map(Rnti))
}
