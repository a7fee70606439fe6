//! Uplink grants, drawn from everything that the configuration lets a DCI say.

use arrayvec::ArrayVec;
use nrul_core::{PrbRange, Slot, SymbolRange};
use nrul_dci::{Dci, DciFormat, DciOrigin, Field, Pusch, UlCommand, UlGrant, resource_indication};

use super::{Scheduled, Scheduler, limits};

/// Fields whose every meaningful codepoint is fair game.
const FREE_FIELDS: [Field; 7] = [
    Field::Hopping,
    Field::Sri,
    Field::Precoding,
    Field::AntennaPorts,
    Field::PtrsDmrs,
    Field::BetaOffset,
    Field::DmrsInit,
];
/// The highest MCS drawn. Above it, UCI on a small allocation takes the code rate past what LDPC decodes.
const HIGHEST_MCS: u32 = 24;
/// The longest CORESET.
const PDCCH: SymbolRange = SymbolRange::new(0, 3);

/// One PUSCH that the gNB waits for.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Granted {
    pub grant: UlGrant,
    pub pusch: Pusch,
    /// The first transmission of a new block, and the last one of this grant for the block.
    pub starts_block: bool,
    pub ends_block: bool,
    /// The only PUSCH of its grant.
    pub single: bool,
    pub lost: bool,
}

type Puschs = ArrayVec<Pusch, 64>;

impl Scheduler {
    pub(super) fn grant(&mut self, place: usize, slot: Slot, out: &mut Vec<Scheduled>) {
        let Some(occasion) = self.pdcch.occasion(place) else { return };
        let format = if occasion.fallback { DciFormat::F0_0 } else { DciFormat::F0_1 };
        let rows = self.rows(&occasion.origin, format);
        let mut targets: ArrayVec<Slot, 64> = rows.iter().map(|&(_, target, _)| target).collect();
        targets.sort_unstable();
        for (i, &target) in targets.iter().enumerate() {
            let cell = &self.codec.config().cells[place];
            // As late as it can be, so that the most assignments come before it.
            let later = rows
                .iter()
                .any(|&(_, other, _)| other < target && self.pdcch.is_monitored(cell, slot + (target - other) as u64));
            let repeated = i > 0 && targets[i - 1] == target;
            if later || repeated || target <= self.granted_until[place] || self.rng.f64() >= self.load.uplink {
                continue;
            }
            let rows: ArrayVec<_, 64> =
                rows.iter().filter(|row| row.1 == target).map(|&(row, _, blocks)| (row, blocks)).collect();
            let drawn = self.retransmission(place, &occasion.origin, format, &rows);
            let drawn = drawn.or_else(|| {
                (0..200).find_map(|attempt| self.draw(place, &occasion.origin, format, &rows, attempt < 150))
            });
            out.extend(drawn.and_then(|dci| self.issue(place, &occasion.origin, dci)));
        }
    }

    /// The time domain rows that leave the UE its time: index, first slot and number of transport blocks.
    fn rows(&self, origin: &DciOrigin, format: DciFormat) -> ArrayVec<(u32, Slot, u8), 64> {
        let blank = Dci::new(format);
        let (Ok(layout), Some(cell)) = (self.codec.layout(origin, &blank), self.codec.config().cell(origin.cell))
        else {
            return ArrayVec::new();
        };
        let resolve = |row: u32| {
            [0, 1]
                .into_iter()
                .find_map(|fdra| self.resolve(origin, &blank.with(Field::Tdra, row).with(Field::Fdra, fdra)))
        };
        (0..1 << layout.width(Field::Tdra))
            .filter_map(|row| Some((row, resolve(row)?)))
            .filter(|(_, grant)| limits::gap((origin.slot, PDCCH), grant.slot, 0) >= limits::grant_gap(cell))
            .filter(|(_, grant)| grant.slot - origin.slot >= self.load.lead.into())
            .map(|(row, grant)| (row, grant.slot, grant.blocks()))
            .collect()
    }

    fn resolve(&self, origin: &DciOrigin, dci: &Dci) -> Option<UlGrant> {
        match self.codec.grant(origin, &self.codec.complete(origin, dci).ok()?) {
            Ok(UlCommand::Grant(grant)) => Some(grant),
            _ => None,
        }
    }

