//! What the gNB does for a UE above its scheduler, from `RRCSetup` on: MAC control elements, SRB1 and RRC. It has no
//! core network, so the NAS message of `RRCSetupComplete` is only logged.

mod settings;
mod state;
mod timing;

pub(crate) use settings::ConnectionSettings;
pub(crate) use state::Connection;
