//! Opening a recording, and streaming its samples.

use std::fmt::Display;
use std::fs::File;
use std::io::{self, Read, Seek, SeekFrom};
use std::ops::Range;
use std::path::{Path, PathBuf};
use std::sync::Arc;
use std::sync::atomic::AtomicBool;

use nrul_core::Cf32;
use sha2::{Digest, Sha512};

use super::archive;
use super::datatype::Datatype;
use super::losses::Losses;
use super::metadata::{self, Metadata};
use super::stream::Stream;
use crate::antennas::{MAX_ANTENNAS, room, zero_spare};
use crate::continuous::CHUNK;
use crate::error::{Error, Result};

/// The largest data file whose `core:sha512` is checked; a larger one would hold up the start for too long.
const MAX_HASHED_BYTES: u64 = 1 << 30;

/// What the user says about a recording. A raw file needs it; for SigMF it replaces the metadata's value.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct Overrides {
    /// The sample format. A raw file's extension, such as `.cf32` or `.cs16`, gives it too.
    pub datatype: Option<Datatype>,
    /// Samples in a second.
    pub rate_hz: Option<f64>,
    /// The centre frequency.
    pub frequency_hz: Option<f64>,
}

/// A recording that is open for reading. Its first two channels are receive antennas.
pub struct Recording {
    name: String,
    /// The files it is read from.
    paths: Vec<PathBuf>,
    datatype: Datatype,
    rate_hz: u32,
    frequency_hz: Option<f64>,
    /// Bytes from one sample of a channel to the next.
    stride: usize,
    data: Stream,
    losses: Losses,
    bytes: Vec<u8>,
    /// One channel of `bytes`, if they hold several.
    channel_bytes: Vec<u8>,
}

/// Where the samples are.
struct Source {
    metadata: Metadata,
    /// The file of the metadata, if that has one of its own.
    meta_path: Option<PathBuf>,
    path: PathBuf,
    within: Option<Range<u64>>,
}

impl Recording {
    /// Opens either file of a SigMF pair, their common stem, a `.sigmf` archive, a raw file, or `-` for raw samples
    /// on standard input.
    pub fn open(path: &Path, overrides: &Overrides) -> Result<Self> {
        let source = Source::locate(path)?;
        let metadata = &source.metadata;
        let missing = |what, flag| refused(path, format_args!("its {what} is not known; give it with {flag}"));
        let by_extension = || path.extension()?.to_str()?.parse().ok();
        let datatype = (overrides.datatype.or(metadata.datatype).or_else(by_extension))
            .ok_or_else(|| missing("sample format", "--rx-format, such as cf32 or ci16"))?;
        let rate_hz = overrides.rate_hz.or(metadata.rate_hz).ok_or_else(|| missing("sample rate", "--rx-rate"))?;
        if !(1e3..=4e9).contains(&rate_hz) {
            return Err(refused(path, format_args!("the sample rate is {rate_hz:?}; it must be in Hz, 1e3 to 4e9")));
        }
        let frequency_hz = overrides.frequency_hz.or(metadata.frequency_hz);
        if let Some(hz) = frequency_hz.filter(|hz| !(1.0..1e12).contains(hz)) {
            return Err(refused(path, format_args!("the frequency is {hz:?}; it must be the centre, in Hz")));
        }
        let stride = datatype.size() * (1 + metadata.other_channels);
        let data = source.open(datatype, stride).map_err(|error| refused(&source.path, error))?;
        Ok(Self {
            name: path.display().to_string(),
            paths: source.files(path),
            datatype,
            rate_hz: rate_hz.round() as u32,
            frequency_hz,
            stride,
            data,
            losses: Losses::new(&metadata.losses, rate_hz.round() as u32),
            bytes: Vec::with_capacity(CHUNK * stride),
            channel_bytes: Vec::with_capacity(CHUNK * datatype.size()),
        })
    }

