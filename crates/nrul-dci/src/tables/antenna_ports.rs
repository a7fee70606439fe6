//! The antenna ports field of an uplink grant (TS 38.212 Tables 7.3.1.1.2-6 to -23).

use nrul_core::dmrs::DmrsType;

/// CDM groups without data, DM-RS ports, front-loaded symbols.
pub(super) type Row = (u8, &'static [u8], u8);

/// Table 7.3.1.1.2-7, which begins with Table 7.3.1.1.2-6.
#[rustfmt::skip]
const PRECODED: &[Row] = &[
    (2, &[0], 1), (2, &[1], 1), (2, &[2], 1), (2, &[3], 1), (2, &[0], 2), (2, &[1], 2), (2, &[2], 2), (2, &[3], 2),
    (2, &[4], 2), (2, &[5], 2), (2, &[6], 2), (2, &[7], 2),
];
/// Tables 7.3.1.1.2-12 to -15, by rank. Their single-symbol rows are Tables 7.3.1.1.2-8 to -11.
#[rustfmt::skip]
const TYPE_1: [&[Row]; 4] = [
    &[(1, &[0], 1), (1, &[1], 1), (2, &[0], 1), (2, &[1], 1), (2, &[2], 1), (2, &[3], 1), (2, &[0], 2), (2, &[1], 2),
      (2, &[2], 2), (2, &[3], 2), (2, &[4], 2), (2, &[5], 2), (2, &[6], 2), (2, &[7], 2)],
    &[(1, &[0, 1], 1), (2, &[0, 1], 1), (2, &[2, 3], 1), (2, &[0, 2], 1), (2, &[0, 1], 2), (2, &[2, 3], 2),
      (2, &[4, 5], 2), (2, &[6, 7], 2), (2, &[0, 4], 2), (2, &[2, 6], 2)],
    &[(2, &[0, 1, 2], 1), (2, &[0, 1, 4], 2), (2, &[2, 3, 6], 2)],
    &[(2, &[0, 1, 2, 3], 1), (2, &[0, 1, 4, 5], 2), (2, &[2, 3, 6, 7], 2), (2, &[0, 2, 4, 6], 2)],
];
/// Tables 7.3.1.1.2-20 to -23, by rank. Their single-symbol rows are Tables 7.3.1.1.2-16 to -19.
#[rustfmt::skip]
const TYPE_2: [&[Row]; 4] = [
    &[(1, &[0], 1), (1, &[1], 1), (2, &[0], 1), (2, &[1], 1), (2, &[2], 1), (2, &[3], 1), (3, &[0], 1), (3, &[1], 1),
      (3, &[2], 1), (3, &[3], 1), (3, &[4], 1), (3, &[5], 1), (3, &[0], 2), (3, &[1], 2), (3, &[2], 2), (3, &[3], 2),
      (3, &[4], 2), (3, &[5], 2), (3, &[6], 2), (3, &[7], 2), (3, &[8], 2), (3, &[9], 2), (3, &[10], 2),
      (3, &[11], 2), (1, &[0], 2), (1, &[1], 2), (1, &[6], 2), (1, &[7], 2)],
    &[(1, &[0, 1], 1), (2, &[0, 1], 1), (2, &[2, 3], 1), (3, &[0, 1], 1), (3, &[2, 3], 1), (3, &[4, 5], 1),
      (2, &[0, 2], 1), (3, &[0, 1], 2), (3, &[2, 3], 2), (3, &[4, 5], 2), (3, &[6, 7], 2), (3, &[8, 9], 2),
      (3, &[10, 11], 2), (1, &[0, 1], 2), (1, &[6, 7], 2), (2, &[0, 1], 2), (2, &[2, 3], 2), (2, &[6, 7], 2),
      (2, &[8, 9], 2)],
    &[(2, &[0, 1, 2], 1), (3, &[0, 1, 2], 1), (3, &[3, 4, 5], 1), (3, &[0, 1, 6], 2), (3, &[2, 3, 8], 2),
      (3, &[4, 5, 10], 2)],
    &[(2, &[0, 1, 2, 3], 1), (3, &[0, 1, 2, 3], 1), (3, &[0, 1, 6, 7], 2), (3, &[2, 3, 8, 9], 2),
      (3, &[4, 5, 10, 11], 2)],
];

/// What a codepoint of the field means.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct AntennaPorts {
    pub cdm_groups: u8,
    /// One port for each layer.
    pub ports: &'static [u8],
    pub double_symbol: bool,
}

/// The choice of table.
#[derive(Clone, Copy, Debug)]
pub(crate) struct PortTable {
    pub transform_precoding: bool,
    pub dmrs_type: DmrsType,
    /// `maxLength` is `len2`.
    pub two_symbols: bool,
}

impl PortTable {
    /// The width of the field.
    pub fn bits(self) -> u8 {
        match (self.transform_precoding, self.dmrs_type) {
            (true, _) => 2 + 2 * u8::from(self.two_symbols),
            (false, DmrsType::Type1) => 3 + u8::from(self.two_symbols),
            (false, DmrsType::Type2) => 4 + u8::from(self.two_symbols),
        }
    }

    /// The row for `codepoint` at that rank, unless it is reserved.
    #[inline]
    pub fn row(self, layers: u8, codepoint: u32) -> Option<AntennaPorts> {
        let by_rank: &[&[Row]] = match (self.transform_precoding, self.dmrs_type) {
            (true, _) => &[PRECODED],
            (false, DmrsType::Type1) => &TYPE_1,
            (false, DmrsType::Type2) => &TYPE_2,
        };
        let &(cdm_groups, ports, symbols) =
            by_rank.get(usize::from(layers).checked_sub(1)?)?.get(codepoint as usize)?;
        (symbols == 1 || self.two_symbols).then_some(AntennaPorts { cdm_groups, ports, double_symbol: symbols == 2 })
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn double_symbol_rows_need_max_length_two() {
        let table = |two_symbols| PortTable { transform_precoding: false, dmrs_type: DmrsType::Type2, two_symbols };
        let row = AntennaPorts { cdm_groups: 3, ports: &[4, 5, 10], double_symbol: true };
        assert_eq!((table(true).bits(), table(true).row(3, 5)), (5, Some(row)));
        assert_eq!((table(false).bits(), table(false).row(3, 5)), (4, None));
    }
}
