//! The C ABI of nrul. `include/nrul.h` is generated from this crate, and states the rules that every call keeps.
#![allow(unsafe_code)]
// The header states once what every pointer must be.
#![allow(clippy::missing_safety_doc)]

mod boundary;
mod pdu;
mod status;
#[cfg(test)]
mod tests;
mod transmitter;
mod ue;

use std::ffi::c_char;

/// The library's version, such as "0.1.0".
#[unsafe(no_mangle)]
pub extern "C" fn nrul_version() -> *const c_char {
    concat!(env!("CARGO_PKG_VERSION"), "\0").as_ptr().cast()
}
