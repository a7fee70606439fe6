//! Why one PDSCH cannot be decoded.

use nrul_dci::DciError;
use nrul_dci::monitoring::MonitoringError;
use nrul_phy::PduError;

/// Why a PDSCH has no PDU. Its HARQ-ACK is then NACK.
#[derive(Clone, Copy, Debug, PartialEq, Eq, thiserror::Error)]
#[non_exhaustive]
pub enum PdschError {
    /// More layers than the receiver has antennas for.
    #[error("a PDSCH of {0} layers cannot be decoded: set maxMIMO-Layers to 1 or 2")]
    Layers(u8),
    /// An MCS index for retransmissions, when the first transmission was missed.
    #[error("mcs {0} gives no size, and the first transmission of the block was not seen")]
    UnknownSize(u8),
    /// An allocation for which TS 38.211 7.4.1.1.2 places no DM-RS.
    #[error("the DM-RS has no place in these symbols")]
    DmrsPositions,
    /// Something that the configuration or the carrier lacks.
    #[error("{0}")]
    Missing(&'static str),
    /// The DCI means nothing.
    #[error(transparent)]
    Dci(#[from] DciError),
    /// The MIB's CORESET cannot be placed.
    #[error(transparent)]
    Monitoring(#[from] MonitoringError),
    /// It does not fit the carrier, or the PDU.
    #[error(transparent)]
    Pdu(#[from] PduError),
}
