//! Which PRACH occasions a slot has.

use nrul_config::{Cell, Direction, RachConfig, RestrictedSetConfig, UplinkBwp};
use nrul_core::{BwpId, Numerology, Rnti, SYMBOLS_PER_SLOT, Slot, SymbolRange};
use nrul_dci::ssb_symbols;
use nrul_phy::pdu::{PrachFormat, PrachPdu, RestrictedSet};

use super::tables;
use crate::encode::carrier_terms::first_prb;

const SYMBOLS: u8 = SYMBOLS_PER_SLOT as u8;

/// A valid PRACH occasion. Which of them belong to which SS/PBCH block is the MAC's choice.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct PrachOccasion {
    slot: Slot,
    /// The carrier's symbols that it touches, counted from the start of that slot. They may outlast it.
    symbols: SymbolRange,
    /// The uplink BWP, and its place among that BWP's occasions in the slot.
    bwp: u8,
    place: u8,
    period_frames: u8,
    ramping_step_db: u8,
    ra_rnti: Rnti,
    /// Preamble 0 in it.
    pdu: PrachPdu,
    /// PREAMBLE_RECEIVED_TARGET_POWER of a first attempt.
    pub(crate) target_dbm: f32,
    /// The subcarriers of the carrier that are as wide as the preamble.
    pub(crate) subcarriers: f32,
}

impl PrachOccasion {
    /// The uplink slot that its PDU belongs to.
    pub const fn slot(&self) -> Slot {
        self.slot
    }

    /// The RA-RNTI of its response (TS 38.321 5.1.3).
    pub const fn ra_rnti(&self) -> Rnti {
        self.ra_rnti
    }

    /// The PRACH configuration period, in frames.
    pub const fn period_frames(&self) -> u8 {
        self.period_frames
    }

    /// The PDU of one preamble in it.
    pub const fn pdu(&self, preamble: u8) -> PrachPdu {
        let mut pdu = self.pdu;
        pdu.preamble = preamble;
        pdu
    }

    /// The uplink BWP that it belongs to.
    pub(crate) const fn bwp(&self) -> u8 {
        self.bwp
    }

    /// Its place among the occasions of its slot.
    pub const fn place(&self) -> u8 {
        self.place
    }

    pub(crate) const fn symbols(&self) -> SymbolRange {
        self.symbols
    }

    /// Whether it takes any of `slot`.
    pub(crate) fn covers(&self, slot: Slot) -> bool {
        (0..self.symbols.end().div_ceil(SYMBOLS).into()).contains(&(slot - self.slot))
    }

    /// Itself if it belongs to `bwp`, and else the occasion of that BWP in the same place of the same slot.
    pub(crate) fn moved_to(self, cell: &Cell, bwp: &UplinkBwp) -> Option<Self> {
        if self.bwp == bwp.id { Some(self) } else { prach_occasions(cell, bwp, self.slot).nth(self.place.into()) }
    }
}

/// One attempt at random access.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Preamble {
    pub occasion: PrachOccasion,
    /// Which of the cell's 64.
    pub index: u8,
    /// PREAMBLE_POWER_RAMPING_COUNTER, from 1.
    pub attempt: u8,
}

impl Preamble {
    /// How far it lies above the first attempt (TS 38.321 5.1.3).
    pub fn ramp_db(&self) -> f32 {
        f32::from(self.attempt.saturating_sub(1)) * f32::from(self.occasion.ramping_step_db)
    }
}

/// The valid PRACH occasions of `bwp` whose PDUs belong to `slot`, by time and then by frequency.
pub fn prach_occasions<'a>(cell: &'a Cell, bwp: &'a UplinkBwp, slot: Slot) -> impl Iterator<Item = PrachOccasion> + 'a {
    let occasions = Configuration::new(cell, bwp).into_iter().flat_map(move |it| it.occasions(slot));
    (0..=u8::MAX).zip(occasions).map(|(place, occasion)| PrachOccasion { place, ..occasion })
}

