//! A waveform on a radio, as one burst after another.

use std::sync::atomic::Ordering::Relaxed;

use nrul_core::Cf32;
use nrul_radio::{Burst, Fault, Received, Settings, Spec};
use nrul_sim::waveform::Waveform;

use crate::failure::{Failure, Outcome};
use crate::runner::{self, tell};

/// How far ahead of the radio's clock the samples are handed over.
const LEAD_MS: i64 = 20;

/// Plays `slots`, or until Ctrl-C, and gives the slots played.
pub fn play(
    waveform: &mut Waveform,
    ports: usize,
    spec: &Spec,
    may_transmit: bool,
    slots: Option<u64>,
) -> Outcome<u64> {
    let carrier = *waveform.carrier();
    let frequency_hz = carrier.frequency_hz() as f64;
    if spec.is_hardware() && !(may_transmit && spec.frequency_hz().is_some()) {
        return Err(Failure::refused("hardware plays only with --transmit, and ,frequency=HZ after the radio"));
    }

    let rate_hz = carrier.layout().rate_hz();
    let mut wanted = Settings::new(rate_hz, frequency_hz, frequency_hz);
    wanted.ports = ports;
    wanted.transmit = true;
    let radio = spec.open(&wanted)?;
    if let Some(gain) = radio.info().tx_gain_db {
        tell(format_args!("TRANSMITTING at {} MHz, {} PRBs, gain {gain} dB", frequency_hz / 1e6, carrier.prbs()));
    }

    let stop = runner::stop_on_signal()?;
    let mut halves = radio.start()?;
    let mut discarded = vec![Cf32::ZERO; carrier.layout().max_slot_len()];
    let lead = LEAD_MS * i64::from(rate_hz / 1000);
    let mut sent_until = None;
    let mut played = 0;

    // The receiver is only the clock.
    while !stop.load(Relaxed) {
        let now = match halves.receive.receive(&mut discarded)? {
            Received::Samples { start, len, .. } => start + len as i64,
            Received::Nothing => continue,
            Received::End => break,
        };
        let next = sent_until.get_or_insert(now + lead);
        while *next <= now + lead && slots != Some(played) {
            let samples: Vec<_> = waveform.next_slot().map_err(Failure::refused)?.iter().map(Vec::as_slice).collect();
            halves.transmit.send(*next, Burst::Float(&samples))?;
            *next += samples[0].len() as i64;
            played += 1;
        }
        if slots == Some(played) {
            halves.transmit.idle_until(now + lead)?;
            if now >= *next {
                break;
            }
        }
    }

    halves.transmit.finish()?;
    let faults = halves.counters.read();
    match [faults[Fault::Late], faults[Fault::Underflow]] {
        [0, 0] => Ok(played),
        [0, underflows] => Err(Failure::failed(format!(
            "the radio ran dry {underflows} times in {played} slots, so the waveform has gaps: {}",
            Fault::Underflow.advice()
        ))),
        [late, _] => Err(Failure::failed(format!(
            "{late} of {played} slots were late, and are missing: {}",
            Fault::Late.advice()
        ))),
    }
}
