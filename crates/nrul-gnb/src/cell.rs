//! The primary cell as the gNB runs it: what the UE's configuration says, and the gNB's choice of the rest.

use std::cmp::Reverse;

use nrul::receive::{Mib, ReceiveError, carrier, point_a_hz, ssb_candidates};
use nrul_config::{Cell, UeConfig};
use nrul_core::{Numerology, PrbRange, Rnti, SYMBOLS_PER_SLOT, Slot, SymbolMask, SymbolRange, Tc};
use nrul_dci::monitoring::{Monitoring, coreset_zero, coreset_zero_size};
use nrul_phy::Carrier;
use nrul_phy::downlink::{SsbBursts, SsbCandidate};
use nrul_phy::pdu::ReservedPattern;

const SSB_SYMBOLS: u64 = 4;
const SSB_SUBCARRIERS: u64 = 240;
/// A k_SSB that says there is no CORESET 0 (TS 38.213 4.1).
const K_SSB_WITHOUT_SIB1: u8 = 31;

#[derive(Clone, Debug)]
pub(crate) struct PrimaryCell {
    /// As the UE will have completed it after sync.
    pub config: UeConfig,
    /// The downlink carrier.
    pub carrier: Carrier,
    pub monitoring: Monitoring,
    /// That of SFN 0.
    pub mib: Mib,
    pub ssb: SsbBursts,
}

impl PrimaryCell {
    pub fn new(config: &UeConfig, rate_hz: u32, centre_hz: u64) -> Result<Self, ReceiveError> {
        let carrier = carrier(config.pcell(), rate_hz, centre_hz)?;
        let mut candidates = ssb_candidates(config.pcell(), &carrier);
        candidates.retain(|candidate| config.pcell().ssb.frequency_hz.is_none_or(|hz| hz == candidate.frequency_hz));
        candidates.sort_by_key(|candidate| (!candidate.likely, candidate.pattern.scs() != carrier.scs()));
        let placed = candidates.into_iter().find_map(|ssb| Some((ssb, with_ssb_at(config, &carrier, ssb)?)));
        let (ssb, config) = placed.ok_or(ReceiveError::NoSsbPlace { prbs: carrier.prbs(), centre_hz })?;

        let cell = config.pcell();
        let ssb = SsbBursts {
            pattern: ssb.pattern,
            frequency_hz: ssb.frequency_hz,
            positions: cell.ssb.positions as u8,
            period_ms: cell.ssb.period_ms,
        };
        Ok(Self { monitoring: Monitoring::new(&config)?, mib: mib(cell, &carrier, &ssb), config, carrier, ssb })
    }

    /// The cell as the UE with this C-RNTI has it.
    pub fn with_c_rnti(&self, rnti: Rnti) -> Result<Self, ReceiveError> {
        let mut cell = self.clone();
        cell.config.rnti = rnti;
        cell.monitoring = Monitoring::new(&cell.config)?;
        Ok(cell)
    }

    /// The cell as a UE with another dedicated configuration has it.
    pub fn with_config(&self, config: &UeConfig) -> Result<Self, ReceiveError> {
        Self::new(config, self.carrier.layout().rate_hz(), self.carrier.frequency_hz())
    }

    /// The first active uplink BWP, by PRBs of the carrier.
    pub fn uplink_bwp_prbs(&self) -> PrbRange {
        let cell = self.config.pcell();
        let Some((uplink, bwp)) = cell.uplink.as_ref().zip(cell.ul_bwp()) else { return PrbRange::new(0, 0) };
        PrbRange::new(bwp.crbs.start.saturating_sub(uplink.carrier.offset_to_carrier), bwp.crbs.len)
    }

    /// The first active downlink BWP, by PRBs of the carrier.
    pub fn downlink_bwp_prbs(&self) -> PrbRange {
        let crbs = self.config.pcell().dl_bwp().crbs;
        PrbRange::new(crbs.start.saturating_sub(self.carrier.offset_to_carrier()), crbs.len)
    }

    /// The indices of the SS/PBCH blocks that are sent.
    pub fn ssb_indices(&self) -> impl Iterator<Item = u8> + Clone + use<> {
        let positions = self.ssb.positions;
        (0..self.ssb.pattern.candidates()).filter(move |index| positions >> index & 1 == 1)
    }

