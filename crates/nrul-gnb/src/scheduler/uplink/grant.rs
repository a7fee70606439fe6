//! A grant that has been drawn, and whether it can be sent and decoded.

use nrul_dci::{Dci, DciCodec, DciOrigin, Field, Pusch, UlCommand, UlGrant};

use super::harq::UplinkHarq;
use crate::feedback::{FeedbackModel, GrantedPusch, PuschId, UplinkDais, ue_may_send};
use crate::scheduler::context::SchedulerSetup;
use crate::scheduler::pdus::{PuschToReceive, is_decodable_pusch};

/// The grant that a DCI gives, with every field that it leaves out as 0.
pub(super) fn resolve(codec: &DciCodec, origin: &DciOrigin, dci: &Dci) -> Option<UlGrant> {
    match codec.grant(origin, &codec.complete(origin, dci).ok()?) {
        Ok(UlCommand::Grant(grant)) => Some(grant),
        _ => None,
    }
}

/// One PUSCH that the gNB waits for.
#[derive(Clone, Copy, Debug)]
pub(super) struct ScheduledPusch {
    pub to_receive: PuschToReceive,
    /// As the model has it.
    pub granted: GrantedPusch,
}

/// The transmissions that a DCI asks for, with its DAIs set and numbered from `first_id`.
///
/// None unless the UE can send them all, with the UCI that is due, and a clean channel is enough to decode them.
pub(super) fn plan(
    setup: &SchedulerSetup,
    model: &FeedbackModel,
    harq: &UplinkHarq,
    origin: &DciOrigin,
    dci: &Dci,
    first_id: PuschId,
) -> Option<Vec<ScheduledPusch>> {
    let codec = &setup.codec;
    let mut grant = resolve(codec, origin, dci)?;
    let cell = codec.config().cell(grant.cell)?;
    // A repetition that the UE may not send is left out, unless it is the first.
    let puschs: Vec<_> = codec.puschs(&grant).filter(|pusch| ue_may_send(cell, pusch.slot, pusch.symbols)).collect();
    let has_every_block = grant.blocks() == 1 || puschs.len() == usize::from(grant.blocks());
    if puschs.first()?.index != 0 || puschs[0].slot != grant.slot || !has_every_block {
        return None;
    }

    let mut granted = Vec::new();
    for (id, pusch) in (first_id.0..).zip(&puschs) {
        granted.push(GrantedPusch::new(PuschId(id), pusch.slot, grant.cell, pusch.symbols));
    }
    let dais = dais_for(model, &granted)?;
    model.number_grant(&dais, &mut grant.dci);
    let last_id = granted.last()?.id;

    let mut planned = Vec::new();
    for (place, (&pusch, mut granted)) in puschs.iter().zip(granted).enumerate() {
        granted.dais = grant.dci.has(Field::Dai1).then_some(dais);
        granted.last_of_multi_pusch = (grant.blocks() > 1).then_some(last_id);
        granted.is_single = grant.repetitions() == 1 && puschs.len() == 1;
        let same_block = |other: &Pusch| other.harq == pusch.harq;
        let to_receive = PuschToReceive {
            grant,
            pusch,
            first: harq.retransmitted(pusch.harq, pusch.ndi),
            is_first_of_block: !puschs[..place].iter().any(same_block),
            is_last_of_block: !puschs[place + 1..].iter().any(same_block),
        };
        planned.push(ScheduledPusch { to_receive, granted });
    }
    are_decodable(setup, model, &planned).then_some(planned)
}

/// One uplink DAI serves every slot of a grant, so only one of them may have HARQ-ACK to carry.
fn dais_for(model: &FeedbackModel, puschs: &[GrantedPusch]) -> Option<UplinkDais> {
    let meets_pucch =
        |pusch: &&GrantedPusch| model.harq_ack_symbols(pusch.slot).is_some_and(|it| pusch.can_replace(it));
    let mut slots = puschs.iter().filter(meets_pucch).map(|pusch| pusch.slot);
    let Some(first) = slots.next() else { return Some(UplinkDais::NONE) };
    slots.all(|slot| slot == first).then(|| model.uplink_dais(first))
}

fn are_decodable(setup: &SchedulerSetup, model: &FeedbackModel, planned: &[ScheduledPusch]) -> bool {
    let mut model = model.clone();
    for scheduled in planned {
        model.grant(scheduled.granted);
    }

    let mut expected = Vec::new();
    for in_slot in planned.chunk_by(|a, b| a.granted.slot == b.granted.slot) {
        model.expect(in_slot[0].granted.slot, |_| true, &mut expected);
        for ScheduledPusch { to_receive, granted } in in_slot {
            let transmission = expected.iter().find(|transmission| transmission.pusch() == Some(granted.id));
            let pdu = transmission.and_then(|transmission| to_receive.pdu(&setup.codec, transmission, None).ok());
            let Some((carrier, pdu)) = setup.uplink_carrier(granted.cell).zip(pdu) else { return false };
            if !is_decodable_pusch(carrier, &pdu, to_receive.is_first_of_block) {
                return false;
            }
        }
    }
    true
}
