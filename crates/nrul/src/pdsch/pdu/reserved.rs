//! What a PDSCH is rate matched around (TS 38.214 5.1.4, TS 38.211 7.3.1.5).

use nrul_config::{CsiElements, PdschFormatConfig, RateMatchId, RateMatchPattern, RateMatchResources};
use nrul_core::{BwpId, PrbRange, SUBCARRIERS_PER_PRB, SYMBOLS_PER_SLOT, SymbolMask, SymbolRange};
use nrul_dci::monitoring::{find_coreset, has_widest_candidate};
use nrul_dci::{DciFormat, Field, RntiKind};
use nrul_phy::PduError;
use nrul_phy::downlink::SsbPattern;
use nrul_phy::pdu::{ReservedPattern, ReservedPatterns, SubcarrierMask};

use super::error::PdschError;
use super::lte_crs;
use super::placement::Placement;

const SSB_SYMBOLS: usize = 4;
const SSB_SUBCARRIERS: u64 = 240;
/// Subcarriers 1, 5 and 9 of a REG.
const PDCCH_DMRS: SubcarrierMask = SubcarrierMask::from_bits(0x222);

pub(super) fn add_all(placement: &Placement, reserved: &mut ReservedPatterns) -> Result<(), PdschError> {
    let pdsch = placement.pdsch;
    let mut list = List { placement, reserved };
    if !pdsch.rnti_kind().schedules_sib1(&pdsch.dci) {
        list.add_ssb()?;
    }
    list.add_pdcch()?;
    if pdsch.rnti_kind().is_dedicated() {
        list.add_rate_match_patterns()?;
        list.add_csi_rs()?;
        lte_crs::add(placement, reserved)?;
    }
    Ok(())
}

/// The patterns of one PDSCH so far.
struct List<'a> {
    placement: &'a Placement<'a>,
    reserved: &'a mut ReservedPatterns,
}

impl<'a> List<'a> {
    /// Adds a pattern, unless it misses the PDSCH's symbols.
    fn add(&mut self, pattern: ReservedPattern) -> Result<(), PduError> {
        let symbols = pattern.symbols & self.placement.pdsch.assignment.symbols.into();
        self.reserved.push(ReservedPattern { symbols, ..pattern })
    }

    /// Every block that `ssb-PositionsInBurst` names, on all the PRBs that it touches.
    fn add_ssb(&mut self) -> Result<(), PdschError> {
        let Placement { cell, bwp, .. } = *self.placement;
        let unknown = PdschError::Missing("the place of the SS/PBCH block is not known without the cell search");
        let ssb_scs = cell.ssb.scs.ok_or(unknown)?;
        let ssb_hz = cell.ssb.frequency_hz.ok_or(unknown)?;
        let point_a_hz = cell.downlink.carrier.point_a_hz.ok_or(unknown)?;
        let pattern = SsbPattern::new(ssb_scs, cell.band, cell.paired, ssb_hz).ok_or(unknown)?;

        let width_hz = SSB_SUBCARRIERS * u64::from(ssb_scs.hz());
        let lowest_hz = ssb_hz.saturating_sub(point_a_hz + width_hz / 2);
        let block_hz = SUBCARRIERS_PER_PRB as u64 * u64::from(bwp.scs.hz());
        let first = lowest_hz / block_hz;
        let crbs = PrbRange::new(first as u16, ((lowest_hz + width_hz).div_ceil(block_hz) - first) as u16);

        let symbols = self.ssb_symbols(pattern);
        Ok(self.add(ReservedPattern::whole_prbs(self.placement.prbs(crbs), symbols))?)
    }

    /// The symbols of the PDSCH's slot that overlap a block, which may have another spacing.
    fn ssb_symbols(&self, pattern: SsbPattern) -> SymbolMask {
        let Placement { cell, bwp, pdsch, context, .. } = *self.placement;
        let half_frame = u64::from(bwp.scs.slots_per_frame() / 2);
        let period = half_frame * u64::from(cell.ssb.period_ms.max(5) / 5);
        let burst_start = context.beam.half_frame * half_frame % period;
        let slot_start = ((pdsch.slot.0 + period - burst_start) % period) as usize * SYMBOLS_PER_SLOT;

        let mut symbols = SymbolMask::EMPTY;
        for index in (0..pattern.candidates()).filter(|index| cell.ssb.positions >> index & 1 == 1) {
            let first = pattern.first_symbol(index);
            let start = (first << bwp.scs.mu()) >> pattern.scs().mu();
            let end = ((first + SSB_SYMBOLS) << bwp.scs.mu()).div_ceil(1 << pattern.scs().mu());
            let [start, end] = [start, end].map(|at| at.saturating_sub(slot_start).min(SYMBOLS_PER_SLOT) as u8);
            symbols |= SymbolRange::new(start, end - start).into();
        }
        symbols
    }

