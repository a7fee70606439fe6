//! The transforms of TS 38.211 6.3.1.4, planned at start-up.

use nrul_core::{Aligned, Cf32, SUBCARRIERS_PER_PRB};
use nrul_fft::{FftDirection, Plan, Planner};

use crate::Carrier;

/// Whether a transform of 1 to 275 `prbs` is allowed: such a count divides 2^8 3^5 5^3.
#[inline]
pub(crate) fn is_transform_size(prbs: u16) -> bool {
    (256 * 243 * 125u32).is_multiple_of(prbs.into())
}

/// Every transform that a carrier has room for, in one direction.
pub(crate) struct Transforms {
    /// By PRB count.
    plans: Vec<Option<Plan>>,
    scratch: Aligned<Cf32>,
}

impl Transforms {
    pub fn new(carrier: &Carrier, direction: FftDirection) -> Self {
        let mut planner = Planner::new();
        let mut plan = |len| match direction {
            FftDirection::Forward => planner.forward(len),
            FftDirection::Inverse => planner.inverse(len),
        };
        let plan_prbs = |prbs| is_transform_size(prbs).then(|| plan(usize::from(prbs) * SUBCARRIERS_PER_PRB));
        let plans: Vec<_> = (0..=carrier.prbs()).map(plan_prbs).collect();
        let scratch = plans.iter().flatten().map(|plan| plan.get_inplace_scratch_len()).max().unwrap_or(0);
        Self { plans, scratch: Aligned::new(scratch) }
    }

    /// Transforms `values`, which are an allowed number of PRBs, without scaling.
    #[inline]
    pub fn apply(&mut self, values: &mut [Cf32]) {
        let plan = self.plans[values.len() / SUBCARRIERS_PER_PRB].as_ref().expect("the layout has checked the size");
        plan.process_with_scratch(values, &mut self.scratch);
    }
}
