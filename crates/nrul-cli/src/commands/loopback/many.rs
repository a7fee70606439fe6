//! `nrul loopback` with many UEs.

use std::io;
use std::time::Duration;

use nrul::Settings;
use nrul::multi::Impairments;
use nrul_config::UeConfig;
use nrul_mac::{PlannedUe, Scenario};
use nrul_sim::loopback::{Attach, AttachOutcome, Loopback, ManyOutcome};

use super::score;
use crate::failure::Outcome;
use crate::load::{LoadConsole, LoadFlags, Results};
use crate::report::{self, ReportArgs};
use crate::runner::{self, RunFlags, tell};

pub struct Many<'a> {
    pub config: &'a UeConfig,
    pub settings: &'a Settings,
    pub flags: &'a RunFlags,
    pub load: &'a LoadFlags,
    pub report: &'a ReportArgs,
}

impl Many<'_> {
    /// With `attach` the UEs come by random access. Unless its length `is_given`, the run is longer by their arrivals.
    pub fn run(&self, mut link: Loopback, is_given: bool, attach: Option<Attach>) -> Outcome {
        let scenario = self.load.scenario()?;
        let ues = scenario.ues().len();
        let scs = self.config.pcell().dl_bwp().scs;
        let csv = self.load.create_csv()?;
        let mut console = LoadConsole::new(self.flags, ues)?;
        tell(format_args!("link: {} at {} dB, {ues} UEs", link.profile, link.snr_db));

        let mut is_clean = link.is_clean();
        let (outcome, outcomes, last_line, error) = match attach {
            Some(mut attach) => {
                let arrivals = scenario.last_arrival().min(Duration::from_secs(3600));
                link.slots += if is_given { 0 } else { (arrivals.as_millis() as u64) << scs.mu() };
                is_clean &= attach.faults.is_empty() && is_harmless(&scenario);
                attach.scenario = Some(scenario.clone());

                let AttachOutcome { link, connection, .. } =
                    link.connect(&attach, self.config, self.settings, &mut console)?;
                let last_line = runner::connection_json(&connection);
                (link, connection.ues, last_line, connection.error)
            }
            None => {
                console = console.all_connected(scs);
                let ManyOutcome { link, ues, .. } = link.run_many(ues, self.config, self.settings, &mut console)?;
                let last_line = runner::totals_json(&link.summary);
                (link, ues, last_line, None)
            }
        };
        let history = console.finish()?;

        let results = Results { scenario: &scenario, ues: &outcomes, summary: &outcome.summary };
        results.write_csv(csv)?;
        self.report.write("Loopback of many UEs", |page| report::load(page, &results, &history))?;
        if self.flags.json {
            let mut last_line = last_line;
            results.write_json(&mut last_line)?;
            score::write_json(last_line, &outcome)?;
        } else {
            results.write_table(&mut io::stdout().lock())?;
            runner::write_totals(&mut io::stdout(), &outcome.summary)?;
            score::write_table(&outcome)?;
        }

        error.map_or(Ok(()), Err)?;
        results.check()?;
        super::check(&outcome.score, is_clean)
    }
}

/// Whether no UE is set up to lose anything.
fn is_harmless(scenario: &Scenario) -> bool {
    let loses_nothing = |PlannedUe { impairments, rules, .. }: &PlannedUe| {
        let Impairments { path_loss_db, lost_dcis, lost_pdschs, .. } = *impairments;
        path_loss_db == 0.0 && lost_dcis == 0.0 && lost_pdschs == 0.0 && rules.is_empty()
    };
    scenario.ues().iter().all(loses_nothing)
}
