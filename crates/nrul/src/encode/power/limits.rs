//! The highest and lowest power of a transmission (TS 38.101-1 6.2.2, 6.2.4 and 6.3.1).

use nrul_config::{CarrierConfig, Cell, UeConfig, Uplink};
use nrul_core::{Modulation, PrbRange};

use super::level::PowerSettings;

/// What decides how much a transmission may be backed off.
#[derive(Clone, Copy, Debug)]
pub(super) struct Waveform {
    pub transform_precoding: bool,
    pub modulation: Modulation,
    /// From its lowest to its highest block in the carrier.
    pub prbs: PrbRange,
}

#[derive(Clone, Copy, Debug)]
pub(super) struct Limits {
    class_dbm: f32,
    /// P_EMAX.
    allowed_dbm: f32,
    reduce: bool,
    carrier_prbs: u16,
    pub minimum_dbm: f32,
    /// The limit on all cells together.
    pub total_dbm: f32,
}

impl Limits {
    pub fn new(ue: &UeConfig, cell: &Cell, uplink: &Uplink, settings: &PowerSettings) -> Self {
        let total = ue.p_nr_fr1_dbm.filter(|_| !cell.fr2);
        let allowed = [uplink.p_max_dbm, total].into_iter().flatten().min();
        Self {
            class_dbm: settings.max_dbm,
            allowed_dbm: allowed.map_or(f32::INFINITY, f32::from),
            reduce: settings.power_reduction,
            carrier_prbs: uplink.carrier.prbs,
            minimum_dbm: minimum_dbm(&uplink.carrier),
            total_dbm: total.map_or(settings.max_dbm, |dbm| settings.max_dbm.min(dbm.into())),
        }
    }

    /// P_CMAX, at the lower bound that the maximum power reduction gives it.
    pub fn maximum_dbm(&self, waveform: Waveform) -> f32 {
        self.allowed_dbm.min(self.class_dbm - if self.reduce { self.reduction_db(waveform) } else { 0.0 })
    }

    /// Table 6.2.2-1, for power class 3.
    fn reduction_db(&self, Waveform { transform_precoding, modulation, prbs }: Waveform) -> f32 {
        let [outer, inner] = match (transform_precoding, modulation) {
            (true, Modulation::Pi2Bpsk) => [0.5, 0.0],
            (true, Modulation::Qpsk) => [1.0, 0.0],
            (true, Modulation::Qam16) => [2.0, 1.0],
            (true, Modulation::Qam64) => [2.5; 2],
            (true, _) => [4.5; 2],
            (false, Modulation::Pi2Bpsk | Modulation::Qpsk) => [3.0, 1.5],
            (false, Modulation::Qam16) => [3.0, 2.0],
            (false, Modulation::Qam64) => [3.5; 2],
            (false, _) => [6.5; 2],
        };
        let margin = (prbs.len / 2).max(1);
        let inside = prbs.start >= margin && prbs.end() + margin <= self.carrier_prbs;
        if inside && prbs.len <= self.carrier_prbs.div_ceil(2) { inner } else { outer }
    }
}

/// Table 6.3.1-1. Above 20 MHz the channel bandwidth is the next multiple of 5 MHz that holds the carrier.
fn minimum_dbm(carrier: &CarrierConfig) -> f32 {
    let khz = (12 * u32::from(carrier.prbs) * carrier.scs.khz()).next_multiple_of(5000);
    -40.0 + 10.0 * (khz as f32 / 20_000.0).max(1.0).log10()
}
