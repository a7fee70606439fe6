//! The state that DCIs, reconfigurations and the host's MAC change.

mod changes;
mod determinism;
mod live_host;
mod two_bwps;
mod unconfigured;
