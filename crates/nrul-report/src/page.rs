//! A page, built from top to bottom.

use std::fmt;

use crate::figure::{Figure, Ink};
use crate::markup::{Text, put};

/// With this a browser runs no script and loads nothing, whatever the page should come to hold.
const POLICY: &str =
    "default-src 'none'; style-src 'unsafe-inline'; img-src data:; base-uri 'none'; form-action 'none'";

/// A cell of a table.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub enum Cell {
    /// Set to the left.
    Text(String),
    /// Set to the right.
    Number(String),
    /// A word, in the colour of a pass or of a failure.
    Verdict(bool, &'static str),
}

/// A report. It displays as a whole HTML document.
#[derive(Clone, Debug)]
pub struct Page {
    title: String,
    body: String,
}

impl Page {
    /// A page with its title, and a line that says how it was made.
    pub fn new(title: &str, origin: &str) -> Self {
        let body = format!("<header><h1>{}</h1><code>{}</code></header>\n", Text(title), Text(origin));
        Self { title: title.into(), body }
    }

    /// Starts a section.
    pub fn heading(&mut self, text: &str) {
        put!(self.body, "<h2>{}</h2>\n", Text(text));
    }

    /// Adds a paragraph.
    pub fn text(&mut self, text: &str) {
        put!(self.body, "<p>{}</p>\n", Text(text));
    }

    /// Adds a list.
    pub fn list(&mut self, items: &[String]) {
        let items: String = items.iter().map(|item| format!("<li>{}</li>", Text(item))).collect();
        put!(self.body, "<ul>{items}</ul>\n");
    }

    /// Adds a row of headline figures, each as its name, its value and a remark.
    pub fn facts(&mut self, facts: &[(&str, String, String)]) {
        self.body += r#"<dl class="facts">"#;
        for (name, value, remark) in facts {
            put!(
                self.body,
                "<div><dt>{}</dt><dd>{}<small>{}</small></dd></div>",
                Text(name),
                Text(value),
                Text(remark)
            );
        }
        self.body += "</dl>\n";
    }

    /// Adds a row of bits in coloured groups, each with what shows when the pointer rests on it.
    pub fn bits<'a>(&mut self, name: &str, groups: impl IntoIterator<Item = (Ink, &'a str, String)>) {
        put!(self.body, r#"<p class="bits">{} "#, Text(name));
        for (ink, bits, detail) in groups {
            put!(self.body, r#"<code class="{}" title="{}">{}</code> "#, ink.class(), Text(&detail), Text(bits));
        }
        self.body += "</p>\n";
    }

    /// Adds a table. Each heading is set like the first cell below it.
    pub fn table<const N: usize>(&mut self, headings: [&str; N], rows: impl IntoIterator<Item = [Cell; N]>) {
        let mut rows = rows.into_iter().peekable();
        self.body += r#"<div class="scroll"><table><thead><tr>"#;
        for (place, heading) in headings.iter().enumerate() {
            let is_number = rows.peek().is_some_and(|row| matches!(row[place], Cell::Number(_)));
            put!(self.body, "<th{}>{}</th>", if is_number { r#" class="number""# } else { "" }, Text(heading));
        }
        self.body += "</tr></thead><tbody>\n";
        for row in rows {
            self.body += "<tr>";
            for cell in &row {
                let (class, text) = match cell {
                    Cell::Text(text) => ("text", text.as_str()),
                    Cell::Number(text) => ("number", text.as_str()),
                    Cell::Verdict(passed, word) => (if *passed { "pass" } else { "fail" }, *word),
                };
                put!(self.body, r#"<td class="{class}">{}</td>"#, Text(text));
            }
            self.body += "</tr>\n";
        }
        self.body += "</tbody></table></div>\n";
    }

    /// Adds figures, side by side as far as they fit.
    pub fn figures(&mut self, figures: impl IntoIterator<Item = Figure>) {
        self.body += "<div class=\"figures\">\n";
        for figure in figures.into_iter() {
            figure.write(&mut self.body);
        }
        self.body += "</div>\n";
    }

    /// Adds a part that folds away behind its summary. A [`Mark`](crate::Mark) names it by its `number`.
    pub fn card(&mut self, number: usize, summary: &str, open: bool, fill: impl FnOnce(&mut Self)) {
        // A link to what is inside a closed card opens it; one to the card itself would not.
        let state = if open { " open" } else { "" };
        put!(self.body, "<details{state}><summary>{}</summary><div id=\"card{number}\">\n", Text(summary));
        fill(self);
        self.body += "</div></details>\n";
    }
}

impl fmt::Display for Page {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        writeln!(f, "<!DOCTYPE html>\n<html lang=\"en\"><head><meta charset=\"utf-8\">")?;
        writeln!(f, r#"<meta http-equiv="Content-Security-Policy" content="{POLICY}">"#)?;
        writeln!(f, r#"<meta name="viewport" content="width=device-width, initial-scale=1">"#)?;
        writeln!(f, r#"<link rel="icon" href="data:,"><title>{}</title>"#, Text(&self.title))?;
        writeln!(f, "<style>\n{}</style></head>", include_str!("page.css"))?;
        writeln!(f, "<body><main>\n{}</main></body></html>", self.body)
    }
}
