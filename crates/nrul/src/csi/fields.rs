//! The values of one report, and their order in its parts (TS 38.212 6.3.1.1.2 and 6.3.2.1.2).

use nrul_config::{BeamContent, ChannelContent, CqiContent, CsiContent, PmiContent};
use nrul_core::UciBits;

/// The most subbands of a BWP (TS 38.331 `csi-ReportingBand`).
pub(super) const MAX_SUBBANDS: usize = 19;
/// The most beams of a report: four groups of two.
pub(super) const MAX_BEAMS: usize = 8;

/// What one report says.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum Fields {
    Beams(BeamFields),
    Channel(ChannelFields),
}

impl Fields {
    /// Parts 1 and 2, unless these are the fields of another kind of report.
    pub fn pack(&self, content: &CsiContent) -> Option<[UciBits; 2]> {
        match (self, content) {
            (Self::Beams(fields), CsiContent::Beams(content)) => Some([fields.pack(content), UciBits::EMPTY]),
            (Self::Channel(fields), CsiContent::Channel(content)) => Some(fields.pack(content)),
            _ => None,
        }
    }
}

fn push(bits: &mut UciBits, value: u8, width: u8) {
    bits.push_field(value.into(), width.into());
}

/// Beams, the strongest first.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub(super) struct BeamFields {
    /// The CRI or SSBRI of each.
    pub indices: [u8; MAX_BEAMS],
    /// The value of the first, then the differential values of the others.
    pub values: [u8; MAX_BEAMS],
}

impl BeamFields {
    /// Tables 6.3.1.1.2-8, -8A and -8B.
    fn pack(&self, content: &BeamContent) -> UciBits {
        let beams = usize::from(content.beams);
        let mut bits = UciBits::EMPTY;
        push(&mut bits, 0, content.two_sets.into());
        for &index in &self.indices[..beams] {
            push(&mut bits, index, content.index_bits);
        }

        push(&mut bits, self.values[0], BeamContent::VALUE_BITS);
        for &difference in &self.values[1..beams] {
            push(&mut bits, difference, BeamContent::DIFFERENTIAL_BITS);
        }

        if content.capability_index {
            bits.resize(bits.len() + beams * usize::from(BeamContent::CAPABILITY_BITS));
        }
        bits
    }
}

/// The wideband indices of a precoder on one row of antennas.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(super) struct I1 {
    pub i11: u8,
    pub i13: u8,
}

/// The state of a channel. Subbands are counted from the BWP's lowest.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub(super) struct ChannelFields {
    pub cri: u8,
    pub rank: u8,
    pub strongest_layer: u8,
    pub i1: I1,
    /// All alike for a wideband PMI.
    pub i2: [u8; MAX_SUBBANDS],
    pub cqi: u8,
    pub subband_cqis: [u8; MAX_SUBBANDS],
}

impl ChannelFields {
    fn pack(&self, content: &ChannelContent) -> [UciBits; 2] {
        let mut part1 = UciBits::EMPTY;
        let mut part2 = UciBits::EMPTY;
        push(&mut part1, self.cri, content.cri_bits);
        push(&mut part1, content.rank_indicator(self.rank), content.ri_bits());
        if content.two_parts {
            self.push_two_parts(content, &mut part1, &mut part2);
        } else {
            self.push_one_part(content, &mut part1);
        }
        [part1, part2]
    }

    /// Table 6.3.1.1.2-7, after the RI.
    fn push_one_part(&self, content: &ChannelContent, bits: &mut UciBits) {
        push(bits, self.strongest_layer, content.li_bits(self.rank));
        push(bits, 0, content.padding_bits(self.rank));
        self.push_wideband_pmi(content, bits);
        push(bits, self.cqi, content.cqi.wideband_bits());
        push(bits, self.cqi, content.second_cqi(self.rank).wideband_bits());
    }

    /// Tables 6.3.1.1.2-9 to -11 and 6.3.2.1.2-3 to -5, after the RI.
    fn push_two_parts(&self, content: &ChannelContent, part1: &mut UciBits, part2: &mut UciBits) {
        let subbands = (0..MAX_SUBBANDS).filter(|subband| content.subbands >> subband & 1 == 1);
        push(part1, self.cqi, content.cqi.wideband_bits());
        for subband in subbands.clone() {
            self.push_subband_cqi(content.cqi, subband, part1);
        }

        let second_cqi = content.second_cqi(self.rank);
        push(part2, self.cqi, second_cqi.wideband_bits());
        push(part2, self.strongest_layer, content.li_bits(self.rank));
        self.push_wideband_pmi(content, part2);

        for parity in 0..2 {
            let half = subbands.clone().skip(parity).step_by(2);
            for subband in half.clone() {
                self.push_subband_cqi(second_cqi, subband, part2);
            }
            for subband in half.filter(|_| content.pmi == PmiContent::Subband) {
                push(part2, self.i2[subband], content.pmi_bits(self.rank).i2);
            }
        }
    }

    fn push_wideband_pmi(&self, content: &ChannelContent, bits: &mut UciBits) {
        let widths = content.pmi_bits(self.rank);
        push(bits, self.i1.i11, widths.i11);
        push(bits, 0, widths.i12);
        push(bits, self.i1.i13, widths.i13);
        push(bits, 0, widths.i14);
        if content.pmi == PmiContent::Wideband {
            push(bits, self.i2[0], widths.i2);
        }
    }

    /// TS 38.214 Table 5.2.2.1-1.
    fn push_subband_cqi(&self, content: CqiContent, subband: usize, bits: &mut UciBits) {
        let own = self.subband_cqis[subband];
        let value = match content {
            CqiContent::Differential => own.checked_sub(self.cqi).map_or(3, |above| above.min(2)),
            _ => own,
        };
        push(bits, value, content.subband_bits());
    }
}
