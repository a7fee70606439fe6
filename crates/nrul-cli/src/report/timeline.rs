//! The lines of a trace as a timeline.

use nrul::trace::{CodebookRun, DecisionKeys, Line, SignalKeys, UeCommand};
use nrul_config::{Codebook, UeConfig};
use nrul_core::{CellIndex, Numerology, SYMBOLS_PER_SLOT, Slot};
use nrul_dci::{DaiCodepoint, Field, RntiKind};
use nrul_report::{Figure, Ink, Mark, Timeline};
use nrul_uci::{BitSource, DetectedDci, Event};

const TIMELINE_KEYS: [(Ink, &str); 6] = [
    (Ink::HarqAck, "asks for or carries HARQ-ACK"),
    (Ink::Data, "grant, or data"),
    (Ink::Csi1, "CSI"),
    (Ink::Control, "SR"),
    (Ink::Plain, "other"),
    (Ink::Missed, "missed, or gone wrong"),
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

/// The lines of a trace, and what else is known of them.
pub struct SlotTimeline<'a> {
    pub lines: &'a [Line],
    /// With it, DAIs are shown as values, each PUSCH has a line from its grant, and all cells share one time axis.
    pub config: Option<&'a UeConfig>,
    /// Each transmission leads to the card that `slots::transmissions` makes of the same lines.
    pub has_cards: bool,
}

impl SlotTimeline<'_> {
    pub fn draw(&self, title: &str, hindsight: &Hindsight) -> Figure {
        // Mark i is that of line i.
        let mut timeline = Timeline::default();
        timeline.marks.extend(self.lines.iter().enumerate().map(|(place, line)| self.mark(place, line)));

        for line in self.lines {
            if let Line::Transmission(sent) = line {
                timeline.marks.extend(gap_mark(sent).map(|mark| self.on_axis(mark, self.numerology(line))));
            }
        }
        for event in &hindsight.missed {
            let line = Line::Event((*event).into());
            let mark = as_missed(event_mark(event, self.config, format!("Missed: {line}")));
            timeline.marks.push(self.on_axis(mark, self.numerology(&line)));
        }
        for (slot, text) in &hindsight.disagreements {
            let mark = Lane::Notes.mark(*slot, Ink::Missed, ["gNB", "differs"], text.clone());
            timeline.marks.push(self.on_axis(mark, self.uplink_numerology(0)));
        }
        timeline.draw(title, &TIMELINE_KEYS).with_note(&self.note())
    }

    fn note(&self) -> String {
        let dais = if self.config.is_some() { "values" } else { "the codepoints sent" };
        let mut note = format!(
            "Lines lead from each DCI to what answers it. DAIs are {dais}: counter/total, or a grant's fields in order. \
             A bar shows a transmission's symbols. Point at a box for details."
        );
        if let Some(finest) = self.numerologies().max().filter(|&finest| self.numerologies().min() != Some(finest)) {
            note += &format!(" The slots at the top are those of {} kHz.", finest.khz());
        }
        note
    }

    fn mark(&self, place: usize, line: &Line) -> Mark {
        let detail = line.to_string();
        let mark = match line {
            Line::Event(event) => event_mark(event, self.config, detail),
            Line::MissedDci(dci) => as_missed(dci_mark(dci, self.config, detail)),
            Line::Unexpected(it) => Lane::Notes.mark(it.slot, Ink::Missed, diagnostic_label(&it.diagnostic), detail),
            Line::Transmission(sent) => {
                let mut mark = transmission_mark(sent, detail);
                mark.sources = sent.codebook.iter().filter_map(|run| source_of(run, self.lines)).collect();
                mark.sources.extend(grant_of(sent, &self.lines[..place]).filter(|_| self.config.is_some()));
                mark.card = self.has_cards.then_some(place);
                mark
            }
            Line::Signal(signal) => signal_mark(signal, detail),
            Line::Command(command) => command_mark(command, line.slot(), detail),
            _ => Lane::Host.mark(line.slot(), Ink::Plain, ["event", ""], detail),
        };
        self.on_axis(mark, self.numerology(line))
    }

    /// A mark whose slot is of numerology `scs`, in the shortest slots that the UE has.
    fn on_axis(&self, mut mark: Mark, scs: Option<Numerology>) -> Mark {
        if let Some((scs, finest)) = scs.zip(self.numerologies().max()) {
            mark.slot = Slot(mark.slot).convert(scs, finest).0;
            mark.slots = Slot(1).convert(scs, finest).0 as u8;
        }
        mark
    }

    fn numerologies(&self) -> impl Iterator<Item = Numerology> {
        let cells = self.config.into_iter().flat_map(|config| &config.cells);
        cells.flat_map(|cell| [Some(cell.dl_bwp().scs), cell.ul_bwp().map(|bwp| bwp.scs)]).flatten()
    }

    fn numerology(&self, line: &Line) -> Option<Numerology> {
        match line {
            Line::Event(event) => event.numerology(self.config?),
            Line::MissedDci(dci) => Event::Dci(**dci).numerology(self.config?),
            Line::Transmission(sent) => self.uplink_numerology(sent.cell),
            Line::Signal(signal) => self.uplink_numerology(signal.cell),
            Line::Unexpected(it) => self.uplink_numerology(it.cell).or(self.uplink_numerology(0)),
            _ => self.uplink_numerology(0),
        }
    }

    fn uplink_numerology(&self, cell: u8) -> Option<Numerology> {
        Some(self.config?.cell(CellIndex::new(cell)?)?.ul_bwp()?.scs)
    }
}

