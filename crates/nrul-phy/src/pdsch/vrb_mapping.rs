//! Virtual to physical resource blocks (TS 38.211 7.3.1.6).

use arrayvec::ArrayVec;
use nrul_core::{MAX_PRBS, PrbRange, PrbSet};

use crate::pdu::VrbInterleaving;
use crate::{Carrier, PduError};

/// Runs of PRBs, in the order of their VRBs.
pub(super) type PrbRuns = ArrayVec<PrbRange, MAX_PRBS>;

/// The PRBs of `vrbs`. The carrier's PRB 0 has the number `origin`, counted from the reference point.
pub(super) fn physical_runs(
    carrier: &Carrier,
    vrbs: &PrbSet,
    interleaving: Option<VrbInterleaving>,
    origin: i32,
) -> Result<PrbRuns, PduError> {
    let Some(VrbInterleaving { span, bundle_size }) = interleaving else { return Ok(vrbs.runs().collect()) };
    if !matches!(bundle_size, 2 | 4) {
        return Err(PduError::of("interleaving.bundle_size", bundle_size, "is not 2 or 4"));
    }
    carrier.check_prbs("interleaving.span", span)?;
    let inside = vrbs.first() >= Some(span.start) && vrbs.end() <= span.end();
    PduError::check(inside, "vrbs", "lie outside the interleaved span")?;

    let size = u16::from(bundle_size);
    // Bundle 0 lacks this many blocks. It maps to itself, as does the last, so only whole bundles move.
    let lacking = (origin + i32::from(span.start)).rem_euclid(size.into()) as u16;
    let bundles = (span.len + lacking).div_ceil(size);
    let columns = bundles / 2;

    let mut runs = PrbRuns::new();
    for vrb in vrbs.iter() {
        let position = vrb - span.start + lacking;
        let bundle = position / size;
        let mapped = if bundle == bundles - 1 { bundle } else { bundle % 2 * columns + bundle / 2 };
        let prb = span.start + mapped * size + position % size - lacking;
        match runs.last_mut() {
            Some(run) if run.end() == prb => run.len += 1,
            _ => runs.push(PrbRange::new(prb, 1)),
        }
    }
    Ok(runs)
}
