//! The header, and the calls as C makes them.
// Every unsafe block here calls the ABI with pointers to locals.
#![allow(clippy::undocumented_unsafe_blocks)]

mod host_values;
mod mac;
mod recorder;
mod samples;
mod transmitter;
mod ue;

use std::ffi::CStr;
use std::path::Path;

use crate::boundary::{Guarded, Versioned, init};
use crate::pdu::{NrulCarrier, NrulPrach, NrulPucch, NrulPusch, NrulSrs};
use crate::status::{NrulStatus, nrul_last_error};
use crate::transmitter::NrulTuning;
use crate::ue::host::NrulHost;
use crate::ue::settings::NrulUeSettings;

fn fresh<T: Versioned>() -> T {
    let mut value = T::defaults();
    assert_eq!(unsafe { init(&raw mut value, size_of::<T>()) }, NrulStatus::Ok);
    value
}

fn last_error() -> String {
    unsafe { CStr::from_ptr(nrul_last_error()) }.to_string_lossy().into()
}

#[track_caller]
fn assert_ok(status: NrulStatus) {
    assert_eq!(status, NrulStatus::Ok, "{}", last_error());
}

#[track_caller]
fn assert_fails(status: NrulStatus, wanted: NrulStatus, words: &str) {
    assert!(status == wanted && last_error().contains(words), "{status:?}: {}", last_error());
}

#[test]
fn the_header_is_current() {
    let root = Path::new(env!("CARGO_MANIFEST_DIR"));
    let config = cbindgen::Config::from_file(root.join("cbindgen.toml")).unwrap();
    let bindings = cbindgen::Builder::new().with_config(config).with_src(root.join("src/lib.rs")).generate().unwrap();
    let mut header = Vec::new();
    let path = root.join("include/nrul.h");
    bindings.write(&mut header);
    if std::env::var_os("NRUL_UPDATE_HEADER").is_some() {
        std::fs::write(&path, &header).unwrap();
    }
    assert!(std::fs::read(path).unwrap() == header, "run NRUL_UPDATE_HEADER=1 cargo test -p nrul-ffi");
}

/// A struct that grows must go on taking these sizes, with defaults for the rest, and put nothing in its old padding.
#[test]
#[cfg(target_pointer_width = "64")]
fn the_structs_have_their_published_sizes() {
    assert_eq!(NrulCarrier::RELEASED_SIZE, 32);
    assert_eq!(NrulPusch::RELEASED_SIZE, 312);
    assert_eq!(NrulPucch::RELEASED_SIZE, 160);
    assert_eq!(NrulSrs::RELEASED_SIZE, 60);
    assert_eq!(NrulPrach::RELEASED_SIZE, 40);
    assert_eq!(NrulTuning::RELEASED_SIZE, 24);
    assert_eq!(NrulUeSettings::RELEASED_SIZE, 32);
    assert_eq!(NrulHost::RELEASED_SIZE, 48);
}

#[test]
fn a_panic_stops_at_the_boundary_and_retires_the_handle() {
    let mut handle = Guarded::new(());
    assert_fails(Guarded::with(Some(&mut handle), |()| panic!("{}", "x".repeat(5000))), NrulStatus::Internal, "xxx");
    assert_fails(Guarded::with(Some(&mut handle), |()| Ok(())), NrulStatus::Internal, "free it");
}
