//! The antenna ports field of a downlink assignment with one codeword (TS 38.212 Tables 7.3.1.2.2-1 to -4).

use nrul_config::DownlinkDmrs;

use super::antenna_ports::{AntennaPorts, Row};

/// Table 7.3.1.2.2-2, which begins with Table 7.3.1.2.2-1.
#[rustfmt::skip]
const TYPE_1: &[Row] = &[
    (1, &[0], 1), (1, &[1], 1), (1, &[0, 1], 1), (2, &[0], 1), (2, &[1], 1), (2, &[2], 1), (2, &[3], 1),
    (2, &[0, 1], 1), (2, &[2, 3], 1), (2, &[0, 1, 2], 1), (2, &[0, 1, 2, 3], 1), (2, &[0, 2], 1),
    (2, &[0], 2), (2, &[1], 2), (2, &[2], 2), (2, &[3], 2), (2, &[4], 2), (2, &[5], 2), (2, &[6], 2), (2, &[7], 2),
    (2, &[0, 1], 2), (2, &[2, 3], 2), (2, &[4, 5], 2), (2, &[6, 7], 2), (2, &[0, 4], 2), (2, &[2, 6], 2),
    (2, &[0, 1, 4], 2), (2, &[2, 3, 6], 2), (2, &[0, 1, 4, 5], 2), (2, &[2, 3, 6, 7], 2), (2, &[0, 2, 4, 6], 2),
];

/// Table 7.3.1.2.2-4, which begins with Table 7.3.1.2.2-3.
#[rustfmt::skip]
const TYPE_2: &[Row] = &[
    (1, &[0], 1), (1, &[1], 1), (1, &[0, 1], 1), (2, &[0], 1), (2, &[1], 1), (2, &[2], 1), (2, &[3], 1),
    (2, &[0, 1], 1), (2, &[2, 3], 1), (2, &[0, 1, 2], 1), (2, &[0, 1, 2, 3], 1),
    (3, &[0], 1), (3, &[1], 1), (3, &[2], 1), (3, &[3], 1), (3, &[4], 1), (3, &[5], 1),
    (3, &[0, 1], 1), (3, &[2, 3], 1), (3, &[4, 5], 1), (3, &[0, 1, 2], 1), (3, &[3, 4, 5], 1), (3, &[0, 1, 2, 3], 1),
    (2, &[0, 2], 1),
    (3, &[0], 2), (3, &[1], 2), (3, &[2], 2), (3, &[3], 2), (3, &[4], 2), (3, &[5], 2),
    (3, &[6], 2), (3, &[7], 2), (3, &[8], 2), (3, &[9], 2), (3, &[10], 2), (3, &[11], 2),
    (3, &[0, 1], 2), (3, &[2, 3], 2), (3, &[4, 5], 2), (3, &[6, 7], 2), (3, &[8, 9], 2), (3, &[10, 11], 2),
    (3, &[0, 1, 6], 2), (3, &[2, 3, 8], 2), (3, &[4, 5, 10], 2),
    (3, &[0, 1, 6, 7], 2), (3, &[2, 3, 8, 9], 2), (3, &[4, 5, 10, 11], 2),
    (1, &[0], 2), (1, &[1], 2), (1, &[6], 2), (1, &[7], 2), (1, &[0, 1], 2), (1, &[6, 7], 2),
    (2, &[0, 1], 2), (2, &[2, 3], 2), (2, &[6, 7], 2), (2, &[8, 9], 2),
];

/// The row for `codepoint`, unless it is reserved.
pub(crate) fn row(dmrs: &DownlinkDmrs, codepoint: u32) -> Option<AntennaPorts> {
    let table = if dmrs.type2 { TYPE_2 } else { TYPE_1 };
    let &(cdm_groups, ports, symbols) = table.get(codepoint as usize)?;
    (symbols == 1 || dmrs.max_length == 2).then_some(AntennaPorts { cdm_groups, ports, double_symbol: symbols == 2 })
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn each_table_has_its_rows_and_every_port_lies_in_a_group_without_data() {
        for (type2, max_length, count) in [(false, 1, 12), (false, 2, 31), (true, 1, 24), (true, 2, 58)] {
            let mut dmrs = DownlinkDmrs::default();
            dmrs.type2 = type2;
            dmrs.max_length = max_length;
            let rows: Vec<_> = (0..64).filter_map(|codepoint| row(&dmrs, codepoint)).collect();
            assert_eq!(rows.len(), count);

            let single_symbol_ports = if type2 { 6 } else { 4 };
            for row in rows {
                assert!(row.ports.iter().all(|port| port % single_symbol_ports / 2 < row.cdm_groups), "{row:?}");
                assert!(row.double_symbol || row.ports.iter().all(|&port| port < single_symbol_ports), "{row:?}");
            }
        }
    }
}
