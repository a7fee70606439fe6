//! What each resource element of a transmission holds: the `elements` key of a trace.

use std::fmt;

use nrul_core::{MAX_PRBS, SUBCARRIERS_PER_PRB, SYMBOLS_PER_SLOT, Slot};
use nrul_phy::pdu::{PucchFormat, PucchPdu, PuschPdu};
use nrul_phy::pucch::PucchLayout;
use nrul_phy::pusch::{Content, PuschLayout, UciPart};
use nrul_phy::{Carrier, PduError};

use crate::encode::Pdu;

/// The longest pattern that is looked for when a map is written: two PRBs.
const LONGEST_PATTERN: usize = 24;

/// What a resource element is used for. Each has a letter in a trace.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
#[repr(u8)]
pub enum Usage {
    /// Nothing is sent: `.`
    Empty = b'.',
    /// UL-SCH: `d`
    Data = b'd',
    /// DM-RS: `r`
    Dmrs = b'r',
    /// PT-RS: `p`
    Ptrs = b'p',
    /// HARQ-ACK, with any CG-UCI: `a`
    HarqAck = b'a',
    /// CSI part 1: `c`
    Csi1 = b'c',
    /// CSI part 2: `C`
    Csi2 = b'C',
    /// On a PUCCH, SR alone or several kinds of UCI coded together: `u`
    Uci = b'u',
}

impl Usage {
    const ALL: [Self; 8] =
        [Self::Empty, Self::Data, Self::Dmrs, Self::Ptrs, Self::HarqAck, Self::Csi1, Self::Csi2, Self::Uci];
}

/// The PDU of a PUSCH or a PUCCH on its carrier, kept without heap memory so that it can be mapped off the slot path.
#[derive(Clone, Debug)]
pub struct Footprint {
    carrier: Carrier,
    pdu: OwnedPdu,
}

#[derive(Clone, Debug)]
#[expect(clippy::large_enum_variant, reason = "a box would allocate on the slot path")]
enum OwnedPdu {
    Pusch(PuschPdu),
    Pucch(PucchPdu),
}

impl Footprint {
    /// The footprint of a PUSCH or a PUCCH. Other PDUs have none.
    pub fn new(carrier: &Carrier, pdu: Pdu<'_>) -> Option<Self> {
        let pdu = match pdu {
            Pdu::Pusch(pdu, _) => OwnedPdu::Pusch(*pdu),
            Pdu::Pucch(pdu) => OwnedPdu::Pucch(pdu.clone()),
            Pdu::Srs(_) | Pdu::Prach(_) => return None,
        };
        Some(Self { carrier: *carrier, pdu })
    }

    /// Its map, from the layout that the encoder follows. A symbol that passes a DFT is shown as it is before that.
    pub fn map(&self) -> Result<ElementMap, PduError> {
        let mut map = ElementMap { symbols: Default::default() };
        let (OwnedPdu::Pusch(PuschPdu { symbols, .. }) | OwnedPdu::Pucch(PucchPdu { symbols, .. })) = self.pdu;
        let rows = symbols.indices().zip(map.symbols.iter_mut().skip(symbols.start.into()));
        let rows = rows.map(|(l, row)| {
            row.resize(self.carrier.subcarriers(), Usage::Empty);
            (l, &mut row[..])
        });
        match &self.pdu {
            OwnedPdu::Pusch(pdu) => {
                let layout = PuschLayout::new(&self.carrier, pdu)?;
                for (l, row) in rows {
                    fill_pusch(pdu, &layout, l, row);
                }
            }
            OwnedPdu::Pucch(pdu) => {
                let layout = PucchLayout::new(&self.carrier, pdu)?;
                for (l, row) in rows {
                    fill_pucch(pdu, &layout, l, row);
                }
            }
        }
        Ok(map)
    }
}

