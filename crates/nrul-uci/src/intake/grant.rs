//! The PUSCHs of an uplink grant (TS 38.214 6.1.2.1 and 6.4, TS 38.213 11.1).

use nrul_config::{Cell, Codebook, MappingType};
use nrul_core::dmrs::DmrsType;
use nrul_dci::{DciError, DciFormat, Field, GrantSource, Pusch, UlCommand, UlGrant};

use super::minimum_offsets::Scheduling;
use super::state::{Intake, ReceivedDci};
use crate::codebook::UplinkDais;
use crate::csi::{CsiPriority, ReportId};
use crate::decision::PuschDecision;
use crate::diagnostic::DiagnosticKind;
use crate::directions::may_send;
use crate::pusch::{Scheduled, Uci};
use crate::setup::Setup;
use crate::time::{Pdcch, Span, Tick};
use crate::timeline;

impl Intake {
    /// False if the DCI is ignored.
    #[inline]
    pub(super) fn take_grant(
        &mut self,
        setup: &Setup,
        received: &ReceivedDci<'_>,
        command: &UlCommand,
    ) -> Result<bool, DciError> {
        let detected = received.detected;
        let pdcch = received.reception.pdcch;
        if self.serving.is_before_mac_reset(pdcch.start) {
            return Ok(false);
        }
        let grant = match command {
            UlCommand::Grant(grant) | UlCommand::Activation(grant) => grant,
            UlCommand::Release(index) => {
                let cell = self.serving.codec().scheduled_cell(&detected.origin(), received.dci)?;
                self.release_grant(setup, cell, *index, pdcch);
                return Ok(true);
            }
            UlCommand::CsiRelease(report) => {
                let cell = self.serving.codec().scheduled_cell(&detected.origin(), received.dci)?;
                self.release_report(setup, ReportId { cell, id: *report }, pdcch);
                return Ok(true);
            }
            _ => return Ok(true),
        };

        let cell = setup.cell(grant.cell).ok_or(DciError::Unexpected("there is no such serving cell"))?;
        if !self.leaves_preparation_time(cell, grant, pdcch) {
            self.diagnostics.note(DiagnosticKind::PuschPreparationTime, detected.slot, detected.cell);
            return Ok(false);
        }

        if setup.has_minimum_offsets {
            let by = Scheduling { cell, detected, dci: received.dci, pdcch };
            if !self.minimum_offsets.take_grant(self.serving.bwps(), &by, grant) {
                self.diagnostics.note(DiagnosticKind::MinimumSchedulingOffset, detected.slot, detected.cell);
            }
        }

        self.serving.follow_grant(grant, pdcch);
        match grant.source {
            GrantSource::Configured(_) => self.activate_grant(setup, cell, grant, pdcch),
            GrantSource::SemiPersistentCsi(report) => self.activate_report(setup, cell, report, grant, pdcch),
            _ => _ = self.schedule(setup, grant, Some(pdcch)),
        }
        Ok(true)
    }

    /// TS 38.214 6.4.
    #[inline]
    fn leaves_preparation_time(&self, cell: &Cell, grant: &UlGrant, pdcch: Pdcch) -> bool {
        let start = Tick::at(grant.slot, grant.scs, grant.symbol);
        let scs = pdcch.scs.min(grant.scs);
        let in_time =
            |extra_symbols| start >= pdcch.end() + timeline::preparation(has_capability2(cell), extra_symbols, scs);
        // d2,1 is at most 1, and most grants are in time with it.
        in_time(1) || in_time(self.serving.codec().puschs(grant).next().map_or(1, |first| extra_symbols(&first)))
    }

