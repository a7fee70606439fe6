//! The downlink of a simulated gNB: SS/PBCH blocks and PDCCHs, to samples.

#[cfg(test)]
mod tests;

use nrul::receive::{Mib, ReceiveError, carrier, place, point_a_hz, ssb_candidates};
use nrul_config::UeConfig;
use nrul_core::simd::Level;
use nrul_core::{Cf32, DciBits, Rnti, Slot};
use nrul_dci::monitoring::{Monitoring, coreset_zero, coreset_zero_size};
use nrul_phy::downlink::{SsbBursts, SsbCandidate, SsbTransmitter};
use nrul_phy::ofdm::{Modulator, Tuning};
use nrul_phy::pdu::{PdcchPdu, SearchSpaceKind};
use nrul_phy::{Carrier, Grid, PduError, pdcch};

/// One DCI to send.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct ScheduledDci {
    /// `searchSpaceId`, which gives the CORESET and the scrambling.
    pub search_space: u8,
    /// The first symbol of the monitoring occasion.
    pub symbol: u8,
    /// The aggregation level.
    pub al: u8,
    /// The first CCE. It need not be one of the UE's candidates.
    pub cce: u16,
    /// The RNTI. One that the UE does not have stands for another UE's C-RNTI.
    pub rnti: Rnti,
    /// The payload.
    pub bits: DciBits,
}

/// Sends the primary cell of a configuration. Each resource element has power 1 after a unitary DFT.
pub struct Downlink {
    config: UeConfig,
    carrier: Carrier,
    monitoring: Monitoring,
    mib: Mib,
    ssb: SsbTransmitter,
    grid: Grid,
    modulator: Modulator,
}

impl Downlink {
    /// The cell at `rate_hz` around `centre_hz`. What `config` leaves to the gNB is chosen; see [`Self::config`].
    pub fn new(config: &UeConfig, rate_hz: u32, centre_hz: u64) -> Result<Self, ReceiveError> {
        let carrier = carrier(config.pcell(), rate_hz, centre_hz)?;
        let mut candidates = ssb_candidates(config.pcell(), &carrier);
        candidates.sort_by_key(|candidate| (!candidate.likely, candidate.pattern.scs() != carrier.scs()));
        let (ssb, config) = (candidates.into_iter())
            .filter(|candidate| config.pcell().ssb.frequency_hz.is_none_or(|hz| hz == candidate.frequency_hz))
            .find_map(|candidate| Some((candidate, settle(config, &carrier, candidate)?)))
            .ok_or(ReceiveError::NoSsbPlace { prbs: carrier.prbs(), centre_hz })?;

        let (cell, mut mib) = (config.pcell(), Mib::default());
        let initial = &cell.downlink.bwps[0];
        let from_point_a = ssb.frequency_hz - point_a_hz(&carrier) - 120 * u64::from(ssb.pattern.scs().hz());
        let k_ssb = (from_point_a % u64::from(12 * initial.scs.hz().min(30_000)) / 15_000) as u8;
        (mib.common_scs, mib.dmrs_type_a_pos3) = (initial.scs, cell.dmrs_type_a_position == Some(3));
        (mib.k_ssb, mib.coreset_zero) = initial.pdcch.coreset_zero.map_or((31, 0), |index| (k_ssb, index));
        (mib.search_space_zero, mib.intra_freq_reselection) = (initial.pdcch.search_space_zero.unwrap_or(0), true);
        let (positions, period_ms) = (cell.ssb.positions as u8, cell.ssb.period_ms);
        let bursts = SsbBursts { pattern: ssb.pattern, frequency_hz: ssb.frequency_hz, positions, period_ms };
        Ok(Self {
            monitoring: Monitoring::new(&config)?,
            config,
            carrier,
            mib,
            ssb: SsbTransmitter::new(&carrier, bursts)?,
            grid: Grid::new(&carrier, 1),
            modulator: Modulator::new(&carrier, 1, Level::selected()),
        })
    }

