//! What the MAC control elements of TS 38.321 6.1.3 ask of Layer 1.

use nrul_phy::PduError;
use nrul_uci::Event;

use super::dci;
use super::handle::{NrulUe, give_event};
use super::inputs::{bwp_id, timing_advance};
use crate::boundary::{self, NrulBits};
use crate::status::NrulStatus;

/// Activates an SCell from downlink slot `slot` on, or deactivates it if the flag `active` is 0 (TS 38.321 5.9).
#[unsafe(no_mangle)]
pub unsafe extern "C" fn nrul_ue_scell(ue: *mut NrulUe, slot: u64, cell: u32, active: u32) -> NrulStatus {
    let event =
        || Ok(Event::ScellActivation { slot: boundary::slot(slot)?, cell: dci::cell(cell)?, active: active != 0 });
    // SAFETY: the caller's promise.
    unsafe { give_event(ue, event) }
}

/// As nrul_ue_timing_advance_command, for the timing advance group with this tag-Id.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn nrul_ue_tag_timing_advance_command(
    ue: *mut NrulUe,
    slot: u64,
    tag: u32,
    t_a: u32,
    absolute: u32,
) -> NrulStatus {
    let event = || {
        Ok(Event::TagTimingAdvanceCommand {
            slot: boundary::slot(slot)?,
            tag: tag_id(tag)?,
            command: timing_advance(t_a, absolute)?,
        })
    };
    // SAFETY: the caller's promise.
    unsafe { give_event(ue, event) }
}

/// Moves that group's timing from PCell uplink slot `slot` on. A secondary group gets its first N_TA so.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn nrul_ue_tag_timing_advance(
    ue: *mut NrulUe,
    slot: u64,
    tag: u32,
    t_a: u32,
    absolute: u32,
) -> NrulStatus {
    let event = || {
        Ok(Event::TagTimingAdvance {
            slot: boundary::slot(slot)?,
            tag: tag_id(tag)?,
            command: timing_advance(t_a, absolute)?,
        })
    };
    // SAFETY: the caller's promise.
    unsafe { give_event(ue, event) }
}

/// Activates the semi-persistent CSI report on PUCCH with this reportConfigId, or deactivates it if the flag `active` is
/// 0 (TS 38.321 5.18.6). `slot` is the first PCell uplink slot that is more than 3 ms after that of the HARQ-ACK for the
/// control element.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn nrul_ue_sp_csi(ue: *mut NrulUe, slot: u64, cell: u32, report: u32, active: u32) -> NrulStatus {
    let event = || {
        PduError::check_range("report", report, 0..=47)?;
        Ok(Event::SemiPersistentCsi {
            slot: boundary::slot(slot)?,
            cell: dci::cell(cell)?,
            report: report as u8,
            active: active != 0,
        })
    };
    // SAFETY: the caller's promise.
    unsafe { give_event(ue, event) }
}

/// The same for the semi-persistent SRS resource set with this srs-ResourceSetId, of an uplink BWP (TS 38.321 5.18.7).
#[unsafe(no_mangle)]
pub unsafe extern "C" fn nrul_ue_sp_srs(
    ue: *mut NrulUe,
    slot: u64,
    cell: u32,
    bwp: u32,
    set: u32,
    active: u32,
) -> NrulStatus {
    let event = || {
        PduError::check_range("set", set, 0..=15)?;
        let bwp = bwp_id("bwp", bwp)?;
        Ok(Event::SemiPersistentSrs {
            slot: boundary::slot(slot)?,
            cell: dci::cell(cell)?,
            bwp,
            set: set as u8,
            active: active != 0,
        })
    };
    // SAFETY: the caller's promise.
    unsafe { give_event(ue, event) }
}

/// Maps some aperiodic CSI trigger states of a downlink BWP to the codepoints of the CSI request (TS 38.321 5.18.3).
/// `selected` has T_i, T_0 first, and `slot` is as for nrul_ue_sp_csi.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn nrul_ue_trigger_states(
    ue: *mut NrulUe,
    slot: u64,
    cell: u32,
    bwp: u32,
    selected: NrulBits,
) -> NrulStatus {
    let event = || {
        // SAFETY: the caller's promise.
        let states = unsafe { selected.read("selected") }?;
        Ok(Event::TriggerStateSubselection {
            slot: boundary::slot(slot)?,
            cell: dci::cell(cell)?,
            bwp: bwp_id("bwp", bwp)?,
            states,
        })
    };
    // SAFETY: the caller's promise.
    unsafe { give_event(ue, event) }
}

fn tag_id(tag: u32) -> Result<u8, PduError> {
    PduError::check_range("tag", tag, 0..=3)?;
    Ok(tag as u8)
}
