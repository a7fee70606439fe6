//! A study's results as CSV (RFC 4180): a row for each point, with shares as fractions.

use nrul_sim::study::{PointResult, Rate};

/// Every result has the same swept keys.
pub fn text<'a>(results: impl Iterator<Item = &'a PointResult>) -> String {
    let mut text = String::new();
    for result in results {
        let (headings, cells): (Vec<_>, Vec<_>) = columns(result).into_iter().unzip();
        if text.is_empty() {
            text += &record(&headings);
        }
        text += &record(&cells);
    }
    text
}

fn columns(result: &PointResult) -> Vec<(String, String)> {
    let PointResult { scenario, rule, value, point, .. } = result;
    let mut columns = Vec::new();
    let mut add = |heading: &str, cell: &dyn ToString| columns.push((heading.to_owned(), cell.to_string()));

    add("scenario", scenario);
    add("rule", rule);
    add("value", value);
    for swept in &result.swept {
        add(&format!("sweep.{}", swept.key()), &swept.text());
    }

    add("drop_dci", &point.drop_dci);
    add("drop_dl_dci", &point.drop_dl_dci);
    add("drop_ul_dci", &point.drop_ul_dci);
    add("lbt_failure", &point.lbt_failure);
    add("pdsch_error", &point.pdsch_error);
    add("seed", &result.seed);
    add("trials", &result.misaligned.of);

    for (name, Rate { count, of, rate, low, high, .. }) in [
        ("misaligned", result.misaligned),
        ("wrong_carrier", result.wrong_carrier),
        ("wrong_size", result.wrong_size),
        ("acks_lost", result.acks_lost),
        ("false_acks", result.false_acks),
        ("puschs_lost", result.puschs_lost),
    ] {
        add(name, &count);
        add(&format!("{name}_of"), &of);
        for (part, share) in [("rate", rate), ("low", low), ("high", high)] {
            // A share of nothing is an empty cell, which a chart leaves out.
            add(&format!("{name}_{part}"), if of == 0 { &"" } else { &share });
        }
    }
    columns
}

fn record(cells: &[String]) -> String {
    let quoted = |cell: &String| match cell.contains([',', '"', '\r', '\n']) {
        true => format!("\"{}\"", cell.replace('"', "\"\"")),
        false => cell.clone(),
    };
    cells.iter().map(quoted).collect::<Vec<_>>().join(",") + "\r\n"
}
