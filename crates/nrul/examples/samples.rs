//! The sample seam: a host with a radio gives the downlink, and takes timed bursts.
//!
//! `cargo run --example samples -- UE.json DL.sigmf-meta`. With no arguments the downlink is silence.

use nrul::config::UeConfig;
use nrul::core::{Cf32, SampleTime};
use nrul::encode::BlockRequest;
use nrul::radio::sigmf::{Overrides, Recording};
use nrul::uci::{Ack, DetectedDci};
use nrul::{Burst, Host, Settings, Sink, Ue};

/// A stack that decodes every PDSCH and sends zeros.
struct Stack;

impl Host for Stack {
    fn harq_ack(&mut self, _: &DetectedDci) -> Ack {
        Ack::ALL
    }

    fn transport_block(&mut self, _: &BlockRequest, block: &mut [u8]) -> bool {
        block.fill(0);
        true
    }
}

struct Printer;

impl Sink for Printer {
    fn burst(&mut self, burst: &Burst) {
        println!("slot {}: {} samples from sample {}", burst.slot, burst.ports[0].len(), burst.start.0);
    }
}

fn main() -> Result<(), Box<dyn std::error::Error>> {
    let mut args = std::env::args().skip(1);
    let config = UeConfig::load(args.next().as_deref().unwrap_or(UeConfig::DEFAULT_NAME))?;
    let mut recording = args.next().map(|path| Recording::open(path.as_ref(), &Overrides::default())).transpose()?;
    let tuned = recording.as_ref().and_then(Recording::frequency_hz);
    let mut settings = tuned.map_or_else(|| Settings::new(&config), |hz| Settings::tuned_to(&config, hz as u64))?;
    settings.rate_hz = recording.as_ref().map_or(settings.rate_hz, Recording::rate_hz);

    let mut ue = Ue::new(&config, &settings)?;
    let mut block = vec![Cf32::ZERO; 10_000];
    let mut now = SampleTime(0);
    loop {
        let silence = if now.0 < 100_000 { block.len() } else { 0 };
        let len = recording.as_mut().map_or(Ok(silence), |recording| recording.read(&mut block))?;
        if len == 0 || !ue.process(now, &block[..len], &mut Stack, &mut Printer)? {
            println!("{} DCIs in {} samples", ue.status().dcis, now.0);
            return Ok(());
        }
        now += len as i64;
    }
}
