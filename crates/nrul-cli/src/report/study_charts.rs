//! The results of one scenario as curves.

use nrul_report::{Curves, Estimate, Scale};
use nrul_sim::study::{PointResult, Rate};

type Measure = (&'static str, &'static str, fn(&PointResult) -> Rate);

const MEASURES: [Measure; 3] = [
    ("Misaligned", "% of trials", |result| result.misaligned),
    ("ACKs lost", "% of decoded PDSCHs", |result| result.acks_lost),
    ("PUSCHs lost", "% of PUSCHs sent", |result| result.puschs_lost),
];

/// Along x lies the first swept key that takes several numbers, or else the loss of DCIs. Whatever else varies gets a
/// curve for each value.
pub struct Charts<'a> {
    x: Scale<'a>,
    /// Each curve's name, and its results with their x.
    series: Vec<(String, Vec<(f64, &'a PointResult)>)>,
}

impl<'a> Charts<'a> {
    pub fn new(results: &[&'a PointResult]) -> Self {
        let keys = results.first().map_or(&[][..], |result| &result.swept);
        let varies = |place: usize| results.iter().any(|result| result.swept[place] != keys[place]);
        let is_number = |place: usize| results.iter().all(|result| result.swept[place].number().is_some());
        // The loss has an axis of its own, whether a sweep or a list gives it.
        let varying: Vec<_> =
            (0..keys.len()).filter(|&place| varies(place) && keys[place].key() != "drop_dci").collect();
        let x_key = varying.iter().copied().find(|&place| is_number(place));
        let loss_varies = results.iter().any(|result| result.point.drop_dci != results[0].point.drop_dci);

        let mut series: Vec<(String, Vec<_>)> = Vec::new();
        for &result in results {
            let mut name = vec![result.value.clone()];
            name.extend(
                varying.iter().filter(|&&place| Some(place) != x_key).map(|&place| result.swept[place].to_string()),
            );
            name.extend((x_key.is_some() && loss_varies).then(|| format!("DCI loss {}", result.point.drop_dci)));
            let name = name.join(", ");

            let x = x_key.and_then(|place| result.swept[place].number()).unwrap_or(100.0 * result.point.drop_dci.get());
            match series.iter_mut().find(|(known, _)| *known == name) {
                Some((_, points)) => points.push((x, result)),
                None => series.push((name, vec![(x, result)])),
            }
        }

        let xs = || series.iter().flat_map(|(_, points)| points).map(|&(x, _)| x);
        let least = xs().fold(f64::INFINITY, f64::min);
        let spans_decades = xs().any(|x| x > 20.0 * least);
        let scale = if least > 0.0 && (x_key.is_none() || spans_decades) { Scale::Log } else { Scale::Linear };
        Self { x: scale(x_key.map_or("DCIs lost, %", |place| keys[place].key())), series }
    }

    /// A chart, with its title, for each share that was measured.
    pub fn curves(&self) -> impl Iterator<Item = (&str, Curves<'_>)> {
        MEASURES.into_iter().filter_map(|(title, unit, share)| {
            let estimate = |&(x, result): &(f64, &PointResult)| {
                let Rate { rate, low, high, of, .. } = share(result);
                (of > 0).then_some(Estimate { x, value: 100.0 * rate, low: 100.0 * low, high: 100.0 * high })
            };
            self.series.iter().flat_map(|(_, points)| points).find_map(estimate)?;

            let mut curves = Curves::new(self.x, Scale::Log(unit));
            for (name, points) in &self.series {
                curves.add(name, points.iter().filter_map(estimate));
            }
            Some((title, curves))
        })
    }
}

/// A result's value of the rule, and its swept keys.
pub fn label(result: &PointResult) -> String {
    result.swept.iter().fold(result.value.clone(), |label, swept| format!("{label}, {swept}"))
}
