//! The workers on the cores that no stage takes. They run parts of the stages' work.

use std::sync::Arc;

use nrul_phy::pdsch::PdschPart;
use nrul_phy::pusch::PuschPart;

use super::part_queue::PartQueue;
use super::polled;
use super::port_workers::PortPart;
use super::workers::Workers;

/// The stages that come first in the list of cores: the slot loop and the modulator.
const STAGES_AHEAD: usize = 2;
/// The PDSCH's helpers beyond which the work that is not shared is nearly all that is left.
const MOST_PDSCH_HELPERS: usize = 7;

/// A queue for each kind of part.
#[derive(Clone)]
pub(super) struct HelperPool {
    pub ports: PartQueue<PortPart>,
    pub puschs: PartQueue<Box<PuschPart>>,
    pub pdschs: PartQueue<Box<PdschPart>>,
    helpers: usize,
    /// The first helpers are for the uplink alone, so that a port never waits behind a PDSCH.
    uplink_only: usize,
}

/// The helpers end when this is dropped. A stage that is still at work then runs its parts itself.
pub(super) struct KeepHelpers(#[expect(dead_code, reason = "it is only counted")] Arc<()>);

impl HelperPool {
    /// For a run on `cores` cores, whose widest cell has `ports`.
    pub fn new(cores: usize, ports: usize, decodes: bool) -> Self {
        let spare = cores.saturating_sub(STAGES_AHEAD + usize::from(decodes));
        let uplink_only = spare.min(ports - 1);
        let helpers = spare.min(uplink_only + MOST_PDSCH_HELPERS);
        Self {
            ports: PartQueue::new(uplink_only),
            puschs: PartQueue::new(helpers),
            pdschs: PartQueue::new(helpers - uplink_only),
            helpers,
            uplink_only,
        }
    }

    /// Returns when each is on its core.
    pub fn start(&self, workers: &mut Workers<'_, '_>) -> KeepHelpers {
        let keep = Arc::new(());
        let (starting, all_started) = crossbeam_channel::bounded::<()>(0);
        for index in 0..self.helpers {
            let Self { ports, puschs, pdschs, .. } = self.clone();
            let decodes = index >= self.uplink_only;
            let kept = Arc::downgrade(&keep);
            let starting = starting.clone();
            workers.spawn(STAGES_AHEAD + index, "helper", move || {
                drop(starting);
                let serve_one = || ports.serve_one() || puschs.serve_one() || decodes && pdschs.serve_one();
                polled::work_until(|| kept.strong_count() == 0, serve_one);
                Ok(())
            });
        }

        drop(starting);
        let _disconnected = all_started.recv();
        KeepHelpers(keep)
    }
}
