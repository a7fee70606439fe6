//! From the fields of an uplink DCI to its grant (TS 38.214 6.1.1 to 6.1.4 and 6.3).

use nrul_config::{CsiQuantity, CsiReportKind, FrequencyHopping, MappingType, PuschTimeAllocation, TxConfig};
use nrul_core::dmrs::DmrsPositions;
use nrul_core::mcs::McsTable;
use nrul_core::{HarqId, PrbRange, PrbSet, Slot, SymbolRange};

use super::grant::Repetition;
use super::{GrantDmrs, GrantSource, Precoding, PuschSettings, UlCommand, UlGrant, configured, random_access};
use crate::frequency::{Assigned, Interlaces, Scheme};
use crate::layout::uplink_fields;
use crate::serving::Serving;
use crate::site::Site;
use crate::tables::precoding::sri_subsets;
use crate::{Dci, DciCodec, DciError, DciFormat, DciOrigin, Field, RntiKind};

/// How the frequency domain assignment of a grant is read.
#[derive(Clone, Copy)]
pub(super) enum Frequency<'a> {
    Interlaces(Interlaces<'a>),
    /// Types 0 and 1 within `region`, which is counted from the start of the BWP.
    Blocks {
        scheme: Scheme,
        region: PrbRange,
        hopping: Option<FrequencyHopping>,
        hop_bits: u8,
        offsets: [Option<u16>; 4],
    },
}

impl<'a> Frequency<'a> {
    /// Types 0 and 1 over the whole BWP, with the configured hopping.
    pub fn blocks(settings: &PuschSettings, scheme: Scheme) -> Self {
        let (own, fallback) = (settings.own, settings.format == DciFormat::F0_0);
        let hopping = match settings.occasion() {
            Some(configured) if fallback || !own.repetition_type_b => configured.hopping,
            _ => own.hopping,
        };
        Self::Blocks {
            scheme,
            region: PrbRange::new(0, settings.bwp.crbs.len),
            hopping,
            hop_bits: if own.hopping_offsets.len() > 2 { 2 } else { 1 },
            offsets: std::array::from_fn(|at| own.hopping_offsets.get(at).copied()),
        }
    }

    fn of_dci(site: &Site, settings: &PuschSettings<'a>) -> Self {
        if settings.source == GrantSource::RandomAccess {
            return random_access::frequency(settings);
        }
        let fallback = settings.format == DciFormat::F0_0;
        // In a common search space the RB set is the one that holds the PDCCH (6.1.2.2.3).
        let rb_set = (fallback && site.space.common).then(|| {
            let coreset = site.serving().pdcch.coreset(site.space.coreset);
            let crb = coreset.map_or(0, |it| it.first_crb + 6 * it.groups.trailing_zeros() as u16);
            settings.bwp.rb_sets.iter().position(|set| (set.start..set.end()).contains(&crb)).unwrap_or(0)
        });
        match settings.interlaces(rb_set) {
            Some(interlaces) => Self::Interlaces(interlaces),
            None if fallback => {
                Self::blocks(settings, Scheme::fallback(settings.bwp.crbs, site.fallback().ul_prbs, !site.space.common))
            }
            None => Self::blocks(settings, settings.scheme()),
        }
    }
}

/// A grant to resolve: fields, and all that gives them meaning.
pub(super) struct Request<'a> {
    pub serving: Serving<'a>,
    pub settings: PuschSettings<'a>,
    pub dci: &'a Dci,
    pub rnti: RntiKind,
    pub common: bool,
    /// The slot that K2 counts from.
    pub slot: Slot,
    pub rows: &'a [PuschTimeAllocation],
    pub type_b: bool,
    pub frequency: Frequency<'a>,
}

