//! From a server's bytes to samples, with no socket.

use nrul_core::{Cf32, Ci16};

use super::header::{Header, SAMPLE_BYTES, Version};
use crate::antennas::{MAX_ANTENNAS, room, zero_spare};
use crate::burst::to_float;

/// What the front of the byte stream held.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum Piece {
    /// Too few bytes for anything.
    Incomplete,
    /// The header of a block.
    Header(Header),
    /// So many samples of it.
    Samples(usize),
    /// Bytes that give no samples now: other antennas, a block that was dropped, or an antenna that is held.
    Consumed,
}

pub(super) struct Deframer {
    version: Version,
    /// The antennas asked for, and how many of them this block has.
    antennas: usize,
    present: usize,
    gains: [f32; MAX_ANTENNAS],
    /// The bytes from one sample of an antenna to the next.
    stride: usize,
    /// Samples of this block still to be handed on.
    wanted: usize,
    /// Where each antenna comes whole, the first is held until the second comes. So many samples of it are missing.
    held: Vec<Cf32>,
    to_hold: usize,
    /// Bytes still to come in this block.
    left: u64,
}

impl Deframer {
    /// A 15 kHz slot at 122.88 Msps. OAI sends a slot in a block; a longer block allocates once.
    const HELD_SAMPLES: usize = 122_880;

    pub fn new(version: Version, antennas: usize) -> Self {
        let held = Vec::with_capacity(if antennas > 1 { Self::HELD_SAMPLES } else { 0 });
        Self {
            version,
            antennas,
            present: 1,
            gains: [1.0; _],
            stride: SAMPLE_BYTES,
            wanted: 0,
            held,
            to_hold: 0,
            left: 0,
        }
    }

    /// Skips the block whose header was just read.
    pub fn drop_block(&mut self) {
        self.wanted = 0;
        self.to_hold = 0;
    }

    /// Reads one piece, and says how many bytes it took.
    pub fn next(&mut self, bytes: &[u8], out: &mut [&mut [Cf32]]) -> Result<(Piece, usize), String> {
        if self.left == 0 {
            let Some((header, taken)) = Header::parse(bytes, self.version)? else { return Ok((Piece::Incomplete, 0)) };
            self.begin_block(&header);
            return Ok((Piece::Header(header), taken));
        }

        let (piece, taken) = if self.to_hold > 0 {
            (Piece::Consumed, self.hold(bytes) * self.stride)
        } else if self.wanted > 0 {
            let len = self.hand_on(bytes, out);
            (Piece::Samples(len), len * self.stride)
        } else {
            (Piece::Consumed, self.left.min(bytes.len() as u64) as usize)
        };
        self.left -= taken as u64;
        Ok((if taken == 0 { Piece::Incomplete } else { piece }, taken))
    }

    fn begin_block(&mut self, header: &Header) {
        let interleaved = self.version == Version::Interleaved;
        self.present = self.antennas.min(header.antennas);
        self.gains = header.gains;
        self.stride = SAMPLE_BYTES * if interleaved { header.antennas } else { 1 };
        self.wanted = header.len;
        self.held.clear();
        self.to_hold = if interleaved || self.present == 1 { 0 } else { header.len };
        self.left = header.payload_bytes();
    }

    /// Keeps samples of the first antenna, and says how many.
    fn hold(&mut self, bytes: &[u8]) -> usize {
        let len = self.to_hold.min(bytes.len() / self.stride);
        let gain = self.gains[0];
        self.held.extend(bytes.chunks_exact(self.stride).take(len).map(|bytes| sample(bytes) * gain));
        self.to_hold -= len;
        len
    }

    /// Fills the front of each buffer, and says with how many samples.
    fn hand_on(&mut self, bytes: &[u8], out: &mut [&mut [Cf32]]) -> usize {
        let len = self.wanted.min(bytes.len() / self.stride).min(room(out));
        let first_in_bytes = usize::from(!self.held.is_empty());

        for (antenna, out) in out.iter_mut().enumerate().take(self.present) {
            let Some(place) = antenna.checked_sub(first_in_bytes) else {
                out[..len].copy_from_slice(&self.held[self.held.len() - self.wanted..][..len]);
                continue;
            };
            for (out, bytes) in out[..len].iter_mut().zip(bytes.chunks_exact(self.stride)) {
                *out = sample(&bytes[place * SAMPLE_BYTES..]) * self.gains[antenna];
            }
        }
        zero_spare(out, self.present, len);
        self.wanted -= len;
        len
    }
}

/// The sample at the front of `bytes`.
fn sample(bytes: &[u8]) -> Cf32 {
    to_float(bytemuck::pod_read_unaligned::<Ci16>(&bytes[..SAMPLE_BYTES]))
}

/// Reads bytes as a server's stream in each version, and counts the samples. For fuzzing.
#[doc(hidden)]
pub fn deframe_all(bytes: &[u8]) -> usize {
    let versions = Version::NAMES.map(|(version, _)| version).into_iter().chain(Version::of_greeting(bytes));
    let read = |version| {
        let mut deframer = Deframer::new(version, MAX_ANTENNAS);
        let mut out = [[Cf32::ZERO; 64]; MAX_ANTENNAS];
        let mut rest = bytes;
        let mut samples = 0;
        while let Ok((piece, taken @ 1..)) = deframer.next(rest, &mut out.each_mut().map(|out| &mut out[..])) {
            rest = &rest[taken..];
            if let Piece::Samples(len) = piece {
                assert!(out.as_flattened().iter().all(|sample| sample.is_finite()));
                samples += len;
            }
        }
        samples
    };
    versions.map(read).sum()
}
