//! Sets a UE and its cell up as `run` and `loopback` do, so that `check` refuses what they would.

use std::error::Error;

use nrul::receive::{self, ReceiveError};
use nrul::{Settings, Ue};
use nrul_config::{Cell, UeConfig};
use nrul_core::Slot;
use nrul_dci::monitoring::{MonitoringError, coreset_zero};
use nrul_sim::downlink::Downlink;
use nrul_uci::{Planner, Rules};

/// Gives what only some commands can do with a configuration that holds together, as warnings.
pub fn set_up(config: &UeConfig, rules: Rules) -> Result<Vec<String>, Box<dyn Error>> {
    Planner::new(config, rules)?;
    let mut uplinks = config.cells.iter().filter_map(|cell| cell.uplink.as_ref());
    if uplinks.any(|uplink| uplink.bwps.iter().any(|bwp| bwp.scs != uplink.carrier.scs)) {
        return Ok(vec!["uplink BWPs of different subcarrierSpacing are planned but not sent: use nrul plan".into()]);
    }

    let pcell = config.pcell();
    let known_hz = config.radio.frequency_hz.or(pcell.downlink.carrier.centre_hz());
    let mut settings = Settings::without_radio(config)?;
    settings.rules = rules;

    let mut warnings = Vec::new();
    let is_received = match receive::carrier(pcell, settings.rate_hz, settings.downlink_hz) {
        Ok(_) => true,
        Err(unsupported @ ReceiveError::Unsupported(_)) => {
            warnings.push(unsupported.to_string());
            false
        }
        Err(error) => return Err(error.into()),
    };

    // The SS/PBCH block and CORESET 0 have a place only in a carrier whose frequency is known.
    if is_received && known_hz.is_some() {
        match stray_coreset_zero(pcell)? {
            // A UE that starts on another BWP can do without it.
            Some(fault) if pcell.downlink.first_active_bwp != 0 => {
                warnings.push(format!("{fault}; loopback refuses it"))
            }
            Some(fault) => return Err(fault.into()),
            None => _ = Downlink::new(config, settings.rate_hz, settings.downlink_hz)?,
        }
    } else {
        settings.free_running = Some(Slot(0));
    }
    Ue::new(config, &settings)?;
    Ok(warnings)
}

/// What is wrong, if CORESET 0 leaves the initial BWP.
fn stray_coreset_zero(cell: &Cell) -> Result<Option<String>, MonitoringError> {
    let Some(coreset) = coreset_zero(cell)? else { return Ok(None) };
    let first = coreset.first_crb;
    let last = first + 6 * coreset.groups.count_ones() as u16 - 1;
    let bwp = cell.downlink.bwps[0].crbs;
    Ok((first < bwp.start || last >= bwp.end()).then(|| {
        format!(
            "around this SS/PBCH block CORESET 0 takes blocks {first} to {last}, and the initial BWP has {} to {}: \
             choose another controlResourceSetZero, or move the block",
            bwp.start,
            bwp.end() - 1
        )
    }))
}

#[cfg(test)]
mod tests {
    use super::*;

    fn outcome(toml: &str) -> Result<Vec<String>, String> {
        set_up(&UeConfig::parse(toml).unwrap(), Rules::default()).map_err(|error| error.to_string())
    }

    #[test]
    fn what_no_run_would_take_is_refused() {
        assert_eq!(outcome("band = 3"), Ok(Vec::new()));
        assert!(outcome("band = 78\nradio.rate = '7.68 Msps'").unwrap_err().contains("7680000 Hz does not fit"));
        // 48 blocks, in a carrier of 25.
        assert!(outcome("band = 3\nbandwidth = 5\nssb.coreset0 = 6").is_err());
        // The block lies at the carrier's top, and 24 blocks from its start do not fit.
        let high = "band = 3\nfrequency = '1842.5 MHz'\nssb.frequency = '1845.38 MHz'\nssb.coreset0 = 0";
        assert!(outcome(high).unwrap_err().contains("takes blocks 32 to 55"));
    }

    #[test]
    fn a_cell_that_runs_on_events_alone_is_a_warning() {
        assert!(outcome("band = 257").unwrap()[0].contains("frequency range 2"));
    }
}