    /// The PDCCH that scheduled it, with its DM-RS.
    fn add_pdcch(&mut self) -> Result<(), PduError> {
        let Placement { config, cell, carrier, pdsch, context, .. } = *self.placement;
        let origin = pdsch.pdcch.origin;
        let Some(candidate) = context.candidate.filter(|_| origin.cell == cell.index && origin.slot == pdsch.slot)
        else {
            return Ok(());
        };
        let Some(bwp) = cell.downlink.bwp(pdsch.pdcch.bwp.get()) else { return Ok(()) };
        let Some(coreset) = find_coreset(cell, bwp, pdsch.pdcch.coreset) else { return Ok(()) };
        let occasion = SymbolRange::new(origin.symbol, coreset.duration);
        if !occasion.overlaps(pdsch.assignment.symbols) {
            return Ok(());
        }

        // In such a CORESET the UE cannot tell 8 CCEs from 16 that begin with them.
        let c_rnti = if origin.rnti == RntiKind::C { context.rnti } else { config.rnti };
        let ambiguous = candidate.al == 8
            && coreset.duration == 1
            && coreset.interleaving.is_none()
            && has_widest_candidate(bwp, &coreset, c_rnti, origin.slot, origin.symbol, candidate.cce);
        let end = candidate.cce.saturating_add(if ambiguous { 16 } else { candidate.al.into() });

        let placed = crate::receive::place(&coreset, carrier)?;
        placed.validate(carrier)?;
        PduError::check_range("cce", end, 1..=placed.cces())?;
        self.add(ReservedPattern::whole_prbs(placed.prbs_of(candidate.cce..end), occasion.into()))?;
        if coreset.wideband_precoding {
            self.add(ReservedPattern { prbs: placed.prbs(), symbols: occasion.into(), subcarriers: PDCCH_DMRS })?;
        }
        Ok(())
    }

    /// The settings of the DCI's format, unless that is 1_0.
    fn format_config(&self) -> Option<&'a PdschFormatConfig> {
        let config = self.placement.bwp.pdsch.as_ref()?;
        match self.placement.pdsch.dci.format() {
            DciFormat::F1_1 => Some(&config.dci_1_1),
            DciFormat::F1_2 => Some(&config.dci_1_2),
            _ => None,
        }
    }

    fn add_rate_match_patterns(&mut self) -> Result<(), PduError> {
        let Placement { cell, bwp, .. } = *self.placement;
        for pattern in &cell.downlink.rate_match_patterns {
            if pattern.scs.is_none_or(|scs| scs == bwp.scs) && self.applies(RateMatchId::Cell(pattern.id)) {
                self.add_rate_match_pattern(pattern, 0)?;
            }
        }
        for pattern in bwp.pdsch.iter().flat_map(|config| &config.rate_match_patterns) {
            if self.applies(RateMatchId::Bwp(pattern.id)) {
                self.add_rate_match_pattern(pattern, bwp.crbs.start)?;
            }
        }
        Ok(())
    }

    /// A pattern applies unless it is in a group and the DCI indicates none of its groups.
    fn applies(&self, id: RateMatchId) -> bool {
        let Some(format) = self.format_config() else { return true };
        let indicator = self.placement.pdsch.dci.or_zero(Field::RateMatching);
        // The last group that is configured has the lowest bit.
        let groups = format.rate_match_members.iter().rev().filter(|members| !members.is_empty());
        let own_bits =
            (0..).zip(groups).filter(|(_, members)| members.contains(&id)).fold(0, |all, (bit, _)| all | 1 << bit);
        own_bits == 0 || own_bits & indicator != 0
    }

    /// Adds a pattern whose bitmap begins at the common resource block `first_crb`.
    fn add_rate_match_pattern(&mut self, pattern: &RateMatchPattern, first_crb: u16) -> Result<(), PduError> {
        let Placement { cell, bwp, pdsch, .. } = *self.placement;
        let (prbs, symbols) = match pattern.resources {
            RateMatchResources::Bitmaps(bitmaps) => {
                (bitmaps.blocks.shifted(self.placement.prb(first_crb)), bitmaps.symbols_in(bwp.scs, pdsch.slot))
            }
            RateMatchResources::Coreset(id) => match find_coreset(cell, bwp, id) {
                Some(coreset) => self.placement.coreset_resources(&coreset, pdsch.slot),
                None => return Ok(()),
            },
        };
        self.add(ReservedPattern::whole_prbs(prbs, symbols))
    }

    /// Periodic CSI-RS of either power, and the aperiodic ZP CSI-RS that the DCI triggers.
    fn add_csi_rs(&mut self) -> Result<(), PduError> {
        let Placement { cell, bwp, pdsch, .. } = *self.placement;
        let non_zero = cell.csi.periodic_csi_rs(BwpId::new(bwp.id).unwrap_or_default());
        let zero = bwp.pdsch.iter().flat_map(|config| &config.periodic_zp_csi_rs);
        let periodic =
            non_zero.map(|it| (it.periodicity, &it.mapping)).chain(zero.map(|it| (it.periodicity, &it.mapping)));
        for (periodicity, mapping) in periodic {
            if periodicity.is_some_and(|periodicity| periodicity.contains(pdsch.slot)) {
                self.add_csi_elements(&mapping.elements)?;
            }
        }

        let set = (pdsch.dci.or_zero(Field::ZpCsiRs) as usize).checked_sub(1);
        if let (Some(format), Some(set)) = (self.format_config(), set) {
            for resource in &format.aperiodic_zp_csi_rs[set] {
                self.add_csi_elements(&resource.mapping.elements)?;
            }
        }
        Ok(())
    }

    fn add_csi_elements(&mut self, elements: &CsiElements) -> Result<(), PduError> {
        self.add(ReservedPattern {
            prbs: elements.prbs_in(self.placement.bwp.crbs, self.placement.carrier.offset_to_carrier()),
            symbols: elements.symbols,
            subcarriers: SubcarrierMask::from_bits(elements.subcarriers),
        })
    }
}
