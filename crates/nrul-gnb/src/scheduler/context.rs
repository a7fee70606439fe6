//! What the downlink and uplink schedulers share while they fill one slot.

use nrul_core::{CellIndex, Slot};
use nrul_dci::{Dci, DciCodec, DciLayout, Field};
use nrul_phy::Carrier;

use super::backlog::Backlog;
use super::load::Load;
use super::occupancy::Occupancy;
use super::pdcch::{PdcchAllocator, SearchSpaces};
use super::reservations::UplinkReservations;
use super::share::Shares;
use crate::cell::PrimaryCell;
use crate::feedback::FeedbackModel;

/// What does not change from slot to slot.
pub(super) struct SchedulerSetup {
    pub pcell: PrimaryCell,
    pub codec: DciCodec,
    pub search_spaces: SearchSpaces,
    pub uplink_carriers: Vec<(CellIndex, Carrier)>,
    /// The most layers of the PCell's PDSCHs. None if they are only assigned, and not on the air.
    pub pdsch_layers: Option<u8>,
    pub load: Load,
}

impl SchedulerSetup {
    pub fn uplink_carrier(&self, cell: CellIndex) -> Option<&Carrier> {
        self.uplink_carriers.iter().find(|(other, _)| *other == cell).map(|(_, carrier)| carrier)
    }
}

pub(super) struct SlotContext<'a> {
    pub setup: &'a SchedulerSetup,
    pub slot: Slot,
    pub model: &'a mut FeedbackModel,
    pub rng: &'a mut fastrand::Rng,
    pub pdcch: PdcchAllocator,
    pub occupancy: &'a Occupancy,
    pub reservations: &'a mut UplinkReservations,
    /// None for a UE that is alone.
    pub shares: Option<&'a Shares>,
    pub backlog: &'a mut Backlog,
}

impl SlotContext<'_> {
    pub fn happens(&mut self, chance: f64) -> bool {
        self.rng.f64() < chance
    }

    /// Gives each of `fields` any of its codepoints.
    pub fn draw_fields(&mut self, dci: &mut Dci, layout: &DciLayout, fields: &[Field]) {
        for &field in fields {
            dci.set(field, self.rng.u32(..1 << layout.width(field)));
        }
    }
}

/// The CBGTI field, whose highest bit is group 0, for the groups whose bits are set in `groups`.
pub(super) fn cbgti(groups: u8, width: u8) -> u32 {
    u32::from(groups.reverse_bits()) >> 8u8.saturating_sub(width)
}

/// The redundancy version of each transmission of a block. After the last it is given up.
pub(crate) const RV_ORDER: [u32; 4] = [0, 2, 3, 1];
