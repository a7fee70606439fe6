//! The fields of a grant for new data, drawn from everything that the configuration lets a DCI say.

use nrul_core::PrbRange;
use nrul_dci::{Dci, DciOrigin, Field, resource_indication};

use crate::scheduler::context::SlotContext;

/// Fields whose every meaningful codepoint is drawn.
const FREE_FIELDS: [Field; 7] = [
    Field::Hopping,
    Field::Sri,
    Field::Precoding,
    Field::AntennaPorts,
    Field::PtrsDmrs,
    Field::BetaOffset,
    Field::DmrsInit,
];
/// The MCS is drawn from these. Higher ones need more than the default SNR.
const MCS_RANGE: std::ops::RangeInclusive<u32> = 2..=24;
/// The draws for one grant, and how many of them vary the free fields.
pub(super) const DRAWS: usize = 200;
const VARIED_DRAWS: usize = 150;

/// `dci` with an MCS, PRBs and, in the earlier draws, the free fields.
pub(super) fn draw_grant(
    context: &mut SlotContext,
    origin: &DciOrigin,
    mut dci: Dci,
    bwp_size: u16,
    draw: usize,
) -> Option<Dci> {
    let setup = context.setup;
    let layout = setup.codec.layout(origin, &dci).ok()?;
    dci.set(Field::Mcs, setup.load.uplink_mcs.map_or_else(|| context.rng.u32(MCS_RANGE), u32::from));
    dci.set(Field::Fdra, draw_frequency_assignment(context.rng, bwp_size, layout.width(Field::Fdra)));
    if draw < VARIED_DRAWS {
        context.draw_fields(&mut dci, layout, &FREE_FIELDS);
    }
    Some(dci)
}

/// Mostly half of the BWP or more, as allocation type 1 reads it; otherwise any codepoint.
fn draw_frequency_assignment(rng: &mut fastrand::Rng, bwp_size: u16, width: u8) -> u32 {
    let len = rng.u16(bwp_size.div_ceil(2)..=bwp_size);
    let wide = resource_indication(PrbRange::new(rng.u16(..=bwp_size - len), len), bwp_size);
    let codepoints = 1 << width;
    if wide < codepoints && rng.u8(..4) > 0 { wide } else { rng.u32(..codepoints) }
}
