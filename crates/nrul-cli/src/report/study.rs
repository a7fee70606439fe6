//! The page of `nrul study`.

use nrul::trace::Line;
use nrul_report::{Cell, Page, Sheet, significant};
use nrul_sim::study::{PointResult, Rate, Scenario, Variant};

use super::study_charts::{Charts, label};
use super::timeline::{Hindsight, SlotTimeline};

/// A scenario with one value of each swept key, and what its variants gave.
pub struct StudyRun {
    pub scenario: Scenario,
    pub variants: Vec<Variant>,
    pub results: Vec<PointResult>,
}

impl StudyRun {
    /// The runs of each scenario, with its heading.
    fn by_scenario(runs: &[Self]) -> impl Iterator<Item = (String, &[Self])> {
        runs.chunk_by(|one, next| one.scenario.name == next.scenario.name).map(|runs| {
            let Scenario { name, title, .. } = &runs[0].scenario;
            (if title.is_empty() { name.clone() } else { format!("{name}: {title}") }, runs)
        })
    }

    fn results_of(runs: &[Self]) -> Vec<&PointResult> {
        runs.iter().flat_map(|run| &run.results).collect()
    }
}

/// The charts of the page, as one SVG file.
pub fn study_sheet(runs: &[StudyRun]) -> Sheet {
    let mut sheet = Sheet::default();
    for (heading, runs) in StudyRun::by_scenario(runs) {
        sheet.row(&heading, Charts::new(&StudyRun::results_of(runs)).curves());
    }
    sheet
}

pub fn study(page: &mut Page, runs: &[StudyRun]) {
    page.text(
        "A trial is misaligned if in any slot HARQ-ACK is on another transmission than the gNB expects, or has another \
         size. Bars are 95% intervals. The curves of a chart stand slightly apart, so that equal ones both show.",
    );
    let mut cards = 0..;
    for (heading, runs) in StudyRun::by_scenario(runs) {
        let results = StudyRun::results_of(runs);
        page.heading(&heading);
        page.figures(Charts::new(&results).curves().map(|(title, curves)| curves.draw(title)));
        page.table(
            [
                runs[0].scenario.rule(),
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

        for (run, variant) in runs.iter().flat_map(|run| std::iter::repeat(run).zip(&run.variants)) {
            // At the lowest loss rate an example has the fewest missed DCIs that do not matter.
            let examples = run.results.iter().filter(|it| it.value == variant.value() && !it.examples.is_empty());
            let Some(result) = examples.min_by(|a, b| loss(a).total_cmp(&loss(b))) else { continue };
            let trial = result.examples[0];
            let summary = format!("{}: trial {trial} is misaligned, at a loss rate of {}", label(result), loss(result));
            page.card(cards.next().unwrap_or(0), &summary, false, |page| example(page, variant, result, trial));
        }
    }
}

fn loss(result: &PointResult) -> f64 {
    result.point.drop_dci.get()
}

fn row(result: &PointResult) -> [Cell; 10] {
    let percent = |share: f64| significant(100.0 * share);
    let cell = |rate: Rate| Cell::Number(if rate.of == 0 { "–".into() } else { percent(rate.rate) });
    [
        Cell::Text(label(result)),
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
