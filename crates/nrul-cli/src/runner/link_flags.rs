//! The flags that fit the UE to a radio: its timing and its power.

use nrul::Settings;
use nrul::encode::PowerSettings;

#[derive(clap::Args)]
#[group(id = "link-flags")]
pub struct LinkFlags {
    /// Decide an uplink slot this many slots ahead [default: 0 on files, 1 in lock step, else what K1 and K2 allow]
    #[arg(long, value_name = "SLOTS", value_parser = clap::value_parser!(u8).range(..=32))]
    lead: Option<u8>,
    /// The radio's delay from transmit to receive, as `nrul radio calibrate` finds it
    #[arg(long, value_name = "SAMPLES", allow_negative_numbers = true, value_parser = clap::value_parser!(i64).range(-100_000..=100_000))]
    radio_delay: Option<i64>,
    /// Power control by TS 38.213 clause 7 [default: on for hardware, and with a path loss or level]
    #[arg(long, value_name = "on|off", hide_possible_values = true, value_parser = clap::builder::BoolishValueParser::new())]
    power_control: Option<bool>,
    /// The path loss for power control [default: 100]
    #[arg(long, value_name = "DB", value_parser = decibels)]
    path_loss: Option<f32>,
    /// The level of a full-scale downlink sample, so that the path loss follows the measured RSRP
    #[arg(long, value_name = "DBM", allow_negative_numbers = true, conflicts_with = "path_loss", value_parser = decibels)]
    rx_full_scale: Option<f32>,
}

impl LinkFlags {
    pub const fn gives_delay(&self) -> bool {
        self.radio_delay.is_some()
    }

    /// Goes over what [`Settings::fit_to`] has chosen.
    pub fn apply(&self, settings: &mut Settings) {
        settings.lead_slots = self.lead.unwrap_or(settings.lead_slots);
        settings.radio_delay = self.radio_delay.unwrap_or(settings.radio_delay);

        let is_wanted = settings.power.is_some() || self.path_loss.is_some() || self.rx_full_scale.is_some();
        let power = self.path_loss.map_or_else(PowerSettings::default, PowerSettings::new);
        settings.power = self.power_control.unwrap_or(is_wanted).then_some(power);
        settings.full_scale_dbm = self.rx_full_scale;
    }
}

fn decibels(text: &str) -> Result<f32, &'static str> {
    text.trim().parse().ok().filter(|db| (-200.0..=200.0).contains(db)).ok_or("use -200 to 200")
}
