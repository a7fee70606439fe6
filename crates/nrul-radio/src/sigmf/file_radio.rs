//! A radio whose downlink is one recording and whose uplink is another.

use std::path::Path;
use std::sync::Arc;

use nrul_core::{Cf32, SampleTime};

use super::datatype::Datatype;
use super::reader::Recording;
use super::writer;
use super::writer::{Description, Writer};
use crate::antennas::{MAX_ANTENNAS, room, zero_spare};
use crate::burst::{Burst, MAX_PORTS, zero_corrupt};
use crate::continuous::{CHUNK, Continuous, Sink};
use crate::counters::Counters;
use crate::error::{Error, Result};
use crate::radio::{Halves, Info, Pacing, Radio, Receive, Received, Settings, Transmit};
use crate::resample::{MAX_RATIO, Resampler};

/// Reads a downlink recording and writes the uplink, so that sample i of both files is the same instant.
///
/// Time starts at zero. If the recording's rate is not the one asked for, both directions are resampled.
pub struct FileRadio {
    info: Info,
    ports: usize,
    downlink: Recording,
    uplink: Option<Writer>,
}

impl FileRadio {
    /// Without an `uplink` path, bursts are discarded.
    pub fn new(downlink: Recording, uplink: Option<&Path>, settings: &Settings) -> Result<Self> {
        Self::writing(Datatype::CF32_LE, downlink, uplink, settings)
    }

    /// The same, with an uplink of [`Datatype::CF32_LE`] or [`Datatype::CI16_LE`].
    pub fn writing(
        datatype: Datatype,
        downlink: Recording,
        uplink: Option<&Path>,
        settings: &Settings,
    ) -> Result<Self> {
        settings.check()?;
        let stored = downlink.rate_hz();
        let wanted = settings.rate_hz;
        if stored.max(wanted) / stored.min(wanted) >= MAX_RATIO {
            return Err(Error::Refused(format!(
                "{}: its rate of {stored} Hz is too far from the {wanted} Hz that the carrier needs; check the rate",
                downlink.name()
            )));
        }
        if let Some(path) = uplink.filter(|path| writer::pair(path).iter().any(|path| downlink.is_read_from(path))) {
            return Err(Error::Refused(format!("{}: this is the downlink; name another output", path.display())));
        }
        let description =
            Description { datatype, ports: settings.ports, ..Description::new(stored, settings.uplink_hz) };
        let uplink = uplink.map(|path| Writer::create(path, description)).transpose()?;
        let mut info = Info::new(downlink.name(), Pacing::File, wanted);
        info.antennas = downlink.antennas();
        if stored != wanted {
            info.details.push(("resampled", format!("from {stored} Hz to {wanted} Hz, and back for the uplink")));
        }
        Ok(Self { info, ports: settings.ports, downlink, uplink })
    }
}

impl Radio for FileRadio {
    fn info(&self) -> &Info {
        &self.info
    }

    fn start(self: Box<Self>) -> Result<Halves> {
        let counters = Arc::<Counters>::default();
        let stored = self.downlink.rate_hz();
        let wanted = self.info.rate_hz;
        let converted_antennas = if stored == wanted { 0 } else { self.info.antennas };
        let downlink = Downlink {
            recording: self.downlink,
            converters: (0..converted_antennas).map(|_| Converter::new(stored, wanted)).collect(),
            input: std::array::from_fn(|_| vec![Cf32::ZERO; CHUNK]),
            taken: 0,
            ended: false,
            now: SampleTime(0),
            counters: counters.clone(),
        };
        let converted_ports = if stored == wanted { 0 } else { self.ports };
        let converters = (0..converted_ports).map(|_| Converter::new(wanted, stored)).collect();
        let uplink = Uplink { writer: self.uplink, converters };
        let transmit = Continuous::new(uplink, SampleTime(0), wanted, self.ports, counters.clone());
        Ok(Halves { receive: Box::new(downlink), transmit: Box::new(transmit), counters })
    }
}

/// A resampler with its latest output.
struct Converter {
    resampler: Resampler,
    output: Vec<Cf32>,
}

impl Converter {
    fn new(from_hz: u32, to_hz: u32) -> Self {
        let resampler = Resampler::new(from_hz, to_hz, CHUNK);
        Self { output: Vec::with_capacity(resampler.max_output()), resampler }
    }

    /// No input marks the end of the stream.
    fn convert(&mut self, input: &[Cf32]) {
        self.output.clear();
        match input {
            [] => self.resampler.flush(&mut self.output),
            _ => self.resampler.push(input, &mut self.output),
        }
    }
}

