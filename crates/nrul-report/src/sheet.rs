//! Charts as one SVG file, to be put into a document.

use std::fmt;

use crate::axis::Frame;
use crate::curves::Curves;
use crate::markup::{Text, put};

const MARGIN: f64 = 12.0;
/// The heights of a row's heading, of a chart's caption, and of a line of its legend.
const HEADING: f64 = 28.0;
const CAPTION: f64 = 16.0;
const KEY: f64 = 15.0;
/// Where a legend begins, from the left of its chart.
const KEY_INDENT: f64 = 58.0;
/// The mean width of a heading's letters.
const LETTER: f64 = 7.5;

/// Rows of charts on white. It displays as a whole SVG document, whose colours are plain values.
#[derive(Clone, Debug, Default)]
pub struct Sheet {
    body: String,
    width: f64,
    height: f64,
}

impl Sheet {
    /// Adds a heading, and below it charts side by side, each with its title.
    pub fn row<'a>(&mut self, heading: &str, charts: impl IntoIterator<Item = (&'a str, Curves<'a>)>) {
        put!(self.body, r#"<text class="heading" x="{MARGIN}" y="{}">{}</text>"#, self.height + 20.0, Text(heading));
        self.width = self.width.max(MARGIN + LETTER * heading.chars().count() as f64);

        let top = self.height + HEADING;
        self.height = top;
        for (place, (title, curves)) in charts.into_iter().enumerate() {
            let left = Frame::WIDTH * place as f64;
            let height = self.chart(title, &curves, left, top);
            self.width = self.width.max(left + Frame::WIDTH);
            self.height = self.height.max(top + height);
        }
    }

    /// Gives the height that it takes.
    fn chart(&mut self, title: &str, curves: &Curves<'_>, left: f64, top: f64) -> f64 {
        let figure = curves.draw(title);
        let placed = format!(r#"<svg y="{CAPTION}" width="{}" height="{}" "#, Frame::WIDTH, Frame::HEIGHT);
        put!(self.body, r#"<g transform="translate({left} {top})">{}"#, figure.drawing.replacen("<svg ", &placed, 1));
        put!(self.body, r#"<text class="caption" x="{}" y="14">{}</text>"#, Frame::WIDTH / 2.0, Text(&figure.title));

        let mut y = CAPTION + Frame::HEIGHT;
        for (class, name) in &figure.legend {
            y += KEY;
            let shape = if class == "unseen" { "h10l-5 9z" } else { "h10v9h-10z" };
            put!(self.body, r#"<path class="dot {class}" d="M{KEY_INDENT} {}{shape}"/>"#, y - 9.0);
            put!(self.body, r#"<text class="start" x="{}" y="{y}">{}</text>"#, KEY_INDENT + KEY, Text(name));
        }
        self.body += "</g>\n";
        y
    }
}

impl fmt::Display for Sheet {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let width = self.width + MARGIN;
        let height = self.height + MARGIN;
        let size = format!(r#"width="{width}" height="{height}""#);
        writeln!(f, r#"<svg xmlns="http://www.w3.org/2000/svg" {size} viewBox="0 0 {width} {height}">"#)?;
        writeln!(f, "<style>\n{}</style>", include_str!("sheet.css"))?;
        writeln!(f, "<rect {size} fill=\"white\"/>\n{}</svg>", self.body)
    }
}
