//! A line of a trace, in words.

use std::fmt::{self, Display, Formatter};

use nrul_dci::{DaiCodepoint, Field, RntiKind};
use nrul_uci::{BwpSwitch, DetectedDci, Event, PdschResult, TimingAdvance};

use super::input::{ConfigChange, Input};
use super::line::{DecisionKeys, Line, SignalKeys};

/// The fields of a DCI that bear on UCI.
const SHOWN_FIELDS: [Field; 14] = {
    use Field::*;
    [
        Harq,
        Ndi,
        CounterDai,
        TotalDai,
        Dai1,
        Dai2,
        Dai3,
        HarqTiming,
        Pri,
        PdschGroup,
        Nfi,
        RequestedGroups,
        OneShot,
        CsiRequest,
    ]
};

/// One line of text, and indented ones for any details.
impl Display for Line {
    fn fmt(&self, f: &mut Formatter<'_>) -> fmt::Result {
        write!(f, "slot {}: ", self.slot())?;
        match self {
            Self::Event(event) => write_event(f, event),
            Self::MissedDci(dci) => write_missed(f, dci),
            Self::Command(command) => write_input(f, &command.0),
            Self::Transmission(sent) => write_transmission(f, sent),
            Self::Signal(signal) => write_signal(f, signal),
            Self::Step(line) => write!(f, "{}", printable(&line.why)),
            Self::Unexpected(line) => {
                write!(f, "unexpected, {}\n    {}", printable(&line.diagnostic), printable(&line.why))
            }
        }
    }
}

/// Text from a file, without the characters that would steer a terminal.
fn printable(text: &str) -> String {
    text.replace(char::is_control, " ")
}

fn write_numbers(f: &mut Formatter<'_>, numbers: &[(&str, Option<u8>)]) -> fmt::Result {
    for (name, value) in numbers {
        if let Some(value) = value {
            write!(f, ", {name} {value}")?;
        }
    }
    Ok(())
}

fn write_transmission(f: &mut Formatter<'_>, sent: &DecisionKeys) -> fmt::Result {
    let DecisionKeys { cell, symbol, symbols, prb, prbs, .. } = sent;
    let channel = printable(&sent.channel).to_uppercase();
    write!(f, "{channel} on cell {cell}, symbols {symbol}+{symbols}, PRBs {prb}+{prbs}")?;
    write_numbers(f, &[("resource", sent.resource), ("format", sent.format), ("process", sent.harq), ("RV", sent.rv)])?;
    if let Some(size) = sent.tbs {
        write!(f, ", {size} bits")?;
    }

    let mut uci = Vec::new();
    if !sent.harq_ack.is_empty() {
        uci.push(format!("HARQ-ACK {}", sent.harq_ack));
    }
    if !sent.sr.is_empty() {
        uci.push(format!("SR {}", sent.sr));
    }
    if sent.csi1_bits > 0 {
        uci.push(format!("CSI {}+{} bits", sent.csi1_bits, sent.csi2_bits));
    }
    write!(f, "\n  {}", if uci.is_empty() { "no UCI".into() } else { printable(&uci.join(", ")) })?;

    for reason in &sent.why {
        write!(f, "\n    {}", printable(reason))?;
    }
    Ok(())
}

fn write_signal(f: &mut Formatter<'_>, line: &SignalKeys) -> fmt::Result {
    let aperiodic = if line.aperiodic == Some(true) { "aperiodic " } else { "" };
    let fate = if line.sent { "" } else { " dropped" };
    write!(f, "{aperiodic}{}{fate} on cell {}", printable(&line.signal).to_uppercase(), line.cell)?;
    match (line.symbols, line.prb, line.prbs) {
        (Some(symbols), Some(prb), Some(prbs)) => write!(f, ", symbols {}+{symbols}, PRBs {prb}+{prbs}", line.symbol)?,
        _ => write!(f, ", from symbol {}", line.symbol)?,
    }
    write_numbers(f, &[("resource", line.resource), ("preamble", line.index), ("attempt", line.attempt)])?;
    if let Some(rnti) = line.ra_rnti {
        write!(f, ", RA-RNTI {rnti:#06x}")?;
    }
    if let Some(dbm) = line.power_dbm {
        write!(f, ", {dbm:.1} dBm")?;
    }
    match &line.why {
        Some(reason) => write!(f, "\n    {}", printable(reason)),
        None => Ok(()),
    }
}

