//! Whether a PDSCH has PT-RS, and how dense (TS 38.214 5.1.6.3).

use nrul_config::McsTable;
use nrul_dci::Pdsch;
use nrul_phy::pdu::PdschPtrs;

/// The PT-RS of a PDSCH whose block was first sent with `mcs_index`.
pub(super) fn select(pdsch: &Pdsch, mcs_index: u8) -> Option<PdschPtrs> {
    let config = pdsch.dmrs.config.ptrs?;
    let prbs = pdsch.vrbs.len();
    if config.mcs_thresholds.is_none() && config.prb_thresholds.is_none() {
        let lowest_index = match pdsch.mcs_table {
            McsTable::Qam256 => 5,
            McsTable::Qam64LowSe => 15,
            _ => 10,
        };
        if mcs_index < lowest_index || prbs < 3 {
            return None;
        }
    }

    let mut ptrs = PdschPtrs::default();
    ptrs.time_density = match config.mcs_thresholds {
        Some([present, ..]) if mcs_index < present => return None,
        Some([_, denser, _]) if mcs_index < denser => 4,
        Some([.., densest]) if mcs_index < densest => 2,
        _ => 1,
    };
    ptrs.frequency_density = match config.prb_thresholds {
        Some([present, _]) if prbs < present => return None,
        Some([_, sparser]) if prbs >= sparser => 4,
        _ => 2,
    };
    ptrs.re_offset = config.re_offset;
    ptrs.boosted = config.epre_ratio == 0;

    let too_short = matches!((pdsch.assignment.symbols.len, ptrs.time_density), (2, 2 | 4) | (4, 4));
    (!too_short).then_some(ptrs)
}
