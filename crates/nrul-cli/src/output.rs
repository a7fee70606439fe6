//! Output files that appear whole or not at all.

use std::fs::{File, OpenOptions};
use std::io::{self, BufWriter, Write};
use std::path::{Path, PathBuf};

use tempfile::TempPath;

use crate::failure::{Failure, Outcome};

/// Writes beside the target, and takes its name on [`Self::commit`]. Dropped before that, it leaves nothing.
///
/// A target that is not a regular file, such as a pipe or `/dev/null`, is written directly.
pub struct OutputFile {
    writer: BufWriter<File>,
    temporary: Option<(TempPath, PathBuf)>,
    path: PathBuf,
}

impl OutputFile {
    pub fn create(path: &Path) -> Outcome<Self> {
        Self::open(path).map_err(|error| cannot_write(path, &error))
    }

    /// Writes a whole file at once.
    pub fn write_whole(path: &Path, bytes: &[u8]) -> Outcome {
        let mut file = Self::create(path)?;
        file.write_all(bytes).map_err(|error| cannot_write(path, &error))?;
        file.commit()
    }

    /// Whether somebody may be reading it while it is written, as with a pipe.
    pub const fn is_live(&self) -> bool {
        self.temporary.is_none()
    }

    pub fn commit(mut self) -> Outcome {
        let renamed = self.writer.flush().and_then(|()| match self.temporary {
            Some((temporary, target)) => temporary.persist(target).map_err(|failed| failed.error),
            None => Ok(()),
        });
        renamed.map_err(|error| cannot_write(&self.path, &error))
    }

    fn open(path: &Path) -> io::Result<Self> {
        let open = |path: &Path, new: bool| OpenOptions::new().write(true).create_new(new).open(path);
        if path.metadata().is_ok_and(|found| !found.is_file()) {
            return Ok(Self { writer: BufWriter::new(open(path, false)?), temporary: None, path: path.into() });
        }
        let target = path.canonicalize().or_else(|_| std::path::absolute(path))?;
        let folder = target.parent().unwrap_or(Path::new("."));
        let (file, temporary) =
            tempfile::Builder::new().prefix(".nrul-").make_in(folder, |path| open(path, true))?.into_parts();
        Ok(Self { writer: BufWriter::new(file), temporary: Some((temporary, target)), path: path.into() })
    }
}

impl Write for OutputFile {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        self.writer.write(bytes)
    }

    fn flush(&mut self) -> io::Result<()> {
        self.writer.flush()
    }
}

pub fn cannot_write(path: &Path, error: &io::Error) -> Failure {
    Failure::Failed(format!("cannot write {}: {error}; choose a folder that exists and has room", path.display()))
}

/// Refuses an output that would replace another file of the same command.
pub fn refuse_overwriting<'a>(flag: &str, path: &Path, others: impl IntoIterator<Item = &'a PathBuf>) -> Outcome {
    let resolved = |path: &Path| path.canonicalize().or_else(|_| std::path::absolute(path)).ok();
    let is_special = path.metadata().is_ok_and(|found| !found.is_file());
    // A capture's name may be followed by keys.
    let without_keys =
        |other: &Path| Some(PathBuf::from(other.to_str().filter(|_| !other.exists())?.split_once(',')?.0));
    let is_same = |other: &Path| resolved(other) == resolved(path);
    let mut others = others.into_iter();
    if !is_special && others.any(|other| is_same(other) || without_keys(other).is_some_and(|file| is_same(&file))) {
        let path = path.display();
        return Err(Failure::refused(format!("{flag} {path} is another file of this command: choose a new name")));
    }
    Ok(())
}

/// Standard output. A command that still has a file to write outlives its reader.
pub struct Stdout {
    lock: io::StdoutLock<'static>,
    outlives_reader: bool,
}

impl Stdout {
    pub fn new(outlives_reader: bool) -> Self {
        Self { lock: io::stdout().lock(), outlives_reader }
    }

    fn forgive<T>(&self, outcome: io::Result<T>, instead: T) -> io::Result<T> {
        match outcome {
            Err(error) if self.outlives_reader && error.kind() == io::ErrorKind::BrokenPipe => Ok(instead),
            outcome => outcome,
        }
    }
}

impl Write for Stdout {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        let outcome = self.lock.write(bytes);
        self.forgive(outcome, bytes.len())
    }

    fn flush(&mut self) -> io::Result<()> {
        let outcome = self.lock.flush();
        self.forgive(outcome, ())
    }
}
