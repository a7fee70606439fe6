//! From a server's bytes to the first antenna's samples, with no socket: a block is never held whole.

use nrul_core::{Cf32, Ci16};

use super::header::{Header, SAMPLE_BYTES, Version};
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
    /// Other antennas, or a block that was dropped.
    Skipped,
}

pub(super) struct Deframer {
    version: Version,
    /// Samples of the first antenna still to come in this block, and the bytes from one to the next.
    wanted: usize,
    stride: usize,
    gain: f32,
    /// Bytes still to come in this block.
    left: u64,
}

impl Deframer {
    pub fn new(version: Version) -> Self {
        Self { version, wanted: 0, stride: SAMPLE_BYTES, gain: 1.0, left: 0 }
    }

    /// Skips the block whose header was just read.
    pub fn drop_block(&mut self) {
        self.wanted = 0;
    }

    /// Reads one piece, and says how many bytes it took.
    pub fn next(&mut self, bytes: &[u8], out: &mut [Cf32]) -> Result<(Piece, usize), String> {
        if self.left == 0 {
            let Some((header, taken)) = Header::parse(bytes, self.version)? else { return Ok((Piece::Incomplete, 0)) };
            self.stride = SAMPLE_BYTES * if self.version == Version::Interleaved { header.antennas } else { 1 };
            (self.wanted, self.gain, self.left) = (header.len, header.gain, header.payload_bytes());
            return Ok((Piece::Header(header), taken));
        }
        let (piece, taken) = if self.wanted == 0 {
            (Piece::Skipped, self.left.min(bytes.len() as u64) as usize)
        } else {
            let len = self.wanted.min(bytes.len() / self.stride).min(out.len());
            for (out, bytes) in out[..len].iter_mut().zip(bytes.chunks_exact(self.stride)) {
                *out = to_float(bytemuck::pod_read_unaligned::<Ci16>(&bytes[..SAMPLE_BYTES])) * self.gain;
            }
            self.wanted -= len;
            (Piece::Samples(len), len * self.stride)
        };
        self.left -= taken as u64;
        Ok((if taken == 0 { Piece::Incomplete } else { piece }, taken))
    }
}

/// Reads bytes as a server's stream in each version, and counts the samples. For fuzzing.
#[doc(hidden)]
pub fn deframe_all(bytes: &[u8]) -> usize {
    let versions = Version::NAMES.map(|(version, _)| version).into_iter().chain(Version::of_greeting(bytes));
    let read = |version| {
        let (mut deframer, mut rest, mut out, mut samples) = (Deframer::new(version), bytes, [Cf32::ZERO; 64], 0);
        while let Ok((piece, taken @ 1..)) = deframer.next(rest, &mut out) {
            rest = &rest[taken..];
            if let Piece::Samples(len) = piece {
                assert!(out[..len].iter().all(|sample| sample.is_finite()));
                samples += len;
            }
        }
        samples
    };
    versions.map(read).sum()
}
