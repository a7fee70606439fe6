//! One cell after another, until the run ends.

use std::sync::atomic::Ordering::Relaxed;
use std::time::Duration;

use nrul::config::UeConfig;
use nrul::core::simd::Level;
use nrul::core::{Numerology, Slot};
use nrul::multi::{MultiUe, UeSetup};
use nrul::pipeline::{ManySummary, Pipeline, Summary};
use nrul::radio::{Pacing, Radio};
use nrul::scan::{Capture, FREQUENCY_RANGE_1_HZ, INITIAL_SSB_PERIOD, Scanner};
use nrul::{Error, Host, Settings, Ue};

use super::link::Link;
use super::observer::{ConnectObserver, JoinedCell, WithNotices};
use super::options::Options;
use super::selection::{NoCell, Selected, select};
use super::tally::{Tally, UeOutcome, mbps};
use crate::host::Mac;
use crate::layer1::air_time;
use crate::parameters::MacOptions;
use crate::report::Notice;
use crate::scenario::Scenario;

/// The air time without a cell after which the run ends: at first, and when a gNB may be restarting.
const FIRST_SEARCH: Duration = Duration::from_secs(5);
const LATER_SEARCH: Duration = Duration::from_secs(120);
/// K1 is not known before RRCSetup. The usual 4 slots leave the decoder its time at this lead.
const REAL_TIME_LEAD_SLOTS: u8 = 2;

/// Layer 1 tells its slot this often.
const STATUS_PERIOD: Duration = Duration::from_millis(10);

type Adjustment<'a> = Box<dyn Fn(&UeConfig, &mut Settings) -> Result<(), Error> + 'a>;

/// A run that is ready to start.
pub struct Connect<'a> {
    link: Link,
    options: Options,
    adjust: Adjustment<'a>,
    /// The air time so far, the searches included.
    elapsed: Duration,
    /// That of the last cell.
    scs: Numerology,
    /// No slot of a later cell is numbered before this time.
    numbered_until: Duration,
    summary: Option<Summary>,
    tally: Tally,
}

/// How a run has ended, once it had found a cell.
#[derive(Debug)]
#[non_exhaustive]
pub struct Outcome {
    /// Layer 1's counts over all cells. Its slots and air time include the searches.
    pub summary: Summary,
    /// How often a UE got connected.
    pub connections: u64,
    /// For how long any was, in air time.
    pub connected_seconds: f64,
    /// Each UE of a scenario; none without one.
    pub ues: Vec<UeOutcome>,
    /// The step that says best why the first UE did not get further.
    pub hindrance: Option<Notice>,
    /// What ended the run, unless that was its slots or a request to stop.
    pub error: Option<Error>,
}

impl Outcome {
    /// The bits of new transport blocks over the time connected.
    pub fn uplink_mbps(&self) -> f64 {
        mbps(self.summary.totals.status.new_block_bits, self.connected_seconds)
    }
}

impl<'a> Connect<'a> {
    /// A run with the settings that suit the link and the cell.
    pub fn new(link: Link, options: Options) -> Self {
        Self {
            tally: Tally::new(options.scenario.as_ref().map_or(1, |scenario| scenario.ues().len())),
            link,
            options,
            adjust: Box::new(|_, _| Ok(())),
            elapsed: Duration::ZERO,
            scs: Numerology::Khz15,
            numbered_until: Duration::ZERO,
            summary: None,
        }
    }

    /// `adjust` has the last word on the UE's settings in each cell, but for its rate and frequency.
    pub fn with_settings(self, adjust: impl Fn(&UeConfig, &mut Settings) -> Result<(), Error> + 'a) -> Self {
        Self { adjust: Box::new(adjust), ..self }
    }

    /// Runs to the end. It is an error only if no UE was ever started.
    pub fn run(mut self, observer: &mut dyn ConnectObserver) -> Result<Outcome, Error> {
        let ending = self.follow_cells(observer).and(self.link.finish());
        let Some(mut summary) = self.summary else {
            return Err(ending
                .err()
                .unwrap_or_else(|| Error::Stopped("the run ended before a cell was joined".into())));
        };

        summary.totals.air_seconds = self.elapsed.as_secs_f64();
        summary.totals.slots = slots_in(self.elapsed, self.scs);
        let connected_seconds = self.tally.connected_seconds;
        let mut ues = self.tally.into_outcomes();
        let connections = ues.iter().map(|ue| ue.connections).sum();
        let hindrance = ues[0].hindrance.clone();
        ues.retain(|_| self.options.scenario.is_some());
        Ok(Outcome { summary, connections, connected_seconds, ues, hindrance, error: ending.err() })
    }

