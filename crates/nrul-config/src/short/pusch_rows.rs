//! `pusch.rows` and the keys of PUSCH repetition, as fields of `PUSCH-Config`.

use serde_json::{Value, json};

use super::cell::start_and_length;
use super::sequence::without_nulls;
use crate::node::{Node, Result};

const SLOT_SYMBOLS: u16 = 14;
/// The shortest PUSCH of mapping type A (TS 38.214 Table 6.1.2.1-1).
const SHORTEST_TYPE_A: u16 = 4;

/// One entry of `pusch.rows`.
struct Row {
    k2: u8,
    start: u16,
    length: u16,
    repetitions: Option<i64>,
    /// The transport blocks, one in each slot.
    puschs: usize,
}

/// Adds to `config` the fields that the keys of `pusch` ask for.
pub(super) fn add(config: &mut Value, pusch: &Node) -> Result<()> {
    if let Some(factor) = pusch.get("repetitions").among(&[1, 2, 4, 8])?.filter(|&factor| factor > 1) {
        config["pusch-AggregationFactor"] = format!("n{factor}").into();
    }

    let repetition_type = pusch.get("repetition_type");
    let is_type_b = repetition_type.name(&["A", "B"])? == Some("B");
    let key = pusch.get("rows");
    let rows = key.items(16)?.iter().map(|row| Row::read(row, is_type_b)).collect::<Result<Vec<_>>>()?;
    if rows.is_empty() {
        return repetition_type.ensure(!is_type_b, || "type B takes its repetitions from `rows`: add them".into());
    }
    key.ensure(!pusch.has("k2"), || "each row has its own `k2`: remove `pusch.k2`".into())?;

    if is_type_b || rows.iter().any(|row| row.mapping() == "typeB") {
        config["dmrs-UplinkForPUSCH-MappingTypeB"] = config["dmrs-UplinkForPUSCH-MappingTypeA"].clone();
    }
    if is_type_b {
        config["pusch-RepTypeIndicatorDCI-0-1-r16"] = "pusch-RepTypeB".into();
    }

    let rows_repeat = is_type_b || rows.iter().any(|row| row.repetitions.is_some());
    let has_multi_pusch = rows.iter().any(|row| row.puschs > 1);
    let repeats = rows_repeat || config.get("pusch-AggregationFactor").is_some();
    key.ensure(!(repeats && has_multi_pusch), || "a cell has either repetitions or `puschs`: remove one".into())?;

    let (list, entries): (_, Value) = if has_multi_pusch {
        ("pusch-TimeDomainAllocationListForMultiPUSCH-r16", rows.iter().map(|row| row.release_16(false)).collect())
    } else if rows_repeat {
        ("pusch-TimeDomainAllocationListDCI-0-1-r16", rows.iter().map(|row| row.release_16(is_type_b)).collect())
    } else {
        ("pusch-TimeDomainAllocationList", rows.iter().map(Row::release_15).collect())
    };
    config[list] = json!({ "setup": entries });
    Ok(())
}

impl Row {
    fn read(node: &Node, is_type_b: bool) -> Result<Self> {
        node.only(&["k2", "start", "length", "repetitions", "puschs"])?;
        let start = node.get("start").whole(0..=SLOT_SYMBOLS - 1)?.unwrap_or(0);
        // A nominal repetition of type B may run into the next slot.
        let longest = if is_type_b { SLOT_SYMBOLS } else { SLOT_SYMBOLS - start };
        Ok(Self {
            k2: node.get("k2").required("a row needs its slot offset")?.whole(0..=32)?.unwrap_or_default(),
            start,
            length: node.get("length").whole(1..=longest)?.unwrap_or(SLOT_SYMBOLS - start),
            repetitions: node.get("repetitions").among(&[1, 2, 3, 4, 7, 8, 12, 16])?,
            puschs: node.get("puschs").whole(1..=8)?.unwrap_or(1),
        })
    }

    const fn mapping(&self) -> &'static str {
        if self.start == 0 && self.length >= SHORTEST_TYPE_A { "typeA" } else { "typeB" }
    }

    fn sliv(&self) -> u16 {
        start_and_length(self.start, self.length, SLOT_SYMBOLS)
    }

    fn release_15(&self) -> Value {
        json!({ "k2": self.k2, "mappingType": self.mapping(), "startSymbolAndLength": self.sliv() })
    }

    fn release_16(&self, is_type_b: bool) -> Value {
        let mut allocation = if is_type_b {
            json!({ "startSymbol-r16": self.start, "length-r16": self.length })
        } else {
            json!({ "mappingType-r16": self.mapping(), "startSymbolAndLength-r16": self.sliv() })
        };
        allocation["numberOfRepetitions-r16"] = self.repetitions.map(|count| format!("n{count}")).into();
        json!({ "k2-r16": self.k2, "puschAllocationList-r16": vec![without_nulls(allocation); self.puschs] })
    }
}
