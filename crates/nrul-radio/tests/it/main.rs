//! Each radio against a peer of the test's own making.

mod rfsim;
mod sigmf;
#[cfg(feature = "soapy")]
mod soapy;
mod zmq;

use nrul_core::{Cf32, SampleTime};
use nrul_radio::{Error, Halves, Received, Settings, Spec};

const RATE_HZ: u32 = 1_920_000;

fn settings(ports: usize) -> Settings {
    let mut settings = Settings::new(RATE_HZ, 1.8e9, 1.7e9);
    settings.ports = ports;
    settings.transmit = true;
    settings
}

fn start(spec: &str, ports: usize) -> Halves {
    spec.parse::<Spec>().unwrap().open(&settings(ports)).unwrap().start().unwrap()
}

/// Samples that are all different, never zero, and exact in 16 bits.
fn ramp(first: i16, len: i16) -> Vec<Cf32> {
    (first..first + len).map(|n| Cf32::new(n.into(), (-n).into()) / 32768.0).collect()
}

/// Up to `len` samples in a row: when they start, the gap before them, and they themselves.
fn receive(halves: &mut Halves, len: usize) -> Result<(SampleTime, u64, Vec<Cf32>), Error> {
    let mut first = None;
    let mut samples = vec![Cf32::ZERO; len];
    let mut filled = 0;
    while filled < len {
        match halves.receive.receive(&mut samples[filled..])? {
            Received::Samples { start, len, gap } => {
                let (origin, _) = *first.get_or_insert((start, gap));
                assert_eq!(start, origin + filled as i64);
                filled += len;
            }
            Received::Nothing => {}
            Received::End => break,
        }
    }
    samples.truncate(filled);
    let (start, gap) = first.unwrap_or_default();
    Ok((start, gap, samples))
}

/// The next `len` samples of two antennas, in reads of an awkward length.
fn receive_both(halves: &mut Halves, len: usize) -> [Vec<Cf32>; 2] {
    let mut both = [Vec::new(), Vec::new()];
    while both[0].len() < len {
        let room = (len - both[0].len()).min(77);
        let mut buffers = [[Cf32::ONE; 77]; 2];
        let received = halves.receive.receive_antennas(&mut buffers.each_mut().map(|buffer| &mut buffer[..room]));
        match received.unwrap() {
            Received::Samples { len, .. } => {
                for (samples, buffer) in both.iter_mut().zip(buffers) {
                    samples.extend(&buffer[..len]);
                }
            }
            Received::Nothing => {}
            Received::End => break,
        }
    }
    both
}

#[track_caller]
fn assert_says(error: &Error, refusal: bool, words: &[&str]) {
    assert!(error.is_refusal() == refusal && words.iter().all(|word| error.to_string().contains(word)), "{error:?}");
}

fn samples(bytes: &[u8]) -> Vec<Cf32> {
    bytes.chunks(size_of::<Cf32>()).map(bytemuck::pod_read_unaligned).collect()
}
