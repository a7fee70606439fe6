//! Losses that are drawn, for a UE that is to hear less than the radio does.

/// A seeded run of losses.
#[derive(Clone, Debug)]
pub(crate) struct Loss {
    probability: f64,
    rng: fastrand::Rng,
}

impl Loss {
    pub const fn new(probability: f64, rng: fastrand::Rng) -> Self {
        Self { probability, rng }
    }

    /// Whether the next thing is lost.
    pub fn happens(&mut self) -> bool {
        self.rng.f64() < self.probability
    }
}
