//! What the downlink tells the uplink of a connection.

use std::net::TcpStream;

use nrul_core::SampleTime;

use super::header::Version;

/// One connection, as the downlink hands it to the uplink.
pub(super) struct Session {
    pub stream: TcpStream,
    pub version: Version,
    /// Our time when it began.
    pub origin: SampleTime,
    /// The server's time less ours.
    pub offset: i64,
}