impl DciCodec {
    /// The meaning of an uplink DCI that [`Self::unpack`] or [`Self::complete`] gave.
    pub fn grant(&self, origin: &DciOrigin, dci: &Dci) -> Result<UlCommand, DciError> {
        let format = dci.format();
        if !format.is_uplink() {
            return Err(DciError::Unexpected("a downlink format grants no PUSCH"));
        }
        origin.rnti.check(self.config(), format)?;
        if let Some(bitmap) = dci.get(Field::DfiBitmap) {
            return Ok(UlCommand::Feedback((bitmap as u16).reverse_bits()));
        }
        let site = self.site(origin, dci.or_zero(Field::Carrier))?;
        let no_uplink = DciError::Unexpected("the scheduled cell has no uplink");
        let mut serving = site.serving();
        let mut settings = serving.pusch_settings(format).ok_or(no_uplink)?;
        let switched;
        let mut dci = dci;
        if let Some(codepoint) = dci.get(Field::Bwp) {
            let indicated = settings.uplink.bwps.get(serving.uplink_bwp_indicator().position(codepoint));
            if indicated.ok_or(dci.invalid(Field::Bwp, "names no BWP"))?.id != settings.bwp.id {
                serving.ul_bwp = indicated;
                settings = serving.pusch_settings(format).ok_or(no_uplink)?;
                switched = uplink_fields(&serving, &settings, !dci.has(Field::UlSch)).reinterpret(dci);
                dci = &switched;
            }
        }
        let settings = match origin.rnti {
            RntiKind::Tc => settings.of_source(GrantSource::RandomAccess),
            RntiKind::Cs => settings.of_source(configured::source(&settings, dci)?),
            _ => settings,
        };
        let request = Request {
            serving,
            settings,
            dci,
            rnti: origin.rnti,
            common: site.space.common,
            slot: origin.slot.convert(site.space.scs, settings.bwp.scs),
            rows: serving.pusch_rows(&settings, site.space.in_coreset_zero()),
            type_b: format != DciFormat::F0_0 && settings.own.repetition_type_b,
            frequency: Frequency::of_dci(&site, &settings),
        };
        match settings.source {
            GrantSource::Configured(index) if configured::is_release(&request, site.layout(origin.rnti, dci)?) => {
                Ok(UlCommand::Release(index))
            }
            GrantSource::Configured(_) => request.resolve().map(UlCommand::Activation),
            _ if request.reports_nothing() => Ok(UlCommand::NoPusch),
            _ => request.resolve().and_then(|grant| self.check_actual_repetitions(grant)).map(UlCommand::Grant),
        }
    }

    /// Double-symbol DM-RS must fit each actual repetition of type B (6.2.2).
    #[inline]
    fn check_actual_repetitions(&self, grant: UlGrant) -> Result<UlGrant, DciError> {
        let doubtful = grant.is_type_b() && grant.dmrs.iter().flatten().any(|dmrs| dmrs.positions.double_symbol);
        match doubtful && self.puschs(&grant).any(|it| it.dmrs.positions.symbols(it.symbols, false).is_none()) {
            true => Err(grant.dci.invalid(Field::AntennaPorts, "has more DM-RS than an actual repetition holds")),
            false => Ok(grant),
        }
    }

    /// The RRC parameters that apply to a grant of this configuration.
    pub fn settings(&self, grant: &UlGrant) -> Option<PuschSettings<'_>> {
        let mut serving = self.serving(self.position(grant.cell)?);
        serving.ul_bwp = serving.cell.uplink.as_ref()?.bwp(grant.bwp);
        Some(serving.pusch_settings(grant.dci.format())?.of_source(grant.source))
    }
}

