//! Data and control multiplexing (TS 38.212 6.2.7) in closed form.
//!
//! Each step of the clause takes, in each symbol, every d-th of the elements that are open to it: a [`Comb`]. All
//! sizes here count resource elements, and positions count those of a symbol that carry the codeword.

use std::iter::Peekable;
use std::ops::Range;

use nrul_core::SYMBOLS_PER_SLOT;

use super::uci_size::{UciPart, UciSizes};
use crate::PduError;

/// The first `count` multiples of `step`.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(super) struct Comb {
    step: u16,
    count: u16,
}

impl Comb {
    #[inline]
    pub(super) fn len(self) -> usize {
        self.count.into()
    }

    #[inline]
    pub(super) fn iter(self) -> impl Iterator<Item = usize> + Clone {
        (0..self.len()).map(move |j| j * usize::from(self.step))
    }
}

/// What one OFDM symbol carries.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(super) struct SymbolContent {
    /// M_sc^UL-SCH(l).
    pub elements: u16,
    /// Step 1, among all elements.
    reserved: Comb,
    /// Steps 2 and 2A, among all elements.
    pub ack: Comb,
    /// Step 3, among those that are neither.
    csi1: Comb,
    /// Step 3, among those without `ack` and `csi1`.
    pub csi2: Comb,
    /// Step 5, among the reserved.
    puncturing: Comb,
}

impl SymbolContent {
    /// The elements left for step 4.
    #[inline]
    pub(super) fn rest(&self) -> usize {
        usize::from(self.elements - self.ack.count - self.csi1.count - self.csi2.count)
    }

    /// The elements of a part.
    #[inline]
    pub(super) fn count(&self, part: UciPart) -> usize {
        match part {
            UciPart::HarqAck => self.ack.len() + self.puncturing.len(),
            UciPart::Csi1 => self.csi1.len(),
            UciPart::Csi2 => self.csi2.len(),
        }
    }

    /// Where CSI part 1 lies among the elements without `ack`.
    #[inline]
    pub(super) fn csi1_after_ack(&self) -> impl Iterator<Item = usize> + Clone + use<> {
        around(self.csi1.iter(), self.reserved.iter())
    }

    /// Where the HARQ-ACK punctures.
    #[inline]
    pub(super) fn punctured(&self) -> Comb {
        let step = if self.puncturing.count > 1 { self.reserved.step * self.puncturing.step } else { 0 };
        Comb { step, ..self.puncturing }
    }

    /// Visits the positions of a part, in order.
    #[inline]
    pub(super) fn positions(&self, part: UciPart, visit: impl FnMut(usize)) {
        match part {
            UciPart::HarqAck => self.ack.iter().chain(self.punctured().iter()).for_each(visit),
            UciPart::Csi1 => around(self.csi1_after_ack(), self.ack.iter()).for_each(visit),
            UciPart::Csi2 => around(around(self.csi2.iter(), self.csi1_after_ack()), self.ack.iter()).for_each(visit),
        }
    }
}

/// Turns rising ranks among the positions that are not `taken` into positions.
#[inline]
pub(super) fn around<T: Iterator<Item = usize> + Clone>(
    ranks: impl Iterator<Item = usize> + Clone,
    taken: T,
) -> impl Iterator<Item = usize> + Clone {
    ranks.scan((taken.peekable(), 0), |(taken, skipped): &mut (Peekable<T>, usize), rank| {
        while taken.next_if(|&position| position <= rank + *skipped).is_some() {
            *skipped += 1;
        }
        Some(rank + *skipped)
    })
}

pub(super) type Symbols = [SymbolContent; SYMBOLS_PER_SLOT];

