//! The physical uplink shared channel.
//!
//! [`PuschLayout`] checks a PDU and works out, in closed form, what every resource element holds. [`PuschEncoder`]
//! follows it. Between rate matching and modulation each modulation symbol is one byte, its *label*, so multiplexing
//! and layer mapping move bytes, whatever the modulation.

mod codeword;
mod dmrs;
mod elements;
mod encoder;
mod layout;
mod mapper;
mod multiplex;
mod precoding;
mod ptrs;
mod sharing;
mod steps;
#[cfg(test)]
mod tests;
mod uci_size;
mod validation;

pub use elements::{Content, Element};
pub use encoder::PuschEncoder;
pub use layout::PuschLayout;
pub use precoding::Precoder;
pub use sharing::PuschPart;
pub(crate) use sharing::PuschSharing;
pub use steps::{PuschSteps, UlSchSteps};
pub use uci_size::{UciPart, UciSize};
