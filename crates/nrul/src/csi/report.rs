//! The measurement of one report: its resources, their latest estimates, and its results so far.

use nrul_config::{ChannelContent, CsiContent, CsiElements, CsiReport, CsiReportKind, Periodicity};
use nrul_core::{BwpId, CellIndex, Numerology, Slot, SymbolMask, UciBits};
use nrul_phy::csi_rs::CsiRsEstimate;
use nrul_phy::pdu::CsiRsPdu;
use nrul_phy::{Carrier, ReceivedGrid};

use super::channel::{Channel, ReportingBand, mean_power};
use super::check::Sources;
use super::cqi::CqiScale;
use super::fields::{ChannelFields, Fields};
use super::history::History;
use super::interference::{ImEstimate, Interference, even_noise};
use super::selection::{self, Choice};
use super::{beams, resources};

/// What all of a UE's reports are measured with.
#[derive(Debug)]
pub(super) struct Meter {
    pub max_rank: u8,
    pub full_scale_dbm: f32,
    /// The noise of one element of the SS/PBCH block.
    pub ssb_noise: Option<f32>,
    /// Room for the channel that is being rated.
    pub channel: Channel,
}

/// When a periodic resource comes, and whether it has yet.
#[derive(Clone, Copy, Debug)]
pub(super) struct Occasions {
    pub periodicity: Periodicity,
    pub symbols: SymbolMask,
    measured: bool,
}

impl Occasions {
    fn new(periodicity: Option<Periodicity>, elements: &CsiElements) -> Self {
        Self { periodicity: periodicity.unwrap_or_default(), symbols: elements.symbols, measured: false }
    }
}

#[derive(Debug)]
struct CsiRs {
    occasions: Occasions,
    pdu: CsiRsPdu,
    /// `powerControlOffset` as a ratio.
    pdsch_power: f32,
    estimate: CsiRsEstimate,
}

#[derive(Debug)]
struct CsiIm {
    occasions: Occasions,
    elements: CsiElements,
    estimate: ImEstimate,
}

/// What only a report of a channel needs.
#[derive(Debug)]
struct Rating {
    content: ChannelContent,
    band: ReportingBand,
    scale: CqiScale,
}

#[derive(Debug)]
pub(super) struct MeasuredReport {
    cell: CellIndex,
    id: u8,
    pub bwp: BwpId,
    content: CsiContent,
    /// The least n_CSI_ref.
    reference_delay: u64,
    ssbs: Vec<u8>,
    csi_rs: Vec<CsiRs>,
    csi_im: Vec<CsiIm>,
    repetition: bool,
    rating: Option<Rating>,
    history: History,
}

impl MeasuredReport {
    pub fn new(report: &CsiReport, sources: &Sources, carrier: &Carrier) -> Self {
        let crbs = sources.bwp.crbs;
        let csi_rs = sources.csi_rs.iter().filter_map(|resource| {
            Some(CsiRs {
                occasions: Occasions::new(resource.periodicity, &resource.mapping.elements),
                pdu: resources::pdu(resource, crbs, carrier)?,
                pdsch_power: 10f32.powf(f32::from(resource.pdsch_offset_db) / 10.0),
                estimate: CsiRsEstimate::new(carrier),
            })
        });
        let csi_im = sources.csi_im.iter().map(|resource| CsiIm {
            occasions: Occasions::new(resource.periodicity, &resource.elements),
            elements: resource.elements,
            estimate: ImEstimate::new(carrier, resources::prbs(&resource.elements, crbs, carrier)),
        });
        let rating = match report.content {
            CsiContent::Channel(content) => {
                let band = ReportingBand::new(&content, crbs, carrier);
                Some(Rating { content, band, scale: CqiScale::new(content.cqi_table) })
            }
            _ => None,
        };
        Self {
            cell: report.cell,
            id: report.id,
            bwp: report.bwp,
            content: report.content,
            reference_delay: reference_delay(report, sources.bwp.scs),
            ssbs: sources.ssbs.to_vec(),
            csi_rs: csi_rs.collect(),
            csi_im: csi_im.collect(),
            repetition: sources.repetition,
            rating,
            history: History::new(),
        }
    }

    pub fn is(&self, report: &CsiReport) -> bool {
        self.cell == report.cell && self.id == report.id
    }

    pub fn occasions(&self) -> impl Iterator<Item = &Occasions> {
        self.csi_rs.iter().map(|it| &it.occasions).chain(self.csi_im.iter().map(|it| &it.occasions))
    }

    /// Whether the same samples give both the same results.
    pub fn measures_like(&self, other: &Self) -> bool {
        let report = |it: &Self| (it.cell, it.id, it.bwp, it.content, it.reference_delay, it.repetition);
        let csi_rs = |it: &CsiRs| (it.occasions.periodicity, it.pdu, it.pdsch_power);
        let csi_im = |it: &CsiIm| (it.occasions.periodicity, it.elements);
        report(self) == report(other)
            && self.ssbs == other.ssbs
            && self.rating.as_ref().map(|it| &it.band) == other.rating.as_ref().map(|it| &it.band)
            && self.csi_rs.iter().map(csi_rs).eq(other.csi_rs.iter().map(csi_rs))
            && self.csi_im.iter().map(csi_im).eq(other.csi_im.iter().map(csi_im))
    }

