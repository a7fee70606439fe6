//! The trace of many UEs: the lines that each would have alone, with `ue` as their first key.

use std::borrow::Cow;
use std::io::{self, Write};

use super::write::TraceWriter;
use crate::ue_id::UeId;

/// Writes the lines of many UEs to one output.
#[derive(Default)]
pub struct UeTraces {
    /// By UE. Each is lent `lines` while it writes.
    writers: Vec<TraceWriter<Vec<u8>>>,
    lines: Vec<u8>,
}

impl UeTraces {
    /// Lets `write` use the writer of one UE, and copies its lines to `out`.
    pub fn write(
        &mut self,
        ue: UeId,
        out: &mut impl Write,
        write: impl FnOnce(&mut TraceWriter<Vec<u8>>) -> io::Result<()>,
    ) -> io::Result<()> {
        if self.writers.len() <= ue.index() {
            self.writers.resize_with(ue.index() + 1, || TraceWriter::new(Vec::new()));
        }
        let writer = &mut self.writers[ue.index()];
        self.lines.clear();
        std::mem::swap(writer.get_mut(), &mut self.lines);
        let written = write(writer);
        std::mem::swap(writer.get_mut(), &mut self.lines);

        for keys in self.lines.split_inclusive(|&byte| byte == b'\n').filter_map(|line| line.strip_prefix(b"{")) {
            write!(out, "{{\"ue\":{ue},")?;
            out.write_all(keys)?;
        }
        written
    }
}

/// The UE of a line whose first key is `ue`, and the line without that.
pub fn split_ue(line: &str) -> (Option<UeId>, Cow<'_, str>) {
    let split = || {
        let keys = line.trim_start().strip_prefix('{')?.trim_start();
        let (number, rest) = keys.strip_prefix("\"ue\"")?.trim_start().strip_prefix(':')?.split_once(',')?;
        Some((UeId(number.trim().parse().ok()?), format!("{{{rest}")))
    };
    split().map_or((None, line.into()), |(ue, rest)| (Some(ue), rest.into()))
}

#[cfg(test)]
mod tests {
    use nrul_config::UeConfig;
    use nrul_core::Slot;
    use nrul_uci::Event;

    use super::*;
    use crate::record::Record;
    use crate::trace::EventReader;

    #[test]
    fn one_ues_lines_replay_and_a_mixture_is_refused() {
        let mut traces = UeTraces::default();
        let mut out = Vec::new();
        for ue in [7, 7, 2] {
            let record = Record::Event(Event::Sr { slot: Slot(7), id: 1 });
            traces.write(UeId(ue), &mut out, |writer| writer.write(&record)).unwrap();
        }
        assert!(out.starts_with(b"{\"ue\":7,\"event\":\"sr\""));

        let mut reader = EventReader::new(&out[..], &UeConfig::builtin("n78-20mhz").unwrap()).unwrap();
        assert!(reader.next_event().unwrap().is_some() && reader.next_event().unwrap().is_some());
        assert!(reader.next_event().unwrap_err().to_string().contains("is of UE 2, and those before it are of UE 7"));
    }
}
