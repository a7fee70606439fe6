//! Slots from left to right, with a lane for each kind of thing that happens in them.

use std::collections::BTreeMap;
use std::ops::Range;

use crate::figure::{Figure, Ink};
use crate::markup::{Text, put};

const COLUMN: f64 = 50.0;
const ROW: f64 = 36.0;
const HEAD: f64 = 24.0;
const LANE_PADDING: f64 = 7.0;
/// More idle slots than this between two busy ones shrink to one column.
const IDLE_SLOTS: u64 = 4;

/// One box of a timeline.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Mark {
    /// Its lane's place, from the top, and name.
    pub lane: (u32, String),
    /// Its column.
    pub slot: u64,
    /// How many columns it takes from there on.
    pub slots: u8,
    /// The share of that time which it fills, from 0 to 1, shown as a bar.
    pub part: Option<Range<f64>>,
    /// Its colour.
    pub ink: Ink,
    /// Its two short lines.
    pub label: [String; 2],
    /// What shows when the pointer rests on it.
    pub detail: String,
    /// The marks from which a line leads to it, by their places in [`Timeline::marks`].
    pub sources: Vec<usize>,
    /// The [card](crate::Page::card) that a click opens.
    pub card: Option<usize>,
}

impl Mark {
    /// A mark without lines or a card.
    pub fn new(lane: (u32, String), slot: u64, ink: Ink, label: [String; 2], detail: String) -> Self {
        Self { lane, slot, slots: 1, part: None, ink, label, detail, sources: Vec::new(), card: None }
    }

    fn width(&self) -> f64 {
        COLUMN * f64::from(self.slots.max(1))
    }

    fn last_slot(&self) -> u64 {
        self.slot.saturating_add(self.slots.saturating_sub(1).into())
    }
}

/// A timeline in the making.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct Timeline {
    /// The boxes. Those of one lane and slot stand one below the other.
    pub marks: Vec<Mark>,
}

impl Timeline {
    /// The finished drawing. Those of `keys` that occur are in the legend.
    pub fn draw(&self, title: &str, keys: &[(Ink, &str)]) -> Figure {
        let (columns, count) = self.columns();
        let width = COLUMN * count as f64;
        let mut names = String::new();
        let mut back = String::new();
        let mut centres = vec![(0.0, 0.0); self.marks.len()];
        let mut top = HEAD;
        let mut lanes: BTreeMap<_, Vec<usize>> = BTreeMap::new();
        for (place, mark) in self.marks.iter().enumerate() {
            lanes.entry(&mark.lane).or_default().push(place);
        }
        for ((_, name), places) in lanes {
            let mut stacks = BTreeMap::new();
            for place in places {
                let slot = self.marks[place].slot;
                let below = stacks.entry(slot).or_insert(0.0);
                let x = COLUMN * columns[&slot] as f64 + self.marks[place].width() / 2.0;
                centres[place] = (x, top + LANE_PADDING + *below + ROW / 2.0);
                *below += ROW;
            }
            let height = stacks.into_values().fold(0.0, f64::max) + 2.0 * LANE_PADDING;
            put!(names, r#"<div style="height:{height}px">{}</div>"#, Text(name));
            put!(back, r#"<path class="rule" d="M0 {top}H{width}"/>"#);
            top += height;
        }
        let mut next = 0;
        for (slot, &column) in &columns {
            let left = COLUMN * column as f64;
            if column > next {
                put!(back, r#"<text x="{}" y="16">…</text>"#, left - COLUMN / 2.0);
            }
            if column % 2 == 0 {
                put!(back, r#"<rect class="stripe" x="{left}" width="{COLUMN}" height="{top}"/>"#);
            }
            put!(back, r#"<text x="{}" y="16">{slot}</text>"#, left + COLUMN / 2.0);
            next = column + 1;
        }

        let mut html = format!(r#"<div class="lanes"><div class="names"><div style="height:{HEAD}px">slot</div>"#);
        put!(html, r#"{names}</div><div class="scroll" tabindex="0">"#);
        put!(html, r#"<svg width="{width}" height="{top}" role="group" aria-label="{}">{back}"#, Text(title));
        // Lines come from above, so this order lets them pass behind the boxes on their way.
        let mut lowest_first: Vec<_> = self.marks.iter().zip(&centres).collect();
        lowest_first.sort_by(|(_, (_, one)), (_, (_, other))| other.total_cmp(one));
        for (mark, &centre) in lowest_first {
            draw_mark(&mut html, mark, centre, &self.marks, &centres);
        }
        let mut figure = Figure::new("timeline", title, html + "</svg></div></div>");
        for (ink, name) in keys.iter().filter(|(ink, _)| self.marks.iter().any(|mark| mark.ink == *ink)) {
            figure.add_key(ink.class(), name);
        }
        figure
    }

    /// The column of each slot that is shown, and the number of columns.
    fn columns(&self) -> (BTreeMap<u64, usize>, usize) {
        let mut slots: Vec<u64> = self.marks.iter().flat_map(|mark| mark.slot..=mark.last_slot()).collect();
        slots.sort_unstable();
        slots.dedup();
        let mut columns = BTreeMap::new();
        let mut count = 0;
        let mut last = None;
        for slot in slots {
            let next = last.replace(slot).map_or(slot, |last: u64| last + 1);
            let skips = slot - next > IDLE_SLOTS;
            count += usize::from(skips);
            for shown in (if skips { slot } else { next })..=slot {
                columns.insert(shown, count);
                count += 1;
            }
        }
        (columns, count)
    }
}

fn draw_mark(out: &mut String, mark: &Mark, (x, y): (f64, f64), marks: &[Mark], centres: &[(f64, f64)]) {
    let half_width = mark.width() / 2.0 - 2.0;
    let half_height = ROW / 2.0 - 2.0;
    let (tag, link) = mark.card.map_or(("g", String::new()), |card| ("a", format!(r##" href="#card{card}""##)));
    put!(out, r#"<{tag}{link} class="mark {}"><title>{}</title>"#, mark.ink.class(), Text(&mark.detail));
    for &source in mark.sources.iter().filter(|&&source| source < marks.len()) {
        let (from_x, from_y) = centres[source];
        let class = if marks[source].ink == Ink::Data { "link data" } else { "link" };
        let from = from_y + half_height;
        let to = y - half_height;
        let middle = (from + to) / 2.0;
        put!(out, r#"<path class="{class}" d="M{from_x} {from}C{from_x} {middle} {x} {middle} {x} {to}"/>"#);
    }
    let left = x - half_width;
    let top = y - half_height;
    let [first, second] = &mark.label;
    put!(out, r#"<rect x="{left}" y="{top}" width="{}" height="{}" rx="4"/>"#, 2.0 * half_width, 2.0 * half_height);
    if let Some(part) = &mark.part {
        let [start, end] = [part.start, part.end].map(|share| left + 2.0 * half_width * share.clamp(0.0, 1.0));
        put!(out, r#"<path class="part" d="M{start:.1} {}H{end:.1}"/>"#, y + half_height - 1.5);
    }
    put!(out, r#"<text x="{x}" y="{}">{}</text>"#, y + if second.is_empty() { 4.0 } else { -3.0 }, Text(first));
    put!(out, "<text class=\"strong\" x=\"{x}\" y=\"{}\">{}</text></{tag}>\n", y + 10.0, Text(second));
}
