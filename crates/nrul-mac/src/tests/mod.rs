//! The MAC on a real Layer 1 without samples. Each test plays the gNB: it gives DCIs and blocks, and reads what was sent.

mod connection;
mod occasions;
mod random_access;
mod rig;
mod selection;
