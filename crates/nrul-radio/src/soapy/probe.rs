//! What a device can do.

use soapysdr::Direction;

use super::options::Options;
use super::tuning::{Channel, megahertz};
use crate::error::Result;

pub(crate) fn probe(options: &Options) -> Result<Vec<(&'static str, String)>> {
    let device = options.make()?;
    let yes_or_no = |yes| if yes { "yes" } else { "no" }.to_string();
    let mut facts = vec![
        ("driver", device.driver_key().unwrap_or_default()),
        ("hardware", device.hardware_key().unwrap_or_default()),
        ("identity", device.hardware_info().map(|info| info.to_string()).unwrap_or_default()),
        ("timestamps", yes_or_no(device.has_hardware_time(None).unwrap_or(false))),
        ("clock_sources", device.list_clock_sources().unwrap_or_default().join(", ")),
        ("time_sources", device.list_time_sources().unwrap_or_default().join(", ")),
    ];
    for (direction, labels) in [
        (Direction::Rx, ["rx_channels", "rx_antennas", "rx_frequency", "rx_bandwidth", "rx_gain", "rx_rates"]),
        (Direction::Tx, ["tx_channels", "tx_antennas", "tx_frequency", "tx_bandwidth", "tx_gain", "tx_rates"]),
    ] {
        let count = device.num_channels(direction).unwrap_or(0);
        let index = options.channel;
        let mut values = vec![count.to_string()];
        if index < count {
            let ranges = |ranges: Vec<_>| if ranges.is_empty() { String::new() } else { megahertz(&ranges) };
            let gain = device.gain_range(direction, index);
            values.extend([
                device.antennas(direction, index).unwrap_or_default().join(", "),
                ranges(device.frequency_range(direction, index).unwrap_or_default()),
                ranges(device.bandwidth_range(direction, index).unwrap_or_default()),
                gain.map(|range| format!("{} to {} dB", range.minimum, range.maximum)).unwrap_or_default(),
                Channel { device: &device, options, direction, index }.working_rates(),
            ]);
        }
        facts.extend(labels.into_iter().zip(values));
    }
    facts.retain(|(_, value)| !value.is_empty());
    Ok(facts)
}
