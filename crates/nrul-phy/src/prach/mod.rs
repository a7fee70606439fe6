//! The PRACH: preambles (TS 38.211 6.3.3), their place in time and frequency (5.3.2), and a gNB's detector of them.

mod cyclic_shift;
mod detector;
mod occasion;
mod roots;
mod spectrum;
mod transmission;

pub use self::cyclic_shift::zero_correlation_zone;
pub use self::detector::{DetectedPreamble, PrachDetector};
pub use self::occasion::PreamblePlacement;
pub(crate) use self::occasion::Spacing;
pub(crate) use self::transmission::Transmission;

// Released under this name.
pub use self::occasion::PreamblePlacement as Occasion;
