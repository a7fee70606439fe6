//! From the fields of a grant of any source to its meaning (TS 38.214 6.1.1 to 6.1.4 and 6.3).

use nrul_config::{
    CsiQuantity, CsiReport, CsiReportKind, FrequencyHopping, MappingType, PuschTimeAllocation, TxConfig,
};
use nrul_core::dmrs::DmrsPositions;
use nrul_core::mcs::{Mcs, McsTable};
use nrul_core::{HarqId, Slot, SymbolRange};

use super::allocation::FrequencyAllocation;
use super::grant::{GrantDmrs, Precoding, Repetition, UlGrant};
use crate::dci::Dci;
use crate::error::DciError;
use crate::field::Field;
use crate::format::DciFormat;
use crate::pusch_settings::{GrantSource, PuschSettings};
use crate::rnti::RntiKind;
use crate::scheduled_cell::ScheduledCell;
use crate::tables::precoding::sri_subsets;

/// A grant to resolve: fields, and all that gives them meaning.
pub(super) struct GrantResolver<'a> {
    pub serving: ScheduledCell<'a>,
    pub settings: PuschSettings<'a>,
    pub dci: &'a Dci,
    pub rnti: RntiKind,
    pub common: bool,
    /// The slot that K2 counts from.
    pub slot: Slot,
    pub rows: &'a [PuschTimeAllocation],
    pub type_b: bool,
    pub frequency: FrequencyAllocation<'a>,
}

impl<'a> GrantResolver<'a> {
    pub fn resolve(&self) -> Result<UlGrant, DciError> {
        let Self { dci, settings, .. } = self;
        let row = self.rows.get(dci.or_zero(Field::Tdra) as usize).filter(|row| !row.puschs.is_empty());
        let row = row.ok_or(dci.invalid(Field::Tdra, "is past the table"))?;
        let mut allocations = [(MappingType::A, SymbolRange::default()); 8];
        for (allocation, pusch) in allocations.iter_mut().zip(&row.puschs) {
            *allocation = (pusch.mapping, pusch.symbols);
        }

        let (prbs, hopping) = self.frequency.read(dci, settings.transform_precoding)?;
        let (layers, precoding) = self.precoding()?;
        let is_csi_activation = matches!(settings.source, GrantSource::SemiPersistentCsi(_));
        let ul_sch = dci.get(Field::UlSch) != Some(0) && !is_csi_activation;
        let mcs = self.mcs(ul_sch)?;
        if self.reports().is_none() && (dci.flag(Field::CsiRequest) || !ul_sch) {
            return Err(dci.invalid(Field::CsiRequest, "names no trigger state"));
        }
        let repetition = self.repetition(row, ul_sch)?;
        if layers > 1 && matches!(repetition, Repetition::TypeA { count: 2.., .. }) {
            return Err(dci.invalid(Field::Precoding, "has several layers, which repetition type A cannot"));
        }

        let intra_slot = matches!(hopping, Some((FrequencyHopping::IntraSlot, _)));
        let overhead = if settings.source == GrantSource::RandomAccess { 0 } else { settings.uplink.x_overhead };
        let mut dmrs = [None; 2];
        for &(mapping, symbols) in allocations.iter().take(row.puschs.len()) {
            let chosen = self.dmrs(mapping, symbols.len, layers)?;
            let nominal = if self.type_b { SymbolRange::new(0, symbols.len) } else { symbols };
            match chosen.data_elements(1, nominal, intra_slot, overhead) {
                None => return Err(dci.invalid(Field::Tdra, "leaves no place for this DM-RS")),
                Some(0) => return Err(dci.invalid(Field::Tdra, "leaves no room beside the DM-RS and xOverhead")),
                Some(_) => dmrs[mapping as usize] = Some(chosen),
            }
        }

        let k2 = if ul_sch { row.k2 } else { self.report_offset().unwrap_or(row.k2) };
        Ok(UlGrant {
            source: settings.source,
            dci: *self.dci,
            rnti: self.rnti,
            common: self.common,
            cell: settings.cell.index,
            bwp: settings.bwp.id,
            scs: settings.bwp.scs,
            slot: self.slot + u64::from(k2),
            symbol: allocations[0].1.start,
            harq: self.harq()?,
            prbs,
            mcs,
            transform_precoding: settings.transform_precoding,
            layers,
            precoding,
            ul_sch,
            allocations,
            repetition,
            rv_cycle: self.rv_cycle(),
            hopping,
            dmrs,
            overhead,
            trigger_state: self.trigger_state().map(|state| state as u8),
        })
    }

