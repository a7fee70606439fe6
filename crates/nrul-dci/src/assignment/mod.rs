//! What a downlink DCI means for HARQ-ACK (TS 38.214 5.1.2, TS 38.213 9.1.4, 9.2.3 and 10.2).

mod terms;

use nrul_config::{MappingType, PdschTimeAllocation};
use nrul_core::{CellIndex, HarqId, Numerology, Slot, SymbolRange};

pub(crate) use terms::CellTerms;

use crate::layout::downlink_fields;
use crate::monitoring::type0;
use crate::serving::Serving;
use crate::site::Site;
use crate::tables::default_tdra;
use crate::{Dci, DciCodec, DciError, DciFormat, DciOrigin, Field, RntiKind};
use terms::Terms;

/// What a downlink DCI asks for.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum DlKind {
    /// A PDSCH.
    Pdsch,
    /// The first PDSCH of the SPS configuration with this index.
    SpsActivation(u8),
    /// The end of the SPS configuration with this index.
    SpsRelease(u8),
    /// A Type-3 codebook, without a PDSCH.
    OneShotRequest,
    /// A random access preamble; no HARQ-ACK is due.
    PdcchOrder,
    /// A PDSCH with system information or a random access response; no HARQ-ACK is due.
    Broadcast,
}

/// A downlink DCI, resolved. Its DAIs, NFIs and PUCCH resource indicator need no resolving: read them in the [`Dci`].
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct DlAssignment {
    /// What it asks for.
    pub kind: DlKind,
    /// The scheduled cell.
    pub cell: CellIndex,
    /// The indicated `bwp-Id`, which may not be the active one.
    pub bwp: u8,
    /// The numerology of `slot`: the PDSCH's, or without one the PDCCH's.
    pub scs: Numerology,
    /// The first slot of the PDSCH, or without one the slot of the PDCCH.
    pub slot: Slot,
    /// The symbols of the PDSCH; empty without one.
    pub symbols: SymbolRange,
    /// The mapping type of the PDSCH.
    pub mapping: MappingType,
    /// The consecutive slots that the PDSCH takes.
    pub repetitions: u8,
    /// The HARQ process of a dynamically scheduled PDSCH.
    pub harq: HarqId,
    /// The NDI of each transport block that is enabled.
    pub ndi: [Option<bool>; 2],
    /// K1 in PUCCH slots; `None` if it is the inapplicable value.
    pub k1: Option<u8>,
}

impl DciCodec {
    /// The meaning of a downlink DCI that [`Self::unpack`] or [`Self::complete`] gave.
    #[inline(always)]
    pub fn assignment(&self, origin: &DciOrigin, dci: &Dci) -> Result<DlAssignment, DciError> {
        let site = self.site(origin, dci.or_zero(Field::Carrier))?;
        let terms = site.tables.terms.get(*site.space, dci.format());
        let terms = terms.ok_or(DciError::Unexpected("an uplink format assigns no PDSCH"))?;
        origin.rnti.check(self.config(), dci.format())?;
        match origin.rnti {
            RntiKind::C | RntiKind::McsC | RntiKind::G if !dci.has(Field::Bwp) => {
                resolve(&site, origin, dci, terms, dynamic_kind(origin.rnti, dci, terms))
            }
            RntiKind::Si | RntiKind::Ra => resolve_broadcast(&site, origin, dci, terms),
            RntiKind::Tc => resolve_contention(&site, origin, dci),
            _ => resolve_on_indicated_bwp(&site, origin, dci, terms),
        }
    }

    /// The PDSCH time domain allocations that `format` chooses among on a BWP. `coreset_zero` asks for those of a
    /// common search space in CORESET 0, which are the common or default ones.
    pub fn pdsch_rows(
        &self,
        cell: CellIndex,
        bwp: u8,
        format: DciFormat,
        coreset_zero: bool,
    ) -> &[PdschTimeAllocation] {
        let rows = || {
            let serving = self.serving(self.position(cell)?);
            Some(Serving { dl_bwp: serving.cell.downlink.bwp(bwp)?, ..serving }.pdsch_rows(format, coreset_zero))
        };
        rows().unwrap_or(&[])
    }
}

