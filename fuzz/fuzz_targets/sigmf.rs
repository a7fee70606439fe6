//! SigMF metadata beside a short recording, and the same bytes as an archive.
#![no_main]

use std::sync::LazyLock;

use nrul::core::Cf32;
use nrul::radio::sigmf::{Overrides, Recording};

static FOLDER: LazyLock<tempfile::TempDir> = LazyLock::new(|| {
    let folder = tempfile::tempdir().unwrap();
    std::fs::write(folder.path().join("pair.sigmf-data"), (0..=255).collect::<Vec<u8>>()).unwrap();
    folder
});

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    for path in ["pair.sigmf-meta", "archive.sigmf"].map(|name| FOLDER.path().join(name)) {
        std::fs::write(&path, bytes).unwrap();
        if let Ok(mut recording) = Recording::open(&path, &Overrides::default()) {
            while let Ok(1..) = recording.read(&mut [Cf32::ZERO; 50]) {}
        }
    }
});
