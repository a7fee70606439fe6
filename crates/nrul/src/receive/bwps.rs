//! The active BWPs, which decide what is monitored and how large a DCI is (TS 38.213 clause 12).

use nrul_config::{Cell, UeConfig};
use nrul_core::{CellIndex, Slot};
use nrul_dci::{Dci, DciCodec, DciOrigin, Field, UlCommand};

/// A downlink and an uplink `bwp-Id`.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
struct Pair {
    downlink: u8,
    uplink: u8,
}

impl Pair {
    fn first_active(cell: &Cell) -> Self {
        Self { downlink: cell.dl_bwp().id, uplink: cell.ul_bwp().map_or(0, |bwp| bwp.id) }
    }
}

struct Serving {
    index: CellIndex,
    active: Pair,
    /// The pair that a DCI asked for, and the primary cell's slot from which it holds.
    next: Option<(Slot, Pair)>,
}

/// Follows the bandwidth part indicators of the DCIs received.
pub(super) struct ActiveBwps(Vec<Serving>);

impl ActiveBwps {
    pub fn new(config: &UeConfig) -> Self {
        let serving = |cell: &Cell| Serving { index: cell.index, active: Pair::first_active(cell), next: None };
        Self(config.cells.iter().map(serving).collect())
    }

    /// The primary cell's downlink BWP.
    pub fn monitored(&self) -> u8 {
        self.0[0].active.downlink
    }

    /// Asks for the first active BWPs again, at once.
    pub fn reset(&mut self, config: &UeConfig) {
        for (serving, cell) in self.0.iter_mut().zip(&config.cells) {
            serving.next = Some((Slot(0), Pair::first_active(cell)));
        }
    }

    /// Notes the switch that a DCI orders, if any. It holds from the slot of the PDSCH or PUSCH.
    pub fn observe(&mut self, codec: &DciCodec, origin: &DciOrigin, dci: &Dci) -> Option<()> {
        dci.get(Field::Bwp)?;
        let is_uplink = dci.format().is_uplink();
        let (index, bwp, scs, slot) = if is_uplink {
            let (UlCommand::Grant(grant) | UlCommand::Activation(grant)) = codec.grant(origin, dci).ok()? else {
                return None;
            };
            (grant.cell, grant.bwp, grant.scs, codec.puschs(&grant).next()?.slot)
        } else {
            let assignment = codec.assignment(origin, dci).ok()?;
            (assignment.cell, assignment.bwp, assignment.scs, assignment.slot)
        };
        let (serving, cell) = (self.0.iter_mut().find(|serving| serving.index == index)?, codec.config().cell(index)?);
        if bwp == if is_uplink { serving.active.uplink } else { serving.active.downlink } {
            return None;
        }
        // In unpaired spectrum the BWPs of one identity switch together.
        let mut pair = serving.next.map_or(serving.active, |(_, pair)| pair);
        if (!is_uplink || !cell.paired) && cell.downlink.bwp(bwp).is_some() {
            pair.downlink = bwp;
        }
        if (is_uplink || !cell.paired) && cell.uplink.as_ref().is_some_and(|uplink| uplink.bwp(bwp).is_some()) {
            pair.uplink = bwp;
        }
        serving.next = Some((slot.convert(scs, codec.config().pcell().dl_bwp().scs), pair));
        Some(())
    }

    /// Makes the switches that are due by `slot`, in `codec` too. Returns whether anything changed.
    pub fn advance(&mut self, slot: Slot, codec: &mut DciCodec) -> bool {
        let mut changed = false;
        for serving in &mut self.0 {
            if let Some((_, pair)) =
                serving.next.take_if(|(due, _)| *due <= slot).filter(|(_, pair)| *pair != serving.active)
            {
                codec.activate(serving.index, pair.downlink, pair.uplink);
                (serving.active, changed) = (pair, true);
            }
        }
        changed
    }
}