    /// The files that [`Self::open`] would read for `path`. It takes no bytes from a pipe.
    pub fn files(path: &Path) -> Vec<PathBuf> {
        let is_special = path.metadata().is_ok_and(|found| !found.is_file());
        let source = if is_special { None } else { Source::locate(path).ok() };
        source.map_or_else(|| vec![path.into()], |source| source.files(path))
    }

    /// Ends a pipe once `stop` is set, even while its writer has stalled.
    pub fn end_on(&mut self, stop: Arc<AtomicBool>) {
        self.data.end_on(stop);
    }

    /// The path it was opened by.
    pub fn name(&self) -> &str {
        &self.name
    }

    /// Samples in a second, to the nearest.
    pub fn rate_hz(&self) -> u32 {
        self.rate_hz
    }

    /// The centre frequency, if known.
    pub fn frequency_hz(&self) -> Option<f64> {
        self.frequency_hz
    }

    /// The receive antennas: its channels, up to [`MAX_ANTENNAS`].
    pub fn antennas(&self) -> usize {
        (self.stride / self.datatype.size()).min(MAX_ANTENNAS)
    }

    /// Whether `path` names one of the files that it is read from.
    pub fn is_read_from(&self, path: &Path) -> bool {
        let Ok(path) = path.canonicalize() else { return false };
        self.paths.iter().any(|input| input.canonicalize().is_ok_and(|input| input == path))
    }

    /// Fills the front of `out` from the first channel, and says with how many samples: none at the end.
    pub fn read(&mut self, out: &mut [Cf32]) -> Result<usize> {
        self.read_antennas(&mut [out])
    }

    /// As [`Self::read`], with one buffer for each antenna. A buffer without an antenna gets zeros.
    pub fn read_antennas(&mut self, buffers: &mut [&mut [Cf32]]) -> Result<usize> {
        let most = room(buffers).min(CHUNK);
        if let zeros @ 1.. = self.losses.take_zeros(most) {
            zero_spare(buffers, 0, zeros);
            return Ok(zeros);
        }

        self.bytes.clear();
        let wanted = self.losses.unbroken(most) * self.stride;
        let read = self.data.by_ref().take(wanted as u64).read_to_end(&mut self.bytes);
        let read = read.map_err(|error| Error::Failed(format!("cannot read {}: {error}", self.name)))?;
        if !read.is_multiple_of(self.stride) && !self.data.is_stopped() {
            return Err(Error::Refused(format!("{}: {}", self.name, cut_within_sample(self.datatype))));
        }

        let len = read / self.stride;
        self.losses.advance(len);
        self.bytes.truncate(len * self.stride);
        for (channel, out) in buffers.iter_mut().enumerate().take(self.antennas()) {
            self.decode_channel(channel, &mut out[..len]);
        }
        zero_spare(buffers, self.antennas(), len);
        Ok(len)
    }

    fn decode_channel(&mut self, channel: usize, out: &mut [Cf32]) {
        let size = self.datatype.size();
        if size == self.stride {
            return self.datatype.decode(&self.bytes, out);
        }

        self.channel_bytes.clear();
        for instant in self.bytes.chunks_exact(self.stride) {
            self.channel_bytes.extend_from_slice(&instant[channel * size..][..size]);
        }
        self.datatype.decode(&self.channel_bytes, out);
    }
}

impl Source {
    fn locate(path: &Path) -> Result<Self> {
        let beside = path.with_added_extension("sigmf-meta");
        match path.extension().and_then(|extension| extension.to_str()) {
            Some("sigmf-meta") => Self::pair(path),
            Some("sigmf-data") if path.with_extension("sigmf-meta").exists() => {
                Self::pair(&path.with_extension("sigmf-meta"))
            }
            Some("sigmf") if path.exists() => Self::archive(path),
            Some("gz" | "xz" | "zip" | "bz2" | "zst") => Err(refused(path, "it is compressed; unpack it first")),
            _ if !path.exists() && beside.exists() => Self::pair(&beside),
            _ if path != "-" && !path.exists() => Err(refused(path, "there is no such file")),
            _ => Ok(Self { metadata: Metadata::default(), meta_path: None, path: path.into(), within: None }),
        }
    }