    /// Queues each PUSCH of a grant, or of one occasion of a configured grant or a report. False if none can be sent.
    pub(super) fn schedule(&mut self, setup: &Setup, grant: &UlGrant, pdcch: Option<Pdcch>) -> bool {
        let Some(cell) = setup.cell(grant.cell) else { return false };
        let configured = match grant.source {
            GrantSource::Configured(index) => {
                let bwp = cell.uplink.as_ref().and_then(|uplink| uplink.bwp(grant.bwp));
                bwp.and_then(|bwp| bwp.configured_grants.iter().find(|config| config.index == index))
            }
            _ => None,
        };
        let semi_persistent_csi = match grant.source {
            GrantSource::SemiPersistentCsi(report) => cell.csi.report(report).map(CsiPriority::of),
            _ => None,
        };
        let granted = configured.is_none() && semi_persistent_csi.is_none();
        let several = grant.repetitions() > 1 || grant.blocks() > 1;
        // Aperiodic CSI goes on the first repetition, the second of two PUSCHs, or the last but one (TS 38.214 5.2.3).
        let csi_index = if grant.blocks() == 2 { 1 } else { grant.blocks().saturating_sub(2) };
        let mut csi_trigger = grant.csi_trigger().filter(|_| granted).map(|state| state as u8);
        let id = self.queue.new_grant();
        let undecided = Tick::slot(self.ledger.undecided, setup.scs);
        let dais = if granted { uplink_dais(setup, grant) } else { UplinkDais::default() };

        let mut any_queued = false;
        for pusch in self.serving.codec().puschs(grant) {
            // TS 38.214 6.1.2.1: a report is left out where repetition type B would cut it.
            if semi_persistent_csi.is_some() && pusch.symbols.len < pusch.nominal_symbols {
                continue;
            }
            let span = Span::new(pusch.slot, grant.scs, pusch.symbols);
            let on_downlink = !may_send(cell, grant.scs, pusch.slot, pusch.symbols);
            let fault = if on_downlink && granted && !several {
                Some(DiagnosticKind::UplinkOnDownlinkSymbol)
            } else if span.start < undecided {
                granted.then_some(DiagnosticKind::SlotAlreadyDecided)
            } else {
                let scheduled = Scheduled {
                    span,
                    cell: grant.cell,
                    scs: grant.scs,
                    grant: id,
                    granted,
                    pdcch,
                    dais,
                    capability2: has_capability2(cell),
                    extra_symbols: extra_symbols(&pusch),
                    csi_trigger: csi_trigger.take_if(|_| pusch.index >= csi_index),
                    semi_persistent_csi,
                    several: several || pusch.symbols.len < pusch.nominal_symbols,
                    type_b: grant.is_type_b(),
                    multi_pusch: grant.blocks() > 1,
                    ul_sch: grant.ul_sch,
                    on_downlink,
                    takes: match configured {
                        _ if grant.source == GrantSource::RandomAccess
                            || grant.is_type_b() && pusch.symbols.len == 1 =>
                        {
                            Uci::None
                        }
                        Some(config) if config.retransmission_timer.is_some() && !config.cg_uci_multiplexing => {
                            Uci::CsiOnly
                        }
                        _ => Uci::All,
                    },
                };
                any_queued = true;
                self.queue.add(scheduled, &PuschDecision { grant: *grant, pusch, tbs: self.sizes.size(grant, &pusch) })
            };
            if let Some(kind) = fault {
                self.diagnostics.note(kind, pusch.slot, grant.cell);
            }
        }
        any_queued
    }
}

fn has_capability2(cell: &Cell) -> bool {
    cell.uplink.as_ref().is_some_and(|uplink| uplink.processing_type2)
}

/// d2,1: 0 if the first symbol holds DM-RS alone.
#[inline]
fn extra_symbols(pusch: &Pusch) -> u8 {
    let all_groups = if pusch.dmrs.dmrs_type == DmrsType::Type1 { 2 } else { 3 };
    u8::from(pusch.mapping == MappingType::A || pusch.dmrs.cdm_groups < all_groups)
}

#[inline]
fn uplink_dais(setup: &Setup, grant: &UlGrant) -> UplinkDais {
    let (dci, config) = (&grant.dci, &setup.config.harq_ack);
    let for_each_group =
        config.codebook == Codebook::EnhancedDynamic && config.ul_total_dai_included && dci.format() == DciFormat::F0_1;
    let values =
        |field| if for_each_group { [0, 1].map(|group| dci.group_dai(field, group)) } else { [dci.dai(field), None] };
    UplinkDais { unicast: [Field::Dai1, Field::Dai2].map(values), multicast: dci.dai(Field::Dai3) }
}
