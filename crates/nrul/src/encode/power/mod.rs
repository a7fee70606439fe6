//! Uplink power control of one cell (TS 38.213 clause 7).

mod closed_loop;
mod limits;
mod open_loop;
mod sharing;

use nrul_config::{Cell, SrsResourceSet, UeConfig, Uplink, UplinkBwp};
use nrul_core::{Modulation, Numerology, PrbRange, SUBCARRIERS_PER_PRB, Slot};
use nrul_dci::{Field, PuschSettings, UlGrant};
use nrul_phy::pdu::{PucchFormat, PucchPdu, PuschPdu, SrsPdu};
use nrul_phy::srs::bandwidths;

use super::PrachOccasion;
use closed_loop::{ClosedLoop, Limit};
use limits::{Limits, Waveform};
use open_loop::decibels;
pub(super) use sharing::{Claim, Occasion, Priority};

/// What power control needs to know of the device and the link.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct PowerSettings {
    /// P_PowerClass. A transmission at this level has the sample power of a full carrier without gain.
    pub max_dbm: f32,
    /// The path loss until the host gives another.
    pub path_loss_db: f32,
    /// Whether P_CMAX takes the maximum power reduction of the waveform.
    pub power_reduction: bool,
}

impl PowerSettings {
    /// Power class 3 behind this path loss.
    pub const fn new(path_loss_db: f32) -> Self {
        Self { max_dbm: 23.0, path_loss_db, power_reduction: true }
    }
}

/// A transmission's power, and the gain on its resource elements that gives it.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) struct Level {
    pub dbm: f32,
    pub gain_db: f32,
}

/// The path loss and the closed loops of one cell.
#[derive(Clone, Debug)]
pub(super) struct PowerControl {
    pub path_loss_db: f32,
    limits: Limits,
    scs: Numerology,
    /// The power of one resource element that has no gain.
    element_dbm: f32,
    pusch: [ClosedLoop; 2],
    pucch: ClosedLoop,
}

impl PowerControl {
    pub fn new(ue: &UeConfig, cell: &Cell, uplink: &Uplink, settings: &PowerSettings) -> Self {
        Self {
            path_loss_db: settings.path_loss_db,
            limits: Limits::new(ue, cell, uplink, settings),
            scs: uplink.carrier.scs,
            element_dbm: settings.max_dbm - decibels(subcarriers(uplink.carrier.prbs)),
            pusch: Default::default(),
            pucch: ClosedLoop::default(),
        }
    }

    /// Starts the closed loops again from 0.
    pub fn reset(&mut self) {
        self.pusch.iter_mut().chain([&mut self.pucch]).for_each(|state| state.reset(0.0));
    }

    /// Takes the TPC command of a grant.
    pub fn pusch_command(&mut self, settings: &PuschSettings, grant: &UlGrant) {
        let Some(codepoint) = grant.dci.get(Field::Tpc) else { return };
        let state = &mut self.pusch[open_loop::pusch_set(settings, grant).closed_loop];
        state.command(grant.slot, codepoint, settings.pusch.power.accumulation_disabled);
    }

    /// Takes the TPC command of a DCI whose HARQ-ACK is due in `slot`.
    pub fn pucch_command(&mut self, slot: Slot, codepoint: u32) {
        self.pucch.command(slot, codepoint, false);
    }

    /// Starts both loops from the preamble's ramp-up, as far as Msg3 has room for it, and the response's TPC command.
    pub fn random_access(
        &mut self,
        settings: &PuschSettings,
        grant: &UlGrant,
        pdu: &PuschPdu,
        ramp_db: f32,
        tpc_db: f32,
    ) {
        let headroom =
            self.limits.maximum_dbm(pusch_waveform(pdu)) - self.pusch_open_loop(settings, grant, pdu) - tpc_db;
        self.pusch[0].reset(ramp_db.min(headroom.max(0.0)) + tpc_db);
        let headroom = self.limits.maximum_dbm(QUIET) - open_loop::pucch_target(settings.bwp) - self.path_loss_db;
        self.pucch.reset(ramp_db.min(headroom.max(0.0)) + tpc_db);
    }

    /// 7.1.1.
    pub fn pusch(&mut self, settings: &PuschSettings, grant: &UlGrant, slot: Slot, pdu: &PuschPdu) -> Level {
        let state = open_loop::pusch_set(settings, grant).closed_loop;
        let wanted = self.pusch_open_loop(settings, grant, pdu) + self.pusch[state].state(slot);
        // A codebook matrix has its scale in it, while without one each layer has the whole power.
        let layers = if pdu.tpmi.is_some() { 1.0 } else { f32::from(pdu.layers) };
        let (level, limit) = self.level(wanted, pusch_waveform(pdu), layers * subcarriers(pdu.prbs.len()));
        self.pusch[state].limit = limit;
        level
    }

