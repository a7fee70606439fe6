//! Writing a SigMF pair that appears whole or not at all.

use std::io::{self, BufWriter, Read, Write};
use std::path::{Path, PathBuf};

use nrul_core::Cf32;
use serde_json::json;

use super::datatype::Datatype;
use crate::burst::{Burst, to_fixed};
use crate::continuous::CHUNK;
use crate::error::{Error, Result};
use crate::pending_file::PendingFile;

/// The metadata of a recording to write.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Description {
    /// [`Datatype::CF32_LE`] or [`Datatype::CI16_LE`].
    pub datatype: Datatype,
    /// Samples in a second.
    pub rate_hz: u32,
    /// The centre frequency.
    pub frequency_hz: f64,
    /// Antenna ports, interleaved sample by sample.
    pub ports: usize,
    /// What the recording is, for people.
    pub text: String,
}

impl Description {
    /// One port of `cf32_le`.
    pub fn new(rate_hz: u32, frequency_hz: f64) -> Self {
        Self { datatype: Datatype::CF32_LE, rate_hz, frequency_hz, ports: 1, text: "NR uplink".into() }
    }
}

/// Streams samples to a SigMF pair, which takes its names on [`Self::finish`].
pub struct Writer {
    description: Description,
    data: Pending,
    metadata: Option<Pending>,
    port: Vec<Cf32>,
    bytes: Vec<u8>,
}

impl Writer {
    /// Starts the pair that `path` names, by either file or their stem. A device or pipe gets the bare samples.
    pub fn create(path: &Path, description: Description) -> Result<Self> {
        let Description { datatype, ports, .. } = description;
        if ![Datatype::CF32_LE, Datatype::CI16_LE].contains(&datatype) || ports == 0 {
            return Err(Error::Refused(format!("cannot write {ports} ports of {datatype}; use cf32_le or ci16_le")));
        }
        if path == "-" || path.extension().is_some_and(|extension| extension == "sigmf") {
            return Err(Error::Refused(format!("{}: the output is a pair; name it NAME.sigmf-meta", path.display())));
        }
        let [metadata, data] = pair(path);
        let special = path != metadata && path.metadata().is_ok_and(|found| !found.is_file());
        let metadata = if special && path != data { None } else { Some(Pending::create(&metadata)?) };
        let data = Pending::create(if special { path } else { &data })?;
        let bytes = vec![0; CHUNK * ports * datatype.size()];
        Ok(Self { description, data, metadata, port: vec![Cf32::ZERO; CHUNK], bytes })
    }

    /// The files that [`Self::create`] would write for `path`.
    pub fn files(path: &Path) -> [PathBuf; 2] {
        pair(path)
    }

    /// Appends samples.
    pub fn write(&mut self, burst: Burst<'_>) -> Result<()> {
        let Description { datatype, ports, .. } = self.description;
        for from in (0..burst.len()).step_by(CHUNK) {
            let len = CHUNK.min(burst.len() - from);
            let bytes = &mut self.bytes[..len * ports * datatype.size()];
            for port in 0..ports {
                burst.copy_to(port, from, &mut self.port[..len]);
                if datatype == Datatype::CI16_LE {
                    for (out, &sample) in bytes.as_chunks_mut::<4>().0[port..].iter_mut().step_by(ports).zip(&self.port)
                    {
                        let sample = to_fixed(sample);
                        *out = bytemuck::cast([sample.re.to_le(), sample.im.to_le()]);
                    }
                } else {
                    for (out, sample) in bytes.as_chunks_mut::<8>().0[port..].iter_mut().step_by(ports).zip(&self.port)
                    {
                        *out = bytemuck::cast([sample.re.to_le_bytes(), sample.im.to_le_bytes()]);
                    }
                }
            }
            self.data.write(&*bytes)?;
        }
        Ok(())
    }

    /// Appends zeros on every port.
    pub fn write_zeros(&mut self, len: u64) -> Result<()> {
        let stride = self.description.ports * self.description.datatype.size();
        self.data.write(io::repeat(0).take(len.saturating_mul(stride as u64)))
    }

    /// Writes the metadata, and gives both files their names.
    pub fn finish(mut self) -> Result<()> {
        let Description { datatype, rate_hz, frequency_hz, ports, text } = self.description;
        let frequency = if frequency_hz.fract() == 0.0 { json!(frequency_hz as i64) } else { json!(frequency_hz) };
        let document = json!({
            "global": {
                "core:datatype": datatype.to_string(),
                "core:sample_rate": rate_hz,
                "core:num_channels": ports,
                "core:version": "1.2.0",
                "core:recorder": concat!("nrul ", env!("CARGO_PKG_VERSION")),
                "core:description": text,
            },
            "captures": [{ "core:sample_start": 0, "core:frequency": frequency }],
            "annotations": [],
        });
        if let Some(metadata) = &mut self.metadata {
            metadata.write(format!("{document:#}\n").as_bytes())?;
            metadata.flush()?;
        }
        self.data.commit()?;
        self.metadata.map_or(Ok(()), Pending::commit)
    }
}

/// The metadata and data files that a path stands for.
pub(super) fn pair(path: &Path) -> [PathBuf; 2] {
    const EXTENSIONS: [&str; 2] = ["sigmf-meta", "sigmf-data"];
    let named = path.extension().is_some_and(|found| EXTENSIONS.iter().any(|known| found == *known));
    EXTENSIONS
        .map(|extension| if named { path.with_extension(extension) } else { path.with_added_extension(extension) })
}

/// A file of the pair, and the name for its errors.
struct Pending {
    file: BufWriter<PendingFile>,
    path: PathBuf,
}

impl Pending {
    fn create(path: &Path) -> Result<Self> {
        let file = PendingFile::create(path).map_err(|error| cannot_write(path, &error))?;
        Ok(Self { file: BufWriter::with_capacity(1 << 18, file), path: path.into() })
    }

    fn write(&mut self, mut bytes: impl Read) -> Result<()> {
        io::copy(&mut bytes, &mut self.file).map(drop).map_err(|error| cannot_write(&self.path, &error))
    }

    fn flush(&mut self) -> Result<()> {
        self.file.flush().map_err(|error| cannot_write(&self.path, &error))
    }

    fn commit(mut self) -> Result<()> {
        self.flush()?;
        self.file.into_parts().0.commit().map_err(|error| cannot_write(&self.path, &error))
    }
}

fn cannot_write(path: &Path, error: &io::Error) -> Error {
    Error::Failed(format!("cannot write {}: {error}; choose a folder that exists and has room", path.display()))
}
