//! How a loopback met the clock: its deadlines, and the histogram of its latency.

use nrul_radio::Fault;
use nrul_report::{Figure, Page};
use nrul_sim::loopback::{Loopback, Outcome};

/// Nothing for a link in lock step.
pub fn facts(page: &mut Page, link: &Loopback, outcome: &Outcome) {
    let totals = &outcome.summary.totals;
    let latency = &outcome.summary.latency;
    let mut facts = Vec::new();
    match outcome.details.playback {
        Some(playback) => {
            page.heading("Real time, on a recording");
            page.text(
                "The link ran in lock step first, and the figures above are of that run. Its downlink was then played to a \
                 new UE at true speed, so the UE alone was under real time. No gNB heard that UE: its bursts were held to \
                 the clock, and compared with those that the gNB had decoded.",
            );
            let count = format!("{} of {}", playback.bursts_as_recorded, playback.bursts);
            facts.push(("Bursts as recorded", count, "on time, with the same samples".into()));
        }
        None if link.real_time => {
            page.heading("Real time");
            page.text("The clock stood still whenever the built-in gNB was behind it, which gives the UE more time than a radio would.");
        }
        None => return,
    }

    let late = format!("{} of {}", totals.faults[Fault::Late], latency.count());
    facts.push(("Late bursts", late, format!("overflows: {}", totals.faults[Fault::Overflow])));
    if totals.status.pdsch > 0 {
        let late = format!("{} of {}", totals.status.pdsch_late, totals.status.pdsch);
        facts.push(("Late PDSCHs", late, "decoded after their HARQ-ACK".into()));
    }
    if latency.count() > 0 {
        let median = format!("median {:.0} µs", latency.quantile_us(0.5));
        facts.push(("Latency, 99%", format!("{:.0} µs", latency.quantile_us(0.99)), median));
    }
    page.facts(&facts);
}

/// None if nothing was sent.
pub fn latency(link: &Loopback, outcome: &Outcome) -> Option<Figure> {
    let latency = Some(&outcome.summary.latency).filter(|latency| latency.count() > 0)?;
    let mut bins: Vec<_> = latency.bins().collect();
    let mut lines =
        Vec::from([("median", 0.5), ("99%", 0.99), ("longest", 1.0)].map(|(name, q)| (name, latency.quantile_us(q))));

    let mut pace = if link.real_time { "with a clock that waits for the gNB" } else { "in lock step" };
    if let Some(playback) = outcome.details.playback {
        let lead_us = 1e6 * playback.lead.as_secs_f64();
        lines.push(("lead", lead_us));
        // An empty bin brings the line onto the axis.
        bins.push((lead_us, 0));
        pace = "on a recording at true speed";
    }

    let note = format!("from a slot's last PDCCH sample to its burst; {} bursts, {pace}", latency.count());
    Some(Figure::histogram("Latency", "µs", &bins, &lines).with_note(&note))
}
