//! What a host tells a UE between two steps. What the network got wrong is no error here, but a notice in the step.

use std::ffi::c_char;

use nrul::{Command, TimingAdvance};
use nrul_core::{BwpId, HarqId, Rnti};
use nrul_dci::RarGrant;
use nrul_phy::PduError;
use nrul_uci::{BwpSwitch, Event, PdschResult};

use super::dci::{self, NrulDci, read_ack};
use super::handle::{NrulUe, with};
use crate::boundary::{self, NrulBits, invalid, narrow, optional, read, text};
use crate::status::{NrulStatus, Outcome};

/// Gives a DCI, with the outcome of its PDSCH. DCIs come in time order, each before the step that decides its
/// transmission or its HARQ-ACK. A host that is still decoding gives NACK here, and nrul_ue_pdsch later.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn nrul_ue_dci(ue: Option<&mut NrulUe>, dci: *const NrulDci) -> NrulStatus {
    // SAFETY: the caller's promise.
    with(ue, |state| state.give(Command::Event(Event::Dci(unsafe { read(dci)?.resolve() }?))))
}

/// Gives the outcome of a PDSCH after its DCI, up to the step that decides its HARQ-ACK. `slot` is the PDSCH's downlink
/// slot. `ack` and `second_ack` are as in a DCI, for the two transport blocks.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn nrul_ue_pdsch(
    ue: Option<&mut NrulUe>,
    slot: u64,
    cell: u32,
    harq: u32,
    ack: NrulBits,
    second_ack: NrulBits,
) -> NrulStatus {
    with(ue, |state| {
        // SAFETY: the caller's promise.
        let ack = unsafe { read_ack([ack, second_ack]) }?;
        let process =
            HarqId::new(narrow("harq", harq)?).ok_or_else(|| invalid("harq", harq, "is out of range; use 0 to 31"))?;
        let mut result = PdschResult::new(boundary::slot(slot)?, process, ack);
        result.cell = dci::cell(cell)?;
        state.give(Command::Event(Event::Pdsch(result)))
    })
}

/// Gives the outcome of an SPS PDSCH after the first, as `ack` of a DCI does. `config` is the sps-ConfigIndex.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn nrul_ue_sps(
    ue: Option<&mut NrulUe>,
    slot: u64,
    cell: u32,
    config: u32,
    ack: NrulBits,
) -> NrulStatus {
    with(ue, |state| {
        // SAFETY: the caller's promise.
        let ack = unsafe { read_ack([ack, NrulBits::EMPTY]) }?;
        let slot = boundary::slot(slot)?;
        let cell = dci::cell(cell)?;
        let config = narrow("config", config)?;
        state.give(Command::Event(Event::Sps { slot, cell, config, ack }))
    })
}

/// Makes the SR of this schedulingRequestResourceId positive on its occasion in uplink slot `slot`.
#[unsafe(no_mangle)]
pub extern "C" fn nrul_ue_sr(ue: Option<&mut NrulUe>, slot: u64, id: u32) -> NrulStatus {
    with(ue, |state| state.give(Command::Event(Event::Sr { slot: boundary::slot(slot)?, id: narrow("id", id)? })))
}

/// Gives the bits of this reportConfigId from uplink slot `slot` on. A report that never had any is not sent.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn nrul_ue_csi(
    ue: Option<&mut NrulUe>,
    slot: u64,
    report: u32,
    part1: NrulBits,
    part2: NrulBits,
) -> NrulStatus {
    with(ue, |state| {
        // SAFETY: the caller's promise.
        let (part1, part2) = unsafe { (part1.read("part1")?, part2.read("part2")?) };
        let slot = boundary::slot(slot)?;
        let report = narrow("report", report)?;
        state.give(Command::Event(Event::Csi { slot, report, part1, part2 }))
    })
}

/// Moves the uplink timing from the next step on (TS 38.213 4.2). `t_a` is 0 to 63, as in a MAC CE, or with the flag
/// `absolute` 0 to 3846, as in a random access response.
#[unsafe(no_mangle)]
pub extern "C" fn nrul_ue_timing_advance(ue: Option<&mut NrulUe>, t_a: u32, absolute: u32) -> NrulStatus {
    with(ue, |state| state.give(Command::TimingAdvance(timing_advance(t_a, absolute)?)))
}

