//! Logs. srsRAN dumps a message's octets under a line that names it, and F1AP as JSON; OAI prints XER.

use nrul_rrc::{Fault, from_hex};

use super::f1ap::{C_RNTI, DU_TO_CU_RRC_CONTAINER};
use super::found::Capture;
use crate::description::{Message, rrc_type};
use crate::error::ConfigError;

/// How a log names the messages that it dumps, and the types that they may have.
const DUMPED: [(&str, &[&str]); 3] = [
    ("SIB1", &["BCCH-DL-SCH-Message", "SIB1"]),
    ("rrcSetup", &["DL-CCCH-Message"]),
    ("rrcReconfiguration", &["DL-DCCH-Message"]),
];

pub(super) fn read(text: &str, capture: &mut Capture) -> Result<(), ConfigError> {
    let lines: Vec<&str> = text.lines().collect();
    capture.pci = lines.iter().find_map(|line| number_after(line, &["pci=", "PCI "])).filter(|&pci| pci <= 1007);

    // The last line that began an entry, and the last C-RNTI that was named.
    let mut entry = "";
    let mut rnti = None;
    let mut index = 0;
    while let Some(&line) = lines.get(index) {
        let rest = &lines[index..];
        let at_line = |error| ConfigError { line: Some(index + 1), ..error };
        let mut len = 1;
        if is_dump(line) {
            len = rest.iter().take_while(|line| is_dump(line)).count();
            let message = dumped(entry, &rest[..len]).map_err(at_line)?;
            push(capture, rnti, message);
        } else if let Some((name, xer)) = xer(rest) {
            len = xer.len();
            let tree = rrc_type(name).read_xer(&xer.join("\n"));
            let tree = tree.map_err(|fault: Fault| at_line(fault.within(name).into()))?;
            push(capture, rnti, Message::in_tree(name, tree));
        } else if let Some(value) = f1ap_value(rest, C_RNTI) {
            rnti = value.parse().ok();
        } else if let Some(value) = f1ap_value(rest, DU_TO_CU_RRC_CONTAINER) {
            let octets = from_hex(value).unwrap_or_default();
            if let Some(Message::CellGroup(group)) = Message::in_octets("CellGroupConfig", &octets) {
                push(capture, rnti, Some(Message::Setup(group)));
            }
        } else if !line.starts_with([' ', '{', '}', '[', ']']) || line.contains("RNTI") {
            entry = line;
            rnti = rnti_in(line).or(rnti);
        }
        index += len;
    }
    Ok(())
}

fn push(capture: &mut Capture, rnti: Option<u16>, message: Option<Message>) {
    let is_dedicated = message.as_ref().is_some_and(|message| message.cell_group().is_some());
    capture.push(rnti.filter(|_| is_dedicated), message);
}

fn number_after(line: &str, marks: &[&str]) -> Option<u16> {
    let (_, rest) = marks.iter().find_map(|mark| line.split_once(mark))?;
    rest.split(|c: char| !c.is_ascii_digit()).next()?.parse().ok()
}

/// srsRAN's `c-rnti=0x4601`, or OAI's `TC-RNTI 4601`.
fn rnti_in(line: &str) -> Option<u16> {
    let (_, rest) = ["c-rnti=0x", "TC-RNTI "].iter().find_map(|mark| line.split_once(mark))?;
    u16::from_str_radix(rest.trim_start_matches("0x").get(..4)?, 16).ok()
}

/// A line such as `    0010: 5c 00 b1`.
fn is_dump(line: &str) -> bool {
    let is_hex = |text: &str| text.bytes().all(|c| c.is_ascii_hexdigit() || c == b' ');
    line.trim_start()
        .split_once(": ")
        .is_some_and(|(offset, octets)| offset.len() == 4 && is_hex(offset) && is_hex(octets))
}

/// The message in a dump, if its entry names one.
fn dumped(entry: &str, dump: &[&str]) -> Result<Option<Message>, ConfigError> {
    let names = |name: &str| entry.split(|c: char| !c.is_ascii_alphanumeric()).any(|word| word == name);
    let Some((name, types)) = DUMPED.iter().find(|(name, _)| names(name)) else { return Ok(None) };
    let octets = from_hex(&dump.join("\n"))?;
    for kind in *types {
        if let Ok(tree) = rrc_type(kind).decode(&octets) {
            return Ok(Message::in_tree(kind, tree));
        }
    }
    let len = octets.len();
    Err(ConfigError::new(format!(
        "the log has only {len} octets of this {name}: set hex_max_size to 2000, and log again"
    )))
}

/// The type and the lines of a message in XER that begins on the first line.
fn xer<'a>(lines: &'a [&'a str]) -> Option<(&'static str, &'a [&'a str])> {
    let tag = lines[0].trim().strip_prefix('<')?.split_once('>')?.0;
    let name = Message::type_names().find(|name| *name == tag)?;
    let end = format!("</{name}>");
    let len = lines.iter().position(|line| line.contains(&end)).map_or(lines.len(), |last| last + 1);
    Some((name, &lines[..len]))
}

/// The value of an F1AP IE whose identity is on the first line; its criticality stands between them.
fn f1ap_value<'a>(lines: &[&'a str], id: u16) -> Option<&'a str> {
    let [first, _, value, ..] = lines else { return None };
    number_after(first.trim().strip_prefix("\"id\"")?, &[": "]).filter(|&found| found == id)?;
    Some(value.trim().strip_prefix("\"Value\": ")?.trim_matches([',', '"']))
}
