//! The PDU seam: resolved PDUs in, a slot's grid or samples out.

use std::ptr;

use nrul_core::simd::Level;
use nrul_core::{Cf32, Ci16, SYMBOLS_PER_SLOT, Slot};
use nrul_phy::ofdm::{Modulator, Sample, Tuning};
use nrul_phy::{Carrier, Grid, PduError, SlotEncoder};

use crate::boundary::{self, Guarded, Versioned, init, output, read, store};
use crate::pdu::{NrulCarrier, NrulPrach, NrulPucch, NrulPusch, NrulSrs};
use crate::status::{NrulStatus, Outcome, guard};

/// Encodes and modulates the slots of one carrier.
pub struct NrulTx(Guarded<State>);

/// What a radio needs done to the standard's baseband signal. The defaults change nothing.
#[derive(Clone, Copy, Debug)]
#[repr(C)]
pub struct NrulTuning {
    /// Set by nrul_tuning_init.
    pub size: u32,
    /// Scales the samples. At 1 the inverse DFT is unitary; for 16 bits, 0.2 leaves a full carrier about 14 dB of room.
    pub gain: f32,
    /// Moves the signal up by this frequency.
    pub offset_hz: f64,
    /// The phase of that offset at the slot's first sample, in cycles.
    pub phase_cycles: f64,
}

// SAFETY: it opens with its size, and holds only numbers.
unsafe impl Versioned for NrulTuning {
    const NAME: &str = "NrulTuning";

    fn defaults() -> Self {
        Self { size: 0, gain: 1.0, offset_hz: 0.0, phase_cycles: 0.0 }
    }
}

/// Sets the defaults. `size` is the struct's sizeof.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn nrul_tuning_init(tuning: *mut NrulTuning, size: usize) -> NrulStatus {
    // SAFETY: the caller's promise.
    unsafe { init(tuning, size) }
}

struct State {
    carrier: Carrier,
    encoder: SlotEncoder,
    modulator: Modulator,
    grid: Grid,
    slot: Option<Slot>,
    /// The grid still holds the slot before. The first PDU overwrites it, which is quicker than clearing it.
    stale: bool,
}

impl State {
    fn slot(&self) -> Outcome<Slot> {
        self.slot.ok_or_else(|| NrulStatus::Misuse.because("no slot is open; call nrul_tx_begin first"))
    }

    fn add(&mut self, encode: impl FnOnce(&mut SlotEncoder, Slot, &mut Grid) -> Result<(), PduError>) -> Outcome {
        let slot = self.slot()?;
        let encode = |grid: &mut Grid| encode(&mut self.encoder, slot, grid);
        Ok(if std::mem::take(&mut self.stale) { self.grid.refill(encode) } else { encode(&mut self.grid) }?)
    }

    /// Makes the grid fit to be read.
    fn settle(&mut self, port: u32) -> Outcome<(Slot, usize)> {
        PduError::check_range("port", port as usize, 0..=self.grid.ports() - 1)?;
        self.add(|_, _, _| Ok(()))?;
        Ok((self.slot()?, port as usize))
    }

    unsafe fn samples<S: Sample>(
        &mut self,
        port: u32,
        tuning: *const NrulTuning,
        (iq, capacity): (*mut S, usize),
        count: *mut usize,
    ) -> Outcome {
        let (slot, port) = self.settle(port)?;
        let len = self.carrier.layout().slot_len(slot);
        // SAFETY: the caller's promise.
        let (NrulTuning { gain, offset_hz, phase_cycles, .. }, out) = unsafe {
            store("count", count, len)?;
            (if tuning.is_null() { NrulTuning::defaults() } else { read(tuning)? }, output("iq", iq, capacity, len)?)
        };
        let finite = gain.is_finite() && offset_hz.is_finite() && phase_cycles.is_finite();
        PduError::check(finite, "tuning", "holds a value that is not a number")?;
        self.modulator.modulate(slot, &self.grid, port, &Tuning::new(gain, offset_hz, phase_cycles), out);
        Ok(())
    }
}

fn with(tx: Option<&mut NrulTx>, body: impl FnOnce(&mut State) -> Outcome) -> NrulStatus {
    Guarded::with(tx.map(|tx| &mut tx.0), body)
}

/// Makes a transmitter with 1 to 4 antenna ports. On failure `*tx` is null.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn nrul_tx_new(carrier: *const NrulCarrier, ports: u32, tx: *mut *mut NrulTx) -> NrulStatus {
    guard(|| {
        // SAFETY: the caller's promise.
        let carrier = unsafe { store("tx", tx, ptr::null_mut()).and_then(|()| read(carrier)) }?.resolve()?;
        PduError::check_range("ports", ports, 1..=4)?;
        let level = Level::from_env().map_err(|error| NrulStatus::Invalid.because(error))?;
        let state = State {
            encoder: SlotEncoder::new(&carrier, level),
            modulator: Modulator::new(&carrier, ports as usize, level),
            grid: Grid::new(&carrier, ports as usize),
            carrier,
            slot: None,
            stale: false,
        };
        // SAFETY: the caller's promise.
        unsafe { store("tx", tx, Box::into_raw(Box::new(NrulTx(Guarded::new(state))))) }
    })
}

