//! The page of `nrul plan`.

use nrul_config::UeConfig;
use nrul_report::Page;

use super::excerpt::Excerpt;
use super::slots;
use super::timeline::{Hindsight, SlotTimeline};

/// What a UE does under some rules.
pub struct PlanOutcome {
    pub title: String,
    pub excerpt: Excerpt,
}

/// A timeline for each outcome, and the transmissions of the first.
pub fn plan(page: &mut Page, config: &UeConfig, outcomes: &[PlanOutcome]) {
    let Some((first, span)) = outcomes.first().and_then(|first| Some((first, first.excerpt.span()?))) else {
        return page.text("There are no events, and nothing is sent.");
    };
    if first.excerpt.left_out > 0 {
        page.text(&format!(
            "Up to slot {}. For later ones, write a --trace and give it to nrul explain --slot N --report.",
            span.end()
        ));
    }

    for (place, PlanOutcome { title, excerpt }) in outcomes.iter().enumerate() {
        let timeline = SlotTimeline { lines: &excerpt.lines, config: Some(config), has_cards: place == 0 };
        page.figures([timeline.draw(title, &Hindsight::default())]);
    }
    slots::transmissions(page, &first.excerpt);
}
