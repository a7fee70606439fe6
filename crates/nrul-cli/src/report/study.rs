//! The page of `nrul study`.

use nrul::trace::Line;
use nrul_report::{Cell, Curves, Estimate, Figure, Page, Scale, significant};
use nrul_sim::study::{PointResult, Rate, Scenario, Variant};

use super::timeline::{Hindsight, SlotTimeline};

type Measure = (&'static str, &'static str, fn(&PointResult) -> Rate);

const MEASURES: [Measure; 3] = [
    ("Misaligned", "% of trials", |result| result.misaligned),
    ("ACKs lost", "% of decoded PDSCHs", |result| result.acks_lost),
    ("PUSCHs lost", "% of PUSCHs sent", |result| result.puschs_lost),
];

/// `variants` has those of each scenario.
pub fn study(page: &mut Page, scenarios: &[Scenario], variants: &[Vec<Variant>], results: &[PointResult]) {
    page.text(
        "A trial is misaligned if in any slot HARQ-ACK is on another transmission than the gNB expects, or has another \
         size. Bars are 95% intervals. The curves of a chart stand slightly apart, so that equal ones both show.",
    );
    let mut cards = 0..;
    for (scenario, variants) in scenarios.iter().zip(variants) {
        let results: Vec<_> = results.iter().filter(|result| result.scenario == scenario.name).collect();
        page.heading(&format!(
            "{}{}{}",
            scenario.name,
            if scenario.title.is_empty() { "" } else { ": " },
            scenario.title
        ));
        let is_measured = |(.., rate): &Measure| results.iter().any(|result| rate(result).of > 0);
        page.figures(MEASURES.into_iter().filter(is_measured).map(|measure| curves(measure, variants, &results)));
        page.table(
            [
                scenario.rule(),
                "DL, UL loss",
                "trials",
                "misaligned %",
                "95% interval",
                "carrier %",
                "size %",
                "ACKs lost %",
                "false ACKs %",
                "PUSCHs lost %",
            ],
            results.iter().map(|result| row(result)),
        );
        for variant in variants {
            // At the lowest loss rate an example has the fewest missed DCIs that do not matter.
            let examples = results.iter().filter(|it| it.value == variant.value() && !it.examples.is_empty());
            let Some(result) = examples.min_by(|a, b| loss(a).total_cmp(&loss(b))) else { continue };
            let trial = result.examples[0];
            let summary = format!("{}: trial {trial} is misaligned, at a loss rate of {}", result.value, loss(result));
            page.card(cards.next().unwrap_or(0), &summary, false, |page| example(page, variant, result, trial));
        }
    }
}

fn loss(result: &PointResult) -> f64 {
    result.point.drop_dci.get()
}

fn curves((title, label, rate): Measure, variants: &[Variant], results: &[&PointResult]) -> Figure {
    let x = if results.iter().all(|result| loss(result) > 0.0) { Scale::Log } else { Scale::Linear };
    let mut curves = Curves::new(x("DCIs lost, %"), Scale::Log(label));
    for variant in variants {
        let own = results.iter().filter(|result| result.value == variant.value() && rate(result).of > 0);
        let estimate = |result: &&PointResult| {
            let Rate { rate, low, high, .. } = rate(result);
            Estimate { x: 100.0 * loss(result), value: 100.0 * rate, low: 100.0 * low, high: 100.0 * high }
        };
        curves.add(variant.value(), own.map(estimate));
    }
    curves.draw(title)
}

fn row(result: &PointResult) -> [Cell; 10] {
    let percent = |share: f64| significant(100.0 * share);
    let cell = |rate: Rate| Cell::Number(if rate.of == 0 { "–".into() } else { percent(rate.rate) });
    [
        Cell::Text(result.value.clone()),
        Cell::Number(format!("{}, {}", result.point.drop_dl_dci, result.point.drop_ul_dci)),
        Cell::Number(result.misaligned.of.to_string()),
        cell(result.misaligned),
        Cell::Number(format!("{} to {}", percent(result.misaligned.low), percent(result.misaligned.high))),
        cell(result.wrong_carrier),
        cell(result.wrong_size),
        cell(result.acks_lost),
        cell(result.false_acks),
        cell(result.puschs_lost),
    ]
}

fn example(page: &mut Page, variant: &Variant, result: &PointResult, trial: u64) {
    let replay = variant.replay(result.point, result.seed, trial);
    let mut text = Vec::new();
    replay.write_trace(&mut text).expect("a vector takes every write");
    let lines: Result<Vec<_>, _> = String::from_utf8_lossy(&text).lines().map(Line::parse).collect();
    let sentences: Vec<_> = replay.disagreements.iter().map(ToString::to_string).collect();
    let disagreements = replay.disagreements.iter().map(|it| it.slot.0).zip(sentences.clone()).collect();
    let hindsight = Hindsight { missed: replay.missed, disagreements };
    match lines {
        Ok(lines) => {
            let timeline = SlotTimeline { lines: &lines, config: Some(variant.config()), has_cards: false };
            page.figures([timeline.draw("Slot timeline", &hindsight)]);
        }
        Err(reason) => page.text(&format!("Its trace cannot be drawn: {reason}")),
    }
    page.list(&sentences);
}
