//! PDCCH blind decoding, from a slot's samples to its DCIs.

use nrul::receive::{Options, Receiver, Report};
use nrul_core::simd::Level;

use super::busy_cell::{BusyCell, RATE_HZ};
use super::workload::{Cause, Workload};

pub(super) fn workloads() -> Vec<Workload> {
    vec![
        Workload::new("pdcch-44", |level| blind_decoding(level, 15.0)).at_most(0.5, "floor-4096"),
        // Near the limit of the low aggregation levels, where the list decoder has the most to do.
        Workload::new("pdcch-44-weak", |level| blind_decoding(level, 4.0)).at_most(1.2, "floor-4096"),
    ]
}

fn blind_decoding(level: Level, snr_db: f32) -> Result<impl FnMut(u64) + use<>, Cause> {
    let (mut cell, mut options) = (BusyCell::new(snr_db)?, Options::default());
    options.level = level;
    let mut receiver = Receiver::with_options(&cell.config, RATE_HZ, cell.centre_hz, options)?;
    let mut next = move || {
        let ((start, samples), mut found) = (cell.next_slot(), 0);
        receiver.process(start, samples, |report| {
            if let Report::Slot(report) = report {
                found += report.dcis().len();
            }
        });
        found
    };
    next();
    Ok(move |_| assert_eq!(next(), 2, "both DCIs are decoded"))
}
