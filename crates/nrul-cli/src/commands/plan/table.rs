//! The decisions, as a table or as JSON Lines.

use std::io::{self, Write};

use nrul::trace::{self, Line};
use nrul_uci::{Channel, Decision, SlotPlan};

pub struct Table<W> {
    out: W,
    is_json: bool,
    gives_reasons: bool,
    rows: u64,
}

impl<W: Write> Table<W> {
    pub const fn new(out: W, is_json: bool, gives_reasons: bool) -> Self {
        Self { out, is_json, gives_reasons, rows: 0 }
    }

    pub fn print_command(&mut self, line: &Line) -> io::Result<()> {
        writeln!(self.out, "- {line}")
    }

    pub fn finish(mut self) -> io::Result<()> {
        if self.rows == 0 && !self.is_json {
            writeln!(self.out, "Nothing is sent.")?;
        }
        self.out.flush()
    }

    pub fn print(&mut self, plan: &SlotPlan) -> io::Result<()> {
        let out = &mut self.out;
        if self.is_json {
            return trace::write_plan(out, plan);
        }
        for diagnostic in plan.diagnostics() {
            writeln!(
                out,
                "! {} in slot {}, cell {}. {diagnostic}",
                diagnostic.kind.name(),
                diagnostic.slot,
                diagnostic.cell
            )?;
        }
        for decision in plan.decisions() {
            if self.rows == 0 {
                writeln!(out, "    slot  cell  channel  symbols  PRBs     carries")?;
            }
            self.rows += 1;
            write_row(out, decision)?;
            for line in decision.why.lines().filter(|_| self.gives_reasons) {
                writeln!(out, "{:16}{line}", "")?;
            }
        }
        Ok(())
    }
}

fn write_row(out: &mut impl Write, decision: &Decision) -> io::Result<()> {
    let mut carries = Vec::new();
    let (channel, prb, prbs) = match &decision.channel {
        Channel::Pucch(pucch) => {
            carries.push(format!("resource {}, format {}", pucch.resource.id, pucch.resource.format.number()));
            carries.extend((!pucch.sr.is_empty()).then(|| format!("SR {}", pucch.sr)));
            ("PUCCH", pucch.resource.starting_prb, pucch.resource.prbs.into())
        }
        Channel::Pusch(details) => {
            let size = details.tbs.map_or("size unknown".into(), |size| format!("{size} bits"));
            carries.push(format!("process {}, RV {}, {size}", details.pusch.harq, details.pusch.rv));
            ("PUSCH", details.pusch.first_prb, details.grant.prbs.len())
        }
    };
    carries.extend((!decision.harq_ack.is_empty()).then(|| format!("HARQ-ACK {}", decision.harq_ack)));
    carries.extend(
        (!decision.csi1.is_empty()).then(|| format!("CSI {}+{} bits", decision.csi1.len(), decision.csi2.len())),
    );
    let symbols = format!("{}+{}", decision.symbols.start, decision.symbols.len);
    let prbs = format!("{prb}+{prbs}");
    writeln!(
        out,
        "{:>8}  {:>4}  {channel:<7}  {symbols:<7}  {prbs:<7}  {}",
        decision.slot,
        decision.cell,
        carries.join("; ")
    )
}
