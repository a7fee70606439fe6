//! `.sigmf` archives: a tar file that holds the pair.

use std::fs::File;
use std::io::{self, Read};
use std::ops::Range;

use super::metadata::MAX_BYTES;

/// The metadata of the archive's one recording, and where in the archive its samples lie.
pub(super) fn members(file: &File) -> io::Result<(Vec<u8>, Range<u64>)> {
    let mut metadata = None;
    let mut data = None;
    for entry in tar::Archive::new(file).entries_with_seek()? {
        let entry = entry?;
        let path = entry.path()?.into_owned();
        // The tar of macOS adds a `._NAME` of attributes for each file.
        if path.file_name().is_some_and(|name| name.as_encoded_bytes().starts_with(b"._")) {
            continue;
        }
        let repeated = match path.extension().and_then(|extension| extension.to_str()) {
            Some("sigmf-meta") => {
                let mut bytes = Vec::new();
                entry.take(MAX_BYTES + 1).read_to_end(&mut bytes)?;
                metadata.replace(bytes).is_some()
            }
            Some("sigmf-data") if entry.header().entry_type().is_gnu_sparse() => {
                return Err(io::Error::other("its samples are stored as a sparse file"));
            }
            Some("sigmf-data") => {
                let start = entry.raw_file_position();
                data.replace(start..start.saturating_add(entry.size())).is_some()
            }
            _ => false,
        };
        if repeated {
            return Err(io::Error::other("it holds more than one recording"));
        }
    }
    metadata.zip(data).ok_or_else(|| io::Error::other("it holds no .sigmf-meta and .sigmf-data pair"))
}
