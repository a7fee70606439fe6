//! What power control is given, and what it gives.

/// What power control needs to know of the device and the link.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct PowerSettings {
    /// P_PowerClass. A transmission at this level has the sample power of a full carrier without gain.
    pub max_dbm: f32,
    /// The path loss until the host gives another.
    pub path_loss_db: f32,
    /// Whether P_CMAX takes the maximum power reduction of the waveform.
    pub power_reduction: bool,
}

impl PowerSettings {
    /// Power class 3 behind this path loss.
    pub const fn new(path_loss_db: f32) -> Self {
        Self { max_dbm: 23.0, path_loss_db, power_reduction: true }
    }
}

/// Behind a path loss of 100 dB.
impl Default for PowerSettings {
    fn default() -> Self {
        Self::new(100.0)
    }
}

/// A transmission's power, and the gain on its resource elements that gives it.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct PowerLevel {
    pub dbm: f32,
    pub gain_db: f32,
}
