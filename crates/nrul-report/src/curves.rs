//! Measurements with their intervals, against a limit.

use crate::axis::{Axis, Frame};
use crate::figure::Figure;
use crate::markup::{Text, put, significant};

/// The style sheet has this many colours for series.
const COLOURS: usize = 6;

/// The kind of an axis, and its label.
#[derive(Clone, Copy, Debug)]
pub enum Scale<'a> {
    /// Even steps.
    Linear(&'a str),
    /// Decades.
    Log(&'a str),
}

impl<'a> Scale<'a> {
    fn over(self, values: impl Iterator<Item = f64>) -> (&'a str, Axis) {
        match self {
            Self::Linear(label) => (label, Axis::linear(values)),
            Self::Log(label) => (label, Axis::log(values)),
        }
    }
}

/// One measurement of a curve.
#[derive(Clone, Copy, Debug)]
pub struct Estimate {
    /// Where it was taken.
    pub x: f64,
    /// What it gave.
    pub value: f64,
    /// The lower end of its interval.
    pub low: f64,
    /// The upper end.
    pub high: f64,
}

/// A chart in the making. On a logarithmic scale, a value of 0 is drawn as a triangle at the top of its interval.
#[derive(Clone, Debug)]
pub struct Curves<'a> {
    x: Scale<'a>,
    y: Scale<'a>,
    series: Vec<(&'a str, Vec<Estimate>)>,
    limit: Option<(&'a str, f64, f64)>,
}

impl<'a> Curves<'a> {
    /// An empty chart.
    pub fn new(x: Scale<'a>, y: Scale<'a>) -> Self {
        Self { x, y, series: Vec::new(), limit: None }
    }

    /// Adds a curve, whose points may come in any order.
    pub fn add(&mut self, name: &'a str, points: impl IntoIterator<Item = Estimate>) {
        let mut points: Vec<_> = points.into_iter().collect();
        points.sort_by(|a, b| a.x.total_cmp(&b.x));
        self.series.push((name, points));
    }

    /// Draws a limit of `y`, and marks the `x` at which it must be met.
    pub fn set_limit(&mut self, name: &'a str, x: f64, y: f64) {
        self.limit = Some((name, x, y));
    }

    /// The finished chart.
    pub fn draw(&self, title: &str) -> Figure {
        let points = || self.series.iter().flat_map(|(_, points)| points);
        let xs = points().map(|point| point.x).chain(self.limit.map(|(_, x, _)| x));
        // An interval that reaches almost to 0 must not stretch a logarithmic axis by decades.
        let ys = points().flat_map(|point| match self.is_unseen(point) {
            true => [point.high, point.high / 1.5],
            false if matches!(self.y, Scale::Log(_)) => [point.high, point.low.max(point.value / 10.0)],
            false => [point.high, point.low],
        });
        let mut frame = Frame::new(title, self.x.over(xs), self.y.over(ys.chain(self.limit.map(|(.., y)| y))));
        if let Some((_, x, y)) = self.limit {
            let x = frame.x(x);
            let y = frame.y(y);
            let left = frame.across(0.0);
            let right = frame.across(1.0);
            put!(frame.svg, r#"<g class="missed"><path class="limit" d="M{left} {y:.1}H{right}"/>"#);
            put!(frame.svg, r#"<path class="dot" d="M{x:.1} {y:.1}m-5 0l5-5 5 5-5 5z"/></g>"#);
        }
        for place in 0..self.series.len() {
            self.draw_series(&mut frame, place);
        }

        let mut figure = Figure::new("curves", title, frame.finish());
        for (place, (name, _)) in self.series.iter().enumerate() {
            figure.add_key(&format!("s{}", place % COLOURS), name);
        }
        for (name, ..) in self.limit.iter() {
            figure.add_key("missed", name);
        }
        if points().any(|point| self.is_unseen(point)) {
            figure.add_key("unseen", "none seen: upper bound");
        }
        figure
    }

    fn is_unseen(&self, point: &Estimate) -> bool {
        matches!(self.y, Scale::Log(_)) && point.value <= 0.0
    }

    fn draw_series(&self, frame: &mut Frame, place: usize) {
        let (name, points) = &self.series[place];
        let count = self.series.len() as f64;
        // Series stand slightly apart, so that equal results do not hide each other.
        let apart = (place as f64 - (count - 1.0) / 2.0) * (12.0 / count).min(4.0);
        let mut line = Vec::new();
        let mut marks = String::new();
        for point in points {
            let x = frame.x(point.x) + apart;
            let [y, low, high] = [point.value, point.low, point.high].map(|y| frame.y(y));
            let [at, value, from, to] = [point.x, point.value, point.low, point.high].map(significant);
            put!(marks, "<g><title>{} at {at}: {value} ({from} to {to})</title>", Text(name));
            if self.is_unseen(point) {
                put!(marks, r#"<path class="bound" d="M{x:.1} {high:.1}h4l-4 7-4-7z"/></g>"#);
            } else {
                put!(marks, r#"<path class="interval" d="M{x:.1} {low:.1}m-3 0h6m-3 0V{high:.1}m-3 0h6"/>"#);
                put!(marks, r#"<circle class="dot" cx="{x:.1}" cy="{y:.1}" r="2.8"/></g>"#);
                line.push(format!("{x:.1},{y:.1}"));
            }
        }
        put!(frame.svg, r#"<g class="s{}"><polyline points="{}"/>{marks}</g>"#, place % COLOURS, line.join(" "));
    }
}
