//! The binary, as its users run it.

mod browser;
mod dynamic;
mod events;
mod manual;
mod many_ues;
mod messages;
#[cfg(target_os = "linux")]
mod nothing_lost;
mod pdsch;
mod plan;
mod readme;
mod real_time;
mod recordings;
mod released;
mod reports;
mod scan;
mod state;
mod study;
mod waveform;
mod workbench;
