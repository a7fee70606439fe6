//! What an uplink grant means (TS 38.214 6.1).

mod configured;
mod grant;
mod invalid_symbols;
mod puschs;
mod random_access;
mod resolve;
mod settings;

pub use grant::{GrantDmrs, GrantSource, Precoding, Pusch, UlCommand, UlGrant};
pub use invalid_symbols::ssb_symbols;
pub use random_access::RarGrant;
pub use settings::PuschSettings;
