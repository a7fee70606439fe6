//! Overlap of neighbouring symbols, which lowers emission outside the allocation.
//!
//! A symbol rises over the first samples of its prefix, while the cyclic continuation of the one before it falls.

use std::f32::consts::PI;

use nrul_core::{Cf32, Slot};

#[derive(Clone, Debug)]
pub(super) struct Window {
    /// A raised cosine; empty if there is no window.
    rise: Box<[f32]>,
    /// The first samples of the symbol in hand.
    pub head: Box<[Cf32]>,
    pub tails: Box<[Tail]>,
}

/// The continuation of a port's latest symbol.
#[derive(Clone, Debug)]
pub(super) struct Tail {
    /// The slot and symbol that it falls on.
    pub due: Option<(Slot, usize)>,
    pub samples: Box<[Cf32]>,
}

impl Window {
    pub fn new(len: usize, ports: usize) -> Self {
        let rise = (0..len).map(|i| 0.5 - 0.5 * (PI * (i as f32 + 0.5) / len as f32).cos()).collect();
        let head: Box<[Cf32]> = vec![Cf32::ZERO; len].into();
        Self { rise, tails: vec![Tail { due: None, samples: head.clone() }; ports].into(), head }
    }

    pub fn len(&self) -> usize {
        self.rise.len()
    }

    /// Fades `head` in, and the port's tail out under it if that is due at `place`.
    pub fn blend(&mut self, port: usize, place: (Slot, usize)) {
        let tail = &mut self.tails[port];
        if tail.due.take() != Some(place) {
            tail.samples.fill(Cf32::ZERO);
        }
        for ((head, tail), rise) in self.head.iter_mut().zip(&tail.samples).zip(&self.rise) {
            *head = *head * rise + tail * (1.0 - rise);
        }
    }
}
