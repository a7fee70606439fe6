//! An output file that appears whole or not at all.

use std::fs::{File, OpenOptions};
use std::io::{self, Seek, Write};
use std::path::{Path, PathBuf};

use tempfile::Builder;

/// A file that has no name until [`Self::commit`], so that nothing is left of it however the process ends.
///
/// A target that is not a regular file, such as a pipe or `/dev/null`, is written directly.
#[derive(Debug)]
pub struct PendingFile {
    file: File,
    /// None if `file` is the target itself.
    target: Option<PathBuf>,
}

impl PendingFile {
    /// Starts the file that will be `path`, or that a link there points to.
    pub fn create(path: &Path) -> io::Result<Self> {
        if path.metadata().is_ok_and(|found| !found.is_file()) {
            return Ok(Self { file: OpenOptions::new().write(true).open(path)?, target: None });
        }

        let target = path.canonicalize().or_else(|_| std::path::absolute(path))?;
        let folder = folder_of(&target);
        let file = linkable::create(folder).or_else(|_| tempfile::tempfile_in(folder))?;
        Ok(Self { file, target: Some(target) })
    }

    /// Whether somebody may be reading it while it is written, as with a pipe.
    pub const fn is_live(&self) -> bool {
        self.target.is_none()
    }

    /// Gives it its name, in place of any file that had it.
    pub fn commit(mut self) -> io::Result<()> {
        let Some(target) = &self.target else { return Ok(()) };
        // Only a rename replaces a file in one step, so it has a hidden name for a moment.
        let name = |hidden: &Path| linkable::link(&self.file, hidden).or_else(|_| copy(&mut self.file, hidden));
        let hidden = Builder::new().prefix(".nrul-").make_in(folder_of(target), name)?;
        hidden.persist(target).map_err(|failed| failed.error)
    }
}

impl Write for PendingFile {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        self.file.write(bytes)
    }

    fn flush(&mut self) -> io::Result<()> {
        self.file.flush()
    }
}

fn folder_of(target: &Path) -> &Path {
    target.parent().unwrap_or(Path::new("."))
}

/// For a file system that cannot give an open file a name.
fn copy(file: &mut File, path: &Path) -> io::Result<()> {
    file.rewind()?;
    let mut named = File::create_new(path)?;
    let copied = io::copy(file, &mut named);
    if copied.is_err() {
        // The error to tell is that of the copy.
        let _ = std::fs::remove_file(path);
    }
    copied.map(drop)
}

#[cfg(target_os = "linux")]
mod linkable {
    use std::fs::File;
    use std::io;
    use std::os::fd::AsRawFd;
    use std::path::Path;

    use rustix::fs::{AtFlags, CWD, Mode, OFlags};

    pub fn create(folder: &Path) -> io::Result<File> {
        let flags = OFlags::TMPFILE | OFlags::RDWR | OFlags::CLOEXEC;
        Ok(rustix::fs::open(folder, flags, Mode::from_raw_mode(0o666))?.into())
    }

    pub fn link(file: &File, path: &Path) -> io::Result<()> {
        let own = format!("/proc/self/fd/{}", file.as_raw_fd());
        Ok(rustix::fs::linkat(CWD, own, CWD, path, AtFlags::SYMLINK_FOLLOW)?)
    }
}

#[cfg(not(target_os = "linux"))]
mod linkable {
    use std::fs::File;
    use std::io::{self, ErrorKind};
    use std::path::Path;

    pub fn create(_: &Path) -> io::Result<File> {
        Err(ErrorKind::Unsupported.into())
    }

    pub fn link(_: &File, _: &Path) -> io::Result<()> {
        Err(ErrorKind::Unsupported.into())
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_file_has_no_name_until_it_is_whole_also_where_it_cannot_be_linked() {
        let folder = tempfile::tempdir().unwrap();
        let path = folder.path().join("out");
        let unlinkable = PendingFile { file: deleted_file(folder.path()), target: Some(path.clone()) };

        for mut pending in [PendingFile::create(&path).unwrap(), unlinkable] {
            std::fs::write(&path, "old").unwrap();
            pending.write_all(b"new").unwrap();
            assert_eq!(folder.path().read_dir().unwrap().count(), 1);
            assert_eq!(std::fs::read(&path).unwrap(), b"old");

            pending.commit().unwrap();
            assert_eq!(folder.path().read_dir().unwrap().count(), 1);
            assert_eq!(std::fs::read(&path).unwrap(), b"new");
        }
    }

    fn deleted_file(folder: &Path) -> File {
        tempfile::NamedTempFile::new_in(folder).unwrap().into_file()
    }
}