fn as_missed(mut mark: Mark) -> Mark {
    mark.ink = Ink::Missed;
    mark.label[0] = "missed".into();
    mark
}

fn event_mark(event: &Event, config: Option<&UeConfig>, detail: String) -> Mark {
    let (lane, ink, label) = match event {
        Event::Dci(detected) => return dci_mark(detected, config, detail),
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

fn dci_mark(detected: &DetectedDci, config: Option<&UeConfig>, detail: String) -> Mark {
    let DetectedDci { slot, cell, dci, rnti, .. } = detected;
    let format = dci.format();
    let (lane, ink, fields): (_, _, &[_]) = match format.is_uplink() {
        true => (Lane::Grants(cell.get()), Ink::Data, &[Field::Dai1, Field::Dai2, Field::Dai3]),
        false => (Lane::Assignments(cell.get()), Ink::HarqAck, &[Field::CounterDai, Field::TotalDai]),
    };

    let name = match dci.get(Field::PdschGroup) {
        _ if dci.flag(Field::OneShot) => "one-shot".into(),
        _ if *rnti == RntiKind::Cs => format!("{format} CS"),
        Some(group) => format!("{format} g{group}"),
        None => format.name().into(),
    };
    let dais: Vec<_> = fields.iter().filter_map(|&field| Some(dai_text(field, dci.get(field)?, config))).collect();
    let dais = if dais.is_empty() { String::new() } else { format!("DAI {}", dais.join("/")) };
    lane.mark(slot.0, ink, [&name, &dais], detail)
}

/// A DAI's value, or its codepoint where no configuration tells what that means.
fn dai_text(field: Field, codepoint: u32, config: Option<&UeConfig>) -> String {
    let Some(UeConfig { harq_ack, multicast, .. }) = config else { return codepoint.to_string() };
    let multicast_codebook = multicast.as_ref().and_then(|multicast| multicast.codebook);
    let value = |bits| DaiCodepoint::from_bits(bits).value();
    match field {
        Field::Dai1 if harq_ack.codebook == Codebook::SemiStatic => codepoint.to_string(),
        Field::Dai3 if multicast_codebook == Some(Codebook::SemiStatic) => codepoint.to_string(),
        Field::Dai1 | Field::Dai2 if harq_ack.ul_total_dai_included => {
            format!("{},{}", value(codepoint >> 2), value(codepoint))
        }
        _ => value(codepoint).to_string(),
    }
}

fn transmission_mark(sent: &DecisionKeys, detail: String) -> Mark {
    let (ink, carries) = match (sent.harq_ack.len(), sent.csi1_bits) {
        (1.., _) => (Ink::HarqAck, format!("{} A/N", sent.harq_ack.len())),
        (0, 1..) => (Ink::Csi1, "CSI".into()),
        _ if sent.sr.is_empty() => (Ink::Data, "data".into()),
        _ => (Ink::Control, "SR".into()),
    };
    let mut mark = Lane::Uplink(sent.cell).mark(sent.slot, ink, [&sent.channel.to_uppercase(), &carries], detail);

    let share = |symbols: u8| f64::from(symbols) / SYMBOLS_PER_SLOT as f64;
    mark.part = Some(share(sent.symbol)..share(sent.symbol) + share(sent.symbols));
    mark
}

pub fn is_gap(run: &CodebookRun) -> bool {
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

/// The line of the latest grant that names a PUSCH's cell and HARQ process.
fn grant_of(sent: &DecisionKeys, earlier: &[Line]) -> Option<usize> {
    let harq = u32::from(sent.harq?);
    earlier.iter().rposition(|line| {
        let Line::Event(event) = line else { return false };
        let Event::Dci(DetectedDci { cell, dci, .. }) = **event else { return false };
        dci.format().is_uplink() && cell.get() == sent.cell && dci.get(Field::Harq) == Some(harq)
    })
}

fn diagnostic_label(name: &str) -> [&'static str; 2] {
    match name {
        "late-burst" => ["late", "burst"],
        "underflow" => ["TX", "ran dry"],
        "overflow" => ["RX", "gap"],
        _ => ["not", "expected"],
    }
}