    /// What the SS/PBCH blocks of `slot` leave no room for.
    ///
    /// A block that is off the carrier's subcarriers leaks into all of them, and so takes its symbols whole.
    pub fn ssb_footprint(&self, slot: Slot) -> ReservedPattern {
        let scs = self.carrier.scs();
        let ssb_scs = self.ssb.pattern.scs();
        let slots_per_period = u64::from(self.ssb.period_ms) << scs.mu();
        let slot_start = slot.0 % slots_per_period * SYMBOLS_PER_SLOT as u64;
        let in_slot = |symbol: u64| symbol.saturating_sub(slot_start).min(SYMBOLS_PER_SLOT as u64) as u8;

        let mut symbols = SymbolMask::EMPTY;
        for index in self.ssb_indices() {
            let first = self.ssb.pattern.first_symbol(index) as u64;
            let start = in_slot((first << scs.mu()) >> ssb_scs.mu());
            let end = in_slot(((first + SSB_SYMBOLS) << scs.mu()).div_ceil(1 << ssb_scs.mu()));
            symbols |= SymbolRange::new(start, end - start).into();
        }

        let lowest_hz = ssb_above_point_a_hz(&self.carrier, &self.ssb);
        let mut prbs = PrbRange::new(0, self.carrier.prbs());
        if ssb_scs == scs && lowest_hz.is_multiple_of(scs.hz().into()) {
            let lowest = lowest_hz / u64::from(scs.hz()) - 12 * u64::from(self.carrier.offset_to_carrier());
            let first_prb = lowest / 12;
            prbs = PrbRange::new(first_prb as u16, ((lowest + SSB_SUBCARRIERS).div_ceil(12) - first_prb) as u16);
        }
        ReservedPattern::whole_prbs(prbs.into(), symbols)
    }
}

/// A delay in the steps of T_A, which are 16 x 64 / 2^mu T_c (TS 38.213 4.2).
pub(crate) fn timing_advance_steps(delay: Tc, scs: Numerology) -> f64 {
    delay.0 as f64 / f64::from((16 * 64) >> scs.mu())
}

/// How far the block's lowest subcarrier lies above point A.
fn ssb_above_point_a_hz(carrier: &Carrier, ssb: &SsbBursts) -> u64 {
    ssb.frequency_hz - point_a_hz(carrier) - SSB_SUBCARRIERS / 2 * u64::from(ssb.pattern.scs().hz())
}

fn mib(cell: &Cell, carrier: &Carrier, ssb: &SsbBursts) -> Mib {
    let initial = &cell.downlink.bwps[0];
    let prb_hz = u64::from(12 * initial.scs.hz().min(30_000));
    let k_ssb = (ssb_above_point_a_hz(carrier, ssb) % prb_hz / 15_000) as u8;

    let mut mib = Mib::default();
    mib.common_scs = initial.scs;
    mib.dmrs_type_a_pos3 = cell.dmrs_type_a_position == Some(3);
    mib.k_ssb = if initial.pdcch.coreset_zero.is_some() { k_ssb } else { K_SSB_WITHOUT_SIB1 };
    mib.coreset_zero = initial.pdcch.coreset_zero.unwrap_or(0);
    mib.search_space_zero = initial.pdcch.search_space_zero.unwrap_or(0);
    mib.intra_freq_reselection = true;
    mib
}

/// `config` with its SS/PBCH block at `ssb`, unless that leaves no room for a CORESET 0 that it needs.
fn with_ssb_at(config: &UeConfig, carrier: &Carrier, ssb: SsbCandidate) -> Option<UeConfig> {
    let mut config = config.clone();
    let cell = &mut config.cells[0];
    cell.ssb.scs = Some(ssb.pattern.scs());
    cell.ssb.frequency_hz = Some(ssb.frequency_hz);
    cell.downlink.carrier.point_a_hz = Some(point_a_hz(carrier));
    cell.dmrs_type_a_position.get_or_insert(2);

    let is_given = cell.downlink.bwps[0].pdcch.coreset_zero.is_some();
    let mut spaces = cell.downlink.bwps.iter().flat_map(|bwp| &bwp.pdcch.search_spaces);
    if is_given || cell.ssb.offset_to_point_a.is_some() || spaces.any(|space| space.coreset == 0) {
        let index = choose_coreset_zero(cell)?;
        let pdcch = &mut cell.downlink.bwps[0].pdcch;
        pdcch.coreset_zero = Some(index);
        pdcch.search_space_zero.get_or_insert(0);
    }
    Some(config)
}

/// The given one, or any: of those in the initial BWP, the widest up to 48 PRBs, and of those the shortest.
fn choose_coreset_zero(cell: &Cell) -> Option<u8> {
    let initial = &cell.downlink.bwps[0];
    let rank = |index: u8| {
        let mut trial = cell.clone();
        trial.downlink.bwps[0].pdcch.coreset_zero = Some(index);
        let coreset = coreset_zero(&trial).ok()??;
        let prbs = coreset_zero_size(&trial)?;
        let is_inside = coreset.first_crb >= initial.crbs.start && coreset.first_crb + prbs <= initial.crbs.end();
        is_inside.then_some((prbs > 48, Reverse(prbs), coreset.duration, index))
    };
    let allowed = (0..16).filter(|&index| initial.pdcch.coreset_zero.is_none_or(|given| given == index));
    allowed.filter_map(rank).min().map(|(.., index)| index)
}