    fn follow_cells(&mut self, observer: &mut dyn ConnectObserver) -> Result<(), Error> {
        while let Some(selected) = self.search(observer)? {
            self.scs = selected.config.pcell().dl_bwp().scs;
            if self.is_over() || !self.stay_in(&selected, observer)? {
                break;
            }
        }
        Ok(())
    }

    /// None if the run is over first.
    fn search(&mut self, observer: &mut dyn ConnectObserver) -> Result<Option<Selected>, Error> {
        let radio = self.link.listen()?;
        let info = radio.info().clone();
        let mut halves = radio.start()?;
        let limit = if self.summary.is_none() { FIRST_SEARCH } else { LATER_SEARCH };
        let mut searched = Duration::ZERO;

        while !self.is_over() {
            let capture = Capture::read_until(&mut halves, info.rate_hz, self.link.centre_hz(), &self.options.stop)?;
            if self.options.stop.load(Relaxed) {
                break;
            }

            let has_ended = capture.is_empty();
            searched += capture.duration();
            self.elapsed += capture.duration();

            let mut scanner = Scanner::new(Level::selected());
            scanner.handle_capture(capture, &FREQUENCY_RANGE_1_HZ, INITIAL_SSB_PERIOD, &mut |_| {});
            let reason = match select(scanner.scan(), &self.options, self.link.is_hardware()) {
                Ok(selected) => return Ok(Some(selected)),
                Err(NoCell::Unsuitable(reason)) => return Err(Error::Refused(format!("no cell to join: {reason}"))),
                Err(NoCell::NotYet(reason)) => reason,
            };

            if has_ended || searched >= limit || (self.summary.is_none() && self.is_over()) {
                let seconds = searched.as_secs_f64();
                return Err(Error::Stopped(format!("no cell to join in {seconds:.2} s of {}: {reason}", info.name)));
            }
            observer.searching(&reason);
        }
        Ok(None)
    }

    /// Runs the UEs in a cell. True if the cell is lost or has changed.
    fn stay_in(&mut self, selected: &Selected, observer: &mut dyn ConnectObserver) -> Result<bool, Error> {
        // A cell that a MAC cannot join is refused before the radio may transmit.
        let mac = self.mac_for(selected, self.options.mac.clone())?;
        let (radio, settings) = self.tune(selected)?;
        let Selected { cell, config, plmn, .. } = selected;
        let info = radio.info().clone();
        let joined = JoinedCell { cell, plmn: *plmn, config, settings: &settings, radio: &info };

        let ending = match self.options.scenario.clone() {
            Some(scenario) => self.run_many(&scenario, selected, radio, &joined, observer)?,
            None => self.run_one(mac, radio, &joined, observer)?,
        };
        match ending {
            // The cell went between the search and the UE's own.
            Err(Error::NoCell { .. }) => Ok(true),
            ending => ending,
        }
    }

    /// The inner result is that of a run that has started.
    fn run_one(
        &mut self,
        mut mac: Mac,
        radio: Box<dyn Radio>,
        joined: &JoinedCell<'_>,
        observer: &mut dyn ConnectObserver,
    ) -> Result<Result<bool, Error>, Error> {
        let mut ue = Ue::new(joined.config, joined.settings)?;
        if let Some(earlier) = &self.summary {
            ue.succeed(&earlier.totals.status, Slot(slots_in(self.numbered_until, self.scs)));
        }

        observer.joining(joined).map_err(Error::Stopped)?;
        let mut observer = WithNotices::new(observer, vec![mac.notices()], false, &mut self.tally);
        let pipeline = pipeline(ue, radio, &self.options, slots_in(self.elapsed, self.scs));
        let (summary, ending) = pipeline.run_to_any_end(&mut mac, &mut observer)?;
        let passed_on = observer.pass_on_all().map_err(Error::Stopped);

        self.numbered_until = self.numbered_until.max(mac.now() + air_time(Slot(1), self.scs));
        self.tally.end_cell(mac.now(), &[]);
        self.add(summary);
        Ok(ending.and(passed_on).map(|()| mac.has_left()))
    }

