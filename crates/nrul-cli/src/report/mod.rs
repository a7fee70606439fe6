//! `--report`: what each command puts on its page. `nrul_report` draws it.

mod attach;
mod conformance;
mod excerpt;
mod explain;
mod load;
mod loopback;
mod plan;
mod real_time;
mod slots;
mod study;
mod study_charts;
mod timeline;
mod waveform;

use std::path::PathBuf;

use nrul_core::Cf32;
use nrul_report::{Figure, Page};
use nrul_sim::conformance::Spectrum;

pub use conformance::{conformance, surroundings};
pub use excerpt::{Excerpt, ExcerptWriter};
pub use explain::explain;
pub use load::load;
pub use loopback::{Recorder, loopback};
pub use plan::{PlanOutcome, plan};
pub use study::{StudyRun, study, study_sheet};
pub use waveform::waveform;

use crate::failure::Outcome;
use crate::files::Files;
use crate::output::{OutputFile, Stdout};
use crate::runner::tell;

#[derive(clap::Args)]
pub struct ReportArgs {
    /// Also write a page with charts: one HTML file that needs no network
    #[arg(long, value_name = "FILE.html")]
    report: Option<PathBuf>,
}

impl ReportArgs {
    pub fn is_wanted(&self) -> bool {
        self.report.is_some()
    }

    pub fn add_to(&self, files: Files) -> Files {
        files.writes("--report", &self.report)
    }

    /// Finds out before a long run that the page could not be written.
    pub fn check(&self) -> Outcome {
        self.report.as_deref().map_or(Ok(()), OutputFile::check)
    }

    pub fn stdout(&self) -> Stdout {
        Stdout::new(self.is_wanted())
    }

    /// Writes the page that `fill` makes, if one is wanted.
    pub fn write(&self, title: &str, fill: impl FnOnce(&mut Page)) -> Outcome {
        let Some(path) = &self.report else { return Ok(()) };
        let arguments: Vec<_> = std::env::args_os().skip(1).map(|it| it.to_string_lossy().into_owned()).collect();
        let origin = format!("nrul {}  # version {}", arguments.join(" "), env!("CARGO_PKG_VERSION"));
        let mut page = Page::new(title, &origin);
        fill(&mut page);
        OutputFile::write_whole(path, page.to_string().as_bytes())?;
        tell(format_args!("wrote {}", path.display()));
        Ok(())
    }
}

fn constellation(title: &str, symbols: &[Cf32]) -> Figure {
    Figure::constellation(title, symbols.iter().map(|symbol| (symbol.re, symbol.im)))
}

fn spectrum(title: &str, spectrum: &Spectrum) -> Figure {
    let point = |(bin, &db): (usize, &f32)| ((spectrum.first_hz + bin as f64 * spectrum.step_hz) / 1e6, f64::from(db));
    Figure::spectrum(title, &spectrum.power_db.iter().enumerate().map(point).collect::<Vec<_>>())
}