/// With the TC-RNTI only the common time domain allocations apply (TS 38.214 Table 5.1.2.1.1-1).
fn resolve_contention(site: &Site, origin: &DciOrigin, dci: &Dci) -> Result<DlAssignment, DciError> {
    let terms = Terms::new(&site.serving(), &site.tables.layouts, DciFormat::F1_0, site.space.common, true);
    resolve(site, origin, dci, &terms, DlKind::Pdsch)
}

/// For the SI-RNTI and the RA-RNTI.
fn resolve_broadcast(site: &Site, origin: &DciOrigin, dci: &Dci, terms: &Terms) -> Result<DlAssignment, DciError> {
    if !site.space.common {
        return Err(DciError::Unexpected("this RNTI is used only in a common search space"));
    }
    if !terms.assigns_blocks(dci.or_zero(Field::Fdra)) {
        return Err(dci.invalid(Field::Fdra, "assigns no blocks of the BWP"));
    }
    if dci.or_zero(Field::TbScaling) == 3 {
        return Err(dci.invalid(Field::TbScaling, "is reserved"));
    }
    let row = broadcast_row(&site.serving(), origin.rnti, dci).ok_or(dci.invalid(Field::Tdra, "is past the table"))?;
    Ok(DlAssignment {
        kind: DlKind::Broadcast,
        cell: terms.cell,
        bwp: terms.bwp,
        scs: terms.scs,
        slot: origin.slot + u64::from(row.k0),
        symbols: row.symbols,
        mapping: row.mapping,
        repetitions: 1,
        harq: HarqId::ZERO,
        ndi: [Some(false), None],
        k1: None,
    })
}

/// TS 38.214 Table 5.1.2.1.1-1.
fn broadcast_row(serving: &Serving, rnti: RntiKind, dci: &Dci) -> Option<PdschTimeAllocation> {
    let row = dci.or_zero(Field::Tdra) as usize;
    let common = &serving.dl_bwp.pdsch_common.time_allocations;
    if !common.is_empty() && !rnti.schedules_sib1(dci) {
        return common.get(row).copied();
    }
    match (rnti, type0::multiplexing_pattern(serving.cell)) {
        (RntiKind::Si, 2) => default_tdra::pdsch_b(row, serving.defaults.type_a_position),
        (RntiKind::Si, 3) => default_tdra::pdsch_c(row, serving.defaults.type_a_position),
        _ => serving.defaults.pdsch_rows.get(row).copied(),
    }
}

/// For a DCI that may switch the BWP or concern SPS, which the tables of the active BWP do not cover.
fn resolve_on_indicated_bwp(
    site: &Site,
    origin: &DciOrigin,
    dci: &Dci,
    active: &Terms,
) -> Result<DlAssignment, DciError> {
    let (mut serving, format) = (site.serving(), dci.format());
    if let Some(codepoint) = dci.get(Field::Bwp) {
        let indicated = serving.cell.downlink.bwps.get(serving.downlink_bwp_indicator().position(codepoint));
        serving.switch_downlink(indicated.ok_or(dci.invalid(Field::Bwp, "names no BWP"))?);
    }
    let (dci, terms) = match serving.dl_bwp.id == active.bwp {
        true => (dci, active),
        false => (
            &downlink_fields(&serving, format, 3).reinterpret(dci),
            &Terms::new(&serving, &site.tables.layouts, format, site.space.common, site.space.in_coreset_zero()),
        ),
    };
    let ndi = enabled_blocks(terms, dci);
    if origin.rnti != RntiKind::Cs || ndi.contains(&Some(true)) {
        return resolve(site, origin, dci, terms, dynamic_kind(origin.rnti, dci, terms));
    }
    let (rv, sps) = (if ndi[0].is_some() { Field::Rv } else { Field::Rv2 }, &serving.dl_bwp.sps);
    let index = dci.validated_configuration(rv, sps.iter().map(|sps| sps.index))?;
    let release = dci.or_zero(Field::Mcs) == 31 && terms.scheme.is_release(dci.or_zero(Field::Fdra));
    let kind = if release { DlKind::SpsRelease(index) } else { DlKind::SpsActivation(index) };
    let mut assignment = resolve(site, origin, dci, terms, kind)?;
    // An SPS configuration's own aggregation factor comes first (TS 38.214 5.1.2.1).
    let own = sps.iter().find(|sps| sps.index == index).and_then(|sps| sps.aggregation_factor);
    if let Some(factor) = own.filter(|_| !release && format != DciFormat::F1_0) {
        assignment.repetitions = factor.max(1);
    }
    Ok(assignment)
}

