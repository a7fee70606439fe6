//! Which PRACH occasions and preambles belong to which SS/PBCH block (TS 38.213 8.1).

use std::ops::Range;
use std::sync::Arc;

use nrul::Error;
use nrul::config::UeConfig;
use nrul::core::{Numerology, Slot, Tc};
use nrul::encode::{PrachOccasion, prach_occasions};

use crate::parameters::{CommonParameters, SsbsPerOccasion};

/// The mapping repeats every 160 ms at the latest.
const PATTERN_FRAMES: u64 = 16;

/// An occasion of one block, in the first 160 ms.
#[derive(Clone, Copy, Debug)]
struct Entry {
    slot: Slot,
    /// Its place among the occasions of its slot.
    place: usize,
    ssb: u8,
    /// Its place among the block's consecutive occasions of one mapping cycle, from 1.
    number: u8,
    first_preamble: u8,
}

/// An occasion, and the contention-based preambles that a block has in it.
#[derive(Clone, Debug)]
pub(crate) struct Resource {
    pub occasion: PrachOccasion,
    pub preambles: Range<u8>,
}

/// The occasions of the initial uplink BWP.
#[derive(Clone, Debug)]
pub(crate) struct OccasionMap {
    config: Arc<UeConfig>,
    pub scs: Numerology,
    preambles_per_ssb: u8,
    /// In time order.
    entries: Vec<Entry>,
}

impl OccasionMap {
    pub fn new(config: Arc<UeConfig>, parameters: &CommonParameters) -> Result<Self, Error> {
        let scs = config.pcell().uplink.as_ref().map(|uplink| uplink.carrier.scs).unwrap_or_default();
        let mut map = Self { config, scs, preambles_per_ssb: parameters.preambles_per_ssb, entries: Vec::new() };
        let positions = map.config.pcell().ssb.positions;
        let ssbs: Vec<u8> = (0..64).filter(|ssb| positions >> ssb & 1 == 1).collect();
        let cycle = match parameters.ssbs_per_occasion {
            SsbsPerOccasion::Shared(blocks) => ssbs.len().div_ceil(blocks.into()),
            SsbsPerOccasion::Spread(occasions) => ssbs.len() * usize::from(occasions),
        };

        let mut frame = 0;
        while let Some((frames, occasions)) = map.association_period(frame, cycle.max(1)) {
            for occasions in occasions.chunks_exact(cycle.max(1)) {
                map.add_cycle(occasions, &ssbs, parameters);
            }
            frame += frames;
        }
        if map.entries.is_empty() {
            let reason = "the cell has too few valid PRACH occasions for its SSBs: check its prach-ConfigurationIndex";
            return Err(Error::Refused(reason.into()));
        }
        Ok(map)
    }

    /// The next occasion of block `ssb` from slot `from` on that the PRACH mask allows. Of the block's consecutive
    /// occasions each is as likely (TS 38.321 5.1.2).
    pub fn next(&self, ssb: u8, mask: u8, from: Slot, rng: &mut fastrand::Rng) -> Option<Resource> {
        let period = PATTERN_FRAMES * u64::from(self.scs.slots_per_frame());
        let starts = [0, period].map(|later| from.0 - from.0 % period + later);
        let dated = starts
            .into_iter()
            .flat_map(|start| self.entries.iter().map(move |it| Entry { slot: it.slot + start, ..*it }));
        let mut allowed =
            dated.filter(|entry| entry.ssb == ssb && entry.slot >= from && is_allowed(mask, entry.number));

        let mut chosen = allowed.next()?;
        let mut latest = chosen.number;
        for (count, entry) in (2..).zip(allowed) {
            if entry.number <= latest {
                break;
            }
            latest = entry.number;
            if rng.u32(..count) == 0 {
                chosen = entry;
            }
        }

        let occasion = self.occasions(chosen.slot).nth(chosen.place)?;
        Some(Resource { occasion, preambles: chosen.first_preamble..chosen.first_preamble + self.preambles_per_ssb })
    }

    /// The cyclic prefix of its preambles.
    pub fn prefix(&self) -> Tc {
        self.occasions(self.entries[0].slot).next().map_or(Tc(0), |occasion| occasion.pdu(0).prefix())
    }

    fn occasions(&self, slot: Slot) -> impl Iterator<Item = PrachOccasion> {
        let cell = self.config.pcell();
        let initial_bwp = cell.uplink.as_ref().and_then(|uplink| uplink.bwp(0));
        initial_bwp.into_iter().flat_map(move |bwp| prach_occasions(cell, bwp, slot))
    }

    /// The frames and the occasions of the shortest period from `frame` on that holds one cycle (Table 8.1-1).
    fn association_period(&self, frame: u64, cycle: usize) -> Option<(u64, Vec<(Slot, usize)>)> {
        let per_frame = u64::from(self.scs.slots_per_frame());
        let first = (0..PATTERN_FRAMES * per_frame).find_map(|slot| self.occasions(Slot(slot)).next())?;
        let lengths = (0..5).map(|doublings| u64::from(first.period_frames()) << doublings);

        lengths.filter(|frames| frame + frames <= PATTERN_FRAMES).find_map(|frames| {
            let slots = (frame * per_frame..(frame + frames) * per_frame).map(Slot);
            let places = |slot| (0..self.occasions(slot).count()).map(move |place| (slot, place));
            let occasions: Vec<_> = slots.flat_map(places).collect();
            (occasions.len() >= cycle).then_some((frames, occasions))
        })
    }

    fn add_cycle(&mut self, occasions: &[(Slot, usize)], ssbs: &[u8], parameters: &CommonParameters) {
        for (position, &ssb) in ssbs.iter().enumerate() {
            let (own, first_preamble) = match parameters.ssbs_per_occasion {
                SsbsPerOccasion::Shared(blocks) => {
                    let share = (position % usize::from(blocks)) as u8;
                    (&occasions[position / usize::from(blocks)..][..1], share * (parameters.total_preambles / blocks))
                }
                SsbsPerOccasion::Spread(count) => (&occasions[position * usize::from(count)..][..count.into()], 0),
            };
            for (number, &(slot, place)) in (1..).zip(own) {
                self.entries.push(Entry { slot, place, ssb, number, first_preamble });
            }
        }
    }
}

/// TS 38.321 Table 7.4-1.
const fn is_allowed(mask: u8, number: u8) -> bool {
    match mask {
        1..=8 => number == mask,
        9 => number.is_multiple_of(2),
        10 => !number.is_multiple_of(2),
        _ => true,
    }
}
