//! What the PUSCH and the PDSCH have in common: coding, scrambling, modulation and their reference signals.
//!
//! Between rate matching and modulation each modulation symbol is one byte, its *label*.

pub(crate) mod coding;
pub(crate) mod dmrs;
pub(crate) mod modulation;
pub(crate) mod ptrs;
pub(crate) mod scrambling;
pub(crate) mod transform_precoding;

/// The most layers, and the most antenna ports.
pub(crate) const MAX_LAYERS: usize = 4;
