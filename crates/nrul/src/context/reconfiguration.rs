//! What may change while the UE runs: anything but the sample streams, which were opened for the first configuration.

use nrul_config::{Cell, UeConfig};

use crate::error::Error;
use crate::settings::{Settings, antenna_ports};

pub(super) fn check(first: &UeConfig, later: &UeConfig, settings: &Settings) -> Result<(), Error> {
    let refuse = |what: &str| Err(Error::Refused(format!("the reconfiguration {what}: start a new run with it")));
    let uplinks = |config: &UeConfig| -> Result<Vec<_>, Error> {
        let cells = config.cells.iter().filter(|cell| cell.uplink.is_some());
        cells.map(|cell| Ok((cell.index, settings.uplink_carrier(config, cell)?))).collect()
    };
    let downlink = |cell: &Cell| (cell.pci, cell.downlink.carrier.scs, cell.downlink.carrier.prbs);
    if uplinks(first)? != uplinks(later)? {
        return refuse("adds, removes or changes an uplink carrier");
    }
    if downlink(first.pcell()) != downlink(later.pcell()) {
        return refuse("moves the UE to another cell or carrier");
    }
    let has = |cell: &Cell| {
        if cell.index == first.pcell().index { settings.ports } else { first.cell(cell.index).map_or(1, antenna_ports) }
    };
    if later.cells.iter().any(|cell| antenna_ports(cell) > has(cell)) {
        return refuse("needs more antenna ports than were opened");
    }
    nrul_uci::Planner::compact(later.clone().into(), settings.rules).map(drop).map_err(Error::refused)
}

/// Passes unless the UE is to decode PDSCHs that it cannot.
pub(super) fn check_downlink(config: &UeConfig, settings: &Settings) -> Result<(), Error> {
    if settings.runs_decoder() { crate::pdsch::check(config).map_err(Error::refused) } else { Ok(()) }
}
