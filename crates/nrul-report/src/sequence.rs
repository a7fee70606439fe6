//! A message sequence chart of two parties.

use crate::figure::{Figure, Ink, open_svg};
use crate::markup::{Text, put};

const WIDTH: f64 = 820.0;
/// Where the parties' lines stand, and where the times end.
const LEFT: f64 = 260.0;
const RIGHT: f64 = 560.0;
const TIMES: f64 = 56.0;
const HEAD: f64 = 30.0;
const ROW: f64 = 24.0;
/// The length of an arrow's head, and the gap between a line and a remark.
const TIP: f64 = 8.0;
/// How far a lost message gets.
const LOST_SHARE: f64 = 0.8;

/// One of the two parties.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Party {
    /// The one on the left.
    Left,
    /// The one on the right.
    Right,
}

/// One row of the chart.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Exchange {
    /// When it happened.
    pub time: String,
    /// Who sent the message, or makes the remark.
    pub party: Party,
    /// The colour of its arrow; none for a remark. An arrow in [`Ink::Missed`] does not arrive.
    pub arrow: Option<Ink>,
    /// Its short line.
    pub label: String,
    /// What shows when the pointer rests on it.
    pub detail: String,
}

impl Exchange {
    /// A message, or without an `arrow` a remark.
    pub const fn new(time: String, party: Party, arrow: Option<Ink>, label: String, detail: String) -> Self {
        Self { time, party, arrow, label, detail }
    }
}

impl Figure {
    /// The `rows` from the top down, between the two `parties`. Those of `keys` that occur are in the legend.
    pub fn sequence(title: &str, parties: [&str; 2], rows: &[Exchange], keys: &[(Ink, &str)]) -> Self {
        let height = HEAD + ROW * (rows.len() as f64 + 0.5);
        let mut svg = open_svg(title, WIDTH, height);
        for (name, x) in parties.into_iter().zip([LEFT, RIGHT]) {
            put!(svg, r#"<text class="party" x="{x}" y="14">{}</text>"#, Text(name));
            put!(svg, r#"<path class="tick" d="M{x} 20V{height}"/>"#);
        }
        for (place, row) in rows.iter().enumerate() {
            draw_row(&mut svg, row, HEAD + ROW * (place as f64 + 0.75));
        }

        let mut figure = Self::new("sequence", title, svg + "</svg>");
        for (ink, name) in keys.iter().filter(|(ink, _)| rows.iter().any(|row| row.arrow == Some(*ink))) {
            figure.add_key(ink.class(), name);
        }
        figure
    }
}

fn draw_row(out: &mut String, row: &Exchange, y: f64) {
    let (from, to, outwards) = match row.party {
        Party::Left => (LEFT, RIGHT, "end"),
        Party::Right => (RIGHT, LEFT, "start"),
    };
    let tip = TIP.copysign(to - from);
    let label = Text(&row.label);
    put!(out, r#"<g class="{}"><title>{}</title>"#, row.arrow.unwrap_or(Ink::Plain).class(), Text(&row.detail));
    put!(out, r#"<text class="end" x="{TIMES}" y="{}">{}</text>"#, y + 3.0, Text(&row.time));

    match row.arrow {
        None => put!(out, r#"<text class="{outwards}" x="{}" y="{}">{label}</text>"#, from - tip, y + 3.0),
        Some(ink) => {
            put!(out, r#"<text class="message" x="{}" y="{}">{label}</text>"#, (LEFT + RIGHT) / 2.0, y - 5.0);
            if ink == Ink::Missed {
                let end = from + LOST_SHARE * (to - from);
                put!(out, r#"<path class="limit" d="M{from} {y}H{end}"/>"#);
                put!(out, r#"<path class="interval" d="M{} {}l8 8m0 -8l-8 8"/>"#, end - 4.0, y - 4.0);
            } else {
                put!(out, r#"<path class="interval" d="M{from} {y}H{}"/>"#, to - tip);
                put!(out, r#"<path class="dot" d="M{to} {y}l{} -4v8z"/>"#, -tip);
            }
        }
    }
    out.push_str("</g>");
}