struct Downlink {
    recording: Recording,
    /// One for each antenna, or none.
    converters: Vec<Converter>,
    input: [Vec<Cf32>; MAX_ANTENNAS],
    /// How much of the converters' output has been handed on.
    taken: usize,
    ended: bool,
    now: SampleTime,
    counters: Arc<Counters>,
}

/// Reads samples at the recording's rate, with zeros for those that are not numbers.
fn read_finite(recording: &mut Recording, buffers: &mut [&mut [Cf32]], counters: &Counters) -> Result<usize> {
    let len = recording.read_antennas(buffers)?;
    for buffer in buffers {
        zero_corrupt(&mut buffer[..len], counters);
    }
    Ok(len)
}

impl Downlink {
    fn read(&mut self, buffers: &mut [&mut [Cf32]]) -> Result<usize> {
        if self.converters.is_empty() {
            return read_finite(&mut self.recording, buffers, &self.counters);
        }

        while self.taken == self.converters[0].output.len() && !self.ended {
            let mut input = self.input.each_mut().map(Vec::as_mut_slice);
            let len = read_finite(&mut self.recording, &mut input, &self.counters)?;
            for (converter, input) in self.converters.iter_mut().zip(input) {
                converter.convert(&input[..len]);
            }
            self.taken = 0;
            self.ended = len == 0;
        }

        let len = room(buffers).min(self.converters[0].output.len() - self.taken);
        for (buffer, converter) in buffers.iter_mut().zip(&self.converters) {
            buffer[..len].copy_from_slice(&converter.output[self.taken..][..len]);
        }
        self.taken += len;
        Ok(len)
    }
}

impl Receive for Downlink {
    fn receive(&mut self, buffer: &mut [Cf32]) -> Result<Received> {
        self.receive_antennas(&mut [buffer])
    }

    fn antennas(&self) -> usize {
        self.recording.antennas()
    }

    fn receive_antennas(&mut self, buffers: &mut [&mut [Cf32]]) -> Result<Received> {
        let room = room(buffers);
        let antennas = self.antennas().min(buffers.len());
        let mut len = 0;
        while len < room {
            let mut rest: [&mut [Cf32]; MAX_ANTENNAS] = Default::default();
            for (rest, buffer) in rest.iter_mut().zip(&mut *buffers) {
                *rest = &mut buffer[len..room];
            }
            match self.read(&mut rest[..antennas])? {
                0 if len == 0 => return Ok(Received::End),
                0 => break,
                more => len += more,
            }
        }
        zero_spare(buffers, antennas, len);

        let start = self.now;
        self.now += len as i64;
        Ok(Received::Samples { start, len, gap: 0 })
    }
}

struct Uplink {
    writer: Option<Writer>,
    /// One for each port, or none.
    converters: Vec<Converter>,
}

impl Uplink {
    fn append(&mut self, ports: &[&[Cf32]]) -> Result<()> {
        let Some(writer) = &mut self.writer else { return Ok(()) };
        if self.converters.is_empty() {
            return writer.write(Burst::Float(ports));
        }
        let mut converted: [&[Cf32]; MAX_PORTS] = Default::default();
        let count = self.converters.len();
        for ((converter, port), converted) in self.converters.iter_mut().zip(ports).zip(&mut converted) {
            converter.convert(port);
            *converted = &converter.output;
        }
        writer.write(Burst::Float(&converted[..count]))
    }
}

impl Sink for Uplink {
    fn write(&mut self, _: SampleTime, ports: &[&[Cf32]]) -> Result<()> {
        self.append(ports)
    }

    fn silence(&mut self, _: SampleTime, len: u64) -> Result<()> {
        static ZEROS: [Cf32; CHUNK] = [Cf32::ZERO; CHUNK];
        match &mut self.writer {
            None => Ok(()),
            Some(writer) if self.converters.is_empty() => writer.write_zeros(len),
            Some(_) => (0..len)
                .step_by(CHUNK)
                .try_for_each(|done| self.append(&[&ZEROS[..(len - done).min(CHUNK as u64) as usize]; MAX_PORTS])),
        }
    }

    fn finish(mut self) -> Result<()> {
        self.append(&[&[][..]; MAX_PORTS])?;
        self.writer.map_or(Ok(()), Writer::finish)
    }
}

/// An uplink file with no recording behind it. Its first sample is time zero.
pub fn transmitter(path: &Path, description: Description) -> Result<Box<dyn Transmit>> {
    let Description { rate_hz, ports, frequency_hz, .. } = description;
    Settings { ports, ..Settings::new(rate_hz, frequency_hz, frequency_hz) }.check()?;
    let uplink = Uplink { writer: Some(Writer::create(path, description)?), converters: Vec::new() };
    Ok(Box::new(Continuous::new(uplink, SampleTime(0), rate_hz, ports, Arc::default())))
}