    fn pusch_open_loop(&self, settings: &PuschSettings, grant: &UlGrant, pdu: &PuschPdu) -> f32 {
        let set = open_loop::pusch_set(settings, grant);
        let format = if settings.pusch.power.delta_mcs { open_loop::pusch_format_db(pdu) } else { 0.0 };
        set.target_dbm + self.bandwidth_db(pdu.prbs.len()) + set.alpha * self.path_loss_db + format
    }

    /// 7.2.1. `harq_ack_bits` is n_HARQ-ACK.
    pub fn pucch(
        &mut self,
        uplink: &Uplink,
        bwp: &UplinkBwp,
        slot: Slot,
        pdu: &PucchPdu,
        harq_ack_bits: usize,
    ) -> Level {
        let prbs = open_loop::pucch_prbs(&uplink.carrier, pdu);
        let offset = bwp.pucch.as_ref().map_or(0, |pucch| pucch.power.delta_f_db[pdu.format as usize]);
        let format = f32::from(offset) + open_loop::pucch_format_db(pdu, prbs, harq_ack_bits);
        let wanted = open_loop::pucch_target(bwp)
            + self.bandwidth_db(prbs)
            + self.path_loss_db
            + format
            + self.pucch.state(slot);
        let modulation = if pdu.pi2_bpsk { Modulation::Pi2Bpsk } else { Modulation::Qpsk };
        let waveform = Waveform { transform_precoding: pdu.format != PucchFormat::F2, modulation, prbs: pdu.prbs };
        let (level, limit) = self.level(wanted, waveform, subcarriers(prbs));
        self.pucch.limit = limit;
        level
    }

    /// 7.3.1. A loop of the SRS's own stays at 0, since its commands come in format 2_3.
    pub fn srs(&mut self, set: &SrsResourceSet, slot: Slot, pdu: &SrsPdu) -> Level {
        let prbs = bandwidths(pdu.c_srs).map_or(4, |widths| widths[usize::from(pdu.b_srs.min(3))]);
        let state = set.closed_loop.map_or(0.0, |state| self.pusch[usize::from(state.min(1))].state(slot));
        let wanted =
            f32::from(set.p0_dbm.unwrap_or(0)) + self.bandwidth_db(prbs) + set.alpha * self.path_loss_db + state;
        let waveform = Waveform { prbs: PrbRange::new(pdu.prb + 4 * u16::from(pdu.freq_position), prbs), ..QUIET };
        self.level(wanted, waveform, subcarriers(prbs) / f32::from(pdu.comb)).0
    }

    /// 7.4.
    pub fn prach(&self, occasion: &PrachOccasion, ramp_db: f32) -> Level {
        let prbs = PrbRange::new(occasion.pdu(0).prb, (occasion.subcarriers / subcarriers(1)).ceil() as u16);
        let wanted = occasion.target_dbm + ramp_db + self.path_loss_db;
        self.level(wanted, Waveform { prbs, ..QUIET }, occasion.subcarriers).0
    }

    /// 7.5: `level`, lowered to what the other cells leave, if they leave anything.
    pub fn share(&self, level: Level, occasion: &Occasion, claims: &[Claim]) -> Option<Level> {
        sharing::share(level, occasion, claims, self.limits.total_dbm)
    }

    /// 10 log10(2^mu M_RB).
    fn bandwidth_db(&self, prbs: u16) -> f32 {
        decibels((u32::from(prbs) << self.scs.mu()) as f32)
    }

    /// `wanted` within the limits, for a transmission of `elements` unit-power elements in a symbol.
    fn level(&self, wanted: f32, waveform: Waveform, elements: f32) -> (Level, Limit) {
        let (dbm, limit) = match (self.limits.minimum_dbm, self.limits.maximum_dbm(waveform)) {
            (_, maximum) if wanted >= maximum => (maximum, Limit::Maximum),
            (minimum, maximum) if wanted <= minimum => (minimum.min(maximum), Limit::Minimum),
            _ => (wanted, Limit::Neither),
        };
        (Level { dbm, gain_db: dbm - decibels(elements) - self.element_dbm }, limit)
    }
}

/// SRS and PRACH take the reduction of DFT-s-OFDM with QPSK.
const QUIET: Waveform = Waveform { transform_precoding: true, modulation: Modulation::Qpsk, prbs: PrbRange::new(0, 1) };

fn pusch_waveform(pdu: &PuschPdu) -> Waveform {
    let first = pdu.prbs.first().unwrap_or(0);
    let prbs = PrbRange::new(first, pdu.prbs.end() - first);
    Waveform { transform_precoding: pdu.transform_precoding, modulation: pdu.modulation, prbs }
}

fn subcarriers(prbs: u16) -> f32 {
    (usize::from(prbs) * SUBCARRIERS_PER_PRB) as f32
}
