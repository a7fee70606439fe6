//! Which of several PUSCHs takes UCI, with and without a PUCCH (TS 38.213 clause 9).

use nrul_config::Codebook;
use nrul_core::CellIndex;
use nrul_dci::DaiCodepoint;

use super::scheduled::Scheduled;
use crate::rules::{NoPucchSelection, Rules, UlDaiExclusion};
use crate::setup::Setup;
use crate::time::Tick;
use crate::why::Precedence;

/// The order among candidates, lowest first: aperiodic CSI, granted before configured, lowest cell, earliest.
#[inline]
pub(crate) fn rank(pusch: &Scheduled) -> (bool, bool, CellIndex, Tick) {
    (pusch.csi_trigger.is_none(), !pusch.granted, pusch.cell, pusch.span.start)
}

/// What puts `winner` before `loser`.
pub(crate) fn precedence(winner: &Scheduled, loser: &Scheduled) -> Precedence {
    let winner = rank(winner);
    let loser = rank(loser);
    match (winner.0 != loser.0, winner.1 != loser.1, winner.2 != loser.2) {
        (true, ..) => Precedence::AperiodicCsi,
        (_, true, _) => Precedence::Granted,
        (.., true) => Precedence::LowerCell,
        _ => Precedence::Earlier,
    }
}

#[inline]
pub(crate) fn has_dai(pusch: &Scheduled) -> bool {
    pusch.dais.unicast[0][0].is_some() || pusch.dais.multicast.is_some()
}

/// Whether its uplink DAI keeps a PUSCH from being a candidate, in a slot without a HARQ-ACK PUCCH.
#[inline]
pub(crate) fn is_excluded(pusch: &Scheduled, one_of_several: bool, setup: &Setup, rules: &Rules) -> bool {
    let is_proposal = rules.no_pucch_selection == NoPucchSelection::Proposal;
    if rules.no_pucch_selection == NoPucchSelection::Option1 || !has_dai(pusch) {
        return is_proposal;
    }

    // A value says none if it is 4 in two bits, or 0 in the one bit of a Type-1 codebook.
    let says_none = |codebook, dai: &DaiCodepoint| dai.bits() == if codebook == Codebook::SemiStatic { 0 } else { 3 };
    let mut unicast =
        pusch.dais.unicast.as_flattened().iter().flatten().map(|dai| says_none(setup.config.harq_ack.codebook, dai));
    let multicast_codebook =
        setup.config.multicast.as_ref().and_then(|multicast| multicast.codebook).unwrap_or_default();
    let third = pusch.dais.multicast.iter().map(|dai| says_none(multicast_codebook, dai));
    match rules.ul_dai_exclusion {
        UlDaiExclusion::Published => (one_of_several || is_proposal) && unicast.chain(third).all(|none| none),
        UlDaiExclusion::Tp1 => unicast.all(|none| none),
        UlDaiExclusion::Tp2 => unicast.chain(third).all(|none| none),
        UlDaiExclusion::AnyField => unicast.chain(third).any(|none| none),
    }
}