    /// The transmissions of a grant that meet no downlink symbol, if the first is one of them.
    fn puschs(&self, grant: &UlGrant) -> Option<Puschs> {
        let cell = self.codec.config().cell(grant.cell)?;
        let allowed = |pusch: &Pusch| cell.allows_uplink(grant.scs, pusch.slot, pusch.symbols);
        let puschs: Puschs = self.codec.puschs(grant).filter(allowed).take(64).collect();
        let whole = grant.blocks() == 1 || puschs.len() == usize::from(grant.blocks());
        (whole && puschs.first()?.slot == grant.slot).then_some(puschs)
    }

    fn retransmission(&self, place: usize, origin: &DciOrigin, format: DciFormat, rows: &[(u32, u8)]) -> Option<Dci> {
        self.uplink[place].retries().filter(|retry| retry.dci.format() == format).find_map(|retry| {
            let again = retry
                .dci
                .with(Field::Harq, retry.harq as u32)
                .with(Field::Ndi, retry.ndi.into())
                .with(Field::Rv, retry.rv);
            rows.iter().filter(|&&(_, blocks)| blocks == 1).map(|&(row, _)| again.with(Field::Tdra, row)).find(|dci| {
                let puschs = self.resolve(origin, dci).and_then(|grant| self.puschs(&grant));
                puschs.is_some_and(|puschs| puschs[0].tbs == Some(retry.tbs))
            })
        })
    }

    fn draw(
        &mut self,
        place: usize,
        origin: &DciOrigin,
        format: DciFormat,
        rows: &[(u32, u8)],
        varied: bool,
    ) -> Option<Dci> {
        let &(row, blocks) = self.rng.choice(rows)?;
        let (harq, ndi) = self.uplink[place].fresh(blocks.into())?;
        let mcs = self.load.mcs.map_or_else(|| self.rng.u32(2..=HIGHEST_MCS), u32::from);
        let mut dci = Dci::new(format).with(Field::Tdra, row).with(Field::Harq, harq as u32).with(Field::Ndi, ndi);
        let layout = self.codec.layout(origin, &dci).ok()?;
        let size = self.codec.config().cells[place].ul_bwp()?.crbs.len;
        let len = self.rng.u16(size.div_ceil(2)..=size);
        let wide = resource_indication(PrbRange::new(self.rng.u16(..=size - len), len), size);
        let codepoints = 1 << layout.width(Field::Fdra);
        dci.set(Field::Fdra, if wide < codepoints && self.rng.u8(..4) > 0 { wide } else { self.rng.u32(..codepoints) });
        FREE_FIELDS
            .into_iter()
            .filter(|_| varied)
            .for_each(|field| dci.set(field, self.rng.u32(..1 << layout.width(field))));
        dci = dci.with(Field::Mcs, mcs).with(Field::Tpc, 1).with(Field::Cbgti, (1 << layout.width(Field::Cbgti)) - 1);
        let grant = self.resolve(origin, &dci)?;
        let roomy = grant.prbs.len() >= (size / 8).max(6).min(size);
        (roomy && self.puschs(&grant)?[0].tbs.is_some()).then_some(dci)
    }

    fn issue(&mut self, place: usize, origin: &DciOrigin, mut dci: Dci) -> Option<Scheduled> {
        let puschs = self.puschs(&self.resolve(origin, &dci)?)?;
        // One uplink DAI serves every slot of a grant, so only one of them may have feedback to carry.
        let mut carried = puschs.iter().filter(|pusch| self.would_carry_feedback(pusch)).map(|pusch| pusch.slot);
        let carries = carried.next();
        if carried.any(|slot| Some(slot) != carries) {
            return None;
        }
        let (al, cce) = self.pdcch.take(place, &mut self.rng)?;
        self.ledger.number_grant(self.codec.config(), carries, &mut dci);
        let grant = self.resolve(origin, &dci)?;
        let lost = self.rng.f64() < self.load.loss;
        let single = grant.blocks() == 1 && grant.repetitions() == 1 && puschs.len() == 1;
        for (i, &pusch) in puschs.iter().enumerate() {
            let same_block = |other: &Pusch| other.harq == pusch.harq;
            let starts_block = self.uplink[place].start(pusch.harq, pusch.ndi, dci, pusch.tbs?);
            let ends_block = !puschs[i + 1..].iter().any(same_block);
            self.granted.push(Granted { grant, pusch, starts_block, ends_block, single, lost });
        }
        self.granted_until[place] = self.codec.puschs(&grant).last()?.slot;
        Some(Scheduled { origin: *origin, al, cce, dci, assignment: None, lost })
    }
}
