//! A slot's resource elements: the whole carrier, and a few PRBs close up.

use std::ops::Range;

use crate::figure::{Figure, Ink, open_svg};
use crate::markup::put;

const SUBCARRIERS_PER_PRB: usize = 12;
const CLOSE_UP_PRBS: usize = 3;
const ROW: f64 = 11.0;
const TOP: f64 = 4.0;
/// The left edge and the width of each panel.
const WHOLE: (f64, f64) = (40.0, 612.0);
const CLOSE_UP: (f64, f64) = (682.0, 396.0);

type Row = Vec<Option<Ink>>;

impl Figure {
    /// Each symbol's elements, from subcarrier 0. Those of `keys` that occur are in the legend, with their counts.
    pub fn resource_grid(title: &str, symbols: &[Row], keys: &[(Ink, &str)]) -> Self {
        let width = symbols.iter().map(Vec::len).max().unwrap_or(0).next_multiple_of(SUBCARRIERS_PER_PRB);
        let width = width.max(CLOSE_UP_PRBS * SUBCARRIERS_PER_PRB);
        let first = symbols.iter().find_map(|row| row.iter().position(Option::is_some)).unwrap_or(0);
        let start = (first - first % SUBCARRIERS_PER_PRB).min(width - CLOSE_UP_PRBS * SUBCARRIERS_PER_PRB);
        let close_up = start..start + CLOSE_UP_PRBS * SUBCARRIERS_PER_PRB;

        let height = ROW * symbols.len() as f64;
        let mut svg = open_svg(title, CLOSE_UP.0 + CLOSE_UP.1 + 10.0, TOP + height + 36.0);
        put!(svg, r#"<text transform="translate(10 {})rotate(-90)">symbol</text>"#, TOP + height / 2.0);
        panel(&mut svg, WHOLE, "PRB", symbols, 0..width);
        panel(&mut svg, CLOSE_UP, "PRB, close up", symbols, close_up.clone());
        let [from, to] = [close_up.start, close_up.end].map(|k| WHOLE.0 + WHOLE.1 * k as f64 / width as f64);
        put!(svg, r#"<path class="lens" d="M{from:.1} {}H{to:.1}v{}H{from:.1}z"/>"#, TOP - 2.0, height + 4.0);

        let mut figure = Self::new("grid", title, svg + "</svg>");
        for &(ink, name) in keys {
            let count = symbols.iter().flatten().filter(|&&element| element == Some(ink)).count();
            if count > 0 {
                figure.add_key(ink.class(), &format!("{name}: {count} REs"));
            }
        }
        figure
    }
}

fn panel(svg: &mut String, (left, width): (f64, f64), label: &str, symbols: &[Row], shown: Range<usize>) {
    let scale = width / shown.len() as f64;
    let height = ROW * symbols.len() as f64;
    let x = |k: usize| left + scale * (k - shown.start) as f64;
    put!(svg, r#"<rect class="ground" x="{left}" y="{TOP}" width="{width}" height="{height}"/>"#);

    let mut paths: Vec<(Ink, String)> = Vec::new();
    for (l, row) in symbols.iter().enumerate() {
        let y = TOP + ROW * (l as f64 + 0.5);
        let mut k = shown.start;
        for run in row.get(shown.start..shown.end.min(row.len())).unwrap_or_default().chunk_by(PartialEq::eq) {
            if let Some(ink) = run[0] {
                let place = paths.iter().position(|(known, _)| *known == ink).unwrap_or_else(|| {
                    paths.push((ink, String::new()));
                    paths.len() - 1
                });
                // On a wide carrier an element is a fraction of a pixel, and UCI must still show.
                let least = if matches!(ink, Ink::Data | Ink::Dmrs) { 0.0 } else { 1.0 };
                put!(paths[place].1, "M{:.1} {y}h{:.2}", x(k), (scale * run.len() as f64).max(least));
            }
            k += run.len();
        }
        if l % 2 == 0 {
            put!(svg, r#"<text class="end" x="{}" y="{}">{l}</text>"#, left - 5.0, y + 4.0);
        }
    }
    paths.sort_by_key(|(ink, _)| *ink != Ink::Data);
    for (ink, path) in paths {
        put!(svg, r#"<path class="{} elements" stroke-width="{}" d="{path}"/>"#, ink.class(), ROW - 1.0);
    }
    if scale >= 4.0 {
        let gaps: String = shown.clone().map(|k| format!("M{:.1} {TOP}v{height}", x(k))).collect();
        put!(svg, r#"<path class="gaps" d="{gaps}"/>"#);
    }

    let prbs = shown.start / SUBCARRIERS_PER_PRB..shown.end / SUBCARRIERS_PER_PRB;
    let step = [1, 2, 5, 10].into_iter().find(|step| prbs.len() <= 14 * step).unwrap_or(25);
    for prb in prbs.step_by(step) {
        let edge = x(prb * SUBCARRIERS_PER_PRB);
        let bottom = TOP + height;
        put!(svg, r#"<path class="tick" d="M{edge:.1} {bottom}v5"/>"#);
        put!(svg, r#"<text x="{:.1}" y="{}">{prb}</text>"#, edge + 6.0 * scale, bottom + 16.0);
    }
    put!(svg, r#"<text x="{}" y="{}">{label}</text>"#, left + width / 2.0, TOP + height + 32.0);
}
