//! What a host tells a UE between two steps. What the network got wrong is no error here, but a notice in the step.

use std::ffi::c_char;

use nrul::{Command, TimingAdvance};
use nrul_core::Rnti;
use nrul_dci::RarGrant;
use nrul_phy::PduError;
use nrul_uci::Event;

use super::dci::{self, NrulDci, read_ack};
use super::{NrulUe, with};
use crate::boundary::{self, NrulBits, invalid, narrow, optional, read, text};
use crate::status::NrulStatus;

/// Gives a DCI, with the outcome of its PDSCH. DCIs come in time order, each before the step that decides its
/// transmission or its HARQ-ACK; until then a host may hold one back while it decodes.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn nrul_ue_dci(ue: Option<&mut NrulUe>, dci: *const NrulDci) -> NrulStatus {
    // SAFETY: the caller's promise.
    with(ue, |state| state.give(Command::Event(Event::Dci(unsafe { read(dci)?.resolve() }?))))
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
        let (slot, cell, config) = (boundary::slot(slot)?, dci::cell(cell)?, narrow("config", config)?);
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
        let (slot, report) = (boundary::slot(slot)?, narrow("report", report)?);
        state.give(Command::Event(Event::Csi { slot, report, part1, part2 }))
    })
}

/// Moves the uplink timing from the next step on (TS 38.213 4.2). `t_a` is 0 to 63, as in a MAC CE, or with the flag
/// `absolute` 0 to 3846, as in a random access response.
#[unsafe(no_mangle)]
pub extern "C" fn nrul_ue_timing_advance(ue: Option<&mut NrulUe>, t_a: u32, absolute: u32) -> NrulStatus {
    with(ue, |state| {
        PduError::check_range("t_a", t_a, 0..=if absolute != 0 { 3846 } else { 63 })?;
        let advance =
            if absolute != 0 { TimingAdvance::Absolute(t_a as u16) } else { TimingAdvance::Relative(t_a as u8) };
        state.give(Command::TimingAdvance(advance))
    })
}

/// Sends Msg3 for a random access response that ended in downlink slot `slot`. The first bit of its grant is bit 26 of
/// `grant`. `tc_rnti` is NRUL_NONE if the access is contention-free. Give its timing advance first.
#[unsafe(no_mangle)]
pub extern "C" fn nrul_ue_random_access_response(
    ue: Option<&mut NrulUe>,
    slot: u64,
    grant: u32,
    tc_rnti: u32,
) -> NrulStatus {
    with(ue, |state| {
        let grant = RarGrant::new(grant).ok_or_else(|| invalid("grant", grant, "has more than 27 bits"))?;
        let (slot, tc_rnti) = (boundary::slot(slot)?, optional("tc_rnti", tc_rnti)?.map(Rnti));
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
