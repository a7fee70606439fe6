//! What a UE and a gNB exchange above Layer 1 until a connection stands, both ways: MAC PDUs (TS 38.321 clause 6), SRB1
//! before security (TS 38.322, TS 38.323), and a few RRC messages (TS 38.331).
//!
//! Every reader takes bytes from the air, and none panics on them. Time is air time from any origin.

mod error;
pub mod mac;
pub mod pdcp;
pub mod rlc;
pub mod rrc;
mod timer;

pub use error::Malformed;
pub use timer::Timer;
