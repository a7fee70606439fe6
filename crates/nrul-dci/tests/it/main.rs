//! DCI layouts and meanings, worked from TS 38.212, 38.213 and 38.214.

mod assignments;
mod grants;
mod group;
mod layouts;

use nrul_config::{DownlinkBwp, PuschAllocation, PuschConfig, PuschTimeAllocation, UeConfig, UplinkBwp};
use nrul_core::dmrs::MappingType;
use nrul_core::{CellIndex, Slot, SymbolRange};
use nrul_dci::{Dci, DciCodec, DciFormat, DciOptions, DciOrigin, Field, RntiKind};

/// The common search space, in a CORESET 0 of 48 blocks.
const COMMON: u8 = 1;
/// The UE-specific search space.
const DEDICATED: u8 = 2;

/// 52 blocks of FDD at 15 kHz, with one PDSCH row, one PUSCH row of K2 = 4, and eight values of K1.
fn paired() -> UeConfig {
    let mut ue = UeConfig::parse("band = 3\n[pusch]\nk2 = [4]").unwrap();
    ul_bwp(&mut ue).pucch.as_mut().unwrap().k1 = (4..12).collect();
    ue.cs_rnti = Some(nrul_core::Rnti(7));
    ue
}

fn dl_bwp(ue: &mut UeConfig) -> &mut DownlinkBwp {
    &mut ue.cells[0].downlink.bwps[0]
}

fn ul_bwp(ue: &mut UeConfig) -> &mut UplinkBwp {
    &mut ue.cells[0].uplink.as_mut().unwrap().bwps[0]
}

fn pusch(ue: &mut UeConfig) -> &mut PuschConfig {
    ul_bwp(ue).pusch.as_mut().unwrap()
}

/// A row of mapping type B: S, L and `numberOfRepetitions` of each PUSCH.
fn row(k2: u8, puschs: &[(u8, u8, Option<u8>)]) -> PuschTimeAllocation {
    let mut row = PuschTimeAllocation::default();
    row.k2 = k2;
    for &(start, len, repetitions) in puschs {
        let mut it = PuschAllocation::default();
        it.mapping = MappingType::B;
        it.symbols = SymbolRange::new(start, len);
        it.repetitions = repetitions;
        row.puschs.push(it);
    }
    row
}

fn codec(ue: &UeConfig) -> DciCodec {
    DciCodec::new(ue, DciOptions::default())
}

/// Slot 10 of the primary cell.
fn origin(search_space: u8, rnti: RntiKind) -> DciOrigin {
    DciOrigin::new(CellIndex::ZERO, Slot(10), 0, search_space, rnti)
}

/// A DCI as the UE has it after it was packed and unpacked.
fn received(codec: &DciCodec, origin: &DciOrigin, format: DciFormat, fields: &[(Field, u32)]) -> Dci {
    let given = fields.iter().fold(Dci::new(format), |dci, &(field, codepoint)| dci.with(field, codepoint));
    let dci = codec.unpack(origin, format, &codec.pack(origin, &given).unwrap()).unwrap();
    assert_eq!(Ok(dci), codec.complete(origin, &given));
    dci
}
