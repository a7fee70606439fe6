//! The gNB's Type-2 codebook: its own assignments, in the order in which it numbered them (TS 38.213 9.1.3).

use nrul_config::UeConfig;
use nrul_dci::DaiValue;

use super::assignment::{Assignment, Meaning, codewords, group_places};

/// The DAI that counts `sent` in the sub-codebook for transport blocks, or in that for code block groups.
pub(super) fn dai(sent: &[Assignment], by_group: bool) -> u32 {
    let count = sent.iter().filter(|of| of.groups.is_some() == by_group).count();
    DaiValue::of_count(count as u32).codepoint().bits()
}

pub(super) fn codebook(config: &UeConfig, sent: &[Assignment], bundle: bool, out: &mut Vec<Meaning>) {
    let places = if bundle { 1 } else { config.cells.iter().map(codewords).max().unwrap_or(1) };
    sent.iter().filter(|of| of.groups.is_none()).for_each(|of| of.by_block(places, out));

    for (of, cell) in sent.iter().filter(|of| of.groups.is_some()).filter_map(|of| Some((of, config.cell(of.cell)?))) {
        let widest = config.cells.iter().map(|cell| group_places(cell).count()).max().unwrap_or(0);
        let end = out.len() + widest;
        out.extend(group_places(cell).map(|(block, group)| of.bit(block, group)));
        out.resize(end, Meaning::Filler);
    }
}
