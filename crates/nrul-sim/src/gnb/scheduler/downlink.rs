//! Downlink assignments. No PDSCH goes on the air: the UE's host says what became of each.

use arrayvec::ArrayVec;
use nrul_config::{Codebook, PucchConfig, UeConfig};
use nrul_core::{HarqId, Slot, SymbolRange};
use nrul_dci::{Dci, DciCodec, DciFormat, DlKind, Field};

use super::{Scheduled, Scheduler, limits};
use crate::gnb::view::{Assignment, Ledger, codewords};

/// The chance that an assignment joins the feedback that is already open, which makes for long codebooks.
const JOIN_SHARE: f64 = 0.8;
/// The chance that a slot's feedback is asked for in one shot, where that is configured.
const ONE_SHOT_SHARE: f64 = 0.4;
/// K1 of DCI 1_0 (TS 38.213 9.2.3).
const FALLBACK_K1: [i8; 8] = [1, 2, 3, 4, 5, 6, 7, 8];

pub(super) fn pucch(config: &UeConfig) -> Option<&PucchConfig> {
    config.pcell().ul_bwp()?.pucch.as_ref()
}

/// The K1 values behind a Type-1 codebook (9.1.2.1).
fn k1_set(config: &UeConfig) -> &[i8] {
    let monitored =
        |cell: &nrul_config::Cell| cell.dl_bwp().pdcch.search_spaces.iter().any(|space| space.formats.f0_1_and_1_1);
    pucch(config).filter(|_| config.cells.iter().any(monitored)).map_or(&FALLBACK_K1, |pucch| &pucch.k1)
}

pub(crate) fn ledger(codec: &DciCodec) -> Ledger {
    let rows = |cell: &nrul_config::Cell| {
        let table = |common| codec.pdsch_rows(cell.index, cell.dl_bwp().id, DciFormat::F1_0, common);
        let in_coreset_zero = cell.dl_bwp().pdcch.search_spaces.iter().any(|space| space.common && space.coreset == 0);
        table(false).iter().chain(table(in_coreset_zero)).map(|row| row.symbols).collect()
    };
    let k1 = k1_set(codec.config()).iter().filter_map(|&k1| u8::try_from(k1).ok());
    Ledger::new(codec.config(), k1.collect(), codec.config().cells.iter().map(rows).collect())
}

impl Scheduler {
    pub(super) fn assign(&mut self, slot: Slot, out: &mut Vec<Scheduled>) {
        let fallback = self.pdcch.occasion(0).is_some_and(|occasion| occasion.fallback);
        let Some(k1) = self.choose_k1(slot, fallback) else { return };
        let feedback = slot + k1 as u64;
        let mut last_cce = (0, 0);
        for cell in 0..self.downlink.len() {
            if self.rng.f64() < self.load.downlink
                && let Some(scheduled) = self.assign_on(cell, k1, feedback)
            {
                last_cce = (scheduled.cce, self.pdcch.occasion(cell).map_or(0, |occasion| occasion.cces));
                out.push(scheduled);
            }
        }
        let config = self.codec.config();
        if !out.is_empty() && self.ledger.horizon() != Some(feedback) {
            let smallest_set =
                pucch(config).and_then(|pucch| pucch.resource_sets.iter().map(|set| set.resources.len()).min());
            let pri = self.rng.u8(..smallest_set.unwrap_or(1).clamp(1, 8) as u8);
            let one_shot = config.harq_ack.one_shot && !fallback && self.rng.f64() < ONE_SHOT_SHARE;
            self.ledger.open(config, feedback, pri, one_shot, &mut self.rng);
        }
        if !out.is_empty() {
            self.ledger.number(out.iter_mut().filter_map(|dci| Some((dci.assignment?, &mut dci.dci))), last_cce);
        }
    }

