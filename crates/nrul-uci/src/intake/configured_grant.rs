//! The occasions of configured grants (TS 38.321 5.4.1 and 5.8.2, TS 38.214 6.1.2.3).

use nrul_config::{Cell, ConfiguredGrant};
use nrul_core::{CellIndex, HarqId, Slot};
use nrul_dci::{GrantSource, UlGrant};

use super::periodic::{RunningGrant, SYMBOLS};
use super::state::Intake;
use crate::serving::LinkDirection;
use crate::setup::Setup;
use crate::time::{Pdcch, Tick};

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
        let mut running = RunningGrant::new(*grant, config);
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

        // A Type 1 grant is only suspended while its BWP is not active.
        let grant = &running.grant;
        let start = running.next_start();
        let since_activation = Tick::slot(grant.slot, grant.scs)..start;
        let is_cleared =
            !running.type1 && self.serving.was_interrupted(grant.cell, LinkDirection::Uplink, since_activation);
        let Some(config) = running.config(&setup.config).filter(|_| !is_cleared) else { return false };

        if behind == 0 && self.serving.sends_on(grant.cell, grant.bwp, start) {
            self.schedule_period(setup, &running, config, None);
        }
        true
    }

    /// One transport block, or with `cg-nrofSlots` and `cg-nrofPUSCH-InSlot` as many as the period's PUSCHs hold.
    fn schedule_period(
        &mut self,
        setup: &Setup,
        running: &RunningGrant,
        config: &ConfiguredGrant,
        mut pdcch: Option<Pdcch>,
    ) {
        let grant = &running.grant;
        let len = u64::from(grant.nominal_symbols());
        let in_slot = u64::from(config.puschs_in_slot.max(1));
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