fn write_input(f: &mut Formatter<'_>, input: &Input) -> fmt::Result {
    match input {
        Input::Event(event) => write_event(f, event),
        Input::MissedDci(dci) => write_missed(f, dci),
        Input::Response { tc_rnti, .. } => {
            write!(f, "a random access response grants Msg3, and gives TC-RNTI {tc_rnti}")
        }
        Input::DelayCorrection { earlier, .. } => write!(f, "the radio's delay is corrected by {:+} Tc", earlier.0),
        Input::PathLoss { db, .. } => write!(f, "the path loss is {db:.1} dB"),
        Input::Preamble { index, attempt, .. } => write!(f, "preamble {index} is asked for, attempt {attempt}"),
        Input::Reconfigure { change: ConfigChange::Delta(_), .. } => write!(f, "an RRC reconfiguration applies"),
        Input::Reconfigure { .. } => write!(f, "a new configuration applies"),
        Input::Mark { .. } => write!(f, "the host has given all that comes before"),
    }
}

fn write_event(f: &mut Formatter<'_>, event: &Event) -> fmt::Result {
    match event {
        Event::Dci(dci) => write_dci(f, dci),
        Event::Pdsch(result) => write_pdsch(f, result),
        Event::Sps { cell, config, ack, .. } => write!(f, "SPS PDSCH {config} on cell {cell}, outcome {}", ack.0[0]),
        Event::Sr { id, .. } => write!(f, "SR {id} is positive"),
        Event::Csi { report, part1, part2, .. } | Event::CellCsi { report, part1, part2, .. } => {
            write!(f, "CSI report {report} has {}+{} bits", part1.len(), part2.len())
        }
        Event::LbtFailure { cell, .. } => write!(f, "LBT fails on cell {cell}"),
        Event::Rar { .. } => write!(f, "a random access response grants Msg3"),
        Event::CRnti { rnti: nrul_core::Rnti::NONE, .. } => write!(f, "the UE has no C-RNTI"),
        Event::CRnti { rnti, .. } => write!(f, "the C-RNTI becomes {rnti}"),
        Event::TemporaryRnti { rnti: Some(rnti), .. } => write!(f, "the TC-RNTI becomes {rnti}"),
        Event::TemporaryRnti { .. } => write!(f, "the TC-RNTI is discarded"),
        Event::BwpSwitch { cell, switch, .. } => {
            write!(f, "cell {cell} switches BWP")?;
            write_switch(f, *switch)
        }
        Event::ScellActivation { cell, active, .. } => write!(f, "cell {cell} is {}", activation(*active)),
        Event::PucchRelease { .. } => write!(f, "the resources of SR, CSI on PUCCH and SRS are released"),
        Event::TimeAlignmentExpiry { .. } => write!(f, "timeAlignmentTimer expires"),
        Event::MacReset { .. } => write!(f, "the MAC is reset"),
        Event::TimingAdvance { command, .. } => write!(f, "the timing advance changes: {}", advance(*command)),
        Event::TimingAdvanceCommand { command, .. } => {
            write!(f, "a timing advance command is received: {}", advance(*command))
        }
        Event::TagTimingAdvance { tag, command, .. } => {
            write!(f, "the timing advance of group {tag} changes: {}", advance(*command))
        }
        Event::TagTimingAdvanceCommand { tag, command, .. } => {
            write!(f, "a timing advance command for group {tag} is received: {}", advance(*command))
        }
        Event::SemiPersistentCsi { cell, report, active, .. } => {
            write!(f, "semi-persistent CSI report {report} of cell {cell} is {}", activation(*active))
        }
        Event::SemiPersistentSrs { cell, bwp, set, active, .. } => {
            write!(f, "semi-persistent SRS set {set} of cell {cell}, BWP {bwp}, is {}", activation(*active))
        }
        Event::TriggerStateSubselection { cell, bwp, states, .. } => {
            write!(f, "the CSI trigger states {states} are selected for cell {cell}, BWP {bwp}")
        }
        _ => write!(f, "{event:?}"),
    }
}

const fn activation(active: bool) -> &'static str {
    if active { "activated" } else { "deactivated" }
}

fn write_missed(f: &mut Formatter<'_>, dci: &DetectedDci) -> fmt::Result {
    write!(f, "the UE misses ")?;
    write_dci(f, dci)
}

/// The fields are the codepoints sent. What an uplink DAI means depends on the codebook, which a trace does not tell.
fn write_dci(f: &mut Formatter<'_>, detected: &DetectedDci) -> fmt::Result {
    write!(f, "DCI {} at symbol {} of cell {}:", detected.dci.format(), detected.symbol, detected.cell)?;
    let is_shown = |field: &Field| SHOWN_FIELDS.contains(field) || detected.dci.format().is_group_common();
    for (field, codepoint) in detected.dci.fields().filter(|(field, _)| is_shown(field)) {
        write!(f, " {field}={codepoint}")?;
        if matches!(field, Field::CounterDai | Field::TotalDai) {
            write!(f, " (DAI {})", DaiCodepoint::from_bits(codepoint).value())?;
        }
    }
    match detected.bits.filter(|_| detected.dci.fields().next().is_none()) {
        Some(bits) => write!(f, " {bits}"),
        None => Ok(()),
    }
}

