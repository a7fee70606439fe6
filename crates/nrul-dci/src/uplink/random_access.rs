//! The PUSCH of a random access response grant (TS 38.213 8.2 and 8.3).

use nrul_config::FrequencyHopping;
use nrul_core::bits::low_mask;
use nrul_core::{PrbRange, Slot};

use super::allocation::{BlockAllocation, FrequencyAllocation};
use super::grant::UlGrant;
use super::resolve::GrantResolver;
use crate::codec::DciCodec;
use crate::dci::Dci;
use crate::error::DciError;
use crate::field::Field;
use crate::format::DciFormat;
use crate::frequency::{FdraScheme, riv_bits};
use crate::pusch_settings::{GrantSource, PuschSettings};
use crate::rnti::RntiKind;

/// The 27 bits of the UL grant in a MAC RAR (Table 8.2-1).
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct RarGrant(u32);

impl RarGrant {
    /// The grant whose first bit, the hopping flag, is bit 26 of `bits`.
    pub const fn new(bits: u32) -> Option<Self> {
        if bits >> 27 == 0 { Some(Self(bits)) } else { None }
    }

    /// Its 27 bits.
    pub const fn bits(self) -> u32 {
        self.0
    }

    /// The TPC command delta_msg2 (Table 8.2-2). Shared spectrum has two more bits after it.
    pub const fn tpc_db(self, shared_spectrum: bool) -> i8 {
        2 * (self.0 >> Self::tail(shared_spectrum) & 7) as i8 - 6
    }

    /// The bits after the TPC command: the CSI request, and ChannelAccess-CPext.
    const fn tail(shared_spectrum: bool) -> u32 {
        if shared_spectrum { 3 } else { 1 }
    }
}

/// Msg3 counts its blocks in the initial BWP if the active one holds that, and hops by Table 8.3-1.
pub(super) fn frequency<'a>(settings: &PuschSettings<'a>) -> FrequencyAllocation<'a> {
    let active = settings.bwp;
    let initial = &settings.uplink.bwps[0];

    // The RB set is that of the preamble.
    let preamble = active.crbs.start + active.rach.map_or(0, |rach| rach.frequency_start);
    let rb_set = active.rb_sets.iter().rposition(|set| set.start <= preamble).unwrap_or(0);
    if let Some(interlaces) = settings.interlaces(Some(rb_set)) {
        return FrequencyAllocation::Interlaces(interlaces);
    }

    let inside =
        active.scs == initial.scs && active.crbs.start <= initial.crbs.start && initial.crbs.end() <= active.crbs.end();
    let size = initial.crbs.len;
    let region = match inside {
        true => PrbRange::new(initial.crbs.start - active.crbs.start, size),
        false => PrbRange::new(0, size.min(active.crbs.len)),
    };
    FrequencyAllocation::Blocks(BlockAllocation {
        scheme: FdraScheme::fallback(region, size, false),
        region,
        hopping: Some(FrequencyHopping::IntraSlot),
        hop_bits: hop_bits(size),
        offsets: [Some(size / 2), Some(size / 4), Some(size - size / 4), None],
    })
}

fn hop_bits(prbs: u16) -> u8 {
    if prbs < 50 { 1 } else { 2 }
}

impl DciCodec {
    /// The grant of a random access response whose PDSCH ended in `slot` of the primary cell's active downlink BWP.
    pub fn rar_grant(&self, slot: Slot, rar: RarGrant) -> Result<UlGrant, DciError> {
        let serving = self.primary_cell();
        let settings = serving.pusch_settings(DciFormat::F0_0).ok_or(DciError::Unexpected("the cell has no uplink"))?;
        let settings = settings.of_source(GrantSource::RandomAccess);

        let tail = RarGrant::tail(settings.cell.shared_spectrum);
        let field = |shift: u32, width: u32| rar.0 >> shift & low_mask(width as usize) as u32;
        let hops = field(26, 1);
        let sent_bits = 15 - tail;
        let mut fdra = field(tail + 11, sent_bits);
        // A wide BWP needs more bits than were sent: zeros go in after the hopping bits.
        let size = settings.uplink.bwps[0].crbs.len;
        if let Some(missing) = u32::from(riv_bits(size)).checked_sub(sent_bits)
            && !settings.bwp.interlaced
        {
            let low = sent_bits - hops * u32::from(hop_bits(size));
            fdra = fdra >> low << (low + missing) | fdra & low_mask(low as usize) as u32;
        }
        let dci = Dci::new(DciFormat::F0_0)
            .with(Field::Hopping, hops)
            .with(Field::Fdra, fdra)
            .with(Field::Tdra, field(tail + 7, 4))
            .with(Field::Mcs, field(tail + 3, 4));

        // TS 38.214 Table 6.1.2.1.1-5.
        let delta = [2, 3, 4, 6][settings.bwp.scs.mu() as usize];
        let last_overlapping = Slot((slot + 1).convert(serving.dl_bwp.scs, settings.bwp.scs).0.max(1) - 1);
        GrantResolver {
            serving,
            settings,
            dci: &dci,
            rnti: RntiKind::Tc,
            common: true,
            slot: last_overlapping.max(slot.convert(serving.dl_bwp.scs, settings.bwp.scs)) + delta,
            rows: serving.pusch_rows(&settings, true),
            type_b: false,
            frequency: frequency(&settings),
        }
        .resolve()
    }
}
