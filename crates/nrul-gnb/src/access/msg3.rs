//! Room for Msg3: the grant of a random access response (TS 38.213 8.2), and DCI 0_0 with the TC-RNTI (8.3).

use nrul::encode::{BlockFormat, PuschPayload, pusch_pdu};
use nrul_core::{BitCount, PrbRange, Rnti, Slot};
use nrul_dci::{Dci, DciFormat, DciOrigin, Field, RarGrant, UlCommand, UlGrant, resource_indication};
use nrul_phy::pdu::PuschPdu;

use super::setup::AccessSetup;
use crate::feedback::ue_may_send;
use crate::scheduler::{UplinkReservations, timeline};

/// Room for `RRCSetupRequest`, or for a C-RNTI with a buffer status and a power headroom.
const LEAST_BITS: BitCount = BitCount(64);
const MCS: u32 = 0;
/// The rows of a table, and the most PRBs that are tried on each.
const ROWS: u32 = 16;
const MOST_PRBS: u16 = 12;
/// The PRBs at each edge of the BWP that are left to PUCCH, where the BWP is wide enough.
const EDGE_PRBS: u16 = 3;
/// The codepoints that leave the power as it is.
const RAR_TPC_0_DB: u32 = 3;
const DCI_TPC_0_DB: u32 = 1;

/// One transmission of Msg3.
#[derive(Clone, Debug)]
pub(super) struct Msg3Pusch {
    pub slot: Slot,
    pub pdu: PuschPdu,
    pub format: BlockFormat,
}

/// The grant for a response in `slot`, and the PUSCH that it gives.
pub(super) fn first(
    setup: &AccessSetup,
    slot: Slot,
    tc_rnti: Rnti,
    reservations: &UplinkReservations,
) -> Option<(RarGrant, Msg3Pusch)> {
    earliest(setup, slot, tc_rnti, None, reservations, |row, fdra| {
        // Table 8.2-1, without hopping or a CSI request.
        let bits = RarGrant::new(fdra << 12 | row << 8 | MCS << 4 | RAR_TPC_0_DB << 1)?;
        Some((bits, setup.space.codec.rar_grant(slot, bits).ok()?))
    })
}

/// The DCI that asks for the block of `earlier` again, and the PUSCH that it gives.
pub(super) fn again(
    setup: &AccessSetup,
    origin: &DciOrigin,
    earlier: &Msg3Pusch,
    rv: u32,
    reservations: &UplinkReservations,
) -> Option<(Dci, Msg3Pusch)> {
    let codec = &setup.space.codec;
    let blank = Dci::new(DciFormat::F0_0).with(Field::Mcs, MCS).with(Field::Rv, rv).with(Field::Tpc, DCI_TPC_0_DB);
    earliest(setup, origin.slot, earlier.pdu.rnti, Some(earlier.format), reservations, |row, fdra| {
        let dci = codec.complete(origin, &blank.with(Field::Tdra, row).with(Field::Fdra, fdra)).ok()?;
        match codec.grant(origin, &dci) {
            Ok(UlCommand::Grant(grant)) => Some((dci, grant)),
            _ => None,
        }
    })
}

/// Of the grants that `resolve` makes from a row and a frequency domain assignment, the earliest that is free and holds
/// the block.
fn earliest<G>(
    setup: &AccessSetup,
    now: Slot,
    tc_rnti: Rnti,
    first: Option<BlockFormat>,
    reservations: &UplinkReservations,
    resolve: impl Fn(u32, u32) -> Option<(G, UlGrant)>,
) -> Option<(G, Msg3Pusch)> {
    let codec = &setup.space.codec;
    let bwp = setup.prbs;
    let edge = EDGE_PRBS.min(bwp.len / 8);
    let inner = PrbRange::new(bwp.start + edge, bwp.len - 2 * edge);

    let with_prbs = |row: u32, prbs: PrbRange| {
        let fdra = resource_indication(PrbRange::new(prbs.start - bwp.start, prbs.len), bwp.len);
        let (bits, grant) = resolve(row, fdra)?;
        let pusch = codec.puschs(&grant).next()?;
        let format = BlockFormat::of(&grant, &pusch)?;
        let mut pdu = pusch_pdu(codec, &grant, &pusch, PuschPayload::NONE, first).ok()?;
        pdu.rnti = tc_rnti;

        let holds_block = first.map_or(format.tbs() >= LEAST_BITS, |first| first.tbs() == format.tbs());
        let is_usable = holds_block && pdu.prbs == prbs.into() && ue_may_send(setup.cell(), grant.slot, pusch.symbols);
        is_usable.then_some((bits, Msg3Pusch { slot: grant.slot, pdu, format }))
    };
    let on_row = |row: u32| {
        let slot = resolve(row, 0)?.1.slot;
        if slot < now + u64::from(setup.lead_slots) || !timeline::allows_pusch(setup.bwp().scs, now, slot) {
            return None;
        }
        let free = reservations.free(slot, inner).runs().max_by_key(|run| run.len)?;
        (1..=free.len.min(MOST_PRBS)).find_map(|len| with_prbs(row, PrbRange::new(free.start, len)))
    };
    (0..ROWS).filter_map(on_row).min_by_key(|(_, pusch)| pusch.slot)
}