/// Places the UCI in `symbols`, whose `elements` are set, and returns the symbol after its last.
///
/// The second of `hops` is empty without hopping.
#[inline]
pub(super) fn place(
    symbols: &mut Symbols,
    hops: [Range<usize>; 2],
    dmrs: u16,
    sizes: &UciSizes,
    ul_sch: bool,
) -> Result<usize, PduError> {
    let [ack, csi1, csi2] = sizes.parts.map(|part| part.elements);
    if ack + csi1 == 0 {
        return Ok(0);
    }
    let hopping = !hops[1].is_empty();
    // The symbols open to CSI, and those open to HARQ-ACK: from l_CSI^(i) and from l^(i).
    let open = hops.map(|hop| {
        let hop = (1 << hop.end) - (1u16 << hop.start);
        [hop & !dmrs, hop & !dmrs & u16::MAX.unbounded_shl((hop & dmrs).trailing_zeros())]
    });

    let totals = [sizes.reserved, ack, csi1, csi2];
    let first_hop = match (hopping, ul_sch) {
        (false, _) => totals,
        (true, true) => totals.map(|total| total / 2),
        (true, false) => {
            let [m1, m3] = open[0].map(|mask| members(mask).map(|l| usize::from(symbols[l].elements)).sum::<usize>());
            let (reserved, ack) = (sizes.reserved / 2, (ack / 2).min(m3));
            let (avoided, own) = if sizes.ack_punctures() { (reserved, 0) } else { (ack, ack) };
            let csi1 = if csi2 == 0 { m1 - ack } else { (csi1 / 2).min(m1.saturating_sub(avoided)) };
            [reserved, ack, csi1, if csi2 == 0 { 0 } else { m1 - own - csi1 }]
        }
    };

    for (hop, [for_csi, for_ack]) in open.into_iter().enumerate().take(1 + usize::from(hopping)) {
        // A negative share becomes one that cannot be placed.
        let [reserved, ack, csi1, csi2] =
            std::array::from_fn(|i| if hop == 0 { first_hop[i] } else { totals[i].wrapping_sub(first_hop[i]) });
        if sizes.ack_punctures() {
            let reason = "reserves more for harq_ack, ahead of csi1, than fits after the DM-RS of a hop; lower it, or use more symbols";
            let placed = spread(symbols, for_ack, reserved, |s| (s.elements, &mut s.reserved));
            PduError::check(placed, "beta_offset_harq_ack", reason)?;
            fits(spread(symbols, for_ack, ack, |s| (s.reserved.count, &mut s.puncturing)), UciPart::HarqAck)?;
        } else {
            fits(spread(symbols, for_ack, ack, |s| (s.elements, &mut s.ack)), UciPart::HarqAck)?;
        }
        let placed = spread(symbols, for_csi, csi1, |s| (s.elements - s.ack.count - s.reserved.count, &mut s.csi1));
        fits(placed, UciPart::Csi1)?;
        fits(
            spread(symbols, for_csi, csi2, |s| (s.elements - s.ack.count - s.csi1.count, &mut s.csi2)),
            UciPart::Csi2,
        )?;
    }
    Ok(symbols
        .iter()
        .rposition(|s| s.ack.count | s.puncturing.count | s.csi1.count | s.csi2.count != 0)
        .map_or(0, |l| l + 1))
}

/// Fills the symbols of `mask` in turn, and spaces evenly what does not fill one. Tells whether all was placed.
#[inline(always)]
fn spread(
    symbols: &mut Symbols,
    mask: u16,
    mut left: usize,
    room_and_comb: impl Fn(&mut SymbolContent) -> (u16, &mut Comb),
) -> bool {
    for l in members(mask) {
        if left == 0 {
            break;
        }
        let (room, comb) = room_and_comb(&mut symbols[l]);
        let count = left.min(room.into()) as u16;
        *comb = Comb { step: room / count.max(1), count };
        left -= comb.len();
    }
    left == 0
}

#[inline]
fn fits(placed: bool, part: UciPart) -> Result<(), PduError> {
    PduError::check(
        placed,
        part.key(),
        "does not fit in its hop (second_hop_prb); send less, or use more prbs or symbols",
    )
}

/// The symbols of a mask.
#[inline]
pub(super) fn members(mut mask: u16) -> impl Iterator<Item = usize> + Clone {
    std::iter::from_fn(move || {
        let l = (mask != 0).then_some(mask.trailing_zeros() as usize);
        mask &= mask.wrapping_sub(1);
        l
    })
}
