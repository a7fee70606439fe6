//! A card for each transmission of a trace.

use nrul::trace::{CodebookRun, DecisionKeys, Line, Usage};
use nrul_report::{Figure, Ink, Page};

use super::excerpt::Excerpt;
use super::timeline::is_gap;

const GRID_KEYS: [(Usage, Ink, &str); 7] = [
    (Usage::Data, Ink::Data, "data"),
    (Usage::Dmrs, Ink::Dmrs, "DM-RS"),
    (Usage::Ptrs, Ink::Ptrs, "PT-RS"),
    (Usage::HarqAck, Ink::HarqAck, "HARQ-ACK"),
    (Usage::Csi1, Ink::Csi1, "CSI part 1"),
    (Usage::Csi2, Ink::Csi2, "CSI part 2"),
    (Usage::Uci, Ink::Control, "UCI coded together, or SR"),
];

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