/// Frees a transmitter. Null does nothing.
#[unsafe(no_mangle)]
pub extern "C" fn nrul_tx_free(tx: Option<Box<NrulTx>>) {
    drop(tx);
}

/// The sample rate, and the samples in the longest slot.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn nrul_tx_layout(
    tx: Option<&mut NrulTx>,
    rate_hz: *mut u32,
    max_samples: *mut usize,
) -> NrulStatus {
    with(tx, |state| {
        let layout = state.carrier.layout();
        // SAFETY: the caller's promise.
        unsafe {
            store("rate_hz", rate_hz, layout.rate_hz())
                .and_then(|()| store("max_samples", max_samples, layout.max_slot_len()))
        }
    })
}

/// Opens an empty slot, counted from SFN 0 slot 0. PDUs added to it sum; one that is refused adds nothing.
/// The count may wrap with the SFN: a slot that is not later than the last one ends any preamble.
#[unsafe(no_mangle)]
pub extern "C" fn nrul_tx_begin(tx: Option<&mut NrulTx>, slot: u64) -> NrulStatus {
    with(tx, |state| {
        let slot = boundary::slot(slot)?;
        if state.slot.is_some_and(|last| slot <= last) {
            state.modulator.clear_preambles();
        }
        state.slot = Some(slot);
        state.stale = true;
        Ok(())
    })
}

/// Encodes a PUSCH into the open slot.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn nrul_tx_add_pusch(tx: Option<&mut NrulTx>, pusch: *const NrulPusch) -> NrulStatus {
    // SAFETY: the caller's promise.
    with(tx, |state| unsafe {
        let pusch = read(pusch)?;
        let pdu = pusch.resolve(state.carrier.cell_id())?;
        let block = pusch.transport_block(&pdu)?;
        state.add(|encoder, slot, grid| encoder.pusch(slot, &pdu, block, grid))
    })
}

/// Encodes a PUCCH into the open slot.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn nrul_tx_add_pucch(tx: Option<&mut NrulTx>, pucch: *const NrulPucch) -> NrulStatus {
    with(tx, |state| {
        // SAFETY: the caller's promise.
        let pdu = unsafe { read(pucch)?.resolve(state.carrier.cell_id()) }?;
        state.add(|encoder, slot, grid| encoder.pucch(slot, &pdu, grid))
    })
}

/// Encodes an SRS into the open slot.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn nrul_tx_add_srs(tx: Option<&mut NrulTx>, srs: *const NrulSrs) -> NrulStatus {
    with(tx, |state| {
        // SAFETY: the caller's promise.
        let mut hops = unsafe { read(srs) }?.hops(&state.carrier, state.slot()?)?;
        state.add(|encoder, slot, grid| hops.try_for_each(|hop| encoder.srs(slot, &hop, grid)))
    })
}

/// Adds a preamble to the samples of port 0, not to the grid. A long one goes on in the slots that follow.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn nrul_tx_add_prach(tx: Option<&mut NrulTx>, prach: *const NrulPrach) -> NrulStatus {
    with(tx, |state| {
        // SAFETY: the caller's promise.
        let pdu = unsafe { read(prach) }?.resolve()?;
        let slot = state.slot()?;
        Ok(state.modulator.add_prach(slot, &pdu)?)
    })
}

/// Copies one port's grid: 14 symbols of 12 x `prbs` elements, lowest frequency first, each a float I and Q.
/// `capacity` counts elements.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn nrul_tx_grid(tx: Option<&mut NrulTx>, port: u32, iq: *mut f32, capacity: usize) -> NrulStatus {
    with(tx, |state| {
        let (_, port) = state.settle(port)?;
        let width = state.grid.subcarriers();
        // SAFETY: the caller's promise.
        let out = unsafe { output("iq", iq.cast::<Cf32>(), capacity, SYMBOLS_PER_SLOT * width) }?;
        for (symbol, out) in out.chunks_mut(width).enumerate() {
            out.copy_from_slice(state.grid.symbol(port, symbol));
        }
        Ok(())
    })
}

/// Modulates one port of the open slot, as floats I and Q. `capacity` and `*count` count complex samples, and `*count`
/// is set even if they do not fit. `tuning` may be null.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn nrul_tx_samples_f32(
    tx: Option<&mut NrulTx>,
    port: u32,
    tuning: *const NrulTuning,
    iq: *mut f32,
    capacity: usize,
    count: *mut usize,
) -> NrulStatus {
    // SAFETY: the caller's promise.
    with(tx, |state| unsafe { state.samples(port, tuning, (iq.cast::<Cf32>(), capacity), count) })
}

/// The same in 16 bits, with 32767 for 1. What is larger clips.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn nrul_tx_samples_i16(
    tx: Option<&mut NrulTx>,
    port: u32,
    tuning: *const NrulTuning,
    iq: *mut i16,
    capacity: usize,
    count: *mut usize,
) -> NrulStatus {
    // SAFETY: the caller's promise.
    with(tx, |state| unsafe { state.samples(port, tuning, (iq.cast::<Ci16>(), capacity), count) })
}
