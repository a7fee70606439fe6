//! The sounding reference signal (TS 38.211 6.4.1.4).

use nrul_core::{Cf32, Numerology, PrbRange, SUBCARRIERS_PER_PRB, SYMBOLS_PER_SLOT, Slot, SymbolRange};

use crate::pdu::{self, SequenceHopping, SrsFrequencyHopping, SrsPdu};
use crate::sequence::{Gold, low_papr};
use crate::{Carrier, Grid, PduError};

/// m_SRS,b of Table 6.4.1.4.3-1, by C_SRS and b. N_b is the ratio of each entry to the one before it.
static BANDWIDTHS: [[u16; 4]; 64] = [
    [4, 4, 4, 4],
    [8, 4, 4, 4],
    [12, 4, 4, 4],
    [16, 4, 4, 4],
    [16, 8, 4, 4],
    [20, 4, 4, 4],
    [24, 4, 4, 4],
    [24, 12, 4, 4],
    [28, 4, 4, 4],
    [32, 16, 8, 4],
    [36, 12, 4, 4],
    [40, 20, 4, 4],
    [48, 16, 8, 4],
    [48, 24, 12, 4],
    [52, 4, 4, 4],
    [56, 28, 4, 4],
    [60, 20, 4, 4],
    [64, 32, 16, 4],
    [72, 24, 12, 4],
    [72, 36, 12, 4],
    [76, 4, 4, 4],
    [80, 40, 20, 4],
    [88, 44, 4, 4],
    [96, 32, 16, 4],
    [96, 48, 24, 4],
    [104, 52, 4, 4],
    [112, 56, 28, 4],
    [120, 60, 20, 4],
    [120, 40, 8, 4],
    [120, 24, 12, 4],
    [128, 64, 32, 4],
    [128, 64, 16, 4],
    [128, 16, 8, 4],
    [132, 44, 4, 4],
    [136, 68, 4, 4],
    [144, 72, 36, 4],
    [144, 48, 24, 12],
    [144, 48, 16, 4],
    [144, 16, 8, 4],
    [152, 76, 4, 4],
    [160, 80, 40, 4],
    [160, 80, 20, 4],
    [160, 32, 16, 4],
    [168, 84, 28, 4],
    [176, 88, 44, 4],
    [184, 92, 4, 4],
    [192, 96, 48, 4],
    [192, 96, 24, 4],
    [192, 64, 16, 4],
    [192, 24, 8, 4],
    [208, 104, 52, 4],
    [216, 108, 36, 4],
    [224, 112, 56, 4],
    [240, 120, 60, 4],
    [240, 80, 20, 4],
    [240, 48, 16, 8],
    [240, 24, 12, 4],
    [256, 128, 64, 4],
    [256, 128, 32, 4],
    [256, 16, 8, 4],
    [264, 132, 44, 4],
    [272, 136, 68, 4],
    [272, 68, 4, 4],
    [272, 16, 8, 4],
];

/// The longest sequence: 272 PRBs on comb 2.
const MAX_LEN: usize = 272 * SUBCARRIERS_PER_PRB / 2;

/// m_SRS,0 to m_SRS,3 of a row of Table 6.4.1.4.3-1.
pub fn bandwidths(c_srs: u8) -> Option<[u16; 4]> {
    BANDWIDTHS.get(usize::from(c_srs)).copied()
}

impl SrsPdu {
    /// The PRBs that it sounds, if it is valid on `carrier`.
    pub fn prbs(&self, carrier: &Carrier) -> Result<PrbRange, PduError> {
        pdu::check_symbols(self.symbols)?;
        for (key, value) in [("symbols", self.symbols.len), ("antenna_ports", self.antenna_ports)] {
            if !matches!(value, 1 | 2 | 4) {
                return Err(PduError::of(key, value, "is not 1, 2 or 4"));
            }
        }
        if !matches!(self.comb, 2 | 4) {
            return Err(PduError::of("comb", self.comb, "is not 2 or 4"));
        }
        PduError::check_range("comb_offset", self.comb_offset, 0..=self.comb - 1)?;
        PduError::check_range("cyclic_shift", self.cyclic_shift.into(), 0..=self.shifts() - 1)?;
        PduError::check_range("sequence_id", self.sequence_id, 0..=1023)?;
        PduError::check_range("c_srs", self.c_srs, 0..=63)?;
        PduError::check_range("b_srs", self.b_srs, 0..=3)?;
        PduError::check_range("freq_position", self.freq_position, 0..=67)?;
        let widths = &BANDWIDTHS[usize::from(self.c_srs)][..=self.b_srs.into()];
        if self.prb.saturating_add(widths[0]) > carrier.prbs() {
            let reason = "puts the PRBs of c_srs past the carrier's end; lower either";
            return Err(PduError::of("prb", self.prb, reason));
        }
        let position = 4 * u16::from(self.freq_position);
        let offset: u16 = widths.windows(2).map(|pair| position / pair[1] % (pair[0] / pair[1]) * pair[1]).sum();
        Ok(PrbRange::new(self.prb + offset, widths[widths.len() - 1]))
    }