fn write_pdsch(f: &mut Formatter<'_>, result: &PdschResult) -> fmt::Result {
    write!(f, "PDSCH on cell {}", result.cell)?;
    match result.rnti {
        RntiKind::C => write!(f, ", process {}", result.harq)?,
        kind => write!(f, " for the {}-RNTI", kind.name().to_uppercase())?,
    }
    if let Some(size) = result.tbs {
        write!(f, ", {size} bits")?;
    }
    write!(f, ", outcome {}{}", result.ack.0[0], if result.late { ", too late for its feedback" } else { "" })
}

fn write_switch(f: &mut Formatter<'_>, switch: BwpSwitch) -> fmt::Result {
    match switch {
        BwpSwitch::Rrc { downlink, uplink } => {
            write!(f, " by RRC")?;
            write_numbers(f, &[("downlink", downlink.map(|id| id.get())), ("uplink", uplink.map(|id| id.get()))])
        }
        BwpSwitch::InactivityTimer => write!(f, " as its inactivity timer expires"),
        _ => write!(f, " for random access"),
    }
}

fn advance(command: TimingAdvance) -> String {
    match command {
        TimingAdvance::Absolute(t_a) => format!("T_A {t_a}, absolute"),
        TimingAdvance::Relative(t_a) => format!("T_A {t_a}, a step of {:+}", i16::from(t_a) - 31),
        TimingAdvance::Set(n_ta) => format!("N_TA {} Tc", n_ta.0),
        _ => format!("{command:?}"),
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn every_kind_of_line_has_its_words() {
        let srs = r#""signal": "srs", "cell": 0, "symbol": 13, "symbols": 1, "prb": 0, "prbs": 4, "resource": 2"#;
        let prach = r#""signal": "prach", "cell": 0, "symbol": 0, "index": 7, "attempt": 1, "ra_rnti": 15"#;
        for (keys, words) in [
            (
                r#""event": "pdsch", "harq": 3, "tbs": 80, "ack": ["0"]"#,
                "PDSCH on cell 0, process 3, 80 bits, outcome 0",
            ),
            (r#""event": "timing_advance", "absolute": 25"#, "the timing advance changes: T_A 25, absolute"),
            (
                r#""event": "timing_advance_command", "relative": 29"#,
                "a timing advance command is received: T_A 29, a step of -2",
            ),
            (r#""event": "c_rnti", "rnti": 17922"#, "the C-RNTI becomes 0x4602"),
            (r#""event": "bwp_switch", "cause": "rrc", "uplink": 1"#, "cell 0 switches BWP by RRC, uplink 1"),
            (r#""event": "scell", "cell": 1, "active": false"#, "cell 1 is deactivated"),
            (
                r#""event": "sp_csi", "report": 2, "active": true"#,
                "semi-persistent CSI report 2 of cell 0 is activated",
            ),
            (
                r#""event": "sp_srs", "set": 1, "active": false"#,
                "semi-persistent SRS set 1 of cell 0, BWP 0, is deactivated",
            ),
            (
                r#""event": "trigger_states", "selected": "011""#,
                "the CSI trigger states 011 are selected for cell 0, BWP 0",
            ),
            (
                r#""event": "timing_advance", "tag": 1, "absolute": 3"#,
                "the timing advance of group 1 changes: T_A 3, absolute",
            ),
            (r#""event": "mac_reset""#, "the MAC is reset"),
            (r#""event": "path_loss", "db": 70"#, "the path loss is 70.0 dB"),
            (r#""event": "preamble", "index": 7"#, "preamble 7 is asked for, attempt 1"),
            (r#""event": "reconfigure", "delta": "00""#, "an RRC reconfiguration applies"),
            (
                &format!(r#"{srs}, "sent": false, "why": "a PUCCH""#),
                "SRS dropped on cell 0, symbols 13+1, PRBs 0+4, resource 2\n    a PUCCH",
            ),
            (
                &format!(r#"{prach}, "sent": true, "power_dbm": -3"#),
                "PRACH on cell 0, from symbol 0, preamble 7, attempt 1, RA-RNTI 0x000f, -3.0 dBm",
            ),
        ] {
            let line = Line::parse(&format!(r#"{{"slot": 5, {keys}}}"#)).unwrap();
            assert_eq!(line.to_string(), format!("slot 5: {words}"));
        }
    }
}
