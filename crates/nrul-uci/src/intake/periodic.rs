//! The configured grants and the SPS configurations that are running (TS 38.321 5.8).

use nrul_config::{ConfiguredGrant, SpsConfig, UeConfig};
use nrul_core::{CellIndex, HarqId, Numerology, SYMBOLS_PER_SLOT, Slot};
use nrul_dci::{DciCodec, UlGrant};

use crate::codebook::Feedback;
use crate::setup::Unsupported;
use crate::time::Tick;

pub(super) const SYMBOLS: u64 = SYMBOLS_PER_SLOT as u64;

/// A Type 1 grant, or an activated Type 2 grant.
#[derive(Clone, Copy, Debug)]
pub(super) struct RunningGrant {
    pub grant: UlGrant,
    pub index: u8,
    pub type1: bool,
    /// In symbols.
    pub period: u64,
    /// The first symbol of the next period, counted from SFN 0.
    pub next: u64,
}

impl RunningGrant {
    pub(super) fn new(grant: UlGrant, config: &ConfiguredGrant) -> Self {
        let period = u64::from(config.period_symbols.max(1));
        let first = grant.slot.0 * SYMBOLS + u64::from(grant.symbol);
        let next = config.type1.map_or(first, |rrc| {
            (first + u64::from(rrc.reference_sfn) * u64::from(grant.scs.slots_per_frame()) * SYMBOLS) % period
        });
        Self { grant, index: config.index, type1: config.type1.is_some(), period, next }
    }

    pub(super) fn next_start(&self) -> Tick {
        Tick::at(Slot(self.next / SYMBOLS), self.grant.scs, (self.next % SYMBOLS) as u8)
    }

    pub(super) fn config<'a>(&self, config: &'a UeConfig) -> Option<&'a ConfiguredGrant> {
        let bwp = config.cell(self.grant.cell)?.uplink.as_ref()?.bwp(self.grant.bwp)?;
        bwp.configured_grants.iter().find(|grant| grant.index == self.index)
    }
}

#[derive(Debug)]
pub(crate) struct ConfiguredGrants(pub(super) Vec<RunningGrant>);

impl ConfiguredGrants {
    /// The Type 1 grants of every BWP, with room for those of Type 2.
    pub fn new(codec: &DciCodec) -> Result<Self, Unsupported> {
        let mut running = Vec::new();
        let mut type2 = 0;
        for cell in &codec.config().cells {
            for bwp in cell.uplink.iter().flat_map(|uplink| &uplink.bwps) {
                type2 += bwp.configured_grants.len();
                for config in bwp.configured_grants.iter().filter(|config| config.type1.is_some()) {
                    let refusal = |fault| Unsupported::ConfiguredGrant { cell: cell.index, index: config.index, fault };
                    running.push(RunningGrant::new(
                        codec.configured_grant(cell.index, bwp.id, config.index).map_err(refusal)?,
                        config,
                    ));
                }
            }
        }
        running.reserve(type2);
        Ok(Self(running))
    }

    /// Takes over the Type 2 grants that a reconfiguration leaves unchanged, and the place of those of Type 1.
    pub fn inherit(&mut self, earlier: &Self, before: &UeConfig, after: &UeConfig) {
        for running in earlier.0.iter().filter(|running| running.config(before) == running.config(after)) {
            match self.0.iter_mut().find(|new| new.type1 && new.grant == running.grant) {
                Some(new) => new.next = running.next,
                None if !running.type1 => self.0.push(*running),
                None => {}
            }
        }
    }

    pub fn clear(&mut self) {
        self.0.retain(|running| running.type1);
        for running in &mut self.0 {
            running.next %= running.period;
        }
    }

    pub fn is_idle(&self) -> bool {
        self.0.is_empty()
    }
}

/// An activated configuration.
#[derive(Clone, Copy, Debug)]
pub(super) struct ActiveSps {
    pub config: SpsConfig,
    pub bwp: u8,
    pub scs: Numerology,
    /// The first PDSCH.
    pub first: Feedback,
    pub k1: u8,
    pub repetitions: u8,
    /// The first slot of the next occasion.
    pub next: Slot,
    /// The start of the slot of its first PDSCH.
    pub since: Tick,
}

impl ActiveSps {
    pub(super) fn is(&self, cell: CellIndex, index: u8) -> bool {
        (self.first.cell, self.config.index) == (cell, index)
    }

    pub(super) fn next_start(&self) -> Tick {
        Tick::slot(self.next, self.scs)
    }

    /// Whether it has an occasion that begins in `slot`.
    pub(super) fn occurs_in(&self, slot: Slot) -> bool {
        let since_first = slot - self.first.slot + i64::from(self.repetitions) - 1;
        since_first >= 0 && since_first % i64::from(self.config.period_slots) == 0
    }
}

/// The HARQ process of the occasion that begins in `slot` (TS 38.321 5.3.1).
pub(super) fn sps_process(config: &SpsConfig, slot: Slot, scs: Numerology) -> HarqId {
    let in_cycle = slot.0 % (1024 * u64::from(scs.slots_per_frame()));
    let process = in_cycle / u64::from(config.period_slots) % u64::from(config.harq_processes.max(1));
    HarqId::new(process as u8 + config.harq_offset).unwrap_or_default()
}

#[derive(Debug)]
pub(crate) struct SpsConfigurations(pub(super) Vec<ActiveSps>);

impl SpsConfigurations {
    pub fn new(capacity: usize) -> Self {
        Self(Vec::with_capacity(capacity))
    }

    pub fn clear(&mut self) {
        self.0.clear();
    }

    pub fn is_idle(&self) -> bool {
        self.0.is_empty()
    }

    /// Keeps those that the new configuration has unchanged.
    pub fn reconfigure(&mut self, config: &UeConfig) {
        self.0.retain(|active| {
            let bwp = config.cell(active.first.cell).and_then(|cell| cell.downlink.bwp(active.bwp));
            bwp.is_some_and(|bwp| bwp.scs == active.scs && bwp.sps.contains(&active.config))
        });
    }

    /// Whether one of lower index takes the occasion's place (TS 38.214 5.1).
    pub(super) fn is_displaced(&self, active: &ActiveSps, config: &UeConfig) -> bool {
        self.0.iter().any(|other| {
            (other.first.cell == active.first.cell
                && other.config.index < active.config.index
                && other.occurs_in(active.next))
                && (!config.capabilities.several_pdsch_per_slot || other.first.symbols.overlaps(active.first.symbols))
        })
    }
}
