//! Axes with round ticks, and the frame that two of them make.

use crate::figure::open_svg;
use crate::markup::{Text, put, significant};

/// The most intervals between labelled ticks.
const INTERVALS: f64 = 7.0;

/// A range that ends on ticks. On a logarithmic axis the fields are exponents of 10.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Axis {
    low: f64,
    high: f64,
    step: f64,
    log: bool,
}

/// The least and the greatest, of those that are numbers of a sane size.
fn extent(values: impl Iterator<Item = f64>) -> (f64, f64) {
    let finite = values.filter(|value| value.abs() < 1e15);
    finite.map(|value| (value, value)).reduce(|a, b| (a.0.min(b.0), a.1.max(b.1))).unwrap_or((0.0, 1.0))
}

impl Axis {
    pub fn linear(values: impl IntoIterator<Item = f64>) -> Self {
        let (low, high) = extent(values.into_iter());
        let (low, high) = if high - low < 1e-9 { (low - 1.0, high + 1.0) } else { (low, high) };
        let least = (high - low) / INTERVALS;
        let decade = 10f64.powf(least.log10().floor());
        let step = [1.0, 2.0, 5.0].map(|m| m * decade).into_iter().find(|&step| step >= least).unwrap_or(10.0 * decade);
        Self { low: (low / step + 1e-9).floor() * step, high: (high / step - 1e-9).ceil() * step, step, log: false }
    }

    /// Values that are not positive have no say in the range.
    pub fn log(values: impl IntoIterator<Item = f64>) -> Self {
        let (low, high) = extent(values.into_iter().map(f64::log10));
        let low = (low + 1e-9).floor();
        let high = (high - 1e-9).ceil().max(low + 1.0);
        let step = ((high - low) / INTERVALS).ceil();
        Self { low: high - ((high - low) / step).ceil() * step, high, step, log: true }
    }

    /// Where a value lies, from 0 to 1. One outside the range is at its nearer end.
    pub fn share(&self, value: f64) -> f64 {
        let share = ((if self.log { value.log10() } else { value }) - self.low) / (self.high - self.low);
        if share.is_nan() { 0.0 } else { share.clamp(0.0, 1.0) }
    }

    pub fn ticks(self) -> impl Iterator<Item = f64> {
        let places = (0..=((self.high - self.low) / self.step).round() as u32).map(f64::from);
        places.map(move |i| self.low + i * self.step).map(move |at| if self.log { 10f64.powf(at) } else { at })
    }
}

/// Short enough for the margins.
fn label(tick: f64) -> String {
    match tick.abs() {
        1e6.. => significant(tick / 1e6) + "M",
        1e4.. => significant(tick / 1e3) + "k",
        size if size > 1e-12 && size < 0.9e-3 => format!("{tick:.0e}"),
        _ => significant(tick),
    }
}

/// A chart's plotting area, in the units of its SVG.
pub(crate) struct Frame {
    x: Axis,
    y: Axis,
    left: f64,
    right: f64,
    pub svg: String,
}

impl Frame {
    pub const WIDTH: f64 = 360.0;
    pub const HEIGHT: f64 = Self::BOTTOM + 38.0;
    pub const TOP: f64 = 10.0;
    pub const BOTTOM: f64 = 210.0;

    pub fn new(title: &str, x: (&str, Axis), y: (&str, Axis)) -> Self {
        Self::between(58.0, Self::WIDTH - 18.0, title, x, y)
    }

    pub fn square(title: &str, x: (&str, Axis), y: (&str, Axis)) -> Self {
        Self::between(92.0, 92.0 + Self::BOTTOM - Self::TOP, title, x, y)
    }

    fn between(left: f64, right: f64, title: &str, (x_label, x): (&str, Axis), (y_label, y): (&str, Axis)) -> Self {
        let top = Self::TOP;
        let bottom = Self::BOTTOM;
        let mut frame = Self { x, y, left, right, svg: open_svg(title, Self::WIDTH, Self::HEIGHT) };
        for tick in x.ticks() {
            let at = frame.x(tick);
            put!(frame.svg, r#"<path class="rule" d="M{at:.1} {top}V{bottom}"/>"#);
            put!(frame.svg, r#"<text x="{at:.1}" y="{}">{}</text>"#, bottom + 15.0, label(tick));
        }
        for tick in y.ticks() {
            let at = frame.y(tick);
            put!(frame.svg, r#"<path class="rule" d="M{left} {at:.1}H{right}"/>"#);
            put!(frame.svg, r#"<text class="end" x="{}" y="{:.1}">{}</text>"#, left - 7.0, at + 4.0, label(tick));
        }
        put!(frame.svg, r#"<text x="{}" y="{}">{}</text>"#, (left + right) / 2.0, bottom + 33.0, Text(x_label));
        let across = left - 46.0;
        let down = (top + bottom) / 2.0;
        put!(frame.svg, r#"<text transform="translate({across} {down})rotate(-90)">{}</text>"#, Text(y_label));
        frame
    }

    pub fn x(&self, value: f64) -> f64 {
        self.across(self.x.share(value))
    }

    pub fn y(&self, value: f64) -> f64 {
        Self::BOTTOM - (Self::BOTTOM - Self::TOP) * self.y.share(value)
    }

    /// The place that lies this share of the way from left to right.
    pub fn across(&self, share: f64) -> f64 {
        self.left + (self.right - self.left) * share
    }

    pub fn finish(self) -> String {
        self.svg + "</svg>"
    }
}