/// The occasions of the 160 ms from uplink slot `from`, which is the longest PRACH period. They are those of the BWP that
/// random access uses while `active` is the active one: itself if it has any, and else the initial (TS 38.321 5.15.1).
pub fn next_prach_occasions(cell: &Cell, active: BwpId, from: Slot) -> impl Iterator<Item = PrachOccasion> + '_ {
    const LONGEST_PERIOD_FRAMES: u64 = 16;

    let with_rach = |id: BwpId| cell.uplink.as_ref()?.bwp(id.get()).filter(|bwp| bwp.rach.is_some());
    with_rach(active).or(with_rach(BwpId::ZERO)).into_iter().flat_map(move |bwp| {
        let slots = LONGEST_PERIOD_FRAMES * u64::from(bwp.scs.slots_per_frame());
        (0..slots).flat_map(move |ahead| prach_occasions(cell, bwp, from + ahead))
    })
}

#[derive(Clone, Copy)]
struct Configuration<'a> {
    cell: &'a Cell,
    bwp: &'a UplinkBwp,
    bwp_start: u16,
    rach: &'a RachConfig,
    row: tables::Row,
    /// The numerology in which its symbols are counted.
    clock: Numerology,
}

impl<'a> Configuration<'a> {
    fn new(cell: &'a Cell, bwp: &'a UplinkBwp) -> Option<Self> {
        let rach = bwp.rach.as_ref()?;
        let table: &[_] = match (cell.fr2, cell.paired) {
            (true, _) => &tables::FR2,
            (_, true) => &tables::PAIRED,
            _ => &tables::UNPAIRED,
        };
        let row = *table.get(usize::from(rach.configuration_index))?;
        let clock = if row.0.is_long() { Numerology::Khz15 } else { rach.scs.unwrap_or(bwp.scs) };
        Some(Self { cell, bwp, bwp_start: first_prb(cell.uplink.as_ref()?, bwp), rach, row, clock })
    }

