//! The page of `nrul explain`.

use nrul_report::Page;

use super::excerpt::Excerpt;
use super::slots;
use super::timeline::{Hindsight, SlotTimeline};

pub fn explain(page: &mut Page, excerpt: &Excerpt) {
    let Some(span) = excerpt.span() else {
        return page.text(if excerpt.left_out == 0 {
            "The trace is empty."
        } else {
            "The trace has nothing near that slot."
        });
    };
    let rest = match excerpt.left_out {
        0 => "the whole trace.".into(),
        count => format!("{count} more lines of the trace lie outside them; --slot N shows the slots around N."),
    };
    page.text(&format!("Slots {} to {}: {rest}", span.start(), span.end()));
    let timeline = SlotTimeline { lines: &excerpt.lines, config: None, has_cards: true };
    page.figures([timeline.draw("Slot timeline", &Hindsight::default())]);
    slots::transmissions(page, excerpt);
}
