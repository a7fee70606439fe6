//! The UL-SCH of a connection (TS 38.321 5.4.3 to 5.4.6).

mod buffer_status;
mod headroom;
mod multiplexer;
mod request;
mod traffic;

pub(crate) use multiplexer::Multiplexer;
pub use traffic::Traffic;
