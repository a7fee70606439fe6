//! The binary, as its users run it.

mod events;
mod readme;
mod recordings;
mod study;
mod workbench;