fn fill_pusch(pdu: &PuschPdu, layout: &PuschLayout, l: usize, row: &mut [Usage]) {
    if layout.is_all_ul_sch(l) {
        for run in layout.prbs(l).runs() {
            row[run.subcarriers()].fill(Usage::Data);
        }
        return;
    }

    // The slot changes the values of reference signals, not their places.
    let slot = Slot(0);
    for layer in 0..pdu.layers.into() {
        layout.dmrs(slot, l, layer, |k, _| row[k] = Usage::Dmrs);
    }

    let allocated: Vec<usize> = layout.prbs(l).runs().flat_map(|run| run.subcarriers()).collect();
    let place = |k: usize| if pdu.transform_precoding { allocated[k] } else { k };
    layout.ptrs(slot, l, |_, k, _| row[place(k)] = Usage::Ptrs);
    layout.elements(l, |element| {
        row[place(element.subcarrier)] = match element.content {
            _ if element.punctured => Usage::HarqAck,
            Content::Uci(UciPart::HarqAck) => Usage::HarqAck,
            Content::Uci(UciPart::Csi1) => Usage::Csi1,
            Content::Uci(UciPart::Csi2) => Usage::Csi2,
            _ => Usage::Data,
        }
    });
}

fn fill_pucch(pdu: &PucchPdu, layout: &PucchLayout, l: usize, row: &mut [Usage]) {
    let part1 = match (pdu.harq_ack.is_empty(), pdu.csi1.is_empty(), pdu.sr.is_empty()) {
        (false, true, true) => Usage::HarqAck,
        (true, false, true) => Usage::Csi1,
        _ => Usage::Uci,
    };
    // TS 38.212 6.3.1.6: part 2 follows part 1 in each symbol, and spreading repeats both.
    let split = (!pdu.csi2.is_empty()).then(|| (layout.elements_per_symbol(), usize::from(layout.part1_elements()[l])));
    let prbs = layout.hops().filter(|(symbols, _)| symbols.indices().contains(&l)).flat_map(|(_, prbs)| prbs.runs());
    for (i, k) in prbs.flat_map(|run| run.subcarriers()).enumerate() {
        row[k] = match pdu.format {
            PucchFormat::F2 if k % 3 == 1 => Usage::Dmrs,
            _ if layout.data_symbols() >> l & 1 == 0 => Usage::Dmrs,
            _ if split.is_some_and(|(block, first)| i % block >= first) => Usage::Csi2,
            _ => part1,
        };
    }
}

/// The use of each resource element of a slot by one transmission.
///
/// It displays as a JSON array with a string for each symbol. A string is a list of `PATTERN` or `PATTERN*COUNT`, in
/// the letters of [`Usage`] from subcarrier 0: `".*12 r.*18 .*24"`.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct ElementMap {
    symbols: [Vec<Usage>; SYMBOLS_PER_SLOT],
}

impl ElementMap {
    /// Reads the strings of that array, or says what is wrong with them.
    pub fn parse(symbols: &[impl AsRef<str>]) -> Result<Self, String> {
        let row = |(l, text): (usize, &str)| {
            parse_row(text).ok_or_else(|| {
                format!("symbol {l} of elements is not a map of at most {MAX_PRBS} PRBs, such as \".*12 r.*18\"")
            })
        };
        let rows: Vec<_> = symbols.iter().map(AsRef::as_ref).enumerate().map(row).collect::<Result<_, _>>()?;
        let wrong_count = |_| format!("elements has {} symbols, not {SYMBOLS_PER_SLOT}", symbols.len());
        Ok(Self { symbols: rows.try_into().map_err(wrong_count)? })
    }

    /// The string of each symbol.
    pub(crate) fn rows(&self) -> impl Iterator<Item = String> {
        self.symbols().map(row_text)
    }

    /// Each symbol's elements across the carrier. A symbol that the transmission does not use has none.
    pub fn symbols(&self) -> impl Iterator<Item = &[Usage]> {
        self.symbols.iter().map(Vec::as_slice)
    }
}

fn parse_row(text: &str) -> Option<Vec<Usage>> {
    let mut row = Vec::new();
    for item in text.split_ascii_whitespace() {
        let (letters, count) = item.split_once('*').unwrap_or((item, "1"));
        let usage = |letter| Usage::ALL.into_iter().find(|&usage| usage as u8 == letter);
        let (pattern, count): (Vec<_>, usize) =
            (letters.bytes().map(usage).collect::<Option<_>>()?, count.parse().ok()?);
        if !(1..=MAX_PRBS * SUBCARRIERS_PER_PRB - row.len()).contains(&pattern.len().checked_mul(count)?) {
            return None;
        }
        row.extend(pattern.repeat(count));
    }
    Some(row)
}

