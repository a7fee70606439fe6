//! Single-precision transforms for nrul.
//!
//! rustfft is generic, so every crate that names its planner compiles all of its kernels again. This crate
//! instantiates them once.

use std::sync::Arc;

pub use rustfft::{Fft, FftDirection};

/// A planned, unnormalised transform. The caller owns its scratch.
pub type Plan = Arc<dyn Fft<f32>>;

/// Plans transforms at start-up, and shares twiddle factors between them.
pub struct Planner(rustfft::FftPlanner<f32>);

impl Planner {
    /// A planner for the best instruction set that rustfft finds.
    #[inline(never)]
    pub fn new() -> Self {
        Self(rustfft::FftPlanner::new())
    }

    /// The transform of `len` points with kernel exp(-j 2 pi k n / len).
    #[inline(never)]
    pub fn forward(&mut self, len: usize) -> Plan {
        self.0.plan_fft(len, FftDirection::Forward)
    }

    /// The transform of `len` points with kernel exp(+j 2 pi k n / len).
    #[inline(never)]
    pub fn inverse(&mut self, len: usize) -> Plan {
        self.0.plan_fft(len, FftDirection::Inverse)
    }
}

impl Default for Planner {
    fn default() -> Self {
        Self::new()
    }
}
