//! The power of each kind of transmission.

use nrul_config::{Cell, SignalledPower, SrsResourceSet, UeConfig, Uplink, UplinkBwp};
use nrul_core::{Modulation, Numerology, PrbRange, SUBCARRIERS_PER_PRB, Slot};
use nrul_dci::{Dci, Field, GroupCommand, PuschSettings, UlGrant};
use nrul_phy::pdu::{PucchFormat, PucchPdu, PuschPdu, SrsPdu};
use nrul_phy::srs::bandwidths;

use super::closed_loop::{ClosedLoop, Limit, SymbolTime, Tpc};
use super::headroom::PowerHeadroom;
use super::level::{PowerLevel, PowerSettings};
use super::limits::{Limits, Waveform};
use super::open_loop::{self, decibels};
use super::sharing::{self, Claim, RankedSpan};
use crate::encode::prach::Preamble;
use crate::encode::srs::sounded_prbs;

/// The path loss and the closed loops of one cell.
#[derive(Clone, Debug)]
pub(crate) struct PowerControl {
    pub path_loss_db: f32,
    limits: Limits,
    scs: Numerology,
    /// The power of one resource element that has no gain.
    element_dbm: f32,
    pusch: [ClosedLoop; 2],
    pucch: ClosedLoop,
    /// For the SRS resource sets that do not follow a PUSCH's.
    srs: ClosedLoop,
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
            srs: ClosedLoop::default(),
        }
    }

    /// Starts the closed loops again from 0.
    pub fn reset(&mut self) {
        for state in self.pusch.iter_mut().chain([&mut self.pucch, &mut self.srs]) {
            state.reset(0.0);
        }
    }

    /// Takes over the path loss, and each closed loop for which no P0 or alpha was `signalled` (7.1.1 to 7.3.1).
    pub fn inherit(&mut self, earlier: Self, signalled: SignalledPower) {
        self.path_loss_db = earlier.path_loss_db;
        for ((state, earlier), is_reset) in self.pusch.iter_mut().zip(earlier.pusch).zip(signalled.pusch) {
            if !is_reset {
                *state = earlier;
            }
        }
        if !signalled.pucch {
            self.pucch = earlier.pucch;
        }
        if !signalled.srs {
            self.srs = earlier.srs;
        }
    }

    /// Takes the TPC command of a grant whose PDCCH ended at `received`.
    pub fn pusch_command(&mut self, settings: &PuschSettings, grant: &UlGrant, received: SymbolTime) {
        let Some(codepoint) = grant.dci.get(Field::Tpc) else { return };
        let state = &mut self.pusch[open_loop::pusch_set(settings, grant).closed_loop];
        let absolute = settings.pusch.power.accumulation_disabled;
        state.command(grant.slot, Tpc { codepoint: codepoint as u8, absolute, received });
    }

    /// Takes the TPC command of a DCI whose HARQ-ACK is due in `slot`.
    pub fn pucch_command(&mut self, slot: Slot, codepoint: u32, received: SymbolTime) {
        self.pucch.command(slot, Tpc { codepoint: codepoint as u8, absolute: false, received });
    }

    /// Notes that a DCI has asked for an SRS in `slot`. That brings no step, but the group commands so far.
    pub fn srs_requested(&mut self, slot: Slot, received: SymbolTime) {
        const NO_STEP: u8 = 1;
        self.srs.command(slot, Tpc { codepoint: NO_STEP, absolute: false, received });
    }

    /// Takes the TPC command of a format 2_2 or 2_3. `bwp` is the cell's active one.
    pub fn group_command(&mut self, bwp: &UplinkBwp, command: &GroupCommand, dci: &Dci, received: SymbolTime) {
        let is_second_loop = dci.flag(Field::ClosedLoop);
        let (state, absolute) = match command {
            GroupCommand::PuschPower(_) => {
                let absolute = bwp.pusch.as_ref().is_some_and(|pusch| pusch.power.accumulation_disabled);
                (&mut self.pusch[usize::from(is_second_loop)], absolute)
            }
            // Only a spatial relation would put a PUCCH on the second loop.
            GroupCommand::PucchPower if !is_second_loop => (&mut self.pucch, false),
            GroupCommand::Srs(_) => (&mut self.srs, bwp.srs.accumulation_disabled),
            _ => return,
        };

        // Without rows in `PUSCH-ConfigCommon`, the least K2 is j of the default table.
        let least_k2 = bwp.pusch_common.time_allocations.iter().map(|row| row.k2).min();
        let least_k2 = least_k2.unwrap_or(bwp.scs.mu().max(1) as u8);
        state.group_command(Tpc { codepoint: dci.or_zero(Field::Tpc) as u8, absolute, received }, least_k2);
    }

    /// Starts the loops from the preamble's ramp-up, as far as Msg3 has room for it, and the response's TPC command.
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
        let headroom =
            self.limits.maximum_dbm(REFERENCE_SIGNAL) - open_loop::pucch_target(settings.bwp) - self.path_loss_db;
        self.pucch.reset(ramp_db.min(headroom.max(0.0)) + tpc_db);

        if let Some(open_loop_dbm) = self.separate_srs_open_loop(settings.bwp) {
            let headroom = self.limits.maximum_dbm(REFERENCE_SIGNAL) - open_loop_dbm;
            self.srs.reset(ramp_db.min(headroom.max(0.0)) + tpc_db);
        }
    }

    /// That of the first SRS resource that has the loop of the SRS's own.
    fn separate_srs_open_loop(&self, bwp: &UplinkBwp) -> Option<f32> {
        let set = bwp.srs.sets.iter().find(|set| set.closed_loop.is_none())?;
        let resource = bwp.srs.resource(*set.resources.first()?)?;
        Some(self.srs_open_loop(set, bandwidths(resource.c_srs)?[usize::from(resource.b_srs.min(3))]))
    }

    fn srs_open_loop(&self, set: &SrsResourceSet, prbs: u16) -> f32 {
        f32::from(set.p0_dbm.unwrap_or(0)) + self.bandwidth_db(prbs) + set.alpha * self.path_loss_db
    }

    /// 7.1.1.
    pub fn pusch(&mut self, settings: &PuschSettings, grant: &UlGrant, slot: Slot, pdu: &PuschPdu) -> PowerLevel {
        let state = open_loop::pusch_set(settings, grant).closed_loop;
        let wanted = self.pusch_wanted_dbm(settings, grant, slot, pdu);
        // A codebook matrix has its scale in it, while without one each layer has the whole power.
        let layers = if pdu.tpmi.is_some() { 1.0 } else { f32::from(pdu.layers) };
        let (level, limit) = self.level(wanted, pusch_waveform(pdu), layers * subcarriers(pdu.prbs.len()));
        self.pusch[state].limit = limit;
        level
    }

    /// 7.7.1.
    pub fn headroom(&mut self, settings: &PuschSettings, grant: &UlGrant, slot: Slot, pdu: &PuschPdu) -> PowerHeadroom {
        PowerHeadroom::new(
            self.pusch_wanted_dbm(settings, grant, slot, pdu),
            self.limits.maximum_dbm(pusch_waveform(pdu)),
        )
    }

    fn pusch_wanted_dbm(&mut self, settings: &PuschSettings, grant: &UlGrant, slot: Slot, pdu: &PuschPdu) -> f32 {
        let state = open_loop::pusch_set(settings, grant).closed_loop;
        self.pusch_open_loop(settings, grant, pdu)
            + self.pusch[state].state(SymbolTime { slot, symbol: pdu.symbols.start })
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
    ) -> PowerLevel {
        let prbs = open_loop::pucch_prbs(&uplink.carrier, pdu);
        let offset = bwp.pucch.as_ref().map_or(0, |pucch| pucch.power.delta_f_db[pdu.format as usize]);
        let format = f32::from(offset) + open_loop::pucch_format_db(pdu, prbs, harq_ack_bits);
        let wanted = open_loop::pucch_target(bwp)
            + self.bandwidth_db(prbs)
            + self.path_loss_db
            + format
            + self.pucch.state(SymbolTime { slot, symbol: pdu.symbols.start });
        let modulation = if pdu.pi2_bpsk { Modulation::Pi2Bpsk } else { Modulation::Qpsk };
        let waveform = Waveform { transform_precoding: pdu.format != PucchFormat::F2, modulation, prbs: pdu.prbs };
        let (level, limit) = self.level(wanted, waveform, subcarriers(prbs));
        self.pucch.limit = limit;
        level
    }

    /// 7.3.1.
    pub fn srs(&mut self, set: &SrsResourceSet, slot: Slot, pdu: &SrsPdu) -> PowerLevel {
        let prbs = sounded_prbs(pdu);
        let closed_loop = set.closed_loop.map_or(&mut self.srs, |state| &mut self.pusch[usize::from(state.min(1))]);
        let state = closed_loop.state(SymbolTime { slot, symbol: pdu.symbols.start });
        let wanted = self.srs_open_loop(set, prbs.len) + state;
        self.level(wanted, Waveform { prbs, ..REFERENCE_SIGNAL }, subcarriers(prbs.len) / f32::from(pdu.comb)).0
    }

    /// 7.4.
    pub fn prach(&self, preamble: &Preamble) -> PowerLevel {
        let occasion = &preamble.occasion;
        let prbs = PrbRange::new(occasion.pdu(0).prb, (occasion.subcarriers / subcarriers(1)).ceil() as u16);
        let wanted = occasion.target_dbm + preamble.ramp_db() + self.path_loss_db;
        self.level(wanted, Waveform { prbs, ..REFERENCE_SIGNAL }, occasion.subcarriers).0
    }

    /// 7.5: `level`, lowered to what the other cells leave, if they leave anything.
    pub fn share(&self, level: PowerLevel, span: &RankedSpan, claims: &[Claim]) -> Option<PowerLevel> {
        sharing::share(level, span, claims, self.limits.total_dbm)
    }

    /// 10 log10(2^mu M_RB).
    fn bandwidth_db(&self, prbs: u16) -> f32 {
        decibels((u32::from(prbs) << self.scs.mu()) as f32)
    }

    /// `wanted` within the limits, for a transmission of `elements` unit-power elements in a symbol.
    fn level(&self, wanted: f32, waveform: Waveform, elements: f32) -> (PowerLevel, Limit) {
        let (dbm, limit) = match (self.limits.minimum_dbm, self.limits.maximum_dbm(waveform)) {
            (_, maximum) if wanted >= maximum => (maximum, Limit::Maximum),
            (minimum, maximum) if wanted <= minimum => (minimum.min(maximum), Limit::Minimum),
            _ => (wanted, Limit::Neither),
        };
        (PowerLevel { dbm, gain_db: dbm - decibels(elements) - self.element_dbm }, limit)
    }
}

/// SRS and PRACH take the reduction of DFT-s-OFDM with QPSK.
const REFERENCE_SIGNAL: Waveform =
    Waveform { transform_precoding: true, modulation: Modulation::Qpsk, prbs: PrbRange::new(0, 1) };

fn pusch_waveform(pdu: &PuschPdu) -> Waveform {
    let first = pdu.prbs.first().unwrap_or(0);
    let prbs = PrbRange::new(first, pdu.prbs.end() - first);
    Waveform { transform_precoding: pdu.transform_precoding, modulation: pdu.modulation, prbs }
}

fn subcarriers(prbs: u16) -> f32 {
    (usize::from(prbs) * SUBCARRIERS_PER_PRB) as f32
}
