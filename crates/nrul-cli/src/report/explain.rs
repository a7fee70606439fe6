//! The page of `nrul explain`.

use nrul_report::Page;

use super::excerpt::Excerpt;
use super::slots::{self, Hindsight};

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
    page.figures([slots::timeline("Slot timeline", &excerpt.lines, &Hindsight::default(), true)]);
    slots::transmissions(page, excerpt);
}
