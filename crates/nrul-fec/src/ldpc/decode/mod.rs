//! Soft bits to a transport block: rate recovery, HARQ combining, decoding and the CRCs (TS 38.212 6.2 and 7.2).

mod min_sum;
mod signs;
mod sizes;
mod soft_buffer;
#[cfg(test)]
mod tests;
mod transport;
mod vector;

pub use min_sum::SOFT_UNIT;
pub use soft_buffer::SoftBuffer;
pub use transport::{Reception, TransportDecoder};
