//! What a host tells a UE. What the network got wrong is no error here, but a notice when the UE takes it.

use nrul::{Command, TimingAdvance};
use nrul_core::{BwpId, HarqId};
use nrul_phy::PduError;
use nrul_uci::{BwpSwitch, Event, PdschResult};

use super::dci::{self, NrulDci, read_ack};
use super::handle::{NrulUe, give, give_event};
use super::settings::decibels;
use crate::boundary::{self, NrulBits, invalid, narrow, optional, read};
use crate::status::{NrulStatus, Outcome};

/// Gives a DCI, with the outcome of its PDSCH. DCIs come in time order, each before the step that decides its
/// transmission or its HARQ-ACK. A host that is still decoding gives NACK here, and nrul_ue_pdsch later.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn nrul_ue_dci(ue: *mut NrulUe, dci: *const NrulDci) -> NrulStatus {
    // SAFETY: the caller's promise.
    unsafe { give_event(ue, || Ok(Event::Dci(read(dci)?.resolve()?))) }
}

/// Gives the outcome of a PDSCH after its DCI, up to the step that decides its HARQ-ACK. `slot` is the PDSCH's downlink
/// slot. `ack` and `second_ack` are as in a DCI, for the two transport blocks.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn nrul_ue_pdsch(
    ue: *mut NrulUe,
    slot: u64,
    cell: u32,
    harq: u32,
    ack: NrulBits,
    second_ack: NrulBits,
) -> NrulStatus {
    let event = || {
        // SAFETY: the caller's promise.
        let ack = unsafe { read_ack([ack, second_ack]) }?;
        let process =
            HarqId::new(narrow("harq", harq)?).ok_or_else(|| invalid("harq", harq, "is out of range; use 0 to 31"))?;
        let mut result = PdschResult::new(boundary::slot(slot)?, process, ack);
        result.cell = dci::cell(cell)?;
        Ok(Event::Pdsch(result))
    };
    // SAFETY: the caller's promise.
    unsafe { give_event(ue, event) }
}

/// The same for a PDSCH with one transport block and no code block groups. `ack` is a flag.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn nrul_ue_pdsch_ack(ue: *mut NrulUe, slot: u64, cell: u32, harq: u32, ack: u32) -> NrulStatus {
    let bit = u8::from(ack != 0);
    // SAFETY: the caller's promise, and `bit` lasts for the call.
    unsafe { nrul_ue_pdsch(ue, slot, cell, harq, NrulBits { bits: &bit, count: 1 }, NrulBits::EMPTY) }
}

/// Gives the outcome of an SPS PDSCH after the first, as `ack` of a DCI does. `config` is the sps-ConfigIndex.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn nrul_ue_sps(ue: *mut NrulUe, slot: u64, cell: u32, config: u32, ack: NrulBits) -> NrulStatus {
    let event = || {
        // SAFETY: the caller's promise.
        let ack = unsafe { read_ack([ack, NrulBits::EMPTY]) }?;
        Ok(Event::Sps { slot: boundary::slot(slot)?, cell: dci::cell(cell)?, config: narrow("config", config)?, ack })
    };
    // SAFETY: the caller's promise.
    unsafe { give_event(ue, event) }
}

/// Makes the SR of this schedulingRequestResourceId positive on its occasion in uplink slot `slot`.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn nrul_ue_sr(ue: *mut NrulUe, slot: u64, id: u32) -> NrulStatus {
    let event = || Ok(Event::Sr { slot: boundary::slot(slot)?, id: narrow("id", id)? });
    // SAFETY: the caller's promise.
    unsafe { give_event(ue, event) }
}

/// Gives the bits of this reportConfigId from uplink slot `slot` on. A report that never had any is not sent.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn nrul_ue_csi(
    ue: *mut NrulUe,
    slot: u64,
    report: u32,
    part1: NrulBits,
    part2: NrulBits,
) -> NrulStatus {
    let event = || {
        // SAFETY: the caller's promise.
        let (part1, part2) = unsafe { (part1.read("part1")?, part2.read("part2")?) };
        Ok(Event::Csi { slot: boundary::slot(slot)?, report: narrow("report", report)?, part1, part2 })
    };
    // SAFETY: the caller's promise.
    unsafe { give_event(ue, event) }
}

/// Gives power control the PCell's path loss, from the next slot that is decided.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn nrul_ue_path_loss(ue: *mut NrulUe, path_loss_db: f32) -> NrulStatus {
    let command = || Ok(Command::PathLoss(decibels("path_loss_db", path_loss_db)?));
    // SAFETY: the caller's promise.
    unsafe { give(ue, command) }
}

/// Keeps a cell off the air in its uplink slot `slot`, so that nothing there counts as reported.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn nrul_ue_lbt_failure(ue: *mut NrulUe, slot: u64, cell: u32) -> NrulStatus {
    let event = || Ok(Event::LbtFailure { slot: boundary::slot(slot)?, cell: dci::cell(cell)? });
    // SAFETY: the caller's promise.
    unsafe { give_event(ue, event) }
}

