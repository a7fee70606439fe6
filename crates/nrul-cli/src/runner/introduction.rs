//! What a run says before it sends anything.

use nrul::{Settings, Timing};
use nrul_config::UeConfig;
use nrul_radio::{Info, Pacing};

use super::tell;

pub fn describe_carrier(config: &UeConfig, settings: &Settings) -> String {
    let cell = config.pcell();
    let carrier = cell.downlink.carrier;
    let band = cell.band.map_or(String::new(), |band| format!("n{band} "));
    let duplex = if cell.paired { "FDD" } else { "TDD" };
    let frequency = settings.downlink_hz as f64 / 1e6;
    let rate = f64::from(settings.rate_hz) / 1e6;
    format!(
        "{band}{duplex} at {frequency} MHz, {} PRBs of {}, {rate} Msps, {} kernels",
        carrier.prbs, carrier.scs, settings.level
    )
}

pub fn describe_link(radio: &Info, config: &UeConfig, settings: &Settings) {
    let details: String = radio.details.iter().map(|(label, value)| format!("; {label} {value}")).collect();
    tell(format_args!("radio: {}{details}", radio.name));

    let mut timing = Timing::default();
    timing.radio_delay = settings.radio_delay;
    timing.n_ta_offset = config.pcell().timing_advance_offset;
    tell(format_args!("timing: {timing}; lead {} slots", settings.lead_slots));
    if settings.decode_pdsch {
        tell(format_args!("PDSCH: decoded on the PCell, from {} antennas", settings.antennas));
    }
    if let Some(slot) = settings.free_running {
        tell(format_args!("no downlink: sample 0 begins uplink slot {slot}"));
    }

    match (settings.power, settings.full_scale_dbm) {
        (None, _) => tell(format_args!("power control: off, {} dB below full scale", settings.back_off_db)),
        (Some(_), Some(dbm)) => tell(format_args!("power control: on, full scale received is {dbm} dBm")),
        (Some(power), None) => tell(format_args!("power control: on, path loss {} dB", power.path_loss_db)),
    }
    match (radio.tx_gain_db, settings.uplink_carrier(config, config.pcell())) {
        (Some(gain), Ok(carrier)) => {
            let frequency = carrier.frequency_hz() as f64 / 1e6;
            let bandwidth = carrier.subcarriers() as f64 * f64::from(carrier.scs().hz()) / 1e6;
            tell(format_args!("TRANSMITTING at {frequency} MHz, {bandwidth} MHz wide, gain {gain} dB"));
        }
        _ if radio.pacing == Pacing::RealTime => tell("listening only: --transmit lets the radio send"),
        _ => {}
    }
}
