//! A UE's handle: making it, stepping it and freeing it.

use std::collections::VecDeque;
use std::ffi::c_char;
use std::ptr;

use nrul::{Command, Settings, Ue};
use nrul_config::UeConfig;
use nrul_phy::PduError;

use super::host::{Caller, NrulHost};
use crate::boundary::{Guarded, NRUL_NONE, Versioned, init, narrow, optional, read, slot, store, text};
use crate::status::{Failed, NrulStatus, Outcome, guard};

/// What may be given between two steps.
const MAX_COMMANDS: usize = 256;

/// The uplink of one UE, from DCIs to samples.
pub struct NrulUe(Guarded<State>);

/// How a UE is run, beside what RRC tells it.
#[derive(Clone, Copy)]
#[repr(C)]
pub struct NrulUeSettings {
    /// Set by nrul_ue_settings_init.
    pub size: u32,
    /// The PCell's sample rate; by default the configuration's, or the usual one for its carrier.
    pub rate_hz: u32,
    /// The centre of the PCell's downlink carrier, where the configuration does not give it; else 0, the default.
    pub downlink_hz: u64,
    /// The downlink slot of the first step.
    pub first_slot: u64,
    /// How many slots ahead of the downlink an uplink slot is decided; 1 by default. K1 and K2 must be no smaller.
    pub lead_slots: u32,
    /// How far below full scale the RMS of a full carrier lies; 14 dB by default.
    pub back_off_db: f32,
}

// SAFETY: it opens with its size, and holds only numbers.
unsafe impl Versioned for NrulUeSettings {
    const NAME: &str = "NrulUeSettings";

    fn defaults() -> Self {
        let back_off_db = nrul_phy::ofdm::DEFAULT_BACK_OFF_DB;
        Self { size: 0, rate_hz: NRUL_NONE, downlink_hz: 0, first_slot: 0, lead_slots: 1, back_off_db }
    }
}

/// Sets the defaults. `size` is the struct's sizeof.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn nrul_ue_settings_init(settings: *mut NrulUeSettings, size: usize) -> NrulStatus {
    // SAFETY: the caller's promise.
    unsafe { init(settings, size) }
}

impl From<nrul::Error> for Failed {
    fn from(error: nrul::Error) -> Self {
        NrulStatus::Invalid.because(error)
    }
}

pub(super) struct State {
    pub ue: Ue,
    /// The latest, which the next reconfiguration changes.
    pub config: UeConfig,
    caller: Caller,
}

impl State {
    fn new(config: &str, given: &NrulUeSettings, callbacks: NrulHost) -> Outcome<Self> {
        if callbacks.transport_block.is_none() || callbacks.burst.is_none() {
            return Err(NrulStatus::Misuse.because("NrulHost: transport_block and burst are required"));
        }
        let config = UeConfig::parse(UeConfig::builtin_text(config).unwrap_or(config));
        let config = config.map_err(|error| NrulStatus::Invalid.because(error))?;
        let mut settings = match given.downlink_hz {
            0 => Settings::new(&config),
            hz => Settings::tuned_to(&config, hz),
        }?;
        let cell = config.pcell();
        let first = slot(given.first_slot)?;
        let scs = cell.dl_bwp().scs;
        settings.rate_hz = optional("rate_hz", given.rate_hz)?.unwrap_or(settings.rate_hz);
        PduError::check_range("lead_slots", given.lead_slots, 0..=16)?;
        settings.lead_slots = narrow("lead_slots", given.lead_slots)?;
        settings.back_off_db = given.back_off_db;
        // The host has the radio, and so takes care of its delay.
        settings.radio_delay = 0;
        let uplink_scs = cell.ul_bwp().map_or(scs, |bwp| bwp.scs);
        let uplink_first = first.convert(scs, uplink_scs);
        PduError::check(
            uplink_first.convert(uplink_scs, scs) == first,
            "first_slot",
            "must begin with an uplink slot",
        )?;
        settings.free_running = Some(uplink_first);
        let ue = Ue::new(&config, &settings)?;
        let caller = Caller { callbacks, commands: VecDeque::with_capacity(MAX_COMMANDS) };
        Ok(Self { ue, config, caller })
    }

    pub(super) fn give(&mut self, command: Command) -> Outcome {
        if self.caller.commands.len() == MAX_COMMANDS {
            return Err(NrulStatus::Misuse.because(format_args!("{MAX_COMMANDS} inputs wait; call nrul_ue_step")));
        }
        self.caller.commands.push_back(command);
        Ok(())
    }
}

pub(super) fn with(ue: Option<&mut NrulUe>, body: impl FnOnce(&mut State) -> Outcome) -> NrulStatus {
    Guarded::with(ue.map(|ue| &mut ue.0), body)
}

/// Makes a UE. `config` is the text of a configuration, TOML or JSON, or the name of one that is built in. On failure
/// `*ue` is null.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn nrul_ue_new(
    config: *const c_char,
    settings: *const NrulUeSettings,
    host: *const NrulHost,
    ue: *mut *mut NrulUe,
) -> NrulStatus {
    // SAFETY: the caller's promise.
    guard(|| unsafe {
        store("ue", ue, ptr::null_mut())?;
        let state = State::new(text("config", config)?, &read(settings)?, read(host)?)?;
        store("ue", ue, Box::into_raw(Box::new(NrulUe(Guarded::new(state)))))
    })
}

/// Frees a UE. Null does nothing.
#[unsafe(no_mangle)]
pub extern "C" fn nrul_ue_free(ue: Option<Box<NrulUe>>) {
    drop(ue);
}

/// The sample rate and centre frequency of a cell's uplink.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn nrul_ue_carrier(
    ue: Option<&mut NrulUe>,
    cell: u32,
    rate_hz: *mut u32,
    frequency_hz: *mut u64,
) -> NrulStatus {
    with(ue, |state| {
        let output = state.ue.outputs().find(|output| u32::from(output.cell.get()) == cell);
        let carrier = output.ok_or(PduError::of("cell", cell, "has no uplink"))?.carrier;
        // SAFETY: the caller's promise.
        unsafe {
            store("rate_hz", rate_hz, carrier.layout().rate_hz())?;
            store("frequency_hz", frequency_hz, carrier.frequency_hz())
        }
    })
}

/// Says that all inputs up to PCell downlink slot `slot` have been given. The uplink that begins within `lead_slots`
/// of it is then decided, encoded and handed to the callbacks. Every slot from `first_slot` on takes one step.
#[unsafe(no_mangle)]
pub extern "C" fn nrul_ue_step(ue: Option<&mut NrulUe>, slot: u64) -> NrulStatus {
    with(ue, |State { ue, caller, .. }| {
        if let Some(next) = ue.next_step().filter(|next| next.0 != slot) {
            return Err(
                NrulStatus::Misuse.because(format_args!("slot: {slot} is out of turn; the next step is {next}"))
            );
        }

        let mut sink = caller.callbacks;
        ue.step(caller, &mut sink)?;
        Ok(())
    })
}
