//! What a downlink DCI means for HARQ-ACK (TS 38.214 5.1.2, TS 38.213 9.1.4, 9.2.3 and 10.2).

use nrul_config::{MappingType, PdschTimeAllocation};
use nrul_core::{CellIndex, HarqId, Numerology, PrbRange, Slot, SymbolRange};

use crate::codec::Site;
use crate::frequency::Scheme;
use crate::layout::downlink_fields;
use crate::serving::{CoresetZero, Serving};
use crate::{Dci, DciCodec, DciError, DciFormat, DciOrigin, Field, RntiKind};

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
    #[inline]
    pub fn assignment(&self, origin: &DciOrigin, dci: &Dci) -> Result<DlAssignment, DciError> {
        let format = dci.format();
        if format.is_uplink() {
            return Err(DciError::Unexpected("an uplink format assigns no PDSCH"));
        }
        origin.rnti.check(self.config(), format)?;
        let site = self.site(origin, dci.or_zero(Field::Carrier))?;
        let mut serving = site.serving;
        let switched;
        let mut dci = dci;
        if let Some(codepoint) = dci.get(Field::Bwp) {
            let indicated = serving.cell.downlink.bwps.get(serving.downlink_bwp_indicator().position(codepoint));
            serving.dl_bwp = indicated.ok_or(dci.invalid(Field::Bwp, "names no BWP"))?;
            if serving.dl_bwp.id != site.serving.dl_bwp.id {
                switched = downlink_fields(&serving, format, 3).reinterpret(dci);
                dci = &switched;
            }
        }
        let scheme = scheme(&site, &serving, format);
        let ndi = enabled_blocks(&serving, dci);
        let kind = kind(&serving, origin.rnti, dci, scheme, ndi)?;
        let k1 = serving.k1_set(format).get(dci.or_zero(Field::HarqTiming) as usize);
        let k1 = u8::try_from(*k1.ok_or(dci.invalid(Field::HarqTiming, "is past the K1 set"))?).ok();
        let mut assignment = DlAssignment {
            kind,
            cell: serving.cell.index,
            bwp: serving.dl_bwp.id,
            scs: site.scs,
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
                let process =
                    Some(dci.or_zero(Field::Harq) as u8).filter(|&id| id < serving.cell.downlink.harq_processes);
                assignment.harq = process.and_then(HarqId::new).ok_or(dci.invalid(Field::Harq, "names no process"))?;
            }
            DlKind::SpsActivation(_) if k1.is_none() => {
                return Err(dci.invalid(Field::HarqTiming, "is inapplicable, which an SPS activation cannot be"));
            }
            DlKind::SpsActivation(_) => {}
            _ => return Ok(assignment),
        }
        let unknown_size = matches!(serving.defaults.coreset_zero, CoresetZero::Assumed(_)) && site.common;
        if scheme.read(dci.or_zero(Field::Fdra), 0).is_none() && !unknown_size {
            return Err(dci.invalid(Field::Fdra, "assigns no blocks of the BWP"));
        }
        if ndi == [None; 2] {
            return Err(dci.invalid(Field::Mcs2, "disables the second transport block, and the first is disabled too"));
        }
        let row = serving.pdsch_rows(format, site.in_coreset_zero()).get(dci.or_zero(Field::Tdra) as usize);
        let row = row.ok_or(dci.invalid(Field::Tdra, "is past the table"))?;
        Ok(DlAssignment {
            scs: serving.dl_bwp.scs,
            slot: origin.slot.convert(site.scs, serving.dl_bwp.scs) + u64::from(row.k0),
            symbols: row.symbols,
            mapping: row.mapping,
            repetitions: repetitions(&serving, origin.rnti, format, kind).max(1),
            ndi,
            ..assignment
        })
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

/// Fallback assignments are only checked, so their scaling to the BWP does not matter.
fn scheme(site: &Site, serving: &Serving, format: DciFormat) -> Scheme {
    let prbs = match format {
        DciFormat::F1_0 => site.fallback().dl_prbs,
        DciFormat::F4_1 => site.layouts.common.dl_prbs,
        _ => return serving.pdsch_scheme(format),
    };
    Scheme::fallback(PrbRange::new(0, prbs), prbs, false)
}

/// With two codewords, I_MCS 26 and rv_id 1 disable a transport block (TS 38.214 5.1.3.2).
fn enabled_blocks(serving: &Serving, dci: &Dci) -> [Option<bool>; 2] {
    if !dci.has(Field::Mcs2) || serving.pdsch().max_codewords != 2 {
        return [Some(dci.flag(Field::Ndi)), None];
    }
    [(Field::Mcs, Field::Ndi, Field::Rv), (Field::Mcs2, Field::Ndi2, Field::Rv2)]
        .map(|(mcs, ndi, rv)| ((dci.or_zero(mcs), dci.or_zero(rv)) != (26, 1)).then_some(dci.flag(ndi)))
}

fn kind(
    serving: &Serving,
    rnti: RntiKind,
    dci: &Dci,
    scheme: Scheme,
    ndi: [Option<bool>; 2],
) -> Result<DlKind, DciError> {
    let fdra = dci.or_zero(Field::Fdra);
    match rnti {
        RntiKind::Cs if !ndi.contains(&Some(true)) => {}
        RntiKind::C if dci.has(Field::Preamble) => return Ok(DlKind::PdcchOrder),
        RntiKind::C | RntiKind::McsC if dci.flag(Field::OneShot) && scheme.is_reserved(fdra) => {
            return Ok(DlKind::OneShotRequest);
        }
        _ => return Ok(DlKind::Pdsch),
    }
    let rv = if ndi[0].is_some() { Field::Rv } else { Field::Rv2 };
    let index = dci.validated_configuration(rv, serving.dl_bwp.sps.iter().map(|sps| sps.index))?;
    let release = dci.or_zero(Field::Mcs) == 31 && scheme.is_release(fdra);
    Ok(if release { DlKind::SpsRelease(index) } else { DlKind::SpsActivation(index) })
}

/// The aggregation factor (TS 38.214 5.1.2.1).
fn repetitions(serving: &Serving, rnti: RntiKind, format: DciFormat, kind: DlKind) -> u8 {
    let unicast = serving.pdsch().aggregation_factor;
    match (format, kind) {
        (DciFormat::F1_0, _) => 1,
        (_, DlKind::SpsActivation(index)) => {
            let sps = serving.dl_bwp.sps.iter().find(|sps| sps.index == index);
            sps.and_then(|sps| sps.aggregation_factor).unwrap_or(unicast)
        }
        _ if rnti == RntiKind::G => {
            serving.ue.multicast.iter().flat_map(|it| &it.g_rntis).next().map_or(1, |group| group.aggregation_factor)
        }
        _ => unicast,
    }
}
