//! From a DCI's codepoints to its PDSCH.

use nrul_config::{DownlinkDmrs, MappingType, McsTable, PrbBundling};
use nrul_core::{BwpId, PrbRange, PrbSet, Rv};

use super::scheduled::{Pdsch, PdschDmrsPorts, SchedulingPdcch};
use crate::assignment::{DlAssignment, DlKind};
use crate::codec::DciCodec;
use crate::context::DciContext;
use crate::dci::Dci;
use crate::error::DciError;
use crate::field::Field;
use crate::format::DciFormat;
use crate::frequency::{Assigned, FdraScheme};
use crate::layout::downlink_fields;
use crate::monitoring::find_coreset;
use crate::origin::DciOrigin;
use crate::rnti::RntiKind;
use crate::scheduled_cell::ScheduledCell;
use crate::tables::antenna_ports::AntennaPorts;
use crate::tables::pdsch_antenna_ports;

impl DciCodec {
    /// The first PDSCH of a downlink DCI, in all the detail that its receiver needs. `None` if it schedules none.
    ///
    /// Like [`Self::assignment`], call it on the BWPs that were active when the DCI was found. The configuration must
    /// hold what the MIB gives.
    pub fn pdsch(&self, origin: &DciOrigin, dci: &Dci) -> Result<Option<Pdsch>, DciError> {
        self.pdsch_of(origin, dci, self.assignment(origin, dci)?)
    }

    /// The same, for a caller that has the DCI's assignment already.
    pub fn pdsch_of(&self, origin: &DciOrigin, dci: &Dci, assignment: DlAssignment) -> Result<Option<Pdsch>, DciError> {
        if !matches!(assignment.kind, DlKind::Pdsch | DlKind::SpsActivation(_) | DlKind::Broadcast) {
            return Ok(None);
        }
        if dci.format() == DciFormat::F4_1 {
            return Err(DciError::Unexpected("a multicast PDSCH cannot be decoded"));
        }
        if assignment.ndi.iter().all(Option::is_some) {
            return Err(DciError::Unexpected("a PDSCH of two codewords cannot be decoded"));
        }

        let context = self.context(origin, dci.or_zero(Field::Carrier))?;
        let scheduler = self.context(origin, 0)?.scheduled_cell();
        let active = context.scheduled_cell();
        let serving =
            ScheduledCell { dl_bwp: active.cell.downlink.bwp(assignment.bwp).unwrap_or(active.dl_bwp), ..active };
        let dci = match assignment.bwp == active.dl_bwp.id {
            true => *dci,
            false => downlink_fields(&serving, dci.format(), 3).reinterpret(dci),
        };
        let pdcch = SchedulingPdcch {
            origin: *origin,
            bwp: BwpId::new(scheduler.dl_bwp.id).unwrap_or_default(),
            coreset: context.space.coreset,
        };

        let pdsch = PdschResolver { context, serving, assignment, dci, pdcch }.resolve()?;
        Ok(Some(pdsch.sps_occasion(self.config(), pdsch.slot).unwrap_or(pdsch)))
    }
}

/// One DCI, on the BWP that it indicates.
struct PdschResolver<'a> {
    context: DciContext<'a>,
    serving: ScheduledCell<'a>,
    assignment: DlAssignment,
    dci: Dci,
    pdcch: SchedulingPdcch,
}

