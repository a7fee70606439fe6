//! The downlink: the SS/PBCH block both ways, cell search, tracking and PDCCH reception.
//!
//! [`CellSearch`] finds a block, a [`Tracker`] keeps the [`Track`] that follows from it, and a [`BlindDecoder`] reads
//! the PDCCH of the grid that a [`SlotDemodulator`] fills. Each names the span of samples that it needs next, and is
//! handed a [`Window`] for each antenna. [`WideSearch`] finds every cell of a stream that is tuned to no carrier.

mod antennas;
mod demodulator;
mod dsp;
mod pdcch;
mod rotator;
mod slot_demodulator;
mod ssb;
mod sync;
#[cfg(test)]
mod tests;

pub use demodulator::Window;
pub use pdcch::{BlindDecoder, ControlSymbols, CoresetReceiver, DciCodes, Detection, PdcchOccasion};
pub use slot_demodulator::{SlotDemodulator, SlotTiming};
pub use ssb::{Mib, SsbBursts, SsbPattern, SsbTransmitter, fitting_frequencies, sync_raster};
pub use sync::{
    Acquisition, CellSearch, Findings, LinkState, SsbCandidate, Track, Tracker, UndecodedPss, Verdict, WideSearch,
};

// The name of the first release.
pub use pdcch::PdcchOccasion as Occasion;
