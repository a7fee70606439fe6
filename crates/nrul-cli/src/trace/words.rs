//! A line of a trace, in words.

use std::io::{self, Write};

use nrul_dci::Field;
use nrul_uci::{DetectedDci, Event};

use super::{Line, Transmission, Unexpected};

impl Line {
    pub fn write_words(&self, out: &mut impl Write) -> io::Result<()> {
        match self {
            Self::Event(event) => write_event(out, event),
            Self::Transmission(sent) => write_transmission(out, sent),
            Self::Unexpected(Unexpected { diagnostic, slot, why }) => {
                writeln!(out, "slot {slot}: unexpected, {}\n    {}", printable(diagnostic), printable(why))
            }
        }
    }

    pub fn words(&self) -> String {
        let mut words = Vec::new();
        self.write_words(&mut words).expect("a vector takes every write");
        String::from_utf8_lossy(&words).trim_end().into()
    }
}

/// Text from a file, without the characters that would steer a terminal.
fn printable(text: &str) -> String {
    text.replace(char::is_control, " ")
}

fn write_transmission(out: &mut impl Write, sent: &Transmission) -> io::Result<()> {
    let Transmission { slot, cell, symbol, symbols, prb, prbs, .. } = sent;
    let channel = printable(&sent.channel).to_uppercase();
    write!(out, "slot {slot}: {channel} on cell {cell}, symbols {symbol}+{symbols}, PRBs {prb}+{prbs}")?;
    for (name, value) in [("resource", sent.resource), ("format", sent.format), ("process", sent.harq), ("RV", sent.rv)]
    {
        value.map_or(Ok(()), |value| write!(out, ", {name} {value}"))?;
    }
    sent.tbs.map_or(Ok(()), |size| write!(out, ", {size} bits"))?;
    let mut uci = Vec::new();
    uci.extend((!sent.harq_ack.is_empty()).then(|| format!("HARQ-ACK {}", sent.harq_ack)));
    uci.extend((!sent.sr.is_empty()).then(|| format!("SR {}", sent.sr)));
    uci.extend((sent.csi1_bits > 0).then(|| format!("CSI {}+{} bits", sent.csi1_bits, sent.csi2_bits)));
    writeln!(out, "\n  {}", if uci.is_empty() { "no UCI".into() } else { printable(&uci.join(", ")) })?;
    sent.why.iter().try_for_each(|reason| writeln!(out, "    {}", printable(reason)))
}

fn write_event(out: &mut impl Write, event: &Event) -> io::Result<()> {
    write!(out, "slot {}: ", event.slot())?;
    match event {
        Event::Dci(dci) => write_dci(out, dci),
        Event::Sps { cell, config, ack, .. } => {
            writeln!(out, "SPS PDSCH {config} on cell {cell}, outcome {}", ack.0[0])
        }
        Event::Sr { id, .. } => writeln!(out, "SR {id} is positive"),
        Event::Csi { report, part1, part2, .. } => {
            writeln!(out, "CSI report {report} has {}+{} bits", part1.len(), part2.len())
        }
        Event::LbtFailure { cell, .. } => writeln!(out, "LBT fails on cell {cell}"),
        Event::Rar { .. } => writeln!(out, "a random access response grants Msg3"),
        _ => writeln!(out, "{event:?}"),
    }
}

/// The fields that bear on UCI, as the codepoints sent.
fn write_dci(out: &mut impl Write, detected: &DetectedDci) -> io::Result<()> {
    use Field::*;
    write!(out, "DCI {} at symbol {} of cell {}:", detected.dci.format(), detected.symbol, detected.cell)?;
    let shown = [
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
    ];
    for (field, codepoint) in detected.dci.fields().filter(|(field, _)| shown.contains(field)) {
        write!(out, " {field}={codepoint}")?;
    }
    match detected.bits.filter(|_| detected.dci.fields().next().is_none()) {
        Some(bits) => writeln!(out, " {bits}"),
        None => writeln!(out),
    }
}
