//! `nrul plan --json`, to memory.

use std::io;

use nrul::core::Slot;
use nrul::plan::PlanRun;
use nrul::trace;
use nrul::uci::{Planner, Rules, SlotPlan};
use pyo3::prelude::*;

use crate::document::Document;
use crate::interrupt::Interrupt;
use crate::refusal::{refused, refused_in};

/// The JSON Lines of the decisions and diagnostics, or of the whole trace.
#[pyfunction]
pub fn plan(
    py: Python<'_>,
    config: Document,
    events: Document,
    rules: Vec<String>,
    until: Option<i128>,
    trace: bool,
) -> PyResult<Vec<u8>> {
    let ue = config.config(py)?;
    let rules = Rules::from_config(&ue, &rules).map_err(refused_in("rules"))?;
    let last = until.map(last_slot).transpose()?;

    let mut warnings = Vec::new();
    let lines = py.detach(|| -> PyResult<_> {
        let mut whole_trace = Vec::new();
        let mut keep_warning = |warning| warnings.push(warning);
        let mut run = PlanRun::new(&ue, rules).map_err(refused_in(&config))?;
        run.warnings_to(&mut keep_warning);
        if let Some(last) = last {
            run.end_with(last);
        }
        if trace {
            run.trace_to(&mut whole_trace);
        }

        let mut decisions = Vec::new();
        let interrupt = Interrupt::new();
        let mut take = |plan: &SlotPlan| {
            if interrupt.poll() {
                return Err(io::ErrorKind::Interrupted.into());
            }
            if trace { Ok(()) } else { trace::write_plan(&mut decisions, plan) }
        };
        let outcome = run.run(events.lines()?, &mut take);

        interrupt.finish()?;
        outcome.map_err(refused_in(&events))?;
        Ok(if trace { whole_trace } else { decisions })
    })?;
    events.warn(py, warnings.iter().filter(|warning| !warning.is_hint))?;
    Ok(lines)
}

fn last_slot(until: i128) -> PyResult<Slot> {
    let slot = u64::try_from(until).ok().map(Slot).filter(|&slot| slot <= Planner::LAST_SLOT);
    slot.ok_or_else(|| refused(format_args!("until: {until} is out of range; use 0 to {}", Planner::LAST_SLOT)))
}

#[pyfunction]
pub fn rule_switches() -> Vec<(&'static str, Vec<&'static str>)> {
    Rules::SWITCHES.iter().map(|switch| (switch.name, switch.values.to_vec())).collect()
}
