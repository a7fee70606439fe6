//! The yardstick: a slot's inverse FFTs by plain rustfft, and nothing else.

use std::hint::black_box;

use nrul_core::{Cf32, SYMBOLS_PER_SLOT};
use nrul_fft::Planner;

use super::workload::Workload;

pub(super) fn workloads() -> Vec<Workload> {
    [("floor-768", 768), ("floor-1536", 1536), ("floor-4096", 4096)].map(|(name, size)| floor(name, size)).into()
}

fn floor(name: &'static str, size: usize) -> Workload {
    Workload::new(name, move |_| {
        let transform = Planner::new().inverse(size);
        // Zeros stay finite however often they are transformed, and take as long as any other numbers.
        let (slot_len, scratch_len) = (SYMBOLS_PER_SLOT * size, transform.get_inplace_scratch_len());
        let mut memory = vec![Cf32::ZERO; slot_len + scratch_len + 8];
        // On a cache line, the floor is at its lowest and does not depend on the allocator's luck.
        let start = memory.as_ptr().align_offset(64).min(8);
        Ok(move |_| {
            let (slot, scratch) = black_box(&mut memory[start..]).split_at_mut(slot_len);
            transform.process_with_scratch(slot, &mut scratch[..scratch_len]);
        })
    })
}