    /// Takes `self` as a whole resource, and gives the PDU of each of its hops in `slot`.
    pub fn hops(self, hopping: SrsFrequencyHopping, scs: Numerology, slot: Slot) -> impl Iterator<Item = Self> {
        let repetition = hopping.repetition.clamp(1, self.symbols.len.max(1));
        let hops = self.symbols.len / repetition;

        // The counter runs on the SFN, and so starts again when that wraps.
        let since_sfn_zero = slot.0 % (1024 * u64::from(scs.slots_per_frame()));
        let periods = hopping.period_slots.map_or(0, |period| since_sfn_zero / u64::from(period.get()));
        let earlier = periods * u64::from(hops);
        (0..hops).map(move |hop| Self {
            symbols: SymbolRange::new(self.symbols.start + hop * repetition, repetition),
            freq_position: self.hop_position(hopping.b_hop, earlier + u64::from(hop)),
            ..self
        })
    }

    /// The n_RRC that puts an SRS without hopping where transmission `count` (n_SRS) of this one lies.
    fn hop_position(&self, b_hop: u8, count: u64) -> u8 {
        let widths = bandwidths(self.c_srs).unwrap_or([4; 4]).map(u64::from);
        // The product of N_b over the levels that hop, before this one.
        let mut before = 1;
        let mut prb = 0;
        for level in 1..=usize::from(self.b_srs.min(3)) {
            let branches = widths[level - 1] / widths[level];
            let mut branch = 4 * u64::from(self.freq_position) / widths[level];
            if level > b_hop.into() {
                let turn = count % (before * branches);
                branch += if branches % 2 == 0 {
                    branches / 2 * (turn / before) + turn / (2 * before)
                } else {
                    branches / 2 * (count / before)
                };
                before *= branches;
            }
            prb += branch % branches * widths[level];
        }
        (prb / 4) as u8
    }

    /// n_SRS^cs,max.
    fn shifts(&self) -> usize {
        if self.comb == 2 { 8 } else { 12 }
    }

    /// u and v in the symbol that is `symbol` from the start of the frame.
    fn group_and_number(&self, symbol: usize) -> (usize, bool) {
        let c = |at, count| Gold::at(self.sequence_id.into(), at).next_bits(count) as usize;
        let (f_gh, v) = match self.hopping {
            SequenceHopping::Neither => (0, false),
            SequenceHopping::Group => (c(8 * symbol, 8), false),
            SequenceHopping::Sequence => (0, c(symbol, 1) == 1),
        };
        ((f_gh + usize::from(self.sequence_id)) % low_papr::GROUPS, v)
    }
}

/// Adds an SRS to the grid.
pub(crate) fn encode(carrier: &Carrier, slot: Slot, pdu: &SrsPdu, grid: &mut Grid) -> Result<(), PduError> {
    let subcarriers = pdu.prbs(carrier)?.subcarriers();
    let (ports, comb, shifts) = (usize::from(pdu.antenna_ports), usize::from(pdu.comb), pdu.shifts());
    PduError::check_range("antenna_ports", ports, 1..=grid.ports())?;
    let amplitude = pdu::amplitude(pdu.gain_db)? / (ports as f32).sqrt();
    let mut sequence = [Cf32::ZERO; MAX_LEN];
    let sequence = &mut sequence[..subcarriers.len() / comb];
    let first_shift = usize::from(pdu.cyclic_shift);
    for symbol in pdu.symbols.indices() {
        let (u, v) = pdu.group_and_number(slot.in_frame(carrier.scs()) as usize * SYMBOLS_PER_SLOT + symbol);
        low_papr::base_sequence(u, v, amplitude, sequence);
        for port in 0..ports {
            // The ports' shifts are evenly spaced, so each sequence is the one before it, shifted again.
            low_papr::cyclic_shift(if port == 0 { 24 / shifts * first_shift } else { 24 / ports }, sequence);
            let other_comb = ports == 4 && port % 2 == 1 && first_shift >= shifts / 2;
            let offset = (usize::from(pdu.comb_offset) + if other_comb { comb / 2 } else { 0 }) % comb;
            let elements = grid.accumulate(port, symbol, subcarriers.clone());
            for (teeth, value) in elements.chunks_exact_mut(comb).zip(&*sequence) {
                teeth[offset] += value;
            }
        }
    }
    Ok(())
}

