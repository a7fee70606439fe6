//! What the gNB listens for in an uplink slot, and what it makes of the outcome.

use nrul_core::{BitCount, CellIndex, HarqId, Slot, SymbolRange};
use nrul_dci::{Field, Pusch};

use super::downlink::pucch;
use super::processes::Reception;
use super::uplink::Granted;
use super::{Scheduler, limits};
use crate::gnb::view::control::{self, Control, Controls};
use crate::gnb::view::{Assignment, Carrier, GrantHelp, Meaning};

/// One transmission that the gNB expects.
#[derive(Clone, Debug)]
pub(crate) struct Expected {
    pub cell: CellIndex,
    pub symbols: SymbolRange,
    pub channel: ExpectedChannel,
    pub harq_ack: Vec<Meaning>,
    pub csi: BitCount,
}

#[derive(Clone, Copy, Debug)]
#[expect(clippy::large_enum_variant, reason = "most are PUSCHs")]
pub(crate) enum ExpectedChannel {
    /// The resource has the PRBs in use.
    Pucch(Control),
    Pusch(Granted),
}

/// A repetition of a single symbol carries no UCI (TS 38.213 9).
fn can_carry(pusch: &Pusch, control: &Control) -> bool {
    pusch.symbols.len > 1 && pusch.symbols.overlaps(control.resource.symbols)
}

impl Scheduler {
    /// The transmissions of `slot`, by first symbol and then by cell. Call it once for each slot, before scheduling.
    ///
    /// It returns whether the DCIs that went out let the UE reach the same result.
    pub fn expect(&mut self, slot: Slot, out: &mut Vec<Expected>) -> bool {
        out.clear();
        let mut puschs: Vec<Granted> = self.granted.extract_if(.., |granted| granted.pusch.slot <= slot).collect();
        puschs.sort_by_key(|granted| (granted.grant.cell, granted.pusch.symbols.start));
        let blank =
            |cell, symbols, channel| Expected { cell, symbols, channel, harq_ack: Vec::new(), csi: BitCount(0) };
        out.extend(
            puschs
                .iter()
                .map(|&granted| blank(granted.grant.cell, granted.pusch.symbols, ExpectedChannel::Pusch(granted))),
        );

        let config = self.codec.config();
        let (mut codebook, mut help) = (Vec::new(), GrantHelp::None);
        for mut control in self.controls(slot) {
            let host = puschs.iter().position(|granted| can_carry(&granted.pusch, &control));
            let carrier =
                host.map_or(Carrier::Pucch, |at| Carrier::Pusch { has_dai: puschs[at].grant.dci.has(Field::Dai1) });
            if host.is_none() {
                control.resource.prbs = pucch(config).map_or(1, |pucch| control.prbs(pucch));
                out.push(blank(CellIndex::ZERO, control.resource.symbols, ExpectedChannel::Pucch(control)));
            }
            let at = host.unwrap_or(out.len() - 1);
            out[at].csi += control.csi;
            if control.harq_ack.0 > 0 {
                let first_symbol = out[at].symbols.start;
                let decoded = |of: &Assignment| {
                    config
                        .cell(of.cell)
                        .is_some_and(|cell| limits::gap((of.slot, of.symbols), slot, first_symbol) >= limits::n1(cell))
                };
                self.ledger.codebook(config, slot, carrier, decoded, &mut codebook);
                out[at].harq_ack.clone_from(&codebook);
                // A codebook of another size may mean another PUCCH resource, which only a whole slot is sure to meet.
                if carrier == (Carrier::Pusch { has_dai: true }) && out[at].symbols == SymbolRange::SLOT {
                    let alone = puschs.len() == 1 && puschs[0].single;
                    help = if alone { GrantHelp::StandsAlone } else { GrantHelp::Ends };
                }
            }
        }
        let revealed = self.ledger.debt(slot).is_none_or(|debt| debt.is_revealed(config, help));
        self.ledger.close(slot, &codebook);
        out.sort_by_key(|expected| (expected.symbols.start, expected.cell));
        revealed && puschs.iter().all(|granted| !granted.lost)
    }

    /// The HARQ-ACK of a slot was decoded.
    pub fn answered(&mut self, slot: Slot) {
        self.ledger.answered(slot);
    }

    /// The last transmission that a grant gave a block has been received, or not.
    pub fn received(&mut self, cell: CellIndex, harq: HarqId, reception: Reception) {
        if let Some(place) = self.codec.config().cells.iter().position(|other| other.index == cell) {
            self.uplink[place].finish(harq, reception);
        }
    }

    pub(super) fn would_carry_feedback(&self, pusch: &Pusch) -> bool {
        self.controls(pusch.slot).iter().any(|control| control.harq_ack.0 > 0 && can_carry(pusch, control))
    }

    fn controls(&self, slot: Slot) -> Controls {
        let config = self.codec.config();
        let mut codebook = Vec::new();
        self.ledger.codebook(config, slot, Carrier::Pucch, |_| true, &mut codebook);
        let owed = self.ledger.debt(slot).map(|debt| (debt, BitCount(codebook.len() as u32)));
        pucch(config).map(|pucch| control::expected(config, pucch, slot, owed)).unwrap_or_default()
    }
}
