//! Many UEs as their users hold them.

use std::sync::Arc;

use nrul_config::UeConfig;
use nrul_core::{Cf32, SampleTime, Slot};

use super::member::Member;
use super::population::Population;
use super::setup::UeSetup;
use crate::error::Error;
use crate::host::Host;
use crate::record::Status;
use crate::settings::{Settings, antenna_ports};
use crate::ue::{Sink, Ue};
use crate::ue_id::UeId;

/// The Layer 1 of many UEs of one cell, behind one receiver and one transmitter.
///
/// Call [`Self::process`] with each block of the downlink, or let it [`run`](Self::run) on a radio.
/// Each UE has one serving cell and one antenna port, and decodes its PDSCHs. Any host's
/// [`Command::Stop`](crate::Command::Stop) ends the run of all. It allocates when a UE gets a configuration or a C-RNTI,
/// and when more HARQ buffers are in use than ever before.
pub struct MultiUe {
    /// The receiver and the transmitter. Its own context is never configured.
    pub(crate) front_end: Ue,
    pub(crate) population: Population,
}

impl MultiUe {
    /// The most UEs.
    pub const MOST_UES: usize = 4096;

    /// UEs on the carriers of `cell`, numbered in the order given.
    pub fn new(
        cell: &UeConfig,
        settings: &Settings,
        ues: impl IntoIterator<Item = (UeSetup, Box<dyn Host + Send>)>,
    ) -> Result<Self, Error> {
        let ues: Vec<_> = ues.into_iter().take(Self::MOST_UES + 1).collect();
        Self::check(cell, settings, ues.len())?;

        let without_decoder = Settings { decode_pdsch: false, capture_pdsch: false, ..settings.clone() };
        let front_end = Ue::unconfigured(cell, &without_decoder)?;
        let downlink = *front_end.layer1.downlink_carrier().expect("a free-running UE was refused");
        let uplink = front_end.modulators[0].carrier;

        let settings = Settings { decode_pdsch: true, ..front_end.settings.clone() };
        let mut members = Vec::with_capacity(ues.len());
        for (id, (setup, host)) in (0..).map(UeId).zip(ues) {
            let member = Member::new(id, setup, host, (&front_end.config, &downlink), &settings);
            members.push(member.map_err(|error| Error::Refused(format!("UE {id}: {error}")))?);
        }
        let population = Population::new(members, Arc::clone(&front_end.config), [&downlink, &uplink], &settings);
        Ok(Self { front_end, population })
    }

    /// Passes if so many UEs can share this cell with these settings.
    pub fn check(cell: &UeConfig, settings: &Settings, ues: usize) -> Result<(), Error> {
        let most = Self::MOST_UES;
        if !(1..=most).contains(&ues) {
            return Err(Error::Refused(format!("one radio takes 1 to {most} UEs: give a number in that range")));
        }

        let refusals = [
            (cell.cells.len() > 1, "SCells: configure one cell"),
            (settings.ports.max(antenna_ports(cell.pcell())) > 1, "more than one antenna port: use one"),
            (settings.free_running.is_some(), "a run without a downlink: give them samples"),
        ];
        match refusals.iter().find(|(is_present, _)| *is_present) {
            Some((_, what)) => Err(Error::Refused(format!("many UEs on one radio do not support {what}"))),
            None => Ok(()),
        }
    }

    /// The counts of all together, as of the last [`Record::Status`](crate::Record::Status).
    pub fn status(&self) -> Status {
        self.front_end.status()
    }

    /// Each UE's own counts.
    pub fn statuses(&self) -> Vec<Status> {
        self.population.statuses()
    }

    /// As [`Ue::succeed`]. Each UE's own counts begin at 0.
    pub fn succeed(&mut self, counts: &Status, first_slot: Slot) {
        self.front_end.succeed(counts, first_slot);
        self.population.count_from(*counts);
    }

    /// As [`Ue::process_antennas`]. What concerns one UE comes to [`Sink::ue_record`].
    pub fn process(&mut self, at: SampleTime, antennas: &[&[Cf32]], sink: &mut dyn Sink) -> Result<bool, Error> {
        self.front_end.process_for(&mut self.population, at, antennas, sink)
    }
}