    /// Msg3 has process 0 (TS 38.321 5.4.2.1), and an occasion of a configured grant its own.
    fn harq(&self) -> Result<HarqId, DciError> {
        if matches!(self.settings.source, GrantSource::RandomAccess | GrantSource::Configured(_)) {
            return Ok(HarqId::ZERO);
        }
        let process = Some(self.dci.or_zero(Field::Harq) as u8).filter(|&id| id < self.settings.uplink.harq_processes);
        process.and_then(HarqId::new).ok_or(self.dci.invalid(Field::Harq, "names no process"))
    }

    /// The layers and the precoder (6.1.1).
    fn precoding(&self) -> Result<(u8, Precoding), DciError> {
        let Self { dci, settings, .. } = self;
        if settings.format == DciFormat::F0_0 {
            return Ok((1, Precoding::SinglePort));
        }

        let sri = dci.or_zero(Field::Sri) as usize;
        let no_resource = dci.invalid(Field::Sri, "is reserved");
        let resources = settings.srs_resources().len();
        if settings.pusch.tx_config == Some(TxConfig::NonCodebook) {
            let chosen = sri_subsets(resources, settings.max_layers()).nth(sri).ok_or(no_resource)?;
            return Ok((chosen.count_ones() as u8, Precoding::NonCodebook { resources: chosen }));
        }
        if sri >= resources.max(1) {
            return Err(no_resource);
        }
        match settings.srs_ports(sri) {
            ..=1 => Ok((1, Precoding::SinglePort)),
            ports => match settings.precoding_table(ports).row(dci.or_zero(Field::Precoding)) {
                Some((layers, tpmi)) if layers <= settings.max_layers() => {
                    Ok((layers, Precoding::Codebook { ports, tpmi }))
                }
                _ => Err(dci.invalid(Field::Precoding, "is reserved, or above maxRank")),
            },
        }
    }

    /// 6.2.2.
    fn dmrs(&self, mapping: MappingType, symbols: u8, layers: u8) -> Result<GrantDmrs, DciError> {
        let settings = &self.settings;
        let fallback = settings.format == DciFormat::F0_0;
        let config =
            if fallback && settings.occasion().is_none() { Default::default() } else { settings.dmrs(mapping) };
        let table = settings.port_table(&config);

        let mut ports = [0; 4];
        let mut double_symbol = false;
        let cdm_groups = if !fallback {
            let row = table.row(layers, self.dci.or_zero(Field::AntennaPorts));
            let row = row.ok_or(self.dci.invalid(Field::AntennaPorts, "is reserved at this rank"))?;
            ports[..row.ports.len()].copy_from_slice(row.ports);
            double_symbol = row.double_symbol;
            row.cdm_groups
        } else if symbols <= 2 && !settings.transform_precoding {
            1
        } else {
            (12 / table.dmrs_type.subcarriers_per_group()) as u8
        };

        let positions = DmrsPositions {
            mapping,
            type_a_position: self.serving.defaults.type_a_position,
            additional: config.additional_position,
            double_symbol,
        };
        Ok(GrantDmrs { dmrs_type: table.dmrs_type, positions, cdm_groups, ports })
    }

    /// The modulation and code rate.
    #[inline]
    fn mcs(&self, ul_sch: bool) -> Result<Mcs, DciError> {
        let Self { dci, settings, .. } = self;
        let pi2_bpsk = settings.pusch.pi2_bpsk && settings.source != GrantSource::RandomAccess;
        let mcs = self.mcs_table().row(dci.or_zero(Field::Mcs) as u8, settings.transform_precoding, pi2_bpsk);
        let mcs = mcs.ok_or(dci.invalid(Field::Mcs, "is past the table"))?;
        if mcs.rate.is_none() && (!ul_sch || settings.occasion().is_some()) {
            return Err(dci.invalid(Field::Mcs, "is reserved for retransmissions"));
        }
        Ok(mcs)
    }

    /// 6.1.4.1.
    fn mcs_table(&self) -> McsTable {
        match (self.rnti, self.settings.mcs_table()) {
            _ if self.settings.source == GrantSource::RandomAccess => McsTable::Qam64,
            (RntiKind::McsC, _) => McsTable::Qam64LowSe,
            (RntiKind::Cs, table) if self.settings.configured.is_some() => table,
            (RntiKind::C | RntiKind::SpCsi, table @ McsTable::Qam256) if self.settings.format != DciFormat::F0_0 => {
                table
            }
            (RntiKind::C | RntiKind::SpCsi, table @ McsTable::Qam64LowSe)
                if !self.common && self.serving.ue.mcs_c_rnti.is_none() =>
            {
                table
            }
            _ => McsTable::Qam64,
        }
    }

