//! The occasions of configured grants (TS 38.321 5.4.1 and 5.8.2, TS 38.214 6.1.2.3).

use nrul_config::{Cell, ConfiguredGrant, UeConfig};
use nrul_core::{CellIndex, HarqId, SYMBOLS_PER_SLOT, Slot};
use nrul_dci::{DciCodec, GrantSource, UlGrant};

use super::Intake;
use crate::setup::{Setup, Unsupported};
use crate::time::{Pdcch, Tick};

const SYMBOLS: u64 = SYMBOLS_PER_SLOT as u64;

/// A Type 1 grant, or an activated Type 2 grant.
#[derive(Clone, Copy, Debug)]
struct Running {
    grant: UlGrant,
    index: u8,
    type1: bool,
    /// In symbols.
    period: u64,
    /// The first symbol of the next period, counted from SFN 0.
    next: u64,
    /// When a Type 2 grant ends.
    until: Tick,
}

impl Running {
    fn new(grant: UlGrant, config: &ConfiguredGrant) -> Self {
        let (period, first) =
            (u64::from(config.period_symbols.max(1)), grant.slot.0 * SYMBOLS + u64::from(grant.symbol));
        let next = config.type1.map_or(first, |rrc| {
            (first + u64::from(rrc.reference_sfn) * u64::from(grant.scs.slots_per_frame()) * SYMBOLS) % period
        });
        Self { grant, index: config.index, type1: config.type1.is_some(), period, next, until: Tick::NEVER }
    }

    fn next_start(&self) -> Tick {
        Tick::at(Slot(self.next / SYMBOLS), self.grant.scs, (self.next % SYMBOLS) as u8)
    }

    fn config<'a>(&self, config: &'a UeConfig) -> Option<&'a ConfiguredGrant> {
        let bwp = config.cell(self.grant.cell)?.uplink.as_ref()?.bwp(self.grant.bwp)?;
        bwp.configured_grants.iter().find(|grant| grant.index == self.index)
    }
}

#[derive(Debug)]
pub(crate) struct ConfiguredGrants(Vec<Running>);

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
                    running.push(Running::new(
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
        self.0.iter_mut().for_each(|running| running.next %= running.period);
    }

    pub fn is_idle(&self) -> bool {
        self.0.is_empty()
    }

    pub(super) fn end_cell(&mut self, cell: CellIndex, at: Tick) {
        let type2 = self.0.iter_mut().filter(|running| running.grant.cell == cell && !running.type1);
        type2.for_each(|running| running.until = running.until.min(at));
    }
}

impl Intake {
    /// Events run no further ahead of decisions than this many symbols, so older occasions were never asked for.
    const GRANT_HORIZON_SYMBOLS: u64 = 64 * SYMBOLS;

    pub(super) fn activate_grant(&mut self, setup: &Setup, cell: &Cell, grant: &UlGrant, pdcch: Pdcch) {
        let GrantSource::Configured(index) = grant.source else { return };
        let bwp = cell.uplink.as_ref().and_then(|uplink| uplink.bwp(grant.bwp));
        let Some(config) = bwp.and_then(|bwp| bwp.configured_grants.iter().find(|config| config.index == index)) else {
            return;
        };
        self.release_grant(setup, cell.index, index, pdcch);
        let mut running = Running::new(*grant, config);
        self.schedule_period(setup, &running, config, Some(pdcch));
        running.next += running.period;
        self.configured.0.push(running);
    }

    pub(super) fn release_grant(&mut self, setup: &Setup, cell: CellIndex, index: u8, pdcch: Pdcch) {
        self.advance_grants(setup, pdcch.end());
        self.configured.0.retain(|running| running.type1 || (running.grant.cell, running.index) != (cell, index));
    }

    /// Queues every period that begins before `end`.
    #[inline]
    pub fn advance_grants(&mut self, setup: &Setup, end: Tick) {
        for place in (0..self.configured.0.len()).rev() {
            while self.configured.0.get(place).is_some_and(|running| running.next_start() < end) {
                if !self.enter_period(setup, place, end) {
                    self.configured.0.remove(place);
                    break;
                }
            }
        }
    }

    /// False if the grant has ended.
    fn enter_period(&mut self, setup: &Setup, place: usize, end: Tick) -> bool {
        let running = self.configured.0[place];
        let behind = (end.to_symbol(running.grant.scs) - running.next).saturating_sub(Self::GRANT_HORIZON_SYMBOLS);
        self.configured.0[place].next += running.period * (behind / running.period).max(1);
        let Some(config) = running.config(&setup.config).filter(|_| running.next_start() < running.until) else {
            return false;
        };
        if behind == 0 && self.bwps.uplink(running.grant.cell, running.next_start()) == running.grant.bwp {
            self.schedule_period(setup, &running, config, None);
        }
        true
    }

    /// One transport block, or with `cg-nrofSlots` and `cg-nrofPUSCH-InSlot` as many as the period's PUSCHs hold.
    fn schedule_period(
        &mut self,
        setup: &Setup,
        running: &Running,
        config: &ConfiguredGrant,
        mut pdcch: Option<Pdcch>,
    ) {
        let grant = &running.grant;
        let (len, in_slot) = (u64::from(grant.nominal_symbols()), u64::from(config.puschs_in_slot.max(1)));
        let repetitions = u64::from(grant.repetitions().max(1));
        let blocks = (u64::from(config.slots.max(1)) * in_slot / repetitions).max(1);
        let cycle = 1024 * u64::from(grant.scs.slots_per_frame()) * SYMBOLS;
        for block in 0..blocks {
            let place = block * repetitions;
            let first = running.next + place / in_slot * SYMBOLS + place % in_slot * len;
            let process =
                (running.next % cycle / running.period * blocks + block) % u64::from(config.harq_processes.max(1));
            let harq = HarqId::new(process as u8 + config.harq_offset).unwrap_or_default();
            if grant.is_type_b() || first % SYMBOLS + len <= SYMBOLS {
                self.schedule(
                    setup,
                    &grant.at_occasion(Slot(first / SYMBOLS), (first % SYMBOLS) as u8, harq),
                    pdcch.take(),
                );
            }
        }
    }
}
