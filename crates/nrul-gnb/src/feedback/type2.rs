//! Type-2: the gNB's own assignments, in the order in which it numbered them (TS 38.213 9.1.3, and clause 18).

use nrul_config::{HarqAckConfig, UeConfig};
use nrul_core::CellIndex;
use nrul_dci::DaiValue;

use super::assignment::{AssignedPdsch, SubCodebook, codewords};
use super::codebook::{CodebookWriter, Shape};
use super::dai::{UplinkDais, total_dai};
use super::due::DueFeedback;
use super::rules::FeedbackRules;

/// The sizes of the entries.
#[derive(Clone, Debug)]
pub(super) struct Type2 {
    config: HarqAckConfig,
    rules: FeedbackRules,
    /// The most of any cell.
    codewords: u8,
    /// For each cell, by index, the bits of a PDSCH with code block groups.
    group_shapes: [Shape; CellIndex::COUNT],
    /// The most of those; 0 if there is no second sub-codebook.
    group_entry_bits: usize,
}

impl Type2 {
    pub fn new(config: &UeConfig, rules: FeedbackRules) -> Self {
        let mut group_shapes = [Shape::by_block(0); CellIndex::COUNT];
        for cell in config.cells.iter().filter(|cell| cell.downlink.max_cbgs.is_some()) {
            group_shapes[cell.index.index()] =
                Shape { blocks: codewords(cell), groups: cell.downlink.max_cbgs, ndi: false };
        }
        Self {
            config: config.harq_ack,
            rules,
            codewords: config.cells.iter().map(codewords).max().unwrap_or(1),
            group_shapes,
            group_entry_bits: group_shapes.iter().map(|shape| shape.bits()).max().unwrap_or(0),
        }
    }

    pub fn write(&self, due: &DueFeedback, bundle: bool, dais: Option<&UplinkDais>, out: &mut CodebookWriter) {
        let reported = due.reported_groups(&self.rules);
        let block_shape = Shape::by_block(if bundle { 1 } else { self.codewords });
        for group in (0..2).filter(|&group| reported[group]) {
            for sub in SubCodebook::ALL {
                let entry_bits = match sub {
                    SubCodebook::TransportBlocks => block_shape.bits(),
                    SubCodebook::CodeBlockGroups if self.group_entry_bits == 0 => continue,
                    SubCodebook::CodeBlockGroups => self.group_entry_bits,
                };

                let mut count = 0;
                for pdsch in sub.members(&due.groups[group].pdschs) {
                    let shape =
                        if pdsch.groups.is_some() { self.group_shapes[pdsch.cell.index()] } else { block_shape };
                    out.place(pdsch, count * entry_bits, shape);
                    count += 1;
                }

                let entries = match self.dai_in_grant(dais, sub, group, reported) {
                    Some(dai) => ended_by_grant(count, dai),
                    None => self.dai_in_other_group(due, sub, group).map_or(count, |dai| ended_by(count, dai)),
                };
                out.advance(entries * entry_bits);
            }
        }
    }

    /// 9.1.3.3: a field of two bits counts the only group, or else group 0.
    fn dai_in_grant(
        &self,
        dais: Option<&UplinkDais>,
        sub: SubCodebook,
        group: usize,
        reported: [bool; 2],
    ) -> Option<DaiValue> {
        let fields = dais?.unicast[sub as usize];
        if self.config.ul_total_dai_included {
            return Some(fields[group]);
        }
        (group == 0 || !reported[0]).then_some(fields[0])
    }

    /// As published, one total DAI ends both sub-codebooks of the group that is not scheduled.
    fn dai_in_other_group(&self, due: &DueFeedback, sub: SubCodebook, group: usize) -> Option<DaiValue> {
        if group == due.scheduled_group() || !self.config.nfi_total_dai_included {
            return None;
        }
        let counted = if self.rules.other_group_dai_per_sub_codebook { sub } else { SubCodebook::TransportBlocks };
        Some(total_dai(&due.groups[group].pdschs, counted))
    }
}

/// The multicast codebook, which follows the unicast one.
pub(super) fn write_multicast(pdschs: &[AssignedPdsch], dais: Option<&UplinkDais>, out: &mut CodebookWriter) {
    for (offset, pdsch) in pdschs.iter().enumerate() {
        out.place(pdsch, offset, Shape::ONE_BIT);
    }
    out.advance(dais.map_or(pdschs.len(), |dais| ended_by_grant(pdschs.len(), dais.multicast)));
}

/// The entries that `count` assignments fill if a DAI, which may have counted something else, ends them.
fn ended_by(count: usize, dai: DaiValue) -> usize {
    let dai = usize::from(dai.get());
    if count == 0 { dai } else { count + dai.wrapping_sub(count) % 4 }
}

/// In a grant, 4 also says that there is nothing.
fn ended_by_grant(count: usize, dai: DaiValue) -> usize {
    if count == 0 && dai == DaiValue::FOUR { 0 } else { ended_by(count, dai) }
}