/// Gives a timing advance command whose PDSCH ended in downlink slot `slot`, with `t_a` and `absolute` as in
/// nrul_ue_timing_advance. It applies when TS 38.213 4.2 says; that of a random access response applies to Msg3.
#[unsafe(no_mangle)]
pub extern "C" fn nrul_ue_timing_advance_command(
    ue: Option<&mut NrulUe>,
    slot: u64,
    t_a: u32,
    absolute: u32,
) -> NrulStatus {
    with(ue, |state| {
        let slot = boundary::slot(slot)?;
        let command = timing_advance(t_a, absolute)?;
        state.give(Command::Event(Event::TimingAdvanceCommand { slot, command }))
    })
}

fn timing_advance(t_a: u32, absolute: u32) -> Outcome<TimingAdvance> {
    PduError::check_range("t_a", t_a, 0..=if absolute != 0 { 3846 } else { 63 })?;
    Ok(if absolute != 0 { TimingAdvance::Absolute(t_a as u16) } else { TimingAdvance::Relative(t_a as u8) })
}

/// Changes the C-RNTI from downlink slot `slot` on, and ends the TC-RNTI.
#[unsafe(no_mangle)]
pub extern "C" fn nrul_ue_c_rnti(ue: Option<&mut NrulUe>, slot: u64, rnti: u32) -> NrulStatus {
    with(ue, |state| {
        state.give(Command::Event(Event::CRnti { slot: boundary::slot(slot)?, rnti: Rnti(narrow("rnti", rnti)?) }))
    })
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
pub extern "C" fn nrul_ue_bwp_switch(
    ue: Option<&mut NrulUe>,
    slot: u64,
    cell: u32,
    cause: u32,
    downlink: u32,
    uplink: u32,
) -> NrulStatus {
    with(ue, |state| {
        let downlink = bwp("downlink", downlink)?;
        let uplink = bwp("uplink", uplink)?;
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
        state.give(Command::Event(Event::BwpSwitch { slot: boundary::slot(slot)?, cell: dci::cell(cell)?, switch }))
    })
}

fn bwp(key: &'static str, id: u32) -> Outcome<Option<BwpId>> {
    let checked = |number| BwpId::new(number).ok_or_else(|| invalid(key, id, "is out of range; use 0 to 4"));
    optional(key, id)?.map(checked).transpose()
}

/// Activates an SCell from downlink slot `slot` on, or deactivates it if the flag `active` is 0 (TS 38.321 5.9).
#[unsafe(no_mangle)]
pub extern "C" fn nrul_ue_scell(ue: Option<&mut NrulUe>, slot: u64, cell: u32, active: u32) -> NrulStatus {
    with(ue, |state| {
        let slot = boundary::slot(slot)?;
        let cell = dci::cell(cell)?;
        state.give(Command::Event(Event::ScellActivation { slot, cell, active: active != 0 }))
    })
}

/// Resets the MAC before uplink slot `slot` (TS 38.321 5.12): nothing that was asked for earlier is sent from then on.
#[unsafe(no_mangle)]
pub extern "C" fn nrul_ue_mac_reset(ue: Option<&mut NrulUe>, slot: u64) -> NrulStatus {
    with(ue, |state| state.give(Command::Event(Event::MacReset { slot: boundary::slot(slot)? })))
}

/// Sends Msg3 for a random access response that ended in downlink slot `slot`. The first bit of its grant is bit 26 of
/// `grant`. `tc_rnti` is NRUL_NONE if the access is contention-free. A refused grant gives no TC-RNTI.
#[unsafe(no_mangle)]
pub extern "C" fn nrul_ue_random_access_response(
    ue: Option<&mut NrulUe>,
    slot: u64,
    grant: u32,
    tc_rnti: u32,
) -> NrulStatus {
    with(ue, |state| {
        let grant = RarGrant::new(grant).ok_or_else(|| invalid("grant", grant, "has more than 27 bits"))?;
        let slot = boundary::slot(slot)?;
        let tc_rnti = optional("tc_rnti", tc_rnti)?.map(Rnti);
        state.give(Command::RandomAccessResponse { slot, grant, tc_rnti })
    })
}

/// Changes the configuration from downlink slot `slot` on. `delta` is an RRCReconfiguration or CellGroupConfig in UPER
/// hex, or JSON. Feedback that is already due keeps its resource. This call and that step allocate.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn nrul_ue_reconfigure(ue: Option<&mut NrulUe>, slot: u64, delta: *const c_char) -> NrulStatus {
    with(ue, |state| {
        // SAFETY: the caller's promise.
        let config = state.config.apply(unsafe { text("delta", delta) }?);
        let config = config.map_err(|error| NrulStatus::Invalid.because(error))?;
        state.ue.reconfigure(boundary::slot(slot)?, config.clone())?;
        state.config = config;
        Ok(())
    })
}
