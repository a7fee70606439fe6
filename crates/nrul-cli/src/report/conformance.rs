//! The page of `nrul conformance`.

use std::num::NonZeroUsize;

use nrul_report::{Cell, Curves, Estimate, Figure, Page, Scale, significant};
use nrul_sim::conformance::{Bound, Point, PointResult, Settings};

use crate::progress;

/// Where a curve is measured beside its one SNR, in dB from it.
const SHIFTS_DB: [f64; 4] = [-6.0, -4.0, -2.0, 2.0];
/// Each of those has one trial for this many of the point itself.
const TRIALS_SHARE: u64 = 8;

/// Short runs that make a curve of each point that was measured at a single SNR. They decide no verdict.
pub fn surroundings(points: &[Point], results: &[PointResult], mut settings: Settings) -> Vec<PointResult> {
    let mut more = Vec::new();
    for point in points {
        let own: Vec<_> = results.iter().filter(|result| result.name == point.name()).collect();
        let (&[result], Some(specified_db)) = (&own[..], point.snr_db()) else { continue };
        settings.trials = NonZeroUsize::new(result.trials.div_ceil(TRIALS_SHARE) as usize);
        for shift in SHIFTS_DB {
            settings.snr_shift_db = result.snr_db.unwrap_or(specified_db) - specified_db + shift;
            let label = format!("curve of {}, {shift:+} dB", point.name());
            more.push(point.run(&settings, &|done, total| progress::show(&label, done as u64, total as u64)));
            progress::clear();
        }
    }
    more
}

pub fn conformance(page: &mut Page, points: &[Point], results: &[PointResult], surroundings: &[PointResult]) {
    let passes = results.iter().filter(|result| result.pass).count();
    page.text(&format!(
        "{passes} of {} pass. A point passes if its whole 95% interval meets the limit. This is a simulation of the \
         digital baseband at 10 MHz and 30 kHz, not a certification.",
        results.len()
    ));
    let curves: Vec<_> = points.iter().filter_map(|point| curve(point, results.iter().chain(surroundings))).collect();
    if !curves.is_empty() {
        page.heading("Error curves");
        if !surroundings.is_empty() {
            page.text("The runs beside a point's own SNR are short, and decide nothing.");
        }
        page.figures(curves);
    }
    page.heading("Results");
    page.table(
        ["point", "table", "quantity", "SNR dB", "limit", "measured", "95% interval", "trials", "result"],
        results.iter().map(row),
    );

    // A point that ran at several SNRs is shown at the one nearest to its own.
    let nearest = |point: &Point| {
        let distance = |result: &PointResult| (result.snr_db.unwrap_or(0.0) - point.snr_db().unwrap_or(0.0)).abs();
        results.iter().filter(|it| it.name == point.name()).min_by(|a, b| distance(a).total_cmp(&distance(b)))
    };
    let mut spectra = Vec::new();
    let mut constellations = Vec::new();
    for result in points.iter().filter_map(nearest) {
        let at = result.snr_db.map_or(String::new(), |db| format!("; {db:.1} dB"));
        let plots = &result.plots;
        let note = format!("{}{at}", result.conditions);
        // A transmitter point has both pictures, and is shown by the one that its quantity is read from.
        match plots.spectrum.as_ref().filter(|_| result.quantity != "EVM") {
            Some(spectrum) => spectra.push(super::spectrum(&result.name, spectrum).with_note(&note)),
            None if plots.constellation.is_empty() => {}
            None => constellations.push(super::constellation(&result.name, &plots.constellation).with_note(&note)),
        }
    }
    for (heading, figures) in [("Spectra", spectra), ("Constellations", constellations)] {
        if !figures.is_empty() {
            page.heading(heading);
            page.figures(figures);
        }
    }
}

/// What a result's numbers are multiplied by, and their unit then.
fn scale(result: &PointResult) -> (f64, &'static str) {
    if result.unit.is_empty() { (100.0, "%") } else { (1.0, result.unit) }
}

fn limit(result: &PointResult) -> String {
    let (factor, unit) = scale(result);
    let sign = if result.bound == Bound::AtLeast { '≥' } else { '≤' };
    format!("{sign} {} {unit}", significant(factor * result.limit))
}

fn curve<'a>(point: &Point, results: impl Iterator<Item = &'a PointResult> + Clone) -> Option<Figure> {
    let own = results.filter(|result| result.name == point.name());
    let first = own.clone().next()?;
    let specified_db = point.snr_db()?;
    let (factor, unit) = scale(first);
    let label = format!("{}, {unit}", first.quantity);
    let requirement = format!("limit: {} at {specified_db} dB", limit(first));
    let y = if first.bound == Bound::AtMost { Scale::Log(&label) } else { Scale::Linear(&label) };
    let mut curves = Curves::new(Scale::Linear("SNR, dB"), y);
    let estimate = |it: &PointResult| {
        Some(Estimate { x: it.snr_db?, value: factor * it.measured, low: factor * it.low, high: factor * it.high })
    };
    curves.add("measured, 95% interval", own.filter_map(estimate));
    curves.set_limit(&requirement, specified_db, factor * first.limit);
    Some(curves.draw(point.name()).with_note(point.conditions()))
}

fn row(result: &PointResult) -> [Cell; 9] {
    let (factor, unit) = scale(result);
    let [measured, low, high] = [result.measured, result.low, result.high].map(|value| significant(factor * value));
    let verdict = match result.pass {
        true => "pass",
        false if (result.low..=result.high).contains(&result.limit) => "undecided",
        false => "fail",
    };
    [
        Cell::Text(result.name.clone()),
        Cell::Text(result.table.into()),
        Cell::Text(result.quantity.into()),
        Cell::Number(result.snr_db.map_or(String::new(), |db| format!("{db:.1}"))),
        Cell::Number(limit(result)),
        Cell::Number(format!("{measured} {unit}")),
        Cell::Number(format!("{low} to {high}")),
        Cell::Number(result.trials.to_string()),
        Cell::Verdict(result.pass, verdict),
    ]
}
