//! `nrul study --json`, to memory.

use std::num::NonZeroUsize;

use nrul_sim::study::{Overrides, Probability, Scenario, Settings, Variant};
use pyo3::prelude::*;

use crate::document::Document;
use crate::interrupt::Interrupt;
use crate::refusal::{refused, refused_in};

/// The keyword arguments of `nrul.study`.
#[derive(FromPyObject)]
#[pyo3(from_item_all)]
pub struct Options {
    drop_dci: Vec<f64>,
    drop_dl_dci: Option<f64>,
    drop_ul_dci: Option<f64>,
    lbt_failure: Option<f64>,
    config: Option<Document>,
    rules: Vec<(String, String)>,
    trials: Option<f64>,
    seed: i128,
    threads: Option<i128>,
    examples: i128,
}

impl Options {
    fn overrides(&self, py: Python<'_>) -> PyResult<Overrides> {
        let probability = |name: &str, value: f64| Probability::try_from(value).map_err(refused_in(name));
        let optional = |name: &str, value: Option<f64>| value.map(|value| probability(name, value)).transpose();

        let mut overrides = Overrides::default();
        for &rate in &self.drop_dci {
            overrides.drop_dci.push(probability("drop_dci", rate)?);
        }
        overrides.drop_dl_dci = optional("drop_dl_dci", self.drop_dl_dci)?;
        overrides.drop_ul_dci = optional("drop_ul_dci", self.drop_ul_dci)?;
        overrides.lbt_failure = optional("lbt_failure", self.lbt_failure)?;
        overrides.config = self.config.as_ref().map(|config| config.config(py)).transpose()?;
        overrides.rules.clone_from(&self.rules);
        Ok(overrides)
    }

    fn settings(&self) -> PyResult<Settings> {
        let mut settings = Settings::default();
        settings.seed = whole("seed", self.seed, 0, u64::MAX)?;
        settings.examples = whole("examples", self.examples, 0, Settings::MOST_EXAMPLES.into())? as usize;
        if let Some(trials) = self.trials {
            settings.trials = Settings::trial_count(trials).map_err(refused_in("trials"))?;
        }
        if let Some(threads) = self.threads {
            let threads = whole("threads", threads, 1, Settings::MOST_THREADS.into())?;
            settings.threads = NonZeroUsize::new(threads as usize).unwrap_or(settings.threads);
        }
        Ok(settings)
    }
}

fn whole(name: &str, value: i128, least: u64, most: u64) -> PyResult<u64> {
    let in_range = u64::try_from(value).ok().filter(|value| (least..=most).contains(value));
    in_range.ok_or_else(|| refused(format_args!("{name}: {value} is out of range; use {least} to {most}")))
}

/// Each variant at each point, as JSON.
#[pyfunction]
pub fn study(py: Python<'_>, documents: Vec<Document>, options: Options) -> PyResult<Vec<String>> {
    let settings = options.settings()?;
    let given = documents.iter().map(Document::scenario).collect::<PyResult<_>>()?;
    let scenarios = options.overrides(py)?.apply(given).map_err(refused)?;

    // Every scenario is checked before the first is run.
    let mut variants = Vec::new();
    for (place, scenario) in scenarios.iter().enumerate() {
        variants.push(variants_of(scenario, documents.get(place).is_none_or(Document::is_file))?);
    }

    py.detach(|| {
        let mut results = Vec::new();
        let interrupt = Interrupt::new();
        for (scenario, variants) in scenarios.iter().zip(&variants) {
            for point in scenario.points() {
                for variant in variants.iter().take_while(|_| !interrupt.poll()) {
                    let result = variant.run_until(point, &settings, &|_| interrupt.poll());
                    results.push(serde_json::to_string(&result).expect("a result is plain data"));
                }
            }
        }
        interrupt.finish()?;
        Ok(results)
    })
}

fn variants_of(scenario: &Scenario, has_lines: bool) -> PyResult<Vec<Variant>> {
    scenario.variants().map_err(|mut error| {
        error.line = error.line.filter(|_| has_lines);
        refused(error)
    })
}

/// The name, rule and title of each built-in scenario.
#[pyfunction]
pub fn scenario_list() -> PyResult<Vec<(String, String, String)>> {
    let scenarios = Overrides::default().apply(Vec::new()).map_err(refused)?;
    Ok(scenarios.iter().map(|each| (each.name.clone(), each.rule().into(), each.title.clone())).collect())
}
