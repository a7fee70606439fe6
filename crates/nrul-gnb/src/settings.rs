//! How the gNB is run.

use std::ops::Range;

use nrul_core::Slot;

use crate::fault::Fault;
use crate::feedback::FeedbackRules;
use crate::receiver::UplinkCell;
use crate::scheduler::Load;

/// How a [`Gnb`](crate::Gnb) is run.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct GnbSettings {
    /// The sample rate of the downlink.
    pub rate_hz: u32,
    /// The centre of the downlink carrier.
    pub downlink_hz: u64,
    /// Its antenna ports, 1 or 2. A PDSCH has up to as many layers, so the UE needs as many antennas.
    pub downlink_ports: u8,
    /// The cells on which it listens, the PCell first. No other gets a grant.
    pub uplinks: Vec<UplinkCell>,
    /// The UE's rule switches.
    pub rules: FeedbackRules,
    /// How busy it keeps the UE.
    pub load: Load,
    /// The slots in which it sends DCIs to a UE. It listens from the first of them on.
    pub scheduling: Range<Slot>,
    /// Gives the schedule and the payloads.
    pub seed: u64,
    /// Whether a UE comes by random access and gets its configuration in `RRCSetup`. Otherwise one is there from the
    /// start, and is taken to have data always.
    pub random_access: bool,
    /// So many UEs share the cell, with PUCCH resources of the gNB's choice. Without it there is one, which keeps those
    /// of its configuration, and a new one takes its place.
    pub ues: Option<usize>,
    /// What goes wrong with random access.
    pub faults: Vec<Fault>,
}

impl GnbSettings {
    /// For a UE with these settings that is connected from slot 0 on, and without an uplink yet.
    pub fn for_ue(ue: &nrul::Settings) -> Self {
        Self {
            rate_hz: ue.rate_hz,
            downlink_hz: ue.downlink_hz,
            downlink_ports: 1,
            uplinks: Vec::new(),
            rules: FeedbackRules::from_switches(ue.rules.values().map(|(switch, value)| (switch.name, value))),
            load: Load::default(),
            scheduling: Slot(0)..Slot(u64::MAX),
            seed: 1,
            random_access: false,
            ues: None,
            faults: Vec::new(),
        }
    }
}