    /// The configuration as the UE will have completed it after sync.
    pub fn config(&self) -> &UeConfig {
        &self.config
    }

    /// The downlink carrier.
    pub fn carrier(&self) -> &Carrier {
        &self.carrier
    }

    /// The UE's search space sets, to pick candidates from.
    pub fn monitoring(&self) -> &Monitoring {
        &self.monitoring
    }

    /// The MIB of SFN 0.
    pub fn mib(&self) -> Mib {
        self.mib
    }

    /// Writes a slot's samples to the front of `out`, and returns their number.
    ///
    /// # Panics
    /// If `out` is shorter than the slot.
    pub fn transmit(&mut self, slot: Slot, dcis: &[ScheduledDci], out: &mut [Cf32]) -> Result<usize, PduError> {
        let Self { config, carrier, monitoring, .. } = self;
        self.grid.refill(|grid| {
            dcis.iter().try_for_each(|dci| {
                let set = monitoring.sets().iter().find(|set| set.id == dci.search_space);
                let set = set.ok_or(PduError::of("search_space", dci.search_space, "is not monitored on this BWP"))?;
                let mut pdu = PdcchPdu::new(place(&set.coreset, carrier)?, dci.rnti, dci.bits, dci.al, dci.cce);
                pdu.symbol = dci.symbol;
                pdu.search_space = if set.common { SearchSpaceKind::Common } else { SearchSpaceKind::UeSpecific };
                pdu.c_rnti = [config.cs_rnti, config.mcs_c_rnti].contains(&Some(dci.rnti)).then_some(config.rnti);
                pdcch::encode(carrier, slot, &pdu, grid)
            })
        })?;
        let len = self.modulator.modulate(slot, &self.grid, 0, &Tuning::NONE, out).len;
        self.ssb.add(slot, self.mib, (self.carrier.fft_size() as f32).sqrt().recip(), &mut out[..len]);
        Ok(len)
    }
}

/// `config` with its SS/PBCH block at `ssb`, unless that leaves no room for a CORESET 0 that it needs.
fn settle(config: &UeConfig, carrier: &Carrier, ssb: SsbCandidate) -> Option<UeConfig> {
    let mut config = config.clone();
    let cell = &mut config.cells[0];
    (cell.ssb.scs, cell.ssb.frequency_hz) = (Some(ssb.pattern.scs()), Some(ssb.frequency_hz));
    cell.downlink.carrier.point_a_hz = Some(point_a_hz(carrier));
    cell.dmrs_type_a_position.get_or_insert(2);

    let (given, bwp) = (cell.downlink.bwps[0].pdcch.coreset_zero, cell.downlink.bwps[0].crbs);
    let mut spaces = cell.downlink.bwps.iter().flat_map(|bwp| &bwp.pdcch.search_spaces);
    if given.is_some() || cell.ssb.offset_to_point_a.is_some() || spaces.any(|space| space.coreset == 0) {
        // Of those in the initial BWP, the widest up to 48 PRBs, and of those the shortest.
        let merit = |index: u8| {
            let mut trial = cell.clone();
            trial.downlink.bwps[0].pdcch.coreset_zero = Some(index);
            let (coreset, prbs) = (coreset_zero(&trial).ok()??, coreset_zero_size(&trial)?);
            let inside = coreset.first_crb >= bwp.start && coreset.first_crb + prbs <= bwp.end();
            inside.then_some(((prbs > 48, std::cmp::Reverse(prbs), coreset.duration), index))
        };
        let (_, index) = (0..16).filter(|&index| given.is_none_or(|given| given == index)).filter_map(merit).min()?;
        let pdcch = &mut cell.downlink.bwps[0].pdcch;
        pdcch.coreset_zero = Some(index);
        pdcch.search_space_zero.get_or_insert(0);
    }
    Some(config)
}
