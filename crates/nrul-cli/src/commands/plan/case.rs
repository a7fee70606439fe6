//! What is planned: a UE and its events, from files or from a built-in example.

use std::fmt::Display;
use std::io::BufRead;
use std::path::{Path, PathBuf};

use nrul::plan::PlanRun;
use nrul_config::{UeConfig, text};
use nrul_core::Slot;
use nrul_uci::{Rules, SlotPlan};

use super::examples::Example;
use crate::failure::{Failure, Outcome};
use crate::report::{Excerpt, ExcerptWriter};

/// Events that are read more than once are held in memory.
const MAX_HELD_BYTES: usize = 64 << 20;

pub struct Case {
    pub config: UeConfig,
    pub example: Option<&'static Example>,
    pub events_name: PathBuf,
    config_name: PathBuf,
    held_events: Option<String>,
    last_slot: Option<Slot>,
}

impl Case {
    /// Without a configuration, `events` names an example. With one, a file of that name wins.
    pub fn open(config: Option<&Path>, events: &Path, last_slot: Option<Slot>) -> Outcome<Self> {
        let example = Example::named(events).filter(|_| config.is_none() || !events.is_file());
        let ue = match (config, example) {
            (Some(path), _) => crate::config::load(path)?,
            (None, Some(example)) => UeConfig::parse(example.config).map_err(Failure::failed)?,
            (None, None) => {
                let name = events.display();
                return Err(Failure::refused(format!(
                    "{name} is no built-in example: for a file of events add --config, or see nrul plan --list"
                )));
            }
        };
        Ok(Self {
            config: ue,
            example,
            events_name: events.into(),
            config_name: config.unwrap_or(events).into(),
            held_events: example.map(|example| example.events.into()),
            last_slot,
        })
    }

    /// Lets the events be read again, even from a pipe.
    pub fn hold_events(&mut self) -> Outcome {
        if self.held_events.is_none() {
            let events = text::read_up_to(&self.events_name, MAX_HELD_BYTES);
            self.held_events = Some(events.map_err(|error| self.refuse_events(error))?);
        }
        Ok(())
    }

    pub fn events(&self) -> Outcome<Box<dyn BufRead + Send + '_>> {
        match &self.held_events {
            Some(events) => Ok(Box::new(events.as_bytes())),
            None => Ok(text::open(&self.events_name)
                .map_err(|error| self.refuse_events(format_args!("cannot read it: {error}")))?),
        }
    }

    pub fn plan_run<'a>(&self, rules: Rules) -> Outcome<PlanRun<'a>> {
        let run = PlanRun::new(&self.config, rules);
        let mut run = run.map_err(|error| Failure::refused(format!("{}: {error}", self.config_name.display())))?;
        if let Some(last) = self.last_slot {
            run.end_with(last);
        }
        Ok(run)
    }

    /// The beginning of its trace under these rules.
    pub fn excerpt(&self, rules: Rules) -> Outcome<Excerpt> {
        let mut writer = ExcerptWriter::new(Excerpt::around(None));
        let mut run = self.plan_run(rules)?;
        run.trace_to(&mut writer);
        run.run(self.events()?, &mut |_: &SlotPlan| Ok(())).map_err(|error| self.refuse_events(error))?;
        Ok(writer.excerpt)
    }

    pub fn refuse_events(&self, error: impl Display) -> Failure {
        Failure::refused(format!("{}: {error}", self.events_name.display()))
    }
}
