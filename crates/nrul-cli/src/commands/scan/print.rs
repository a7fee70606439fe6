//! A scan as a table, or as lines of JSON.

use std::io::{self, Write};

use nrul::scan::{Scan, ScannedCell};
use serde::Serialize;

/// One cell. What only SIB1 tells is null without it.
#[derive(Serialize)]
struct CellLine {
    pci: u16,
    ssb_frequency: u64,
    frequency: Option<u64>,
    band: Option<u16>,
    prbs: Option<u16>,
    scs_khz: u32,
    ssb_scs_khz: u32,
    ssb_indices: Vec<u8>,
    tdd_pattern: Option<String>,
    plmns: Vec<String>,
    tracking_area_code: Option<u32>,
    cell_identity: Option<u64>,
    barred: bool,
    snr_db: f64,
    rsrp_dbfs: f64,
    carrier_offset_hz: f64,
    carrier_offset_ppm: f64,
    sib1: Option<String>,
    #[serde(skip_serializing_if = "Option::is_none")]
    sib1_error: Option<String>,
}

/// The one line of a scan without a cell.
#[derive(Serialize)]
struct NoCellLine {
    cells: usize,
    seen: &'static str,
    message: String,
    level_dbfs: f64,
    clipped_share: f64,
}

fn rounded(value: impl Into<f64>, decimals: i32) -> f64 {
    let scale = 10f64.powi(decimals);
    // Adding 0 turns -0 into 0.
    (value.into() * scale).round() / scale + 0.0
}

impl CellLine {
    fn new(cell: &ScannedCell) -> Self {
        let message = cell.message();
        let network = message.and_then(|sib1| sib1.networks.first());
        let sib1_error = match &cell.sib1 {
            Ok(sib1) => sib1.message.as_ref().err().map(ToString::to_string),
            Err(why) => Some(why.to_string()),
        };
        Self {
            pci: cell.pci.get(),
            ssb_frequency: cell.ssb_hz,
            frequency: cell.carrier_hz(),
            band: message.and_then(|sib1| sib1.band),
            prbs: message.and_then(|sib1| sib1.downlink).map(|carrier| carrier.prbs),
            scs_khz: cell.mib.common_scs.khz(),
            ssb_scs_khz: cell.pattern.scs().khz(),
            ssb_indices: (0..8).filter(|index| cell.beams >> index & 1 == 1).collect(),
            tdd_pattern: message.and_then(|sib1| sib1.tdd.as_ref()).map(|tdd| tdd.letters()),
            plmns: message.iter().flat_map(|sib1| sib1.plmns()).map(|plmn| plmn.to_string()).collect(),
            tracking_area_code: network.and_then(|network| network.tracking_area_code),
            cell_identity: network.map(|network| network.cell_identity),
            barred: cell.mib.cell_barred || message.is_some_and(|sib1| sib1.bars_access()),
            snr_db: rounded(cell.snr_db, 1),
            rsrp_dbfs: rounded(cell.rsrp_dbfs, 1),
            carrier_offset_hz: rounded(cell.offset_hz, 0),
            carrier_offset_ppm: rounded(cell.offset_ppm(), 2),
            sib1: cell.sib1.as_ref().ok().map(|sib1| sib1.bytes.iter().map(|byte| format!("{byte:02x}")).collect()),
            sib1_error,
        }
    }

    fn columns(&self) -> [String; 10] {
        let or_dash = |value: Option<String>| value.unwrap_or_else(|| "-".into());
        let megahertz = |hz: u64| (hz as f64 / 1e6).to_string();
        let duplex = self.tdd_pattern.clone().or(self.prbs.map(|_| "none".into()));
        let barred = if self.barred { " (barred)" } else { "" };
        [
            self.pci.to_string(),
            megahertz(self.ssb_frequency),
            or_dash(self.frequency.map(megahertz)),
            or_dash(self.band.map(|band| format!("n{band}"))),
            or_dash(self.prbs.map(|prbs| prbs.to_string())),
            self.scs_khz.to_string(),
            or_dash(duplex),
            format!("{:.1}", self.snr_db),
            format!("{:+} ({:+.2} ppm)", self.carrier_offset_hz, self.carrier_offset_ppm),
            or_dash(Some(self.plmns.join(",")).filter(|plmns| !plmns.is_empty())) + barred,
        ]
    }
}

fn write_line(line: &impl Serialize, out: &mut impl Write) -> io::Result<()> {
    writeln!(out, "{}", serde_json::to_string(line)?)
}

pub fn json(scan: &Scan, out: &mut impl Write) -> io::Result<()> {
    for cell in &scan.cells {
        write_line(&CellLine::new(cell), out)?;
    }
    if !scan.cells.is_empty() {
        return Ok(());
    }

    let seen = &scan.observation;
    let line = NoCellLine {
        cells: 0,
        seen: seen.diagnosis().key(),
        message: seen.to_string(),
        level_dbfs: rounded(seen.level_dbfs, 1),
        clipped_share: rounded(seen.clipped_share, 3),
    };
    write_line(&line, out)
}

pub fn table(scan: &Scan, out: &mut impl Write) -> io::Result<()> {
    const HEADINGS: [&str; 10] =
        ["PCI", "SSB MHz", "carrier MHz", "band", "PRBs", "kHz", "TDD", "SNR dB", "offset Hz", "PLMN"];
    if scan.cells.is_empty() {
        return writeln!(out, "No cell. Seen: {}", scan.observation);
    }

    let lines: Vec<_> = scan.cells.iter().map(CellLine::new).collect();
    let rows: Vec<_> = std::iter::once(HEADINGS.map(String::from)).chain(lines.iter().map(CellLine::columns)).collect();
    let width = |column: usize| rows.iter().map(|row| row[column].len()).max().unwrap_or(0);
    for row in &rows {
        let padded: Vec<_> =
            row.iter().enumerate().map(|(column, text)| format!("{text:<0$}", width(column))).collect();
        writeln!(out, "{}", padded.join("  ").trim_end())?;
    }

    for line in &lines {
        if let Some(error) = &line.sib1_error {
            writeln!(out, "PCI {} gave no SIB1: {error}", line.pci)?;
        }
    }
    Ok(())
}