#[cfg(test)]
mod tests {
    use super::*;

    /// The first PRB of each of the first `count` transmissions.
    fn hop_prbs(c_srs: u8, b_srs: u8, b_hop: u8, count: u64) -> Vec<u16> {
        let pdu = SrsPdu { c_srs, b_srs, ..SrsPdu::default() };
        (0..count).map(|count| 4 * u16::from(pdu.hop_position(b_hop, count))).collect()
    }

    #[test]
    fn hops_alternate_between_the_halves() {
        // C_SRS 9 is 32, 16, 8 and 4 blocks; C_SRS 3 is 16 and 4.
        assert_eq!(hop_prbs(9, 3, 0, 9), [0, 16, 8, 24, 4, 20, 12, 28, 0]);
        assert_eq!(hop_prbs(3, 1, 0, 4), [0, 8, 4, 12]);
        assert_eq!(hop_prbs(9, 3, 3, 2), [0, 0]);
    }

    #[test]
    fn a_cycle_sounds_each_part_of_the_hopping_bandwidth_once() {
        for (c_srs, b_srs, b_hop) in (0..64).flat_map(|c| (1..4).flat_map(move |b| (0..b).map(move |hop| (c, b, hop))))
        {
            let widths = bandwidths(c_srs).unwrap();
            let width = widths[usize::from(b_srs)];
            let whole = widths[usize::from(b_hop)];
            let mut prbs = hop_prbs(c_srs, b_srs, b_hop, u64::from(whole / width));
            prbs.sort_unstable();
            assert_eq!(prbs, (0..whole).step_by(width.into()).collect::<Vec<_>>());
        }
    }

    #[test]
    fn the_position_picks_a_branch_at_each_level() {
        let carrier = Carrier::new(Numerology::Khz30, 273).unwrap();
        let pdu = |b_srs, freq_position| SrsPdu { c_srs: 63, b_srs, freq_position, prb: 1, ..SrsPdu::default() };
        assert_eq!(pdu(0, 67).prbs(&carrier), Ok(PrbRange::new(1, 272)));
        assert_eq!(pdu(1, 67).prbs(&carrier), Ok(PrbRange::new(257, 16)));
        assert_eq!(pdu(3, 67).prbs(&carrier), Ok(PrbRange::new(269, 4)));
        assert_eq!(SrsPdu { prb: 2, ..pdu(3, 0) }.prbs(&carrier).map_err(|error| error.key()), Err("prb"));
    }

    #[test]
    fn four_ports_are_orthogonal_and_share_the_power() {
        let carrier = Carrier::new(Numerology::Khz15, 24).unwrap();
        for (comb, cyclic_shift) in [(2, 1), (2, 5), (4, 3), (4, 11)] {
            let mut grid = Grid::new(&carrier, 4);
            let pdu = SrsPdu { antenna_ports: 4, comb, cyclic_shift, c_srs: 3, ..SrsPdu::default() };
            encode(&carrier, Slot(0), &pdu, &mut grid).unwrap();
            for (a, b) in (0..4).flat_map(|a| (0..4).map(move |b| (a, b))) {
                let product: Cf32 = grid.symbol(a, 13).iter().zip(grid.symbol(b, 13)).map(|(x, y)| x * y.conj()).sum();
                let expected = if a == b { 16.0 * 12.0 / f32::from(comb) / 4.0 } else { 0.0 };
                assert!((product - expected).norm() < 1e-3, "ports {a} and {b}");
            }
        }
    }
}
