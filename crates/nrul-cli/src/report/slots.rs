//! The lines of a trace as a timeline, and as a card for each transmission.

use nrul::trace::{CodebookRun, DecisionKeys, Line, SignalKeys, UeCommand, Usage};
use nrul_dci::Field;
use nrul_report::{Figure, Ink, Mark, Page, Timeline};
use nrul_uci::{BitSource, DetectedDci, Event};

use super::excerpt::Excerpt;

const TIMELINE_KEYS: [(Ink, &str); 6] = [
    (Ink::HarqAck, "asks for or carries HARQ-ACK"),
    (Ink::Data, "grant, or data"),
    (Ink::Csi1, "CSI"),
    (Ink::Control, "SR"),
    (Ink::Plain, "other"),
    (Ink::Missed, "missed, or gone wrong"),
];

const GRID_KEYS: [(Usage, Ink, &str); 7] = [
    (Usage::Data, Ink::Data, "data"),
    (Usage::Dmrs, Ink::Dmrs, "DM-RS"),
    (Usage::Ptrs, Ink::Ptrs, "PT-RS"),
    (Usage::HarqAck, Ink::HarqAck, "HARQ-ACK"),
    (Usage::Csi1, Ink::Csi1, "CSI part 1"),
    (Usage::Csi2, Ink::Csi2, "CSI part 2"),
    (Usage::Uci, Ink::Control, "UCI coded together, or SR"),
];

/// What a simulation knows and the UE does not.
#[derive(Default)]
pub struct Hindsight {
    /// The DCIs that never reached the UE.
    pub missed: Vec<Event>,
    /// The slots in which the gNB expected other HARQ-ACK, each with a sentence.
    pub disagreements: Vec<(u64, String)>,
}

#[derive(Clone, Copy)]
enum Lane {
    Assignments(u8),
    Results(u8),
    Grants(u8),
    Host,
    Uplink(u8),
    Notes,
}

impl Lane {
    fn place_and_name(self) -> (u32, String) {
        let (kind, cell, name) = match self {
            Self::Assignments(cell) => (0, cell, format!("DL DCI, cell {cell}")),
            Self::Results(cell) => (1, cell, format!("PDSCH, cell {cell}")),
            Self::Grants(cell) => (2, cell, format!("UL DCI, cell {cell}")),
            Self::Host => (3, 0, "other events".into()),
            Self::Uplink(cell) => (4, cell, format!("sent on cell {cell}")),
            Self::Notes => (5, 0, "notes".into()),
        };
        (kind << 8 | u32::from(cell), name)
    }

    fn mark(self, slot: u64, ink: Ink, [first, second]: [&str; 2], detail: String) -> Mark {
        Mark::new(self.place_and_name(), slot, ink, [first.into(), second.into()], detail)
    }
}

/// With `cards`, each transmission leads to the card that [`transmissions`] makes of the same lines.
pub fn timeline(title: &str, lines: &[Line], hindsight: &Hindsight, cards: bool) -> Figure {
    // Mark i is that of line i.
    let mut timeline = Timeline::default();
    let mut notes = Vec::new();
    for (place, line) in lines.iter().enumerate() {
        timeline.marks.push(match line {
            Line::Event(event) => event_mark(event, line.to_string()),
            Line::Unexpected(it) => Lane::Notes.mark(it.slot, Ink::Missed, ["not", "expected"], line.to_string()),
            Line::Transmission(sent) => {
                notes.extend(gap_mark(sent));
                let mut mark = transmission_mark(sent, line.to_string());
                mark.sources = sent.codebook.iter().filter_map(|run| source_of(run, lines)).collect();
                mark.card = cards.then_some(place);
                mark
            }
            Line::Signal(signal) => signal_mark(signal, line.to_string()),
            Line::Command(command) => command_mark(command, line.slot(), line.to_string()),
            _ => Lane::Host.mark(line.slot(), Ink::Plain, ["event", ""], line.to_string()),
        });
    }
    for event in &hindsight.missed {
        let mut mark = event_mark(event, format!("Missed: {}", Line::Event((*event).into())));
        mark.ink = Ink::Missed;
        mark.label[0] = "missed".into();
        notes.push(mark);
    }
    let disagreement =
        |(slot, text): &(u64, String)| Lane::Notes.mark(*slot, Ink::Missed, ["gNB", "differs"], text.clone());
    timeline.marks.extend(notes.into_iter().chain(hindsight.disagreements.iter().map(disagreement)));
    timeline.draw(title, &TIMELINE_KEYS).with_note(
        "Lines lead from each DCI to its HARQ-ACK. DAIs are the codepoints sent, as counter/total. Point at a box for details.",
    )
}