    /// 6.1.2.1 and 6.1.2.3.
    fn repetition(&self, row: &PuschTimeAllocation, ul_sch: bool) -> Result<Repetition, DciError> {
        let settings = &self.settings;
        let listed = row.puschs[0].repetitions;
        let count = match settings.occasion() {
            _ if row.puschs.len() > 1 && settings.source == GrantSource::Dynamic => {
                return Ok(Repetition::MultiPusch { count: row.puschs.len().min(8) as u8 });
            }
            _ if row.puschs.len() > 1 => return Err(self.dci.invalid(Field::Tdra, "has several PUSCHs")),
            Some(configured) => listed.unwrap_or(configured.repetitions),
            None if settings.format == DciFormat::F0_0 || !ul_sch => 1,
            None if self.type_b => listed.unwrap_or(1),
            None => listed.unwrap_or(settings.pusch.aggregation_factor),
        };
        let count = count.max(1);
        Ok(match self.type_b {
            true => Repetition::TypeB { count, pattern: self.dci.get(Field::InvalidSymbols) != Some(0) },
            false => {
                Repetition::TypeA { count, per_slot: settings.occasion().map_or(1, |it| it.puschs_in_slot.max(1)) }
            }
        })
    }

    /// Table 6.1.2.1-2, or `repK-RV`.
    fn rv_cycle(&self) -> [u8; 4] {
        let rv = self.dci.or_zero(Field::Rv);
        // One bit in format 0_2 chooses between 0 and 3 (TS 38.212 Table 7.3.1.2.3-1).
        let first = if self.settings.rv_bits() == 1 { 3 * rv } else { rv };
        let cycle = [[0, 2, 3, 1], [1, 0, 2, 3], [2, 3, 1, 0], [3, 1, 0, 2]][first as usize % 4];
        self.settings.occasion().map_or(cycle, |configured| configured.rv_sequence)
    }

    /// The place of the aperiodic trigger state that it asks for (5.2.1.5.1).
    fn trigger_state(&self) -> Option<usize> {
        let rank =
            (self.dci.or_zero(Field::CsiRequest) as usize).checked_sub(1).filter(|_| self.rnti != RntiKind::SpCsi)?;
        let csi = &self.settings.cell.csi;
        let bits = if self.settings.format == DciFormat::F0_2 { csi.trigger_bits_0_2 } else { csi.trigger_bits };
        match self.serving.trigger_states {
            Some(selected) if csi.trigger_states.len() >= 1 << bits => {
                (0..selected.len()).filter(|&state| selected.get(state)).nth(rank)
            }
            _ => Some(rank),
        }
    }

    /// The CSI reports that it triggers or activates.
    fn reports(&self) -> Option<impl Iterator<Item = &'a CsiReport> + use<'a>> {
        let csi = &self.settings.cell.csi;
        let state = match self.rnti {
            RntiKind::SpCsi => {
                std::slice::from_ref(csi.semi_persistent_states.get(self.dci.or_zero(Field::CsiRequest) as usize)?)
            }
            _ => csi.trigger_states.get(self.trigger_state()?)?,
        };
        Some(state.iter().filter_map(|&id| csi.report(id)))
    }

    /// Whether it has no UL-SCH, and asks only for reports of the quantity `none`.
    pub fn reports_nothing(&self) -> bool {
        self.dci.get(Field::UlSch) == Some(0)
            && self.reports().is_some_and(|mut reports| reports.all(|report| report.quantity == CsiQuantity::None))
    }

    /// K2 of a PUSCH with CSI alone: the largest `reportSlotOffsetList` entry for its row.
    fn report_offset(&self) -> Option<u8> {
        let offsets = self.reports()?.filter_map(|report| match &report.kind {
            CsiReportKind::Aperiodic { slot_offsets, slot_offsets_0_2 }
            | CsiReportKind::SemiPersistentOnPusch { slot_offsets, slot_offsets_0_2, .. } => {
                Some(if self.settings.format == DciFormat::F0_2 { slot_offsets_0_2 } else { slot_offsets })
            }
            _ => None,
        });
        offsets.filter_map(|offsets| offsets.get(self.dci.or_zero(Field::Tdra) as usize).copied()).max()
    }
}
