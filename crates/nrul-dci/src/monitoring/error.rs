//! Why a PDCCH cannot be monitored.

/// Why a configuration's PDCCH cannot be monitored.
#[derive(Clone, Copy, Debug, PartialEq, Eq, thiserror::Error)]
#[non_exhaustive]
pub enum MonitoringError {
    /// The index has no row in its table.
    #[error("controlResourceSetZero {0} is reserved at these subcarrier spacings: see TS 38.213 clause 13")]
    ReservedCoresetZero(u8),
    /// The row's offset is more than lies below the block.
    #[error("controlResourceSetZero {0} puts CORESET 0 below point A: check it, and the carrier's centre frequency")]
    CoresetZeroBelowPointA(u8),
}
