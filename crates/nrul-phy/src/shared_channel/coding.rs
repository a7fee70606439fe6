//! The checks of a transport block's coding (TS 38.212 6.2 and 7.2).

use nrul_core::mcs::CodeRate;
use nrul_core::{BitCount, Rv};
use nrul_fec::ldpc::{BaseGraph, CircularBuffer, CodeBlockGroups, Segmentation};

use crate::PduError;

/// The circular buffer of each code block.
#[inline]
pub(crate) fn circular_buffer(
    tbs: BitCount,
    code_rate: CodeRate,
    rv: Rv,
    tbs_lbrm: Option<BitCount>,
    groups: Option<CodeBlockGroups>,
) -> Result<CircularBuffer, PduError> {
    PduError::check_range("tbs", tbs.0, 8..=Segmentation::MAX_TBS.0)?;
    if let Some(groups) = groups.filter(|groups| !matches!(groups.max, 2 | 4 | 6 | 8)) {
        return Err(PduError::of("cbg.max", groups.max, "is not 2, 4, 6 or 8"));
    }

    let segmentation = Segmentation::new(tbs, BaseGraph::select(tbs, code_rate.x2048()));
    let reason = "is not whole bytes that divide evenly into code blocks; use a size of TS 38.214 6.1.4.2";
    let segmentation = segmentation.ok_or(PduError::of("tbs", tbs.0, reason))?;
    let buffer = CircularBuffer::new(segmentation, rv, tbs_lbrm);
    buffer.ok_or(PduError::new("tbs_lbrm", "leaves the code blocks no buffer; raise it"))
}
