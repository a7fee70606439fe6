//! A UE's handle. Callbacks may give it inputs, so it is only ever shared, and what changes is in cells.

use std::cell::{Cell, RefCell};
use std::ffi::c_char;
use std::ptr;

use nrul::{Command, Ue};
use nrul_config::UeConfig;
use nrul_core::{BwpId, Cf32, Rnti, Slot};
use nrul_phy::PduError;
use nrul_uci::Event;

use super::host::{Caller, NrulHost};
use super::mailbox::Mailbox;
use super::settings::NrulUeSettings;
use crate::boundary::{self, Guarded, check_pointer, read, store, text};
use crate::status::{Failed, NrulStatus, Outcome, guard};

/// The 16-bit samples of an antenna that are turned into floats at a time.
pub(super) const CONVERTED_SAMPLES: usize = 4096;

/// The Layer 1 of one UE.
pub struct NrulUe {
    /// Borrowed while the UE runs, and so during every callback.
    engine: RefCell<Guarded<Engine>>,
    callbacks: NrulHost,
    mailbox: Mailbox,
    /// The latest, which the next reconfiguration changes.
    pub(super) config: RefCell<UeConfig>,
    /// The PCell's active uplink BWP at the start of the latest slot.
    pub(super) uplink_bwp: Cell<BwpId>,
}

pub(super) struct Engine {
    pub ue: Ue,
    /// A buffer for each receive antenna; none at the DCI seam.
    pub converted: Vec<Vec<Cf32>>,
}

impl From<nrul::Error> for Failed {
    fn from(error: nrul::Error) -> Self {
        NrulStatus::Invalid.because(error)
    }
}

impl NrulUe {
    fn new(config: &str, given: &NrulUeSettings, callbacks: NrulHost) -> Outcome<Self> {
        if callbacks.transport_block.is_none() || callbacks.burst.is_none() {
            return Err(NrulStatus::Misuse.because("NrulHost: transport_block and burst are required"));
        }
        let config = UeConfig::parse(UeConfig::builtin_text(config).unwrap_or(config));
        let config = config.map_err(|error| NrulStatus::Invalid.because(error))?;
        let ue = Ue::new(&config, &given.resolve(&config)?)?;

        let mailbox = Mailbox::new();
        if given.without_c_rnti != 0 {
            mailbox.post(Command::Event(Event::CRnti { slot: Slot(0), rnti: Rnti::NONE }))?;
        }

        let converted = vec![vec![Cf32::ZERO; CONVERTED_SAMPLES]; given.receive_antennas as usize];
        let uplink_bwp = config.pcell().ul_bwp().and_then(|bwp| BwpId::new(bwp.id)).unwrap_or_default();
        Ok(Self {
            engine: RefCell::new(Guarded::new(Engine { ue, converted })),
            callbacks,
            mailbox,
            config: RefCell::new(config),
            uplink_bwp: Cell::new(uplink_bwp),
        })
    }

    pub(super) fn post(&self, command: Command) -> Outcome {
        self.mailbox.post(command)
    }

    /// The UE's host, and its sink.
    pub(super) fn caller(&self) -> (Caller<'_>, NrulHost) {
        (Caller { callbacks: &self.callbacks, mailbox: &self.mailbox, uplink_bwp: &self.uplink_bwp }, self.callbacks)
    }
}

unsafe fn handle<'a>(ue: *mut NrulUe) -> Outcome<&'a NrulUe> {
    check_pointer("the handle", ue)?;
    // SAFETY: the caller's promise. No reference to a handle is ever mutable.
    Ok(unsafe { &*ue })
}

/// The body of a call that a callback may make too.
pub(super) unsafe fn with_handle(ue: *mut NrulUe, body: impl FnOnce(&NrulUe) -> Outcome) -> NrulStatus {
    guard(|| {
        // SAFETY: the caller's promise.
        let handle = unsafe { handle(ue) }?;
        if let Ok(engine) = handle.engine.try_borrow() {
            engine.check_intact()?;
        }
        body(handle)
    })
}

/// The body of a call that gives an input.
pub(super) unsafe fn give(ue: *mut NrulUe, command: impl FnOnce() -> Outcome<Command>) -> NrulStatus {
    // SAFETY: the caller's promise.
    unsafe { with_handle(ue, |handle| handle.post(command()?)) }
}

/// The same for an event.
pub(super) unsafe fn give_event(ue: *mut NrulUe, event: impl FnOnce() -> Outcome<Event>) -> NrulStatus {
    // SAFETY: the caller's promise.
    unsafe { give(ue, || Ok(Command::Event(event()?))) }
}

/// The body of a call that needs the UE at rest.
pub(super) unsafe fn with_engine(ue: *mut NrulUe, body: impl FnOnce(&NrulUe, &mut Engine) -> Outcome) -> NrulStatus {
    // SAFETY: the caller's promise.
    let handle = match unsafe { handle(ue) } {
        Ok(handle) => handle,
        Err(failed) => return guard(|| Err(failed)),
    };
    match handle.engine.try_borrow_mut() {
        Ok(mut engine) => Guarded::with(Some(&mut engine), |engine| body(handle, engine)),
        Err(_) => guard(|| Err(NrulStatus::Misuse.because("a callback may only give inputs; make this call later"))),
    }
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
        let handle = NrulUe::new(text("config", config)?, &read(settings)?, read(host)?)?;
        store("ue", ue, Box::into_raw(Box::new(handle)))
    })
}

/// Frees a UE. Null does nothing, and nor does a call from one of its callbacks.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn nrul_ue_free(ue: *mut NrulUe) {
    // SAFETY: the caller's promise. With the engine at rest, no call on the handle is under way.
    unsafe {
        if ue.as_ref().is_some_and(|handle| handle.engine.try_borrow_mut().is_ok()) {
            drop(Box::from_raw(ue));
        }
    }
}

/// The sample rate and centre frequency of a cell's uplink. The PCell's downlink has the same rate.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn nrul_ue_carrier(
    ue: *mut NrulUe,
    cell: u32,
    rate_hz: *mut u32,
    frequency_hz: *mut u64,
) -> NrulStatus {
    // SAFETY: the caller's promise.
    unsafe {
        with_engine(ue, |_, engine| {
            let output = engine.ue.outputs().find(|output| u32::from(output.cell.get()) == cell);
            let carrier = output.ok_or(PduError::of("cell", cell, "has no uplink"))?.carrier;
            store("rate_hz", rate_hz, carrier.layout().rate_hz())?;
            store("frequency_hz", frequency_hz, carrier.frequency_hz())
        })
    }
}

/// Changes the configuration from downlink slot `slot` on. `delta` is an RRCReconfiguration or CellGroupConfig in UPER
/// hex, or JSON. Feedback that is already due keeps its resource. This call and that slot allocate.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn nrul_ue_reconfigure(ue: *mut NrulUe, slot: u64, delta: *const c_char) -> NrulStatus {
    // SAFETY: the caller's promise.
    unsafe {
        with_engine(ue, |handle, engine| {
            let config = handle.config.borrow().apply(text("delta", delta)?);
            let config = config.map_err(|error| NrulStatus::Invalid.because(error))?;
            engine.ue.reconfigure(boundary::slot(slot)?, config.clone())?;
            handle.config.replace(config);
            Ok(())
        })
    }
}