/// Moves the uplink timing from the next step on (TS 38.213 4.2). `t_a` is 0 to 63, as in a MAC CE, or with the flag
/// `absolute` 0 to 3846, as in a random access response.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn nrul_ue_timing_advance(ue: *mut NrulUe, t_a: u32, absolute: u32) -> NrulStatus {
    let command = || Ok(Command::TimingAdvance(timing_advance(t_a, absolute)?));
    // SAFETY: the caller's promise.
    unsafe { give(ue, command) }
}

/// Gives a timing advance command whose PDSCH ended in downlink slot `slot`, with `t_a` and `absolute` as in
/// nrul_ue_timing_advance. It applies when TS 38.213 4.2 says; that of a random access response applies to Msg3.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn nrul_ue_timing_advance_command(
    ue: *mut NrulUe,
    slot: u64,
    t_a: u32,
    absolute: u32,
) -> NrulStatus {
    let event =
        || Ok(Event::TimingAdvanceCommand { slot: boundary::slot(slot)?, command: timing_advance(t_a, absolute)? });
    // SAFETY: the caller's promise.
    unsafe { give_event(ue, event) }
}

pub(super) fn timing_advance(t_a: u32, absolute: u32) -> Outcome<TimingAdvance> {
    PduError::check_range("t_a", t_a, 0..=if absolute != 0 { 3846 } else { 63 })?;
    Ok(if absolute != 0 { TimingAdvance::Absolute(t_a as u16) } else { TimingAdvance::Relative(t_a as u8) })
}

/// Says that timeAlignmentTimer has expired before uplink slot `slot` (TS 38.321 5.2). That empties the HARQ buffers and
/// is an nrul_ue_pucch_release. Only preambles are sent until a random access response comes.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn nrul_ue_time_alignment_expiry(ue: *mut NrulUe, slot: u64) -> NrulStatus {
    let event = || Ok(Event::TimeAlignmentExpiry { slot: boundary::slot(slot)? });
    // SAFETY: the caller's promise.
    unsafe { give_event(ue, event) }
}

/// Releases the resources of SR, of CSI on PUCCH and of SRS from uplink slot `slot` until the next reconfiguration, as
/// when sr-TransMax is reached.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn nrul_ue_pucch_release(ue: *mut NrulUe, slot: u64) -> NrulStatus {
    let event = || Ok(Event::PucchRelease { slot: boundary::slot(slot)? });
    // SAFETY: the caller's promise.
    unsafe { give_event(ue, event) }
}

/// A BWP switch by RRC, to the BWPs that are named.
pub const NRUL_BWP_SWITCH_RRC: u32 = 0;
/// A BWP switch on the expiry of bwp-InactivityTimer, to the default BWP.
pub const NRUL_BWP_SWITCH_TIMER: u32 = 1;
/// A BWP switch at the start of random access, where the active BWPs do not serve for it.
pub const NRUL_BWP_SWITCH_RANDOM_ACCESS: u32 = 2;

/// Switches a cell's BWPs from its downlink slot `slot` on (TS 38.321 5.15.1). `cause` is an NRUL_BWP_SWITCH value.
/// `downlink` and `uplink` are NRUL_NONE, but for the bwp-Ids that RRC names.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn nrul_ue_bwp_switch(
    ue: *mut NrulUe,
    slot: u64,
    cell: u32,
    cause: u32,
    downlink: u32,
    uplink: u32,
) -> NrulStatus {
    let event = || {
        let downlink = optional_bwp("downlink", downlink)?;
        let uplink = optional_bwp("uplink", uplink)?;
        let switch = match cause {
            NRUL_BWP_SWITCH_RRC => BwpSwitch::Rrc { downlink, uplink },
            NRUL_BWP_SWITCH_TIMER => BwpSwitch::InactivityTimer,
            NRUL_BWP_SWITCH_RANDOM_ACCESS => BwpSwitch::RandomAccess,
            _ => return Err(invalid("cause", cause, "is not an NRUL_BWP_SWITCH value")),
        };
        let names_bwps = downlink.or(uplink).is_some();
        PduError::check(
            names_bwps == (cause == NRUL_BWP_SWITCH_RRC),
            "cause",
            "names BWPs if it is RRC, and else none",
        )?;
        Ok(Event::BwpSwitch { slot: boundary::slot(slot)?, cell: dci::cell(cell)?, switch })
    };
    // SAFETY: the caller's promise.
    unsafe { give_event(ue, event) }
}

pub(super) fn bwp_id(key: &'static str, id: u32) -> Outcome<BwpId> {
    BwpId::new(narrow(key, id)?).ok_or_else(|| invalid(key, id, "is out of range; use 0 to 4"))
}

fn optional_bwp(key: &'static str, id: u32) -> Outcome<Option<BwpId>> {
    optional(key, id)?.map(|id| bwp_id(key, id)).transpose()
}

/// Resets the MAC before uplink slot `slot` (TS 38.321 5.12): nothing that was asked for earlier is sent from then on.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn nrul_ue_mac_reset(ue: *mut NrulUe, slot: u64) -> NrulStatus {
    let event = || Ok(Event::MacReset { slot: boundary::slot(slot)? });
    // SAFETY: the caller's promise.
    unsafe { give_event(ue, event) }
}
