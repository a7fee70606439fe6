//! How a UE is run.

use nrul::Settings;
use nrul::encode::PowerSettings;
use nrul_config::UeConfig;
use nrul_core::Slot;
use nrul_phy::PduError;

use crate::boundary::{NRUL_NONE, Versioned, init, narrow, optional, slot};
use crate::status::{NrulStatus, Outcome};

/// How a UE is run, beside what RRC tells it.
#[derive(Clone, Copy)]
#[repr(C)]
pub struct NrulUeSettings {
    /// Set by nrul_ue_settings_init.
    pub size: u32,
    /// The PCell's sample rate; by default the configuration's, or the usual one for its carrier.
    pub rate_hz: u32,
    /// The centre of the PCell's downlink carrier, where the configuration does not give it; else 0, the default.
    pub downlink_hz: u64,
    /// At the DCI seam, the downlink slot of the first step.
    pub first_slot: u64,
    /// How many slots ahead of the downlink an uplink slot is decided; 1 by default. K1 and K2 must be no smaller.
    pub lead_slots: u32,
    /// How far below full scale the RMS of a full carrier lies; 14 dB by default.
    pub back_off_db: f32,
    /// 0, the default, is the DCI seam. With 1 or 2 it is the samples seam: nrul finds the cell in what
    /// nrul_ue_receive_f32 or _i16 gives it, decodes PDCCH and PDSCH, and measures CSI.
    pub receive_antennas: u32,
    /// A flag: the UE has no C-RNTI until nrul_ue_c_rnti gives one, whatever the configuration says. Until then it sends
    /// no PUCCH.
    pub without_c_rnti: u32,
    /// A flag: power control by TS 38.213 clause 7. Without it, the default, every resource element has one level.
    pub power_control: u32,
    /// P_PowerClass; 23 by default. With power control, a transmission of this power has the RMS of `back_off_db`.
    pub max_power_dbm: f32,
    /// The path loss until nrul_ue_path_loss gives another; 100 by default.
    pub path_loss_db: f32,
    /// At the samples seam, the level of a full-scale downlink sample, so that the path loss follows the measured RSRP.
    /// NaN, the default, says that it is not known.
    pub full_scale_dbm: f32,
    /// The radio's delay from transmit to receive, by which every burst is earlier; 0 by default.
    pub radio_delay_samples: i32,
    /// A flag for the samples seam: search all places of the SS/PBCH block at once. That finds the first block, as one
    /// wants in a recording, but may not keep up with a radio.
    pub exhaustive_search: u32,
}

// SAFETY: it opens with its size, and holds only numbers.
unsafe impl Versioned for NrulUeSettings {
    const NAME: &str = "NrulUeSettings";
    const RELEASED_SIZE: usize = std::mem::offset_of!(Self, receive_antennas);

    fn defaults() -> Self {
        let power = PowerSettings::default();
        Self {
            size: 0,
            rate_hz: NRUL_NONE,
            downlink_hz: 0,
            first_slot: 0,
            lead_slots: 1,
            back_off_db: nrul_phy::ofdm::DEFAULT_BACK_OFF_DB,
            receive_antennas: 0,
            without_c_rnti: 0,
            power_control: 0,
            max_power_dbm: power.max_dbm,
            path_loss_db: power.path_loss_db,
            full_scale_dbm: f32::NAN,
            radio_delay_samples: 0,
            exhaustive_search: 0,
        }
    }
}

/// Sets the defaults. `size` is the struct's sizeof.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn nrul_ue_settings_init(settings: *mut NrulUeSettings, size: usize) -> NrulStatus {
    // SAFETY: the caller's promise.
    unsafe { init(settings, size) }
}

impl NrulUeSettings {
    pub(super) fn resolve(&self, config: &UeConfig) -> Outcome<Settings> {
        PduError::check_range("lead_slots", self.lead_slots, 0..=16)?;
        PduError::check_range("receive_antennas", self.receive_antennas, 0..=2)?;
        let is_near = self.radio_delay_samples.unsigned_abs() <= 100_000;
        PduError::check(is_near, "radio_delay_samples", "is out of range; use -100000 to 100000")?;

        let mut settings = match self.downlink_hz {
            0 => Settings::new(config),
            hz => Settings::tuned_to(config, hz),
        }?;
        settings.rate_hz = optional("rate_hz", self.rate_hz)?.unwrap_or(settings.rate_hz);
        settings.lead_slots = narrow("lead_slots", self.lead_slots)?;
        settings.back_off_db = self.back_off_db;
        settings.radio_delay = self.radio_delay_samples.into();

        let mut power = PowerSettings::new(decibels("path_loss_db", self.path_loss_db)?);
        power.max_dbm = decibels("max_power_dbm", self.max_power_dbm)?;
        settings.power = (self.power_control != 0).then_some(power);

        if self.receive_antennas == 0 {
            settings.free_running = Some(self.first_uplink_slot(config)?);
            return Ok(settings);
        }
        PduError::check(self.first_slot == 0, "first_slot", "is the cell's to say; leave it 0 with receive_antennas")?;
        settings.antennas = self.receive_antennas as usize;
        settings.decode_pdsch = true;
        settings.measure_csi = true;
        settings.exhaustive_search = self.exhaustive_search != 0;
        if !self.full_scale_dbm.is_nan() {
            settings.full_scale_dbm = Some(decibels("full_scale_dbm", self.full_scale_dbm)?);
        }
        Ok(settings)
    }

    fn first_uplink_slot(&self, config: &UeConfig) -> Outcome<Slot> {
        let cell = config.pcell();
        let downlink_scs = cell.dl_bwp().scs;
        let uplink_scs = cell.ul_bwp().map_or(downlink_scs, |bwp| bwp.scs);

        let first = slot(self.first_slot)?;
        let uplink_first = first.convert(downlink_scs, uplink_scs);
        let is_aligned = uplink_first.convert(uplink_scs, downlink_scs) == first;
        PduError::check(is_aligned, "first_slot", "must begin with an uplink slot")?;
        Ok(uplink_first)
    }
}

pub(super) fn decibels(key: &'static str, db: f32) -> Outcome<f32> {
    PduError::check(db.abs() <= 200.0, key, "is out of range; use -200 to 200")?;
    Ok(db)
}