#[inline(always)]
fn resolve(site: &Site, origin: &DciOrigin, dci: &Dci, terms: &Terms, kind: DlKind) -> Result<DlAssignment, DciError> {
    let k1 = terms.k1.get(dci.or_zero(Field::HarqTiming) as usize);
    let k1 = u8::try_from(*k1.ok_or(dci.invalid(Field::HarqTiming, "is past the K1 set"))?).ok();
    let mut assignment = DlAssignment {
        kind,
        cell: terms.cell,
        bwp: terms.bwp,
        scs: site.space.scs,
        slot: origin.slot,
        symbols: SymbolRange::default(),
        mapping: MappingType::A,
        repetitions: 1,
        harq: HarqId::ZERO,
        ndi: [None; 2],
        k1,
    };
    match kind {
        DlKind::Pdsch => {
            let process = Some(dci.or_zero(Field::Harq) as u8).filter(|&id| id < terms.harq_processes);
            assignment.harq = process.and_then(HarqId::new).ok_or(dci.invalid(Field::Harq, "names no process"))?;
        }
        DlKind::SpsActivation(_) if k1.is_none() => {
            return Err(dci.invalid(Field::HarqTiming, "is inapplicable, which an SPS activation cannot be"));
        }
        DlKind::SpsActivation(_) => {}
        _ => return Ok(assignment),
    }
    if !terms.assigns_blocks(dci.or_zero(Field::Fdra)) {
        return Err(dci.invalid(Field::Fdra, "assigns no blocks of the BWP"));
    }
    let ndi = enabled_blocks(terms, dci);
    if ndi[0].is_none() && ndi[1].is_none() {
        return Err(dci.invalid(Field::Mcs2, "disables the second transport block, and the first is disabled too"));
    }
    let row = terms.rows.get(dci.or_zero(Field::Tdra) as usize).ok_or(dci.invalid(Field::Tdra, "is past the table"))?;
    Ok(DlAssignment {
        scs: terms.scs,
        slot: origin.slot.convert(site.space.scs, terms.scs) + u64::from(row.k0),
        symbols: row.symbols,
        mapping: row.mapping,
        repetitions: terms.repetitions,
        ndi,
        ..assignment
    })
}

/// With two codewords, I_MCS 26 and rv_id 1 disable a transport block (TS 38.214 5.1.3.2).
#[inline(always)]
fn enabled_blocks(terms: &Terms, dci: &Dci) -> [Option<bool>; 2] {
    if !terms.two_codewords || !dci.has(Field::Mcs2) {
        return [Some(dci.flag(Field::Ndi)), None];
    }
    let block = |mcs, ndi, rv| ((dci.or_zero(mcs), dci.or_zero(rv)) != (26, 1)).then_some(dci.flag(ndi));
    [block(Field::Mcs, Field::Ndi, Field::Rv), block(Field::Mcs2, Field::Ndi2, Field::Rv2)]
}

/// What a DCI asks for, unless it activates or releases SPS.
#[inline(always)]
fn dynamic_kind(rnti: RntiKind, dci: &Dci, terms: &Terms) -> DlKind {
    match rnti {
        RntiKind::C if dci.has(Field::Preamble) => DlKind::PdcchOrder,
        RntiKind::C | RntiKind::McsC
            if dci.flag(Field::OneShot) && terms.scheme.is_reserved(dci.or_zero(Field::Fdra)) =>
        {
            DlKind::OneShotRequest
        }
        _ => DlKind::Pdsch,
    }
}