    /// A K1 that every format in use can signal, and that points at an uplink slot still open.
    fn choose_k1(&mut self, slot: Slot, fallback: bool) -> Option<i8> {
        let config = self.codec.config();
        let pcell = config.pcell();
        let only_fallback = fallback && config.cells.len() == 1 && config.harq_ack.codebook != Codebook::SemiStatic;
        let signalled = if only_fallback { &FALLBACK_K1 } else { k1_set(config) };
        let usable = |&k1: &i8| {
            let target = slot + k1.max(0) as u64;
            i16::from(k1) >= self.load.lead.into()
                && (!fallback || FALLBACK_K1.contains(&k1))
                && limits::gap((slot, SymbolRange::SLOT), target, 0) >= limits::feedback_gap(pcell)
                && pcell.allows_uplink(pcell.dl_bwp().scs, target, SymbolRange::SLOT)
                && self.granted_until.iter().all(|&granted| target > granted)
                && self.ledger.horizon().is_none_or(|open| target >= open)
        };
        let usable: ArrayVec<i8, 8> = signalled.iter().copied().filter(usable).take(8).collect();
        let open = usable.iter().copied().find(|&k1| Some(slot + k1 as u64) == self.ledger.horizon());
        open.filter(|_| self.rng.f64() < JOIN_SHARE).or_else(|| self.rng.choice(usable.iter().copied()))
    }

    fn assign_on(&mut self, place: usize, k1: i8, feedback: Slot) -> Option<Scheduled> {
        let occasion = self.pdcch.occasion(place)?;
        let (origin, config) = (occasion.origin, self.codec.config());
        let cell = &config.cells[place];
        let processes = &mut self.downlink[place];
        let first = self.rng.usize(..processes.len());
        let harq = (first..processes.len()).chain(0..first).find(|&harq| processes[harq].0 < origin.slot)?;
        let ndi = processes[harq].1.map(|ndi| !ndi);
        let format = if occasion.fallback { DciFormat::F1_0 } else { DciFormat::F1_1 };
        let timing =
            (if occasion.fallback { &FALLBACK_K1 } else { k1_set(config) }).iter().position(|&other| other == k1)?;
        let two_blocks = !occasion.fallback && codewords(cell) == 2 && self.rng.bool();
        // TS 38.214 5.1.3.2: MCS 26 with RV 1 disables a transport block.
        let (mcs2, rv2) = if two_blocks { (9, 0) } else { (26, 1) };
        let fields = [
            (Field::Harq, harq as u32),
            (Field::HarqTiming, timing as u32),
            (Field::Mcs, self.rng.u32(..20)),
            (Field::Ndi, ndi[0].into()),
            (Field::Mcs2, mcs2),
            (Field::Rv2, rv2),
            (Field::Ndi2, ndi[1].into()),
            (Field::Tpc, 1),
        ];
        let blank = fields.into_iter().fold(Dci::new(format), |dci, (field, value)| dci.with(field, value));
        let layout = self.codec.layout(&origin, &blank).ok()?;
        let (dci, symbols) = (0..64).find_map(|_| {
            let mut dci = blank.with(Field::Cbgti, (1 << layout.width(Field::Cbgti)) - 1);
            [Field::Fdra, Field::Tdra]
                .into_iter()
                .for_each(|field| dci.set(field, self.rng.u32(..1 << layout.width(field))));
            let meant = self.codec.assignment(&origin, &self.codec.complete(&origin, &dci).ok()?).ok()?;
            let plain = meant.kind == DlKind::Pdsch && meant.slot == origin.slot && limits::is_plain(meant.symbols);
            (plain && cell.allows_downlink(meant.scs, meant.slot, meant.symbols)).then_some((dci, meant.symbols))
        })?;
        let (al, cce) = self.pdcch.take(place, &mut self.rng)?;
        processes[harq] = (feedback, ndi);
        let lost = self.rng.f64() < self.load.loss;
        let assignment = Assignment {
            slot: origin.slot,
            cell: cell.index,
            symbols,
            harq: HarqId::new(harq as u8)?,
            blocks: 1 + u8::from(two_blocks),
            groups: cell.downlink.max_cbgs.filter(|_| !occasion.fallback).map(|most| self.rng.u8(1..=most)),
            ndi,
            fallback: occasion.fallback,
            lost,
        };
        Some(Scheduled { origin, al, cce, dci, assignment: Some(assignment), lost })
    }
}
