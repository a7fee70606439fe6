//! The page of a run with many UEs.

use nrul_mac::UeOutcome;
use nrul_report::{Cell, Curves, Estimate, Figure, Page, Scale};

use crate::load::{Figures, History, Results};
use crate::runner::percent;

/// The table of UEs ends here; `--csv` has them all.
const MOST_ROWS: usize = 256;
/// More groups than this would share colours, and are drawn as one.
const MOST_SERIES: usize = 6;

pub fn load(page: &mut Page, results: &Results<'_>, history: &History) {
    let all = results.all();
    facts(page, results, &all);
    let warnings = results.warnings();
    if !warnings.is_empty() {
        page.list(&warnings);
    }

    page.heading("Over time");
    page.figures(over_time(history));
    page.heading("By UE");
    page.figures(by_ue(results, &all));

    page.heading("Groups");
    let groups = results.groups();
    table(page, "group", groups.iter().map(|(name, ues)| ((*name).into(), Figures::of(ues.iter().copied()))));
    page.heading("UEs");
    let name = |ue: &UeOutcome| format!("{} {}", ue.ue, ue.rnti.map_or(String::new(), |rnti| format!("({rnti})")));
    table(page, "UE", results.ues.iter().take(MOST_ROWS).map(|ue| (name(ue), Figures::of([ue].into_iter()))));
    if results.ues.len() > MOST_ROWS {
        page.text(&format!("The first {MOST_ROWS} of {} UEs. --csv writes them all.", results.ues.len()));
    }
}

fn facts(page: &mut Page, results: &Results<'_>, all: &Figures) {
    let status = &all.status;
    let totals = &results.summary.totals;
    let connections: u64 = results.ues.iter().map(|ue| ue.connections).sum();
    let mbps = |bits: u64| format!("{:.1} Mbit/s", bits as f64 / totals.air_seconds.max(1e-3) / 1e6);
    let bler = |errors, blocks| format!("over the whole run; BLER {}", percent(errors, blocks));

    let mut facts = vec![(
        "Connected",
        format!("{} of {}", all.connected, all.ues),
        format!("{connections} connections in {:.2} s", totals.air_seconds),
    )];
    if let Some((median, slowest)) = all.median_connect_ms().zip(all.connect_ms.last()) {
        let remark = format!("median; the slowest {slowest:.0} ms; {} preambles", status.preambles);
        facts.push(("Time to connect", format!("{median:.0} ms"), remark));
    }
    facts.extend([
        ("Uplink", mbps(status.new_block_bits), bler(status.retransmissions, status.pusch)),
        ("Downlink", mbps(status.downlink_bits), bler(status.pdsch_errors, status.pdsch)),
        ("HARQ-ACK", format!("{} bits", status.harq_ack_bits), format!("{} DCIs lost on purpose", status.dcis_lost)),
        ("Clipped", totals.clipped.to_string(), "values of the sum".into()),
    ]);
    page.facts(&facts);
}

fn over_time(history: &History) -> [Figure; 2] {
    let time = Scale::Linear("air time, s");
    let mut connected = Curves::new(time, Scale::Linear("UEs"));
    connected.add("connected", history.connected().map(point));

    let in_mbps = |(seconds, bits_per_second): (f64, f64)| point((seconds, bits_per_second / 1e6));
    let mut rates = Curves::new(time, Scale::Linear("Mbit/s"));
    rates.add("uplink", history.rate(|status| status.new_block_bits).map(in_mbps));
    rates.add("downlink", history.rate(|status| status.downlink_bits).map(in_mbps));
    [connected.draw("UEs connected"), rates.draw("Throughput of all")]
}

fn by_ue(results: &Results<'_>, all: &Figures) -> Vec<Figure> {
    let mut groups = results.groups();
    if groups.len() > MOST_SERIES {
        groups = vec![("all", results.ues.iter().collect())];
    }
    let chart = |title: &str, unit: &str, value: fn(&UeOutcome) -> f64| {
        let mut curves = Curves::new(Scale::Linear("UE"), Scale::Linear(unit));
        for (name, ues) in &groups {
            curves.add(name, ues.iter().map(|ue| point((ue.ue.0.into(), value(ue)))));
        }
        curves.draw(title)
    };

    let mut figures = vec![
        chart("Uplink throughput", "Mbit/s while connected", UeOutcome::uplink_mbps),
        chart("Uplink BLER", "% of PUSCHs that repeat a block", |ue| {
            100.0 * ue.status.retransmissions as f64 / ue.status.pusch.max(1) as f64
        }),
    ];
    if let Some(median) = all.median_connect_ms() {
        let counts: Vec<_> = all.connect_ms.iter().map(|&ms| (ms, 1)).collect();
        figures.push(Figure::histogram("Time to connect", "ms from arrival", &counts, &[("median", median)]));
        figures.push(chart("Preambles", "sent", |ue| ue.status.preambles as f64));
    }
    figures
}

const fn point((x, value): (f64, f64)) -> Estimate {
    Estimate { x, value, low: value, high: value }
}

fn table(page: &mut Page, first: &str, rows: impl Iterator<Item = (String, Figures)>) {
    let headings: [&str; 10] =
        std::array::from_fn(|place| place.checked_sub(1).map_or(first, |it| Figures::HEADINGS[it]));
    let row = |(name, figures): (String, Figures)| {
        let mut cells = std::iter::once(Cell::Text(name)).chain(figures.cells().map(Cell::Number));
        headings.map(|_| cells.next().expect("there is a cell for each heading"))
    };
    page.table(headings, rows.map(row));
}
