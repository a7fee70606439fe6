//! An endless downlink of 100 MHz whose CORESET is full in every slot.

use nrul_config::UeConfig;
use nrul_core::{Cf32, PrbRange, Rnti, SampleTime, Slot};
use nrul_dci::{Dci, DciCodec, DciFormat, DciOptions, DciOrigin, Field, RntiKind, resource_indication};

use super::workload::Cause;
use crate::channel::Noise;
use crate::downlink::{Downlink, ScheduledDci};

pub(super) const RATE_HZ: u32 = 122_880_000;
const SLOTS_PER_FRAME: u64 = 20;
/// Frames from one SS/PBCH block to the next: the most there can be, since the workload is the PDCCH.
const SSB_FRAMES: u64 = 16;
const CCES: u16 = 56;

pub(super) struct BusyCell {
    pub config: UeConfig,
    pub centre_hz: u64,
    slots: Vec<Vec<Cf32>>,
    next: u64,
}

impl BusyCell {
    pub fn new(snr_db: f32) -> Result<Self, Cause> {
        let config = config()?;
        let centre_hz = config.pcell().downlink.carrier.centre_hz().ok_or("the cell has no frequency")?;
        let mut downlink = Downlink::new(&config, RATE_HZ, centre_hz)?;
        let codec = DciCodec::new(downlink.config(), DciOptions::default());
        let (mut rng, mut noise) = (fastrand::Rng::with_seed(1), Noise::new(2));
        // The PDCCH repeats with each frame, and the PBCH with each SFN cycle.
        let plain = (0..SLOTS_PER_FRAME).map(|slot| SLOTS_PER_FRAME + slot);
        let bursts = (0..1024).step_by(SSB_FRAMES as usize).map(|frame| frame * SLOTS_PER_FRAME);
        let mut slots = Vec::new();
        for slot in plain.chain(bursts).map(Slot) {
            let mut samples = vec![Cf32::ZERO; downlink.carrier().layout().max_slot_len()];
            downlink.transmit(slot, &fill(&downlink, &codec, slot, &mut rng), &mut samples)?;
            noise.add(&mut samples, 10f32.powf(-snr_db / 10.0));
            slots.push(samples);
        }
        Ok(Self { config, centre_hz, slots, next: 0 })
    }

    /// The next slot's samples, and when they begin.
    pub fn next_slot(&mut self) -> (SampleTime, &[Cf32]) {
        let (frame, in_frame) = (self.next / SLOTS_PER_FRAME % 1024, self.next % SLOTS_PER_FRAME);
        let has_ssb = in_frame == 0 && frame.is_multiple_of(SSB_FRAMES);
        let samples = &self.slots[(if has_ssb { SLOTS_PER_FRAME + frame / SSB_FRAMES } else { in_frame }) as usize];
        self.next += 1;
        (SampleTime((self.next - 1) as i64 * samples.len() as i64), samples)
    }
}

/// An assignment, and a grant of new data on the whole carrier at 256QAM MCS 27 that carries its HARQ-ACK.
fn own_dcis(slot: Slot) -> [Dci; 2] {
    let (harq, ndi) = (slot.0 as u32 % 10, (slot.0 / 10 % 2) as u32);
    let whole_carrier = resource_indication(PrbRange::new(0, 273), 273);
    let fields = [(Field::Fdra, whole_carrier), (Field::Mcs, 27), (Field::Harq, harq), (Field::Ndi, ndi)];
    [DciFormat::F1_1, DciFormat::F0_1]
        .map(|format| fields.into_iter().fold(Dci::new(format), |dci, (field, value)| dci.with(field, value)))
}

/// 273 PRBs, with 22 candidates that cover a CORESET of 56 CCEs, and two DCI sizes.
fn config() -> Result<UeConfig, Cause> {
    let mut config = UeConfig::builtin("n78-100mhz")?;
    let cell = &mut config.cells[0];
    cell.tdd = None;
    cell.ssb.positions = 1;
    cell.ssb.period_ms = 10 * SSB_FRAMES as u16;
    let pdcch = &mut cell.downlink.bwps[0].pdcch;
    pdcch.search_spaces.retain(|space| !space.common);
    // Eight candidates of AL 8 fall on seven places.
    pdcch.coreset_zero = None;
    pdcch.search_spaces[0].candidates = [4, 4, 4, 8, 3];
    pdcch.coresets[0].groups = (1 << (CCES / 2)) - 1;
    pdcch.coresets[0].duration = 2;
    Ok(config)
}

/// Two DCIs for the UE, and on every other CCE one for another UE: of the same sizes and scrambling, so that only a
/// whole decode tells it apart.
fn fill(downlink: &Downlink, codec: &DciCodec, slot: Slot, rng: &mut fastrand::Rng) -> Vec<ScheduledDci> {
    let (set, own) = (&downlink.monitoring().sets()[0], downlink.config().rnti);
    let mut dcis: Vec<ScheduledDci> = Vec::new();
    let mut add = |al: u8, cce: u16, rnti, rng: &mut fastrand::Rng| {
        let end = cce + u16::from(al);
        let free = end <= CCES && dcis.iter().all(|other| other.cce >= end || other.cce + u16::from(other.al) <= cce);
        let dci = own_dcis(slot).get(dcis.len()).copied().unwrap_or_else(|| {
            let dci = Dci::new([DciFormat::F1_1, DciFormat::F0_1][dcis.len() % 2]).with(Field::Fdra, rng.u32(..273));
            dci.with(Field::Mcs, rng.u32(..27)).with(Field::Harq, rng.u32(..16))
        });
        let bits = codec.pack(&DciOrigin::new(set.cell, slot, 0, set.id, RntiKind::C), &dci).expect("the fields fit");
        dcis.extend(free.then_some(ScheduledDci { search_space: set.id, symbol: 0, al, cce, rnti, bits }));
        free
    };
    for al in [4, 2] {
        set.candidates(slot).find(|candidate| candidate.al == al && add(al, candidate.cce, own, rng));
    }
    for cce in 0..CCES {
        let levels = [8, 4, 2, 1].into_iter().skip(rng.usize(..3)).filter(|&al| cce.is_multiple_of(al.into()));
        levels.into_iter().find(|&al| add(al, cce, Rnti(cce + 1), rng));
    }
    dcis
}
