//! Whether the DAIs that arrive are enough for a UE to make up for the DCIs that do not.
//!
//! This is for scoring. Where it says yes, a UE that disagrees with the gNB is at fault.

use nrul_config::{Codebook, UeConfig};

use super::assignment::Assignment;
use super::ledger::Debt;

/// What the grant of the PUSCH that carries the codebook tells the UE.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum GrantHelp {
    /// There is no grant with a DAI.
    None,
    /// Its DAI ends a codebook that the UE knows to be due.
    Ends,
    /// Its DAI is followed even by a UE that has no PUCCH in the slot.
    StandsAlone,
}

impl Debt {
    pub fn is_revealed(&self, config: &UeConfig, help: GrantHelp) -> bool {
        let own = &self.groups[self.scheduled_group][self.repeated..];
        let mut heard = own.iter().filter(|of| !of.lost);
        if self.one_shot {
            return heard.any(|of| !of.fallback);
        }
        let enhanced = config.harq_ack.codebook == Codebook::EnhancedDynamic;
        if heard.clone().next().is_none() && (enhanced || help != GrantHelp::StandsAlone) {
            return false;
        }
        if config.harq_ack.codebook == Codebook::SemiStatic {
            // A lone DCI 1_0 whose counter is 1 looks like the single-bit case.
            let looks_single = heard.clone().count() == 1 && own.iter().step_by(4).any(|of| of.fallback && !of.lost);
            return help != GrantHelp::None || own.len() == 1 || !looks_single;
        }
        let counted_by_grant = |g: usize| {
            help != GrantHelp::None && (config.harq_ack.ul_total_dai_included || !self.both_groups || g == 0)
        };
        let counted_by_other = |g: usize| g != self.scheduled_group && config.harq_ack.nfi_total_dai_included;
        !self.blurred
            && (0..2).all(|g| {
                let sent = &self.groups[g];
                let nfi_known = !enhanced || sent.is_empty() || sent.iter().any(|of| !of.lost);
                let end_given = counted_by_grant(g) || counted_by_other(g);
                nfi_known && [false, true].into_iter().all(|cbg| is_countable(sent, cbg, end_given))
            })
    }
}

/// Two bits count through three losses in a row; losses at the end need a total DAI or an uplink DAI.
fn is_countable(sent: &[Assignment], by_group: bool, end_given: bool) -> bool {
    let sent = sent.iter().filter(|of| of.groups.is_some() == by_group);
    let mut run = 0;
    for of in sent.clone() {
        run = if of.lost { run + 1 } else { 0 };
        if run == 4 {
            return false;
        }
    }
    let last_slot = sent.clone().next_back().map(|of| of.slot);
    run == 0 || end_given || sent.filter(|of| Some(of.slot) == last_slot).any(|of| !of.lost && !of.fallback)
}
