//! The LDPC code of the shared channels (TS 38.212 5.2.2, 5.3.2 and 5.4.2).

mod decode;
mod encoder;
mod graph;
mod graph1;
mod graph2;
mod interleaver;
mod lifted;
mod lifting;
mod parity;
mod rate_matching;
mod segmentation;

pub use decode::{Reception, SOFT_UNIT, SoftBuffer, TransportDecoder};
pub use encoder::{Encoder, Transmission};
pub use graph::BaseGraph;
pub use lifting::{Edge, Lifting};
pub use rate_matching::{BlockShare, CircularBuffer, CodeBlockGroups, RateMatching};
pub use segmentation::Segmentation;