impl PdschResolver<'_> {
    fn resolve(&self) -> Result<Pdsch, DciError> {
        let dci = &self.dci;
        let cell = self.serving.cell;
        let (span, scheme) = self.frequency_scheme()?;
        let assigned = scheme.read(dci.or_zero(Field::Fdra), 0);
        let (vrbs, interleaved) = match assigned.ok_or(dci.invalid(Field::Fdra, "assigns no blocks of the BWP"))? {
            Assigned::Groups(vrbs) => (vrbs, false),
            Assigned::Range(vrbs, _) => (vrbs.into(), dci.flag(Field::VrbToPrb)),
        };

        let second_block = self.assignment.ndi[0].is_none();
        let mcs_field = if second_block { Field::Mcs2 } else { Field::Mcs };
        let mcs_table = self.mcs_table()?;
        let mcs_index = dci.or_zero(mcs_field) as u8;
        let mcs = mcs_table.row(mcs_index, false, false).ok_or(dci.invalid(mcs_field, "is past the table"))?;

        let own_scrambling = self.rnti().is_dedicated() && !self.is_common_fallback();
        Ok(Pdsch {
            assignment: self.assignment,
            dci: *dci,
            pdcch: self.pdcch,
            slot: self.assignment.slot,
            rv: self.rv(second_block),
            span,
            vrbs,
            vrb_bundle_size: interleaved.then(|| self.vrb_bundle_size()),
            counts_from_coreset_zero: self.rnti().schedules_sib1(dci) && self.pdcch.coreset == 0,
            bundling: self.bundling(&vrbs),
            mcs_table,
            mcs_index,
            mcs,
            x_overhead: if self.rnti().is_broadcast() { 0 } else { cell.downlink.x_overhead },
            n_id: self.serving.pdsch().scrambling_id.filter(|_| own_scrambling).unwrap_or(cell.pci.get()),
            dmrs: self.dmrs()?,
            groups_sent: self.groups_sent(second_block),
        })
    }

    fn rnti(&self) -> RntiKind {
        self.pdcch.origin.rnti
    }

    /// Whether it is format 1_0 in a common search space.
    fn is_common_fallback(&self) -> bool {
        self.dci.format() == DciFormat::F1_0 && self.context.space.common
    }

    /// The blocks that the assignment counts over, and how it is read (5.1.2.2).
    fn frequency_scheme(&self) -> Result<(PrbRange, FdraScheme), DciError> {
        let bwp = self.serving.dl_bwp;
        if self.dci.format() != DciFormat::F1_0 {
            return Ok((bwp.crbs, self.serving.pdsch_scheme(self.dci.format())));
        }
        let sized_for = self.context.fallback().dl_prbs;
        if !self.context.space.common {
            return Ok((bwp.crbs, FdraScheme::fallback(bwp.crbs, sized_for, true)));
        }

        let coreset = find_coreset(self.serving.cell, bwp, self.pdcch.coreset);
        let coreset = coreset.ok_or(DciError::Unexpected("the place of CORESET 0 is not known without the MIB"))?;
        let span = PrbRange::new(coreset.first_crb + 6 * coreset.groups.trailing_zeros() as u16, sized_for);
        Ok((span, FdraScheme::fallback(span, sized_for, false)))
    }

    /// TS 38.211 7.3.1.6.
    fn vrb_bundle_size(&self) -> u8 {
        if self.is_common_fallback() { 2 } else { self.serving.pdsch_format(self.dci.format()).vrb_bundle_size.max(2) }
    }

    /// 5.1.2.3.
    fn bundling(&self, vrbs: &PrbSet) -> PrbBundling {
        if self.dci.format() == DciFormat::F1_0 {
            return PrbBundling::Two;
        }
        let wide = vrbs.contiguous().is_some_and(|range| 2 * range.len > self.serving.dl_bwp.crbs.len);
        let indicator = usize::from(self.dci.flag(Field::PrbBundling));
        match self.serving.pdsch_format(self.dci.format()).bundling[indicator] {
            PrbBundling::TwoOrWideband | PrbBundling::FourOrWideband if wide => PrbBundling::Wideband,
            PrbBundling::TwoOrWideband => PrbBundling::Two,
            PrbBundling::FourOrWideband => PrbBundling::Four,
            fixed => fixed,
        }
    }

    /// 5.1.3.1.
    fn mcs_table(&self) -> Result<McsTable, DciError> {
        let own = self.serving.pdsch_format(self.dci.format());
        let fallback = self.dci.format() == DciFormat::F1_0;
        let low_se_by_rrc =
            own.mcs_table == McsTable::Qam64LowSe && self.serving.ue.mcs_c_rnti.is_none() && !self.context.space.common;
        Ok(match self.rnti() {
            RntiKind::McsC => McsTable::Qam64LowSe,
            RntiKind::Cs if self.sps_uses_low_se_table() => McsTable::Qam64LowSe,
            RntiKind::C | RntiKind::Cs if own.qam1024 && !fallback => {
                return Err(DciError::Unexpected("a PDSCH with the 1024QAM table cannot be decoded"));
            }
            RntiKind::C | RntiKind::Cs if own.mcs_table == McsTable::Qam256 && !fallback => McsTable::Qam256,
            RntiKind::C if low_se_by_rrc => McsTable::Qam64LowSe,
            _ => McsTable::Qam64,
        })
    }

    /// A retransmission belongs to the SPS configuration that has its HARQ process.
    fn sps_uses_low_se_table(&self) -> bool {
        let configurations = &self.serving.dl_bwp.sps;
        let own = configurations.iter().find(|sps| match self.assignment.kind {
            DlKind::SpsActivation(index) => sps.index == index,
            _ => (sps.harq_offset..sps.harq_offset + sps.harq_processes).contains(&self.assignment.harq.get()),
        });
        own.or(configurations.first()).is_some_and(|sps| sps.low_se_table)
    }

    /// One bit of format 1_2 stands for 0 or 3 (TS 38.212 Table 7.3.1.2.3-1).
    fn rv(&self, second_block: bool) -> Rv {
        let codepoint = self.dci.or_zero(if second_block { Field::Rv2 } else { Field::Rv }) as u8;
        let one_bit = self.dci.format() == DciFormat::F1_2 && self.serving.pdsch().dci_1_2.rv_bits == 1;
        Rv::new(if one_bit { 3 * codepoint } else { codepoint }).unwrap_or_default()
    }

    /// 5.1.6.2, and TS 38.211 7.4.1.1.1.
    fn dmrs(&self) -> Result<PdschDmrsPorts, DciError> {
        let config = self.dmrs_config();
        let row = if self.dci.format() == DciFormat::F1_0 {
            let shares_symbol = self.assignment.symbols.len == 2;
            AntennaPorts { cdm_groups: if shares_symbol { 1 } else { 2 }, ports: &[0], double_symbol: false }
        } else {
            let row = pdsch_antenna_ports::row(&config, self.dci.or_zero(Field::AntennaPorts));
            row.ok_or(self.dci.invalid(Field::AntennaPorts, "is reserved"))?
        };
        let n_scid = self.dci.flag(Field::DmrsInit);
        Ok(PdschDmrsPorts {
            config,
            ports: row.ports,
            cdm_groups_without_data: row.cdm_groups,
            double_symbol: row.double_symbol,
            n_id: config.scrambling_ids[usize::from(n_scid)].unwrap_or(self.serving.cell.pci.get()),
            n_scid,
        })
    }

    /// The two mapping types differ only in type, positions and length, so either gives the rest (TS 38.331).
    fn dmrs_config(&self) -> DownlinkDmrs {
        let own = self.serving.pdsch_format(self.dci.format());
        let (configured, other) = match self.assignment.mapping {
            MappingType::A => (own.dmrs_a, own.dmrs_b),
            MappingType::B => (own.dmrs_b, own.dmrs_a),
        };
        if let Some(config) = configured.filter(|_| self.dci.format() != DciFormat::F1_0) {
            return config;
        }

        let mut config = configured.or(other).filter(|_| self.rnti().is_dedicated()).unwrap_or_default();
        config.type2 = false;
        config.additional_position = 2;
        config.max_length = 1;
        config
    }

    /// 5.1.7.2.
    fn groups_sent(&self, second_block: bool) -> Option<u8> {
        let field = self.dci.get(Field::Cbgti)? as u8;
        let groups = self.serving.cell.downlink.max_cbgs?;
        let later_bits = if self.dci.has(Field::Mcs2) && !second_block { groups } else { 0 };
        Some(field.unbounded_shr(later_bits.into()).reverse_bits() >> (8 - groups))
    }
}
