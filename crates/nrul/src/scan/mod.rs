//! Finds every cell in a recording, in a radio's view or across a band, and reads its SIB1. It needs no configuration.
//!
//! A [`Scanner`] takes a [`Capture`] of 170 ms at a time. It searches the sync raster in it for SS/PBCH blocks, then
//! follows each cell through the capture and tries every occasion of search space 0.
//!
//! ```no_run
//! use nrul::radio::sigmf::{Overrides, Recording};
//! use nrul::scan::{Options, scan_recording};
//!
//! let recording = Recording::open("dl.sigmf-meta".as_ref(), &Overrides::default())?;
//! for cell in scan_recording(recording, &Options::default(), &mut |_| ())?.cells {
//!     println!("PCI {} at {:?} Hz", cell.pci, cell.carrier_hz());
//! }
//! # Ok::<(), nrul::radio::Error>(())
//! ```

mod capture;
mod cell;
mod follow;
mod observation;
mod raster;
mod scanner;
mod sib1;
mod sources;
mod view;

pub use capture::Capture;
pub use cell::{NoSib1, ReceivedSib1, ScannedCell};
pub use observation::{Diagnosis, Observation};
pub use raster::Band;
pub use scanner::{Scan, Scanner};
pub use sources::{
    DEFAULT_RATE_HZ, FREQUENCY_RANGE_1_HZ, INITIAL_SSB_PERIOD, Options, Progress, scan_radio, scan_recording,
    sweep_band,
};