    fn occasions(self, slot: Slot) -> impl Iterator<Item = PrachOccasion> + 'a {
        let (scs, (format, last_format, .., start, _, count)) = (self.bwp.scs, self.row);
        // The slots of the PRACH's own numerology that begin in this one.
        let first = slot.convert(scs, self.clock);
        let own_slots =
            if first.convert(self.clock, scs) == slot { 1 << self.clock.mu().saturating_sub(scs.mu()) } else { 0 };
        let in_time = (0..own_slots).filter(move |&own: &u8| self.is_prach_slot(first + own.into()));
        let in_time = in_time.flat_map(move |own| (0..count).map(move |place| (own, place)));
        in_time.flat_map(move |(own, place)| {
            let format = if place + 1 == count { last_format } else { format };
            let own_slot = first + own.into();
            let symbol = start + place * duration(self.row.0);
            let symbols = self.carrier_symbols(own_slot, symbol, duration(format));
            let in_frequency = if self.is_valid(&symbols, format) { self.rach.fdm.max(1) } else { 0 };
            (0..in_frequency).map(move |fdm| {
                let spacing = spacing_hz(format, self.clock);
                let subcarriers = (if format.is_long() { 839 } else { 139 } * spacing) as f32 / scs.hz() as f32;
                let mut pdu = PrachPdu::new(format);
                pdu.scs = self.rach.scs.filter(|_| !format.is_long());
                pdu.symbol = own * SYMBOLS + symbol;
                pdu.prb =
                    self.bwp_start + self.rach.frequency_start + u16::from(fdm) * (subcarriers / 12.0).ceil() as u16;
                pdu.root_sequence_index = self.rach.root_sequence;
                pdu.zero_correlation_zone = self.rach.zero_correlation_zone;
                pdu.restricted_set = match self.rach.restricted_set {
                    RestrictedSetConfig::Unrestricted => RestrictedSet::Unrestricted,
                    RestrictedSetConfig::TypeA => RestrictedSet::TypeA,
                    RestrictedSetConfig::TypeB => RestrictedSet::TypeB,
                };
                let in_frame = own_slot.in_frame(self.clock) as u16;
                PrachOccasion {
                    slot,
                    symbols: SymbolRange::new(
                        (symbols.start - slot.0 * u64::from(SYMBOLS)) as u8,
                        (symbols.end - symbols.start) as u8,
                    ),
                    bwp: self.bwp.id,
                    place: 0,
                    period_frames: self.row.2,
                    ramping_step_db: self.rach.ramping_step_db,
                    ra_rnti: Rnti(1 + u16::from(symbol) + 14 * in_frame + 14 * 80 * u16::from(fdm)),
                    pdu,
                    target_dbm: f32::from(self.rach.target_power_dbm + delta_preamble_db(format, self.clock)),
                    subcarriers,
                }
            })
        })
    }

    fn is_prach_slot(self, own: Slot) -> bool {
        let (_, _, x, y, listed, _, slots_in_each, _) = self.row;
        let table = if self.cell.fr2 { Numerology::Khz60 } else { Numerology::Khz15 };
        // Where a listed slot holds two, a single PRACH slot is the second.
        (self.clock == table || slots_in_each == 2 || own.0 % 2 == 1)
            && u32::from(y) >> (own.sfn(self.clock) % u32::from(x)) & 1 == 1
            && listed >> own.convert(self.clock, table).in_frame(table) & 1 == 1
    }

    /// The carrier's symbols, counted from slot 0, that overlap `len` symbols of the PRACH's numerology.
    fn carrier_symbols(self, own: Slot, symbol: u8, len: u8) -> std::ops::Range<u64> {
        let start = own.0 * u64::from(SYMBOLS) + u64::from(symbol);
        let mu = self.bwp.scs.mu();
        (start << mu) >> self.clock.mu()..((start + u64::from(len)) << mu).div_ceil(1 << self.clock.mu())
    }

    /// In unpaired spectrum an occasion lies in uplink symbols, or keeps N_gap from the downlink and from SS/PBCH blocks.
    fn is_valid(self, symbols: &std::ops::Range<u64>, format: PrachFormat) -> bool {
        let scs = self.bwp.scs;
        let place = |symbol: u64| (Slot(symbol / u64::from(SYMBOLS)), (symbol % u64::from(SYMBOLS)) as u8);
        let direction = |(slot, symbol)| self.cell.direction(scs, slot, symbol);
        if self.cell.paired || symbols.clone().map(place).all(|at| direction(at) == Direction::Uplink) {
            return true;
        }

        // Table 8.1-2 of TS 38.213; format B4 needs no gap either.
        let has_no_gap = format.is_long() || format == PrachFormat::B4;
        let gap = if has_no_gap { 0 } else { (2u64 << scs.mu()).div_ceil(1 << self.clock.mu()) };
        let from = symbols.start.saturating_sub(gap);
        (from..symbols.end).map(place).all(|at| direction(at) != Direction::Downlink)
            && (from..symbols.end.next_multiple_of(SYMBOLS.into()))
                .map(place)
                .all(|(slot, symbol)| ssb_symbols(self.cell, scs, slot) >> symbol & 1 == 0)
    }
}

/// N_dur^RA; for a long format, the 15 kHz symbols that its prefix and sequence touch.
const fn duration(format: PrachFormat) -> u8 {
    use PrachFormat::*;
    match format {
        A1 | B1 | C0 => 2,
        A2 | B2 => 4,
        A3 | B3 | C2 => 6,
        B4 => 12,
        Long0 | Long3 => 13,
        Long1 => 32,
        Long2 => 47,
    }
}

const fn spacing_hz(format: PrachFormat, clock: Numerology) -> u32 {
    match format {
        PrachFormat::Long3 => 5000,
        _ if format.is_long() => 1250,
        _ => clock.hz(),
    }
}

/// DELTA_PREAMBLE (TS 38.321 Tables 7.3-1 and -2).
const fn delta_preamble_db(format: PrachFormat, clock: Numerology) -> i16 {
    use PrachFormat::*;
    let at_15_khz = match format {
        Long0 | Long3 | B4 => 0,
        Long1 => -3,
        Long2 => -6,
        A1 | B1 => 8,
        A2 | B2 | C2 => 5,
        A3 | B3 => 3,
        C0 => 11,
    };
    at_15_khz + 3 * clock.mu() as i16
}
