//! `.sigmf` archives: a tar file that holds the pair.

use std::fs::File;
use std::io::{self, Read};
use std::ops::Range;
use std::path::Path;

use super::metadata::MAX_BYTES;

/// The metadata of the archive's one recording.
pub(super) fn metadata(archive: &Path) -> io::Result<Vec<u8>> {
    let is_wanted = |path: &Path| path.extension().is_some_and(|extension| extension == "sigmf-meta");
    only_member(archive, is_wanted, |entry| {
        let mut bytes = Vec::new();
        entry.take(MAX_BYTES + 1).read_to_end(&mut bytes)?;
        Ok(bytes)
    })
}

/// Where in the archive the samples lie: in the member that `core:dataset` names, or else in the `.sigmf-data`.
pub(super) fn samples(archive: &Path, dataset: Option<&str>) -> io::Result<Range<u64>> {
    let place = |entry: tar::Entry<'_, File>| {
        if entry.header().entry_type().is_gnu_sparse() {
            return Err(io::Error::other("its samples are stored as a sparse file"));
        }
        let start = entry.raw_file_position();
        Ok(start..start.saturating_add(entry.size()))
    };
    let is_named = |path: &Path| dataset.is_some_and(|dataset| path.ends_with(dataset));
    let is_usual = |path: &Path| path.extension().is_some_and(|extension| extension == "sigmf-data");
    only_member(archive, is_named, place).or_else(|_| only_member(archive, is_usual, place))
}

fn only_member<T>(
    archive: &Path,
    is_wanted: impl Fn(&Path) -> bool,
    read: impl Fn(tar::Entry<'_, File>) -> io::Result<T>,
) -> io::Result<T> {
    let mut found = None;
    for entry in tar::Archive::new(File::open(archive)?).entries_with_seek()? {
        let entry = entry?;
        let path = entry.path()?.into_owned();
        // The tar of macOS adds a `._NAME` of attributes for each file.
        let is_attributes = path.file_name().is_some_and(|name| name.as_encoded_bytes().starts_with(b"._"));
        if is_wanted(&path) && !is_attributes && found.replace(read(entry)?).is_some() {
            return Err(io::Error::other("it holds more than one recording"));
        }
    }
    found.ok_or_else(|| io::Error::other("it holds no .sigmf-meta and .sigmf-data pair"))
}
