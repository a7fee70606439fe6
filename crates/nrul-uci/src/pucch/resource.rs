//! How much UCI a resource holds, and the fewest PRBs for a payload (TS 38.213 9.2.3 and 9.2.5.2).

use nrul_config::{PucchFormat, PucchFormatConfig, PucchResource, UplinkBwp};
use nrul_core::{Numerology, PrbRange};

/// A resource with its format's settings.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Resource {
    pub config: PucchResource,
    pub format: PucchFormatConfig,
    pub common: bool,
    /// M_RB^PUCCH; with interlaces, the PRBs of both.
    pub(super) prbs: u16,
    /// The PRBs of the first interlace.
    pub(super) first_interlace: u16,
    /// N_sc,ctrl x N_symb-UCI x Q_m.
    pub(super) coded_bits_per_prb: u32,
}

/// The size of a UCI payload with its CRC. TS 38.213 9.2 assumes one code block.
pub(super) const fn with_crc(bits: usize) -> usize {
    match bits {
        ..=11 => bits,
        12..=19 => bits + 6,
        _ => bits + 11,
    }
}

/// M of TS 38.211 Table 4.4.4.6-1.
pub(super) fn interlace_count(bwp: &UplinkBwp) -> u16 {
    if bwp.scs == Numerology::Khz15 { 10 } else { 5 }
}

/// The common resource blocks of interlace `m` within an RB set.
fn interlace_crbs(bwp: &UplinkBwp, set: PrbRange, m: u8) -> impl Iterator<Item = u16> {
    (set.start..set.end()).filter(move |crb| crb % interlace_count(bwp) == u16::from(m))
}

impl Resource {
    pub fn new(mut config: PucchResource, format: PucchFormatConfig, bwp: &UplinkBwp) -> Self {
        let symbols = u32::from(config.symbols.len);
        // TS 38.211 Table 6.4.1.3.3.2-1.
        let dmrs = match symbols {
            ..=4 => 1 + u32::from(config.intra_slot_hopping),
            10.. if format.additional_dmrs => 4,
            _ => 2,
        };
        let long = symbols.saturating_sub(dmrs) * if format.pi2_bpsk { 1 } else { 2 };
        let spreading = config.interlace.map_or(1, |interlace| u32::from(interlace.occ_length.max(1)));
        let coded_bits_per_prb = match config.format {
            PucchFormat::F0 { .. } | PucchFormat::F1 { .. } => 0,
            PucchFormat::F2 => 8 / spreading * symbols * 2,
            PucchFormat::F3 => 12 / spreading * long,
            PucchFormat::F4 { occ_length, .. } => 12 / u32::from(occ_length.max(1)) * long,
        };
        let mut prbs = config.prbs.max(1).into();
        let mut first_interlace = 0;
        if let Some(interlace) = config.interlace {
            let set = bwp.rb_sets.get(usize::from(interlace.rb_set)).copied().unwrap_or(bwp.crbs);

            // Format 3 uses ten PRBs of each interlace (TS 38.211 6.3.2.6.3).

            let [first, second] =
                [Some(interlace.interlace0), interlace.interlace1].map(|m| match (m, config.format) {
                    (None, _) => 0,
                    (Some(_), PucchFormat::F3) => 10,
                    (Some(m), _) => interlace_crbs(bwp, set, m).count() as u16,
                });
            config.starting_prb =
                interlace_crbs(bwp, set, interlace.interlace0).next().unwrap_or(0).saturating_sub(bwp.crbs.start);
            first_interlace = first;
            prbs = (first + second).max(1);
        }
        Self { config, format, common: false, prbs, first_interlace, coded_bits_per_prb }
    }

    /// Whether it is of format 0 or 1, which carry two bits at most.
    #[inline]
    pub const fn is_small(&self) -> bool {
        self.config.format.number() < 2
    }

    /// Whether it is of format 1, 3 or 4.
    #[inline]
    pub const fn is_long(&self) -> bool {
        !matches!(self.config.format, PucchFormat::F0 { .. } | PucchFormat::F2)
    }

    /// r, in hundredths. Without `maxCodeRate` only the coded bits limit the payload.
    #[inline]
    fn rate(&self) -> usize {
        self.format.max_code_rate_percent.map_or(100, usize::from)
    }

    /// What all its PRBs hold, in hundredths of a bit.
    #[inline]
    pub fn capacity(&self) -> usize {
        usize::from(self.prbs) * self.coded_bits_per_prb as usize * self.rate()
    }

    /// Whether it holds this many bits, CRC included.
    #[inline]
    pub fn holds(&self, bits: usize) -> bool {
        100 * bits <= self.capacity()
    }

    /// Whether part 2 fits in the modulation symbols that part 1 leaves. Both sizes include their CRC.
    pub fn holds_part2(&self, part1: usize, part2: usize) -> bool {
        let per_symbol = self.rate() * if self.format.pi2_bpsk { 1 } else { 2 };
        (100 * part1).div_ceil(per_symbol) * per_symbol + 100 * part2 <= self.capacity()
    }

    /// The resource cut down to M_RB,min for this many bits, CRC included; whole without a count.
    #[inline]
    pub fn trimmed(&self, bits: Option<usize>) -> PucchResource {
        let mut used = self.config;
        let per_prb = self.coded_bits_per_prb as usize * self.rate();
        let needed = bits.filter(|_| per_prb > 0 && self.format.max_code_rate_percent.is_some());
        let mut prbs =
            needed.map_or(self.prbs, |bits| (100 * bits).div_ceil(per_prb).clamp(1, self.prbs.into()) as u16);
        if let Some(interlace) = &mut used.interlace {
            interlace.interlace1.take_if(|_| prbs <= self.first_interlace);
            prbs = if interlace.interlace1.is_some() { self.prbs } else { self.first_interlace };
        } else if used.format == PucchFormat::F3 && matches!(prbs, 7 | 11 | 13 | 14) {
            // The transform's size must be a product of 2, 3 and 5.
            prbs = if prbs == 13 { 15 } else { prbs + 1 };
        }
        used.prbs = prbs as u8;
        used
    }
}

#[cfg(test)]
mod tests {
    use nrul_core::SymbolRange;

    use super::*;

    #[test]
    fn format_3_takes_the_next_count_that_a_transform_allows() {
        let mut config = PucchResource::default();
        let mut format = PucchFormatConfig::default();
        config.format = PucchFormat::F3;
        config.symbols = SymbolRange::new(0, 4);
        config.prbs = 16;
        format.max_code_rate_percent = Some(25);
        // 12 subcarriers x 3 symbols x 2 bits x 0.25 = 18 bits in a PRB.
        let resource = Resource::new(config, format, &UplinkBwp::default());
        let prbs =
            [3, 18, 19, 6 * 18 + 1, 11 * 18, 13 * 18, 14 * 18, 400].map(|bits| resource.trimmed(Some(bits)).prbs);
        assert_eq!(prbs, [1, 1, 2, 8, 12, 15, 15, 16]);
    }
}
