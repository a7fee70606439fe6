//! The places and sizes that no loss can change, asked of the loopback gNB's view once for all trials.

use nrul_config::{PucchResource, UeConfig};
use nrul_core::{BitCount, Slot, UciBits};
use nrul_dci::{Dci, DciCodec, DciFormat};

use super::{Assignment, Step};
use crate::gnb::scheduler;
use crate::gnb::view::{self, Carrier, Ledger, Meaning, control};
use crate::study::scenario::Refusal;

/// On a PUCCH, then on a PUSCH: spatial bundling is configured for each.
pub(in crate::study) type ByCarrier<T> = [T; 2];

/// Where a PDSCH stands in a codebook that has no other.
#[derive(Clone, Copy, Debug, Default)]
pub(in crate::study) struct Place {
    /// Its first bit. The study decodes a PDSCH whole or not at all, so one bit tells.
    pub ack: u16,
    pub ndi: Option<u16>,
    /// The size of that codebook.
    pub bits: u16,
}

#[derive(Clone, Debug)]
pub(in crate::study) struct Layout {
    /// For each assignment, its place in the configured codebook and in Type-3.
    pub own: Vec<ByCarrier<Place>>,
    pub one_shot: Vec<ByCarrier<Place>>,
    /// The bits for each DCI in the two sub-codebooks of Type-2; 0 if there is no second.
    pub widths: ByCarrier<[u16; 2]>,
    /// For each step, the PUCCH resources by the least size that uses each. None stands for a size that no set holds.
    pucchs: Vec<Vec<(u16, Option<PucchResource>)>>,
}

impl Layout {
    pub fn new(codec: &DciCodec, assignments: &[Assignment], steps: &[Step]) -> Result<Self, Refusal> {
        let config = codec.config();
        let seen = |of: &Assignment| view::Assignment {
            slot: of.origin.slot,
            cell: of.origin.cell,
            symbols: of.symbols,
            harq: of.harq,
            blocks: 1,
            groups: of.groups,
            ndi: [false; 2],
            fallback: false,
            lost: false,
        };
        let places = |one_shot| assignments.iter().map(|of| alone(codec, seen(of), of.due, one_shot)).collect();
        let (sample, due) = (seen(&assignments[0]), assignments[0].due);
        let by_block = alone(codec, view::Assignment { groups: None, ..sample }, due, false);
        let by_group = config.cells.iter().find(|cell| cell.downlink.max_cbgs.is_some()).map(|cell| {
            alone(codec, view::Assignment { cell: cell.index, groups: cell.downlink.max_cbgs, ..sample }, due, false)
        });
        let layout = Self {
            own: places(false),
            one_shot: if config.harq_ack.one_shot { places(true) } else { Vec::new() },
            widths: [0, 1].map(|on| [by_block[on].bits, by_group.map_or(0, |places| places[on].bits)]),
            pucchs: steps
                .iter()
                .map(|step| if step.due.is_empty() { Vec::new() } else { pucchs(codec, step.slot) })
                .collect(),
        };
        match layout
            .own
            .iter()
            .chain(&layout.one_shot)
            .flatten()
            .any(|place| usize::from(place.bits) > UciBits::CAPACITY)
        {
            true => Err(Refusal::new("its codebook is larger than any UCI: use fewer cells, processes or K1 values")),
            false => Ok(layout),
        }
    }

    /// The resource for this many bits in a step's slot.
    pub fn pucch(&self, step: usize, bits: u16) -> Option<&PucchResource> {
        self.pucchs[step].iter().rfind(|(least, _)| *least <= bits)?.1.as_ref()
    }
}

/// A ledger that is owed feedback in one slot, on PUCCH resource indicator 0.
fn owed(codec: &DciCodec, slot: Slot, one_shot: bool) -> Ledger {
    let mut ledger = scheduler::ledger(codec);
    ledger.open(codec.config(), slot, 0, one_shot, &mut fastrand::Rng::with_seed(0));
    ledger
}

fn alone(codec: &DciCodec, of: view::Assignment, due: Slot, one_shot: bool) -> ByCarrier<Place> {
    let mut ledger = owed(codec, due, one_shot);
    ledger.number([(of, &mut Dci::new(DciFormat::F1_1))].into_iter(), (0, 1));
    [Carrier::Pucch, Carrier::Pusch { has_dai: true }].map(|carrier| {
        let mut bits = Vec::new();
        ledger.codebook(codec.config(), due, carrier, |_| true, &mut bits);
        let find = |test: fn(&Meaning) -> bool| bits.iter().position(test).map(|at| at as u16);
        Place {
            ack: find(|bit| matches!(bit, Meaning::Ack { .. })).unwrap_or(0),
            ndi: find(|bit| matches!(bit, Meaning::Ndi { .. })),
            bits: bits.len() as u16,
        }
    })
}

fn pucchs(codec: &DciCodec, slot: Slot) -> Vec<(u16, Option<PucchResource>)> {
    // The study's UE has no CSI to report. SR occasions still take their bits.
    let mut config: UeConfig = codec.config().clone();
    config.cells.iter_mut().for_each(|cell| cell.csi.reports.clear());
    let ledger = owed(codec, slot, false);
    let resource = |bits: u16| {
        let (pucch, debt) = (config.pcell().ul_bwp()?.pucch.as_ref()?, ledger.debt(slot)?);
        Some(control::expected(&config, pucch, slot, Some((debt, BitCount(bits.into())))).first()?.resource)
    };
    let mut table: Vec<_> = (1..=UciBits::CAPACITY as u16).map(|bits| (bits, resource(bits))).collect();
    table.dedup_by_key(|(_, resource)| resource.map(|resource| resource.id));
    table
}
