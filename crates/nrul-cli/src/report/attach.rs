//! The attach of `nrul loopback --connect`, as a message sequence chart.

use nrul::l2::mac::Direction;
use nrul_core::Slot;
use nrul_mac::Notice;
use nrul_report::{Exchange, Figure, Ink, Party};
use nrul_sim::loopback::{Details, Signalling, Step};

const MOST_ROWS: usize = 80;
/// The timing advance command that only restarts the UE's timer.
const UNCHANGED: u8 = 31;

/// None if neither end took a step.
pub(super) fn chart(details: &Details) -> Option<Figure> {
    let messages = details.signalling.iter().filter(|it| it.step != Step::TimingAdvance(UNCHANGED));
    let mut rows: Vec<_> = details.notices.iter().filter_map(remark).chain(messages.map(message)).collect();
    rows.sort_by_key(|(slot, _)| *slot);

    let note = match rows.len() {
        0 => return None,
        1..=MOST_ROWS => "by slot; point at a row for more".into(),
        count => format!("by slot; the first {MOST_ROWS} of {count} steps"),
    };
    let rows: Vec<_> = rows.into_iter().take(MOST_ROWS).map(|(_, row)| row).collect();
    let keys = [(Ink::Csi1, "uplink"), (Ink::Control, "downlink"), (Ink::Missed, "lost, or awaited in vain")];
    Some(Figure::sequence("Attach", ["UE", "gNB"], &rows, &keys).with_note(&note))
}

fn message(Signalling { slot, rnti, step, is_lost, .. }: &Signalling) -> (Slot, Exchange) {
    let (party, ink) = match step.direction() {
        Some(Direction::Uplink) => (Party::Left, Some(Ink::Csi1)),
        Some(Direction::Downlink) => (Party::Right, Some(Ink::Control)),
        None => (Party::Right, None),
    };
    let arrow = ink.map(|ink| if *is_lost { Ink::Missed } else { ink });
    (*slot, Exchange::new(slot.to_string(), party, arrow, step.to_string(), format!("RNTI {rnti}: {step}")))
}

/// None for a step that an arrow shows, or that is no part of the attach.
fn remark(Notice { slot, step, .. }: &Notice) -> Option<(Slot, Exchange)> {
    use nrul_mac::Step::{Ignored, Msg3, Preamble, Response};

    if matches!(step, Preamble { .. } | Response { .. } | Msg3(_) | Ignored(_)) {
        return None;
    }
    let label = step.name().replace('_', " ").replace("rrc", "RRC").replace("sr ", "SR ");
    Some((*slot, Exchange::new(slot.to_string(), Party::Left, None, label, step.to_string())))
}