    fn run_many(
        &mut self,
        scenario: &Scenario,
        selected: &Selected,
        radio: Box<dyn Radio>,
        joined: &JoinedCell<'_>,
        observer: &mut dyn ConnectObserver,
    ) -> Result<Result<bool, Error>, Error> {
        let mut seeds = fastrand::Rng::with_seed(self.options.mac.seed);
        let mut members = Vec::new();
        let mut notices = Vec::new();
        for planned in scenario.ues() {
            let mut options = self.options.mac.clone();
            options.seed = seeds.u64(..);
            options.presence = Some(planned.presence);
            options.traffic = planned.traffic.unwrap_or(options.traffic);
            let mac = self.mac_for(selected, options)?;
            notices.push(mac.notices());

            let mut setup = UeSetup::default();
            setup.rules = Some(planned.rules_over(joined.settings.rules));
            setup.impairments = planned.impairments;
            setup.seed = seeds.u64(..);
            members.push((setup, Box::new(mac) as Box<dyn Host + Send>));
        }

        let mut ues = MultiUe::new(joined.config, joined.settings, members)?;
        let earlier = self.summary.as_ref().map(|summary| summary.totals.status).unwrap_or_default();
        ues.succeed(&earlier, Slot(slots_in(self.numbered_until, self.scs)));

        observer.joining(joined).map_err(Error::Stopped)?;
        let mut observer = WithNotices::new(observer, notices, true, &mut self.tally);
        let on_radio = |shared| pipeline(shared, radio, &self.options, slots_in(self.elapsed, self.scs));
        let ManySummary { summary, ues, error, .. } = ues.run(on_radio, &mut observer)?;
        let passed_on = observer.pass_on_all().map_err(Error::Stopped);

        let status = summary.totals.status;
        let has_left = observer.has_cell_changed || status.sync_losses > earlier.sync_losses;
        let end = air_time(status.slot.unwrap_or(observer.last_slot), self.scs);
        self.numbered_until = self.numbered_until.max(end + STATUS_PERIOD);
        self.tally.end_cell(end, &ues);
        self.add(summary);
        Ok(error.map_or(passed_on, Err).map(|()| has_left))
    }

    fn mac_for(&self, selected: &Selected, mut options: MacOptions) -> Result<Mac, Error> {
        options.plmn = selected.plmn_place;
        options.seed = options.seed.wrapping_add(self.numbered_until.as_micros() as u64);

        let mut mac = Mac::new(&selected.config, &options)?;
        if let Ok(sib1) = &selected.cell.sib1 {
            mac.watch_sib1(&sib1.bytes);
        }
        Ok(mac)
    }

    fn tune(&self, Selected { config, carrier_hz, .. }: &Selected) -> Result<(Box<dyn Radio>, Settings), Error> {
        let mut settings = Settings::tuned_to(config, *carrier_hz)?;
        settings.rate_hz = self.link.fixed_rate_hz().unwrap_or(settings.rate_hz);
        settings.decode_pdsch = true;
        settings.measure_csi = true;

        let radio = self.link.tune(config, &settings)?;
        settings.fit_to(radio.info(), config);
        if radio.info().pacing == Pacing::RealTime {
            settings.lead_slots = Settings::longest_lead(config).min(REAL_TIME_LEAD_SLOTS);
        }
        (self.adjust)(config, &mut settings)?;
        Ok((radio, settings))
    }

    fn add(&mut self, mut summary: Summary) {
        self.elapsed += Duration::from_secs_f64(summary.totals.air_seconds);
        if let Some(earlier) = &self.summary {
            summary.include(earlier);
            // Hardware was opened anew, and has counted from 0.
            if self.link.is_hardware() {
                summary.totals.faults = summary.totals.faults + earlier.totals.faults;
            }
        }
        self.summary = Some(summary);
    }

    /// Until a cell gives its spacing, a slot is 1 ms.
    fn is_over(&self) -> bool {
        let has_had_its_slots = self.options.slots.is_some_and(|slots| slots_in(self.elapsed, self.scs) >= slots);
        has_had_its_slots || self.options.stop.load(Relaxed)
    }
}

fn pipeline(ue: Ue, radio: Box<dyn Radio>, options: &Options, slots_so_far: u64) -> Pipeline {
    let mut pipeline = Pipeline::new(ue, radio).with_stop(options.stop.clone());
    if let Some(cores) = &options.cores {
        pipeline = pipeline.with_cores(cores);
    }
    if let Some(slots) = options.slots {
        pipeline = pipeline.with_slots(slots.saturating_sub(slots_so_far));
    }
    pipeline
}

fn slots_in(time: Duration, scs: Numerology) -> u64 {
    (time.as_secs_f64() * 1000.0 * f64::from(scs.slots_per_subframe())).round() as u64
}
