//! Constellations, spectra and histograms.

use crate::axis::{Axis, Frame};
use crate::figure::Figure;
use crate::markup::{put, significant};

const BARS: usize = 48;
/// A spectrum is drawn down to this far below its peak.
const SPECTRUM_DEPTH_DB: f64 = 100.0;

impl Figure {
    /// Symbols as (I, Q), at a mean power near 1. Those beyond ±1.5 are left out.
    pub fn constellation(title: &str, symbols: impl IntoIterator<Item = (f32, f32)>) -> Self {
        const REACH: f64 = 1.5;
        let axis = Axis::linear([-REACH, REACH]);
        let mut frame = Frame::square(title, ("I", axis), ("Q", axis));
        let mut dots = String::new();
        for (i, q) in symbols.into_iter().map(|(i, q)| (f64::from(i), f64::from(q))) {
            if i.abs() <= REACH && q.abs() <= REACH {
                put!(dots, "M{:.1} {:.1}h0", frame.x(i), frame.y(q));
            }
        }
        put!(frame.svg, r#"<path class="s0 symbols" d="{dots}"/>"#);
        Self::new("constellation", title, frame.finish())
    }

    /// Power against frequency, as (MHz, dB).
    pub fn spectrum(title: &str, points: &[(f64, f64)]) -> Self {
        let floor = points.iter().map(|&(_, db)| db).fold(f64::MIN, f64::max) - SPECTRUM_DEPTH_DB;
        let x = Axis::linear(points.iter().map(|&(mhz, _)| mhz));
        let y = Axis::linear(points.iter().map(|&(_, db)| db.max(floor)));
        let mut frame = Frame::new(title, ("MHz from the carrier's centre", x), ("power density, dB", y));
        let line: Vec<_> = points.iter().map(|&(mhz, db)| format!("{:.1},{:.1}", frame.x(mhz), frame.y(db))).collect();
        put!(frame.svg, r#"<polyline class="s0 thin" points="{}"/>"#, line.join(" "));
        Self::new("spectrum", title, frame.finish())
    }

    /// Counts of positive values on a logarithmic axis, as (value, count), with lines at some named values.
    pub fn histogram(title: &str, label: &str, counts: &[(f64, u64)], lines: &[(&str, f64)]) -> Self {
        let x = Axis::log(counts.iter().map(|&(value, _)| value));
        let mut bars = [0; BARS];
        for &(value, count) in counts {
            bars[((x.share(value) * BARS as f64) as usize).min(BARS - 1)] += count;
        }
        let y = Axis::linear(bars.iter().map(|&count| count as f64).chain([0.0, 5.0]));
        let mut frame = Frame::new(title, (label, x), ("count", y));
        for (place, &count) in bars.iter().enumerate().filter(|(_, count)| **count > 0) {
            let [left, right] = [place, place + 1].map(|edge| frame.across(edge as f64 / BARS as f64));
            // A single slow case is what a reader looks for, so no bar is too low to see.
            let top = frame.y(count as f64).min(Frame::BOTTOM - 1.5);
            put!(
                frame.svg,
                r#"<path class="s0 bar" d="M{left:.1} {}V{top:.1}H{:.1}V{0}z">"#,
                Frame::BOTTOM,
                right - 0.6
            );
            put!(frame.svg, "<title>{count}</title></path>");
        }
        for (place, &(_, value)) in (1..).zip(lines) {
            let at = frame.x(value);
            put!(frame.svg, r#"<path class="s{place} limit" d="M{at:.1} {}V{}"/>"#, Frame::TOP, Frame::BOTTOM);
        }
        let mut figure = Self::new("histogram", title, frame.finish());
        for (place, &(name, value)) in (1..).zip(lines) {
            figure.add_key(&format!("s{place}"), &format!("{name} {}", significant(value)));
        }
        figure
    }
}