    /// The CSI reference resource of a report in the downlink slot `slot`.
    pub fn reference(&self, slot: Slot) -> Option<Slot> {
        slot.0.checked_sub(self.reference_delay).map(Slot)
    }

    /// Its parts for a report in the downlink slot `slot`.
    pub fn parts(&self, slot: Slot) -> Option<[UciBits; 2]> {
        self.history.at(self.reference(slot)?)?.pack(&self.content)
    }

    /// Forgets what was measured on CSI-RS, as a change of BWP asks (TS 38.214 5.2.2.5).
    pub fn restart(&mut self) {
        for resource in &mut self.csi_rs {
            resource.occasions.measured = false;
        }
        for resource in &mut self.csi_im {
            resource.occasions.measured = false;
        }
        if self.ssbs.is_empty() {
            self.history.clear();
        }
    }

    /// Takes the SS-RSRP of each block, by its index.
    pub fn handle_ssbs(&mut self, slot: Slot, rsrp_db: &[f32], meter: &Meter) {
        if !self.ssbs.is_empty() {
            let powers = self.ssbs.iter().map(|&index| rsrp_db[usize::from(index)] + meter.full_scale_dbm);
            self.history.push(slot, Fields::Beams(beams::strongest(powers)));
        }
    }

    /// Measures those of its resources that `is_present` in `grid`, and once it has seen them all, rates them anew.
    pub fn handle_grid(&mut self, grid: &ReceivedGrid, is_present: impl Fn(&Occasions) -> bool, meter: &mut Meter) {
        if !self.occasions().any(&is_present) {
            return;
        }
        for resource in self.csi_rs.iter_mut().filter(|it| is_present(&it.occasions)) {
            resource.occasions.measured = resource.estimate.update(&resource.pdu, grid).is_ok();
        }
        for resource in self.csi_im.iter_mut().filter(|it| is_present(&it.occasions)) {
            resource.estimate.update(&resource.elements, grid);
            resource.occasions.measured = true;
        }
        if !self.occasions().all(|occasions| occasions.measured) {
            return;
        }

        let fields = match &self.rating {
            Some(rating) => self.best_channel(rating, meter).map(Fields::Channel),
            None => Some(Fields::Beams(beams::strongest(self.csi_rs.iter().map(|it| rsrp_dbm(&it.estimate, meter))))),
        };
        if let Some(fields) = fields {
            self.history.push(grid.slot(), fields);
        }
    }

    /// The resource that carries the most, with its rank, precoder and CQI.
    fn best_channel(&self, rating: &Rating, meter: &mut Meter) -> Option<ChannelFields> {
        let mut best: Option<Choice> = None;
        for (cri, resource) in self.csi_rs.iter().enumerate() {
            let interference = match self.csi_im.get(cri) {
                Some(im) => Interference::Measured(&im.estimate),
                None => Interference::Even(even_noise(&resource.estimate, meter.ssb_noise)),
            };
            meter.channel.update(&resource.estimate, interference, &rating.band, resource.pdsch_power);

            let mut choice = selection::choose(&meter.channel, &rating.content, &rating.scale, meter.max_rank)?;
            choice.fields.cri = if self.repetition { 0 } else { cri as u8 };
            if best.is_none_or(|best| (choice.efficiency, choice.capacity) > (best.efficiency, best.capacity)) {
                best = Some(choice);
            }
        }
        Some(best?.fields)
    }
}

/// CSI-RSRP on ports 3000 and 3001, at the better antenna (TS 38.215 5.1.2).
fn rsrp_dbm(estimate: &CsiRsEstimate, meter: &Meter) -> f32 {
    let noise = even_noise(estimate, meter.ssb_noise);
    let power =
        |antenna| mean_power(estimate, antenna, estimate.ports().min(2)) - noise[antenna] * estimate.noise_gain();
    let best = (0..estimate.antennas()).map(power).fold(0.0, f32::max);
    10.0 * best.log10() + meter.full_scale_dbm
}

/// TS 38.214 5.2.2.5, with Z' of Table 5.4-2. For a beam report Z'_3 is a capability, taken to be Z'_1.
fn reference_delay(report: &CsiReport, scs: Numerology) -> u64 {
    const Z1: [u64; 4] = [16, 30, 42, 85];
    const Z2: [u64; 4] = [37, 69, 140, 140];
    let mu = scs.mu() as usize;
    let simple = matches!(report.content, CsiContent::Beams(_)) || !report.subband && report.resources == 1;
    match report.kind {
        CsiReportKind::Aperiodic { .. } if simple => Z1[mu] / 14,
        CsiReportKind::Aperiodic { .. } => Z2[mu] / 14,
        _ if report.resources == 1 => 4 << mu,
        _ => 5 << mu,
    }
}