impl<'a> Request<'a> {
    pub fn resolve(&self) -> Result<UlGrant, DciError> {
        let (dci, settings) = (self.dci, &self.settings);
        let row = self.rows.get(dci.or_zero(Field::Tdra) as usize).filter(|row| !row.puschs.is_empty());
        let row = row.ok_or(dci.invalid(Field::Tdra, "is past the table"))?;
        let mut allocations = [(MappingType::A, SymbolRange::default()); 8];
        allocations.iter_mut().zip(&row.puschs).for_each(|(to, from)| *to = (from.mapping, from.symbols));
        let (prbs, hopping) = self.blocks()?;
        let (layers, precoding) = self.precoding()?;
        let pi2_bpsk = settings.pusch.pi2_bpsk && settings.source != GrantSource::RandomAccess;
        let mcs = self.mcs_table().row(dci.or_zero(Field::Mcs) as u8, settings.transform_precoding, pi2_bpsk);
        let mcs = mcs.ok_or(dci.invalid(Field::Mcs, "is past the table"))?;
        let ul_sch = dci.get(Field::UlSch) != Some(0);
        if mcs.rate.is_none() && (!ul_sch || settings.occasion().is_some()) {
            return Err(dci.invalid(Field::Mcs, "is reserved for retransmissions"));
        }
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
                Some(_) => {}
            }
            dmrs[mapping as usize] = Some(chosen);
        }
        let k2 = if ul_sch { row.k2 } else { self.report_offset().unwrap_or(row.k2) };
        Ok(UlGrant {
            source: settings.source,
            dci: *dci,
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

    /// The assigned blocks, and how they hop.
    fn blocks(&self) -> Result<(PrbSet, Option<(FrequencyHopping, u16)>), DciError> {
        let (dci, precoded) = (self.dci, self.settings.transform_precoding);
        let (fdra, nothing) = (dci.or_zero(Field::Fdra), dci.invalid(Field::Fdra, "assigns no blocks of the BWP"));
        let (scheme, region, hopping, hop_bits, offsets) = match self.frequency {
            Frequency::Blocks { scheme, region, hopping, hop_bits, offsets } => {
                (scheme, region, hopping, hop_bits, offsets)
            }
            Frequency::Interlaces(interlaces) => {
                let prbs = interlaces.read(fdra).ok_or(nothing)?;
                let kept = (1..=prbs.len()).rev().find(|&count| !precoded || is_dft_size(count)).unwrap_or(1);
                return Ok((prbs.iter().take(kept.into()).collect(), None));
            }
        };
        let hops = dci.flag(Field::Hopping);
        match scheme.read(fdra, if hops { hop_bits } else { 0 }).ok_or(nothing)? {
            Assigned::Groups(_) if precoded => Err(dci.invalid(Field::Fdra, "is of type 0, with transform precoding")),
            Assigned::Groups(prbs) => Ok((prbs, None)),
            Assigned::Range(prbs, _) if precoded && !is_dft_size(prbs.len) => {
                Err(dci.invalid(Field::Fdra, "assigns a number of blocks that transform precoding cannot use"))
            }
            Assigned::Range(prbs, offset) => {
                let first = PrbRange::new(region.start + prbs.start, prbs.len).into();
                if !hops {
                    return Ok((first, None));
                }
                let hop =
                    hopping.zip(offsets[offset]).ok_or(dci.invalid(Field::Hopping, "has no offset configured"))?;
                match (prbs.start + hop.1) % region.len {
                    start if start + prbs.len > region.len => Err(dci.invalid(Field::Fdra, "hops out of the BWP")),
                    start => Ok((first, Some((hop.0, region.start + start)))),
                }
            }
        }
    }

    /// The layers and the precoder (6.1.1).
    fn precoding(&self) -> Result<(u8, Precoding), DciError> {
        let (dci, settings) = (self.dci, &self.settings);
        let (sri, no_resource) = (dci.or_zero(Field::Sri) as usize, dci.invalid(Field::Sri, "is reserved"));
        if settings.format == DciFormat::F0_0 {
            return Ok((1, Precoding::SinglePort));
        }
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
        let (mut ports, mut double_symbol) = ([0; 4], false);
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

    /// 6.1.4.1.
    fn mcs_table(&self) -> McsTable {
        match (self.rnti, self.settings.mcs_table()) {
            _ if self.settings.source == GrantSource::RandomAccess => McsTable::Qam64,
            (RntiKind::McsC, _) => McsTable::Qam64LowSe,
            (RntiKind::Cs, table) if self.settings.configured.is_some() => table,
            (RntiKind::C, table @ McsTable::Qam256) if self.settings.format != DciFormat::F0_0 => table,
            (RntiKind::C, table @ McsTable::Qam64LowSe) if !self.common && self.serving.ue.mcs_c_rnti.is_none() => {
                table
            }
            _ => McsTable::Qam64,
        }
    }

    /// 6.1.2.1 and 6.1.2.3.
    fn repetition(&self, row: &PuschTimeAllocation, ul_sch: bool) -> Result<Repetition, DciError> {
        let (settings, listed) = (&self.settings, row.puschs[0].repetitions);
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

    /// The CSI reports that it triggers.
    fn reports(&self) -> Option<impl Iterator<Item = &'a nrul_config::CsiReport> + use<'a>> {
        let csi = &self.settings.cell.csi;
        let state = csi.trigger_states.get((self.dci.or_zero(Field::CsiRequest) as usize).checked_sub(1)?)?;
        Some(state.iter().filter_map(|&id| csi.report(id)))
    }

    fn reports_nothing(&self) -> bool {
        self.dci.get(Field::UlSch) == Some(0)
            && self.reports().is_some_and(|mut reports| reports.all(|report| report.quantity == CsiQuantity::None))
    }

    /// K2 of a PUSCH with CSI alone: the largest `reportSlotOffsetList` entry for its row.
    fn report_offset(&self) -> Option<u8> {
        let offsets = self.reports()?.filter_map(|report| match (&report.kind, self.settings.format) {
            (CsiReportKind::Aperiodic { slot_offsets_0_2, .. }, DciFormat::F0_2) => Some(slot_offsets_0_2),
            (CsiReportKind::Aperiodic { slot_offsets, .. }, _) => Some(slot_offsets),
            _ => None,
        });
        offsets.filter_map(|offsets| offsets.get(self.dci.or_zero(Field::Tdra) as usize).copied()).max()
    }
}

/// Whether `prbs` is 2^a 3^b 5^c (TS 38.211 6.3.1.4).
fn is_dft_size(prbs: u16) -> bool {
    (256 * 243 * 125u32).is_multiple_of(prbs.into())
}