/// The length and count of the repeated pattern that covers most of the start of `row`.
fn first_pattern(row: &[Usage]) -> (usize, usize) {
    let mut best = (1, 1);
    for len in 1..=LONGEST_PATTERN.min(row.len() / 2) {
        let count = 1 + row[len..].iter().zip(row).take_while(|(later, earlier)| later == earlier).count() / len;
        if count > 1 && len * count > best.0 * best.1 {
            best = (len, count);
        }
        if best.0 * best.1 >= 2 * LONGEST_PATTERN {
            break;
        }
    }
    best
}

fn row_text(mut row: &[Usage]) -> String {
    let mut items = Vec::new();
    while !row.is_empty() {
        let (len, count) = first_pattern(row);
        let letters: String = row[..len].iter().map(|&usage| char::from(usage as u8)).collect();
        items.push(if count > 1 { format!("{letters}*{count}") } else { letters });
        row = &row[len * count..];
    }
    items.join(" ")
}

impl fmt::Display for ElementMap {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.rows().collect::<serde_json::Value>().fmt(f)
    }
}

#[cfg(test)]
mod tests {
    use nrul_core::{BitCount, Numerology, PrbRange, SymbolRange, UciBits};
    use nrul_phy::pdu::UlSch;

    use super::*;

    fn carrier() -> Carrier {
        Carrier::new(Numerology::from_khz(30).unwrap(), 24).unwrap()
    }

    /// The map, and its strings, which must read back as the same.
    fn map_of(pdu: Pdu<'_>) -> (ElementMap, Vec<String>) {
        let map = Footprint::new(&carrier(), pdu).unwrap().map().unwrap();
        let strings: Vec<String> = serde_json::from_str(&map.to_string()).unwrap();
        assert_eq!(ElementMap::parse(&strings).unwrap(), map);
        (map, strings)
    }

    #[test]
    fn a_pusch_has_as_many_elements_of_each_kind_as_its_layout() {
        for (ack_bits, transform_precoding) in [(1, false), (9, false), (2, true), (9, true)] {
            let mut pdu = PuschPdu::default();
            pdu.prbs = PrbRange::new(5, 12).into();
            pdu.transform_precoding = transform_precoding;
            pdu.ul_sch = Some(UlSch::new(BitCount(1032)));
            pdu.uci.harq_ack = UciBits::zeros(ack_bits);
            pdu.uci.csi1 = UciBits::zeros(7);
            let (map, _) = map_of(Pdu::Pusch(&pdu, &[]));
            let layout = PuschLayout::new(&carrier(), &pdu).unwrap();
            let count = |usage| map.symbols().flatten().filter(|&&it| it == usage).count();
            assert_eq!(count(Usage::HarqAck), layout.uci(UciPart::HarqAck).elements);
            assert_eq!(count(Usage::Csi1), layout.uci(UciPart::Csi1).elements);
            assert_eq!(count(Usage::Dmrs), 6 * 12 * layout.dmrs_symbols().count_ones() as usize);
            assert!(map.symbols().all(|row| row.iter().take(60).all(|&usage| usage == Usage::Empty)));
        }
    }

    #[test]
    fn a_pucch_shows_its_dmrs_and_its_hops() {
        let mut pdu = PucchPdu::new(PucchFormat::F2, SymbolRange::new(12, 2), PrbRange::new(4, 4));
        pdu.harq_ack = UciBits::zeros(5);
        pdu.second_hop_prb = Some(20);
        assert_eq!(map_of(Pdu::Pucch(&pdu)).1[11..], ["", ".*48 ara*16 .*192", ".*240 ara*16"]);
        let mut pdu = PucchPdu::new(PucchFormat::F1, SymbolRange::new(0, 4), PrbRange::new(0, 1));
        pdu.harq_ack = UciBits::zeros(1);
        assert_eq!(map_of(Pdu::Pucch(&pdu)).1[..2], ["r*12 .*276", "a*12 .*276"]);
    }

    #[test]
    fn a_wrong_map_is_refused() {
        for row in ["x", "d*", "*3", "d*0", "d*3300 d", "dd*18446744073709551615", "é"] {
            assert!(ElementMap::parse(&[row; 14]).is_err(), "{row}");
        }
        assert!(ElementMap::parse(&["d"; 13]).is_err() && ElementMap::parse(&["d*3300"; 14]).is_ok());
    }
}