fn event_mark(event: &Event, detail: String) -> Mark {
    let (lane, ink, label) = match event {
        Event::Dci(detected) => return dci_mark(detected, detail),
        Event::Sps { cell, .. } => (Lane::Assignments(cell.get()), Ink::HarqAck, ["SPS", ""]),
        Event::Rar { .. } => (Lane::Grants(0), Ink::Data, ["RAR", ""]),
        Event::Sr { .. } => (Lane::Host, Ink::Control, ["SR", ""]),
        Event::Csi { .. } | Event::CellCsi { .. } => (Lane::Host, Ink::Csi1, ["CSI", ""]),
        Event::LbtFailure { cell, .. } => (Lane::Uplink(cell.get()), Ink::Missed, ["LBT", "fails"]),
        Event::Pdsch(result) if result.ack.0[0].is_ack() => {
            (Lane::Results(result.cell.get()), Ink::HarqAck, ["PDSCH", "ACK"])
        }
        Event::Pdsch(result) => (Lane::Results(result.cell.get()), Ink::Missed, ["PDSCH", "NACK"]),
        Event::TimingAdvance { .. } | Event::TimingAdvanceCommand { .. } => {
            (Lane::Host, Ink::Plain, ["timing", "advance"])
        }
        Event::CRnti { .. } => (Lane::Host, Ink::Plain, ["C-RNTI", ""]),
        Event::TemporaryRnti { .. } => (Lane::Host, Ink::Plain, ["TC-RNTI", ""]),
        Event::BwpSwitch { .. } => (Lane::Host, Ink::Plain, ["BWP", "switch"]),
        Event::ScellActivation { active, .. } => {
            (Lane::Host, Ink::Plain, ["SCell", if *active { "on" } else { "off" }])
        }
        Event::MacReset { .. } => (Lane::Host, Ink::Plain, ["MAC", "reset"]),
        _ => (Lane::Host, Ink::Plain, ["event", ""]),
    };
    lane.mark(event.slot().0, ink, label, detail)
}

fn command_mark(command: &UeCommand, slot: u64, detail: String) -> Mark {
    let (lane, ink, label) = match command.name() {
        "rar" => (Lane::Grants(0), Ink::Data, ["RAR", ""]),
        "path_loss" => (Lane::Host, Ink::Plain, ["path", "loss"]),
        "preamble" => (Lane::Host, Ink::Plain, ["PRACH", "asked"]),
        "reconfigure" => (Lane::Host, Ink::Plain, ["RRC", ""]),
        name => (Lane::Host, Ink::Plain, [name, ""]),
    };
    lane.mark(slot, ink, label, detail)
}

fn signal_mark(signal: &SignalKeys, detail: String) -> Mark {
    let (ink, fate) = if signal.sent { (Ink::Plain, "") } else { (Ink::Missed, "dropped") };
    Lane::Uplink(signal.cell).mark(signal.slot, ink, [&signal.signal.to_uppercase(), fate], detail)
}

fn dci_mark(DetectedDci { slot, cell, dci, .. }: &DetectedDci, detail: String) -> Mark {
    let (lane, ink, fields) = match dci.format().is_uplink() {
        true => (Lane::Grants(cell.get()), Ink::Data, [Field::Dai1, Field::Dai2]),
        false => (Lane::Assignments(cell.get()), Ink::HarqAck, [Field::CounterDai, Field::TotalDai]),
    };
    let dais: Vec<_> = fields.into_iter().filter_map(|field| dci.get(field)).map(|dai| dai.to_string()).collect();
    let dais = if dais.is_empty() { String::new() } else { format!("DAI {}", dais.join("/")) };
    lane.mark(slot.0, ink, [dci.format().name(), &dais], detail)
}

fn transmission_mark(sent: &DecisionKeys, detail: String) -> Mark {
    let (ink, carries) = match (sent.harq_ack.len(), sent.csi1_bits) {
        (1.., _) => (Ink::HarqAck, format!("{} A/N", sent.harq_ack.len())),
        (0, 1..) => (Ink::Csi1, "CSI".into()),
        _ if sent.sr.is_empty() => (Ink::Data, "data".into()),
        _ => (Ink::Control, "SR".into()),
    };
    Lane::Uplink(sent.cell).mark(sent.slot, ink, [&sent.channel.to_uppercase(), &carries], detail)
}

