//! What an uplink grant means (TS 38.214 6.1).

mod allocation;
mod configured;
mod dynamic;
mod grant;
mod invalid_symbols;
mod puschs;
mod random_access;
mod resolve;
mod semi_persistent_csi;

pub use grant::{GrantDmrs, Precoding, Pusch, UlCommand, UlGrant};
pub use invalid_symbols::ssb_symbols;
pub use random_access::RarGrant;
