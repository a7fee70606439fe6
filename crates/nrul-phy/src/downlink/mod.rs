//! The downlink: the SS/PBCH block both ways, cell search, tracking and PDCCH reception.
//!
//! [`CellSearch`] finds a block, a [`Tracker`] keeps the [`Track`] that follows from it, and a [`BlindDecoder`] reads
//! the PDCCH of [`ControlSymbols`]. Each names the span of samples that it needs next, and is handed a [`Window`].

mod demodulator;
mod dsp;
mod pdcch;
mod slot_demodulator;
mod ssb;
mod sync;

pub use demodulator::Window;
pub use pdcch::{BlindDecoder, ControlSymbols, CoresetReceiver, DciCodes, Detection, Occasion};
pub use slot_demodulator::{SlotDemodulator, SlotTiming};
pub use ssb::{Mib, SsbBursts, SsbPattern, SsbTransmitter, fitting_frequencies, sync_raster};
pub use sync::{Acquisition, CellSearch, LinkState, SsbCandidate, Track, Tracker, Verdict};
