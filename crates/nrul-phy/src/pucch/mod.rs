//! The PUCCH (TS 38.211 6.3.2 and 6.4.1.3, TS 38.212 6.3.1).
//!
//! [`PucchLayout`] validates a PDU and says where everything lies; [`PucchEncoder`] fills that in.

mod encoder;
mod format01;
mod format2;
mod format34;
mod hopping;
mod layout;
mod payload;
mod resource;
mod steps;
#[cfg(test)]
mod tests;
mod transmission;

pub use self::encoder::PucchEncoder;
pub use self::layout::PucchLayout;
pub use self::steps::PucchSteps;
