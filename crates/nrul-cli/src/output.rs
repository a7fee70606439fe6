//! Output files that appear whole or not at all.

use std::io::{self, BufWriter, Write};
use std::path::{Path, PathBuf};

use nrul_radio::PendingFile;
use nrul_radio::sigmf::Datatype;

use crate::failure::{Failure, Outcome};

/// The formats in which samples are written.
#[derive(Clone, Copy, PartialEq, Eq, clap::ValueEnum)]
pub enum SampleFormat {
    Cf32,
    Ci16,
}

impl From<SampleFormat> for Datatype {
    fn from(format: SampleFormat) -> Self {
        match format {
            SampleFormat::Cf32 => Self::CF32_LE,
            SampleFormat::Ci16 => Self::CI16_LE,
        }
    }
}

/// A [`PendingFile`] with a buffer, and the name for its errors.
pub struct OutputFile {
    writer: BufWriter<PendingFile>,
    path: PathBuf,
}

impl OutputFile {
    pub fn create(path: &Path) -> Outcome<Self> {
        let file = PendingFile::create(path).map_err(|error| cannot_write(path, &error))?;
        Ok(Self { writer: BufWriter::new(file), path: path.into() })
    }

    /// Finds out before a long run that a file could not be written.
    pub fn check(path: &Path) -> Outcome {
        // Opening a pipe for a trial would end its reader.
        let is_special = path.metadata().is_ok_and(|found| !found.is_file() && !found.is_dir());
        if is_special { Ok(()) } else { Self::create(path).map(drop) }
    }

    /// Writes a whole file at once.
    pub fn write_whole(path: &Path, bytes: &[u8]) -> Outcome {
        let mut file = Self::create(path)?;
        file.write_all(bytes).map_err(|error| cannot_write(path, &error))?;
        file.commit()
    }

    /// Whether somebody may be reading it while it is written, as with a pipe.
    pub fn is_live(&self) -> bool {
        self.writer.get_ref().is_live()
    }

    pub fn commit(self) -> Outcome {
        let flushed = self.writer.into_inner().map_err(io::IntoInnerError::into_error);
        flushed.and_then(PendingFile::commit).map_err(|error| cannot_write(&self.path, &error))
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
