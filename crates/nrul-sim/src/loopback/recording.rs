//! What passes through a radio, kept so that it can be played again.

use std::sync::{Arc, OnceLock};

use nrul_core::{Cf32, SampleTime};
use nrul_radio::{Burst, Halves, Info, Radio, Receive, Received, Result, Sent, Transmit};

/// A burst, by its time and a checksum of its samples.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(super) struct BurstDigest {
    start: SampleTime,
    sums: [u64; 2],
}

impl BurstDigest {
    /// Fletcher's sums, which cost about what a driver's copy of the burst does.
    pub fn new(start: SampleTime, burst: Burst<'_>) -> Self {
        let mut digest = Self { start, sums: [0; 2] };
        match burst {
            Burst::Float(ports) => digest.add_ports(ports),
            Burst::Fixed(ports) => digest.add_ports(ports),
        }
        digest
    }

    fn add_ports<S: bytemuck::Pod>(&mut self, ports: &[&[S]]) {
        for port in ports {
            self.add(bytemuck::cast_slice(port));
        }
    }

    fn add(&mut self, bytes: &[u8]) {
        let (words, rest) = bytes.as_chunks();
        let [mut sum, mut sum_of_sums] = self.sums;
        for word in words.iter().map(|&word| u64::from_le_bytes(word)).chain(rest.iter().map(|&byte| byte.into())) {
            sum = sum.wrapping_add(word);
            sum_of_sums = sum_of_sums.wrapping_add(sum);
        }
        self.sums = [sum, sum_of_sums];
    }
}

/// Each half of the radio leaves its part here when it ends.
#[derive(Default)]
pub(super) struct Recording {
    antennas: OnceLock<Vec<Vec<Cf32>>>,
    bursts: OnceLock<Vec<BurstDigest>>,
}

impl Recording {
    #[cfg(test)]
    pub fn of(antennas: Vec<Vec<Cf32>>, bursts: Vec<BurstDigest>) -> Arc<Self> {
        Arc::new(Self { antennas: antennas.into(), bursts: bursts.into() })
    }

    /// The downlink at each antenna, from sample 0.
    pub fn antennas(&self) -> &[Vec<Cf32>] {
        self.antennas.get().map_or(&[], Vec::as_slice)
    }

    /// In time order.
    pub fn bursts(&self) -> &[BurstDigest] {
        self.bursts.get().map_or(&[], Vec::as_slice)
    }
}

/// Records a radio whose downlink begins at sample 0 and has no gap.
pub(super) struct RecordingRadio {
    pub inner: Box<dyn Radio>,
    /// Empty, with room for the whole downlink.
    pub antennas: Vec<Vec<Cf32>>,
    pub recording: Arc<Recording>,
}

impl Radio for RecordingRadio {
    fn info(&self) -> &Info {
        self.inner.info()
    }

    fn start(self: Box<Self>) -> Result<Halves> {
        let Self { inner, antennas, recording } = *self;
        let Halves { receive, transmit, counters } = inner.start()?;
        Ok(Halves {
            receive: Box::new(RecordingReceive { inner: receive, antennas, recording: Arc::clone(&recording) }),
            transmit: Box::new(RecordingTransmit { inner: transmit, bursts: Vec::new(), recording }),
            counters,
        })
    }
}

struct RecordingReceive {
    inner: Box<dyn Receive>,
    antennas: Vec<Vec<Cf32>>,
    recording: Arc<Recording>,
}

impl Receive for RecordingReceive {
    fn receive(&mut self, buffer: &mut [Cf32]) -> Result<Received> {
        self.receive_antennas(&mut [buffer])
    }

    fn antennas(&self) -> usize {
        self.inner.antennas()
    }

    fn receive_antennas(&mut self, buffers: &mut [&mut [Cf32]]) -> Result<Received> {
        let received = self.inner.receive_antennas(buffers)?;
        if let Received::Samples { len, .. } = received {
            for (antenna, buffer) in self.antennas.iter_mut().zip(buffers) {
                antenna.extend_from_slice(&buffer[..len]);
            }
        }
        Ok(received)
    }
}

impl Drop for RecordingReceive {
    fn drop(&mut self) {
        self.recording.antennas.get_or_init(|| std::mem::take(&mut self.antennas));
    }
}

struct RecordingTransmit {
    inner: Box<dyn Transmit>,
    bursts: Vec<BurstDigest>,
    recording: Arc<Recording>,
}

impl Transmit for RecordingTransmit {
    fn send(&mut self, start: SampleTime, burst: Burst<'_>) -> Result<Sent> {
        self.bursts.push(BurstDigest::new(start, burst));
        self.inner.send(start, burst)
    }

    fn idle_until(&mut self, time: SampleTime) -> Result<()> {
        self.inner.idle_until(time)
    }

    fn finish(self: Box<Self>) -> Result<()> {
        let Self { inner, bursts, recording } = *self;
        recording.bursts.get_or_init(|| bursts);
        inner.finish()
    }
}
