//! What helpers take off the time of one PUSCH or PDSCH: `cargo run --release -p nrul-sim --example sharing`.
//!
//! Every core but the first has a helper. Each block is done alone and then shared, each after a pause in which the helpers
//! begin to nap, as they do between slots. `nrul bench` cannot time this, since its workloads keep to one core.

use std::error::Error;
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};
use std::time::{Duration, Instant};

use core_affinity::CoreId;
use nrul::pipeline::PartQueue;
use nrul_core::mcs::McsTable;
use nrul_core::simd::Level;
use nrul_core::{Cf32, Numerology, PrbRange, SampleTime, Slot, SymbolMask};
use nrul_phy::downlink::{LinkState, SlotDemodulator, SlotTiming, Window};
use nrul_phy::ofdm::{Modulator, Tuning};
use nrul_phy::pdsch::{self, PdschEncoder, PdschPrecoder, PdschReceiver};
use nrul_phy::pdu::{PdschPdu, PuschPdu, UlSch};
use nrul_phy::sharing::Part;
use nrul_phy::{Carrier, Grid, ReceivedGrid, SlotEncoder};
use nrul_sim::channel::Noise;

const CALLS: usize = 400;
const PAUSE: Duration = Duration::from_micros(300);
const SLOT: Slot = Slot(3);

type Outcome = Result<(), Box<dyn Error>>;

fn main() -> Outcome {
    let cores = core_affinity::get_core_ids().unwrap_or_default();
    let [own, others @ ..] = &cores[..] else { return Err("the cores cannot be listed".into()) };
    if others.is_empty() {
        return Err("it needs two cores or more".into());
    }
    core_affinity::set_for_current(*own);

    let carrier = Carrier::new(Numerology::Khz30, 273)?;
    println!("{:44} {:>9} {:>9} {:>6}", format!("Median, with {} cores", cores.len()), "alone", "shared", "ratio");
    for (prbs, layers) in [(4, 1), (273, 1), (273, 2), (273, 4)] {
        pusch(&carrier, prbs, layers, others)?;
    }
    for (prbs, snr_db) in [(4, 35.0), (51, 35.0), (51, 28.0), (273, 35.0), (273, 28.0)] {
        pdsch(&carrier, prbs, snr_db, others)?;
    }
    Ok(())
}

/// From the transport block to the grid, at the top MCS.
fn pusch(carrier: &Carrier, prbs: u16, layers: u8, cores: &[CoreId]) -> Outcome {
    let mcs = McsTable::Qam256.row(27, false, false).ok_or("no such MCS")?;
    let mut pdu = PuschPdu::default();
    pdu.prbs = PrbRange::new(0, prbs).into();
    pdu.modulation = mcs.modulation;
    pdu.code_rate = mcs.rate.ok_or("a reserved MCS")?;
    pdu.layers = layers;
    pdu.antenna_ports = layers;
    let tbs = pdu.transport_block_size(0)?;
    pdu.ul_sch = Some(UlSch::new(tbs));
    let block = random_bytes(tbs.bytes());

    let queue = PartQueue::new(cores.len());
    let mut encoders = [(); 2].map(|()| SlotEncoder::new(carrier, Level::selected()));
    encoders[1].share_with(Box::new(queue.clone()));
    let mut grid = Grid::new(carrier, layers.into());
    compare(&format!("PUSCH, {prbs} PRBs, rank {layers}"), &queue, cores, |is_shared| {
        Ok(grid.refill(|grid| encoders[usize::from(is_shared)].pusch(SLOT, &pdu, &block, grid))?)
    })
}

/// From the received grid to the transport block, at the top MCS.
fn pdsch(carrier: &Carrier, prbs: u16, snr_db: f32, cores: &[CoreId]) -> Outcome {
    let mcs = McsTable::Qam256.row(27, false, false).ok_or("no such MCS")?;
    let mut pdu = PdschPdu::default();
    pdu.vrbs = PrbRange::new(0, prbs).into();
    pdu.modulation = mcs.modulation;
    pdu.code_rate = mcs.rate.ok_or("a reserved MCS")?;
    pdu.tbs = pdu.transport_block_size(0);
    let received = received_grid(carrier, &pdu, snr_db)?;

    let queue = PartQueue::new(cores.len());
    let mut receivers = [(); 2].map(|()| PdschReceiver::new(carrier, 1, Level::selected()));
    receivers[1].share_with(Box::new(queue.clone()));
    let mut buffer = pdsch::soft_buffer(carrier, 1);
    compare(&format!("PDSCH, {prbs} PRBs, {snr_db} dB"), &queue, cores, |is_shared| {
        buffer.clear();
        let report = receivers[usize::from(is_shared)].receive(&pdu, &received, &mut buffer)?;
        if report.crc_ok { Ok(()) } else { Err("the block does not decode".into()) }
    })
}

fn received_grid(carrier: &Carrier, pdu: &PdschPdu, snr_db: f32) -> Result<ReceivedGrid, Box<dyn Error>> {
    let level = Level::selected();
    let block = random_bytes(pdu.tbs.bytes());
    let mut sent = Grid::new(carrier, 1);
    PdschEncoder::new(carrier, level).encode(SLOT, pdu, &block, &PdschPrecoder::identity(1), &mut sent)?;
    let mut samples = vec![Cf32::ZERO; carrier.layout().slot_len(SLOT)];
    Modulator::new(carrier, 1, level).modulate(SLOT, &sent, 0, &Tuning::NONE, &mut samples);
    Noise::new(1).add(&mut samples, 10f32.powf(-snr_db / 10.0));

    let start = SampleTime(0);
    let mut received = ReceivedGrid::new(carrier, 1);
    let mut demodulator = SlotDemodulator::new(level, carrier);
    demodulator.start_slot(SlotTiming { slot: SLOT, start, late: 0.0 }, &LinkState::default(), &mut received);
    demodulator.load(&[Window { start, samples: &samples }], SymbolMask::from(pdu.symbols), &mut received);
    Ok(received)
}

fn random_bytes(len: usize) -> Vec<u8> {
    let mut bytes = vec![0; len];
    fastrand::Rng::with_seed(1).fill(&mut bytes);
    bytes
}

/// Times `work` alone and shared by turns, while a helper serves `queue` on each of `cores`.
fn compare<P: Part>(
    name: &str,
    queue: &PartQueue<P>,
    cores: &[CoreId],
    mut work: impl FnMut(bool) -> Outcome,
) -> Outcome {
    let is_over = &AtomicBool::new(false);
    let mut times = [Vec::new(), Vec::new()];
    std::thread::scope(|scope| {
        for &core in cores {
            scope.spawn(move || {
                core_affinity::set_for_current(core);
                queue.serve_until(|| is_over.load(Relaxed));
            });
        }
        let outcome: Outcome = (0..2 * CALLS).try_for_each(|call| {
            std::thread::sleep(PAUSE);
            let began = Instant::now();
            work(call % 2 == 1)?;
            times[call % 2].push(began.elapsed());
            Ok(())
        });
        is_over.store(true, Relaxed);
        outcome
    })?;

    let [alone, shared] = times.map(|mut times| 1e6 * times.select_nth_unstable(CALLS / 2).1.as_secs_f64());
    println!("{name:44} {alone:6.1} us {shared:6.1} us {:6.2}", shared / alone);
    Ok(())
}
