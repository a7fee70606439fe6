//! Which of the cells in view the UE may send to (TS 38.304 5.2.3 and 5.3.1).

use nrul::config::{Plmn, Sib1, UeConfig};
use nrul::scan::{Scan, ScannedCell};

use super::options::Options;

/// ITU-T E.212: the codes for test networks and for private ones.
const TEST_MCCS: [u16; 2] = [1, 999];

/// A cell that admits the UE.
pub(super) struct Selected {
    pub cell: ScannedCell,
    pub config: UeConfig,
    pub carrier_hz: u64,
    pub plmn: Plmn,
    /// The place of `plmn` in SIB1, from 1.
    pub plmn_place: u8,
}

/// Why there is none.
pub(super) enum NoCell {
    /// More of the stream may show one.
    NotYet(String),
    /// Each has said no.
    Unsuitable(String),
}

/// The strongest suitable cell. `radiates` is whether the radio is hardware.
pub(super) fn select(scan: &Scan, options: &Options, radiates: bool) -> Result<Selected, NoCell> {
    let mut wanted: Vec<_> = scan.cells.iter().filter(|cell| options.pci.is_none_or(|pci| pci == cell.pci)).collect();
    wanted.sort_by(|a, b| b.rsrp_dbfs.total_cmp(&a.rsrp_dbfs));
    if wanted.is_empty() {
        return Err(NoCell::NotYet(absence(scan)));
    }

    let mut reasons = Vec::new();
    for cell in &wanted {
        match judge(cell, options, radiates) {
            Ok(selected) => return Ok(selected),
            Err(reason) => reasons.push(format!("cell {}: {reason}", cell.pci)),
        }
    }

    let reasons = reasons.join("; ");
    let may_tell_more = wanted.iter().any(|cell| !cell.mib.cell_barred && cell.sib1.is_err());
    Err(if may_tell_more { NoCell::NotYet(reasons) } else { NoCell::Unsuitable(reasons) })
}

fn absence(scan: &Scan) -> String {
    let others: Vec<_> = scan.cells.iter().map(|cell| cell.pci.to_string()).collect();
    match others.as_slice() {
        [] => scan.observation.to_string(),
        others => format!("the cells in view have PCI {}: choose one of them", others.join(", ")),
    }
}

fn judge(cell: &ScannedCell, options: &Options, radiates: bool) -> Result<Selected, String> {
    if cell.mib.cell_barred {
        return Err("it is barred by `cellBarred` of its MIB".into());
    }
    let received = cell.sib1.as_ref().map_err(|why| format!("no SIB1: {why}"))?;
    let sib1 = received.message.as_ref().map_err(|error| format!("its SIB1 cannot be read: {error}"))?;
    let (plmn_place, plmn) = choose_network(sib1, options, radiates)?;

    Ok(Selected {
        cell: cell.clone(),
        config: sib1.config(&cell.ssb()).map_err(|error| error.to_string())?,
        carrier_hz: cell.carrier_hz().ok_or("its SIB1 does not place the carrier")?,
        plmn,
        plmn_place,
    })
}

/// A network and its place in SIB1, from 1.
pub(crate) fn choose_network(sib1: &Sib1, options: &Options, radiates: bool) -> Result<(u8, Plmn), String> {
    if sib1.bars_access() {
        return Err("it is barred: SIB1 reserves it, or gives no tracking area".into());
    }
    if sib1.access_barring && radiates {
        return Err("it may be barred: SIB1 has `uac-BarringInfo`, which nrul does not evaluate".into());
    }

    let is_permitted = |plmn: Plmn| match &options.plmn {
        Some(named) => named.names(plmn),
        None => !radiates || TEST_MCCS.contains(&plmn.mcc),
    };
    let listed = sib1.networks.iter().flat_map(|network| network.plmns.iter().map(move |&plmn| (network, plmn)));
    let open: Vec<_> = (1..)
        .zip(listed)
        .filter(|(_, (network, _))| network.is_open())
        .map(|(place, (_, plmn))| (place, plmn))
        .collect();

    open.iter().copied().find(|&(_, plmn)| is_permitted(plmn)).ok_or_else(|| {
        let offered = open.iter().map(|(_, plmn)| plmn.to_string()).collect::<Vec<_>>().join(", ");
        match &options.plmn {
            Some(named) => format!("it is open to PLMN {offered}, and not to {named}"),
            None => {
                format!("PLMN {offered} is no test network (MCC 001 or 999): if you may use it, name it with --plmn")
            }
        }
    })
}