fn is_gap(run: &CodebookRun) -> bool {
    run.source == BitSource::Missed.name()
}

/// The UE's own sign of a missed DCI.
fn gap_mark(sent: &DecisionKeys) -> Option<Mark> {
    let bits: u64 = sent.codebook.iter().filter(|run| is_gap(run)).map(|run| u64::from(run.bits)).sum();
    let detail = format!("The DAIs show that DCIs were missed; bits of NACK in their place: {bits}");
    (bits > 0).then(|| Lane::Notes.mark(sent.slot, Ink::Missed, ["DAI gap", &format!("{bits} A/N")], detail))
}

/// The line of the DCI or SPS occasion that bits answer.
fn source_of(run: &CodebookRun, lines: &[Line]) -> Option<usize> {
    // A run names the scheduled cell, which under cross-carrier scheduling is not the DCI's.
    let likeness = |line: &Line| match line {
        Line::Event(event) if Some(event.slot().0) == run.slot => match **event {
            Event::Sps { cell, .. } if run.source == BitSource::Sps.name() => {
                (Some(cell.get()) == run.cell).then_some(4)
            }
            Event::Dci(DetectedDci { cell, symbol, dci, .. })
                if !dci.format().is_uplink() && Some(symbol) == run.symbol =>
            {
                Some(2 * u8::from(dci.get(Field::Harq) == run.harq) + u8::from(Some(cell.get()) == run.cell))
            }
            _ => None,
        },
        _ => None,
    };
    lines.iter().enumerate().filter_map(|(place, line)| Some((likeness(line)?, place))).max().map(|(_, place)| place)
}

/// A card for each transmission, with its resource grid, its codebook and its reasons.
pub fn transmissions(page: &mut Page, excerpt: &Excerpt) {
    let unexpected: Vec<_> =
        excerpt.lines.iter().filter(|it| matches!(it, Line::Unexpected(_))).map(Line::to_string).collect();
    let cards = excerpt.lines.iter().enumerate().filter_map(|(place, line)| match line {
        Line::Transmission(sent) => Some((place, line, sent)),
        _ => None,
    });
    // Open are those of the slot of interest, or else the first that has most to show.
    let has_focus = cards.clone().any(|(.., sent)| Some(sent.slot) == excerpt.focus);
    let richness = |sent: &DecisionKeys| {
        [sent.tbs.is_some(), !sent.harq_ack.is_empty(), sent.csi1_bits > 0].into_iter().filter(|&has| has).count()
    };
    let richest = cards.clone().rev().max_by_key(|(.., sent)| richness(sent)).map(|(place, ..)| place);
    if richest.is_some() {
        page.heading("Transmissions");
    }
    for (place, line, sent) in cards {
        let is_open = if has_focus { Some(sent.slot) == excerpt.focus } else { Some(place) == richest };
        let summary = line.to_string().lines().take(2).map(str::trim).collect::<Vec<_>>().join("; ");
        page.card(place, &summary, is_open, |page| card(page, sent));
    }
    if !unexpected.is_empty() {
        page.heading("Unexpected");
        page.list(&unexpected);
    }
}

fn card(page: &mut Page, sent: &DecisionKeys) {
    match sent.map() {
        Ok(Some(map)) => {
            let ink = |usage: &Usage| GRID_KEYS.iter().find(|(known, ..)| known == usage).map(|&(_, ink, _)| ink);
            let symbols: Vec<Vec<_>> = map.symbols().map(|row| row.iter().map(ink).collect()).collect();
            page.figures([Figure::resource_grid(
                "Resource grid",
                &symbols,
                &GRID_KEYS.map(|(_, ink, name)| (ink, name)),
            )]);
        }
        _ => page.text("This line has no resource elements. A file from --trace has them for all that can be sent."),
    }
    if !sent.harq_ack.is_empty() && !sent.codebook.is_empty() {
        let mut rest = sent.harq_ack.as_str();
        let group = |run: &CodebookRun| {
            let (bits, after) = rest.split_at_checked(run.bits.into()).unwrap_or((rest, ""));
            rest = after;
            match run.slot {
                Some(slot) => (Ink::HarqAck, bits, format!("{}, slot {slot}", run.source)),
                None => (if is_gap(run) { Ink::Missed } else { Ink::Plain }, bits, run.source.clone()),
            }
        };
        page.bits("HARQ-ACK codebook", sent.codebook.iter().map(group));
    }
    page.list(&sent.why);
}