    fn pair(meta_path: &Path) -> Result<Self> {
        let mut bytes = Vec::new();
        let read = File::open(meta_path).and_then(|file| file.take(metadata::MAX_BYTES + 1).read_to_end(&mut bytes));
        read.map_err(|error| refused(meta_path, error))?;
        let metadata = Metadata::parse(&bytes).map_err(|reason| refused(meta_path, reason))?;
        let named = metadata.dataset.as_ref().map(|name| meta_path.with_file_name(name));
        let path = named.unwrap_or_else(|| meta_path.with_extension("sigmf-data"));
        Ok(Self { metadata, meta_path: Some(meta_path.into()), path, within: None })
    }

    fn archive(path: &Path) -> Result<Self> {
        let unreadable = |error: io::Error| {
            let error = error.to_string().replace(char::is_control, "");
            refused(path, format_args!("cannot read this archive: {error}; unpack it with tar and name one recording"))
        };
        let bytes = archive::metadata(path).map_err(unreadable)?;
        let metadata = Metadata::parse(&bytes).map_err(|reason| refused(path, reason))?;
        let within = archive::samples(path, metadata.dataset.as_deref()).map_err(unreadable)?;
        Ok(Self { metadata, meta_path: None, path: path.into(), within: Some(within) })
    }

    /// Its files, and the name that it was found by.
    fn files(&self, given: &Path) -> Vec<PathBuf> {
        [given.into(), self.path.clone()].into_iter().chain(self.meta_path.clone()).collect()
    }

    /// The sample bytes. A regular file is checked now for being whole; a pipe shows that only at its end.
    fn open(&self, datatype: Datatype, stride: usize) -> io::Result<Stream> {
        if self.path == Path::new("-") {
            return Stream::standard_input();
        }
        let mut file = File::open(&self.path)?;
        let found = file.metadata()?;
        if found.is_dir() {
            return Err(io::Error::other("this is a folder; name a recording in it"));
        } else if !found.is_file() {
            io::copy(&mut (&file).take(self.metadata.header_bytes), &mut io::sink())?;
            return Ok(Stream::pipe(file));
        }
        let within = self.within.clone().unwrap_or(0..found.len());
        if within.end > found.len() {
            return Err(io::Error::other("the archive is cut short; copy it again"));
        }
        let stored = within.end - within.start;
        let len = stored.saturating_sub(self.metadata.header_bytes).saturating_sub(self.metadata.trailing_bytes);
        if len == 0 {
            return Err(io::Error::other("the recording holds no samples"));
        } else if !len.is_multiple_of(stride as u64) {
            return Err(io::Error::other(cut_within_sample(datatype)));
        }
        if let Some(stated) = self.metadata.sha512.as_ref().filter(|_| stored <= MAX_HASHED_BYTES) {
            let mut hash = Sha512::new();
            file.seek(SeekFrom::Start(within.start))?;
            io::copy(&mut (&file).take(stored), &mut hash)?;
            if !format!("{:x}", hash.finalize()).eq_ignore_ascii_case(stated) {
                return Err(io::Error::other(
                    "the samples do not match core:sha512, so the recording is cut short or changed; \
                     if that was meant, remove the key from the metadata",
                ));
            }
        }
        file.seek(SeekFrom::Start(within.start + self.metadata.header_bytes))?;
        Ok(Stream::File(file.take(len)))
    }
}

fn cut_within_sample(datatype: Datatype) -> String {
    format!("the recording ends within a sample, so it is cut short or is not {datatype}")
}

fn refused(path: &Path, reason: impl Display) -> Error {
    Error::Refused(format!("{}: {reason}", path.display()))
}
