//! When a power headroom report is due (TS 38.321 5.4.6).

use std::time::Duration;

use nrul::l2::Timer;

use crate::parameters::PhrParameters;

#[derive(Clone, Debug, Default)]
pub(super) struct HeadroomReporting {
    /// None if it is not configured.
    parameters: Option<PhrParameters>,
    is_triggered: bool,
    periodic: Timer,
    prohibit: Timer,
    path_loss_db: f32,
    /// The path loss at the last report.
    reported_db: f32,
}

impl HeadroomReporting {
    /// Its configuration triggers the first report.
    pub fn new(parameters: Option<PhrParameters>) -> Self {
        Self { parameters, is_triggered: parameters.is_some(), ..Self::default() }
    }

    pub fn advance(&mut self, path_loss_db: Option<f32>, now: Duration) {
        let Some(parameters) = self.parameters else { return };
        self.path_loss_db = path_loss_db.unwrap_or(self.path_loss_db);

        let has_moved = (self.path_loss_db - self.reported_db).abs() > parameters.path_loss_change_db;
        self.is_triggered |= has_moved && !self.prohibit.is_running(now);
        self.is_triggered |= self.periodic.take_expiry(now);
    }

    pub const fn is_triggered(&self) -> bool {
        self.is_triggered
    }

    pub fn handle_report(&mut self, now: Duration) {
        let Some(parameters) = self.parameters else { return };
        self.is_triggered = false;
        self.reported_db = self.path_loss_db;
        self.periodic.start(now, parameters.periodic);
        self.prohibit.start(now, parameters.prohibit);
    }
}
