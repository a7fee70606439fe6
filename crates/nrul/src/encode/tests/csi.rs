//! The omission of CSI part 2 on a PUSCH (TS 38.214 5.2.3).

use nrul_core::{BitCount, UciBits};
use nrul_dci::UlCommand;

use super::*;

/// The bits that are sent of a part 2 with these levels, beside 6 bits of part 1 on 3 blocks at MCS 5.
fn sent(ul_sch: bool, levels: &[u32]) -> usize {
    let codec = DciCodec::new(&paired(""), DciOptions::default());
    let origin = DciOrigin::new(CellIndex::ZERO, Slot(0), 0, 2, RntiKind::C);
    let given =
        Dci::new(DciFormat::F0_1).with(Field::Fdra, blocks(0, 3).1).with(Field::Mcs, 5).with(Field::AntennaPorts, 2);
    let Ok(UlCommand::Grant(mut grant)) = codec.grant(&origin, &codec.complete(&origin, &given).unwrap()) else {
        panic!("no grant");
    };
    grant.ul_sch = ul_sch;

    let part1 = UciBits::zeros(6);
    let part2 = UciBits::zeros(levels[levels.len() - 1] as usize);
    let levels: Vec<_> = levels.iter().copied().map(BitCount).collect();
    let mut payload = PuschPayload::new(&UciBits::EMPTY, &part1, &part2);
    payload.csi2_levels = &levels;
    pusch_pdu(&codec, &grant, &codec.puschs(&grant).next().unwrap(), payload, None).unwrap().uci.csi2.len()
}

#[test]
fn levels_go_until_part_2_fits_the_elements_that_are_left() {
    // Each bit takes 6.25 x 396 / 400 elements, and part 1 leaves 358: room for 46 bits and their CRC of 11.
    let kept = [&[10, 46][..], &[10, 46, 47], &[10, 47, 900], &[47, 60]].map(|levels| sent(true, levels));
    assert_eq!(kept, [46, 46, 10, 0]);
}

#[test]
fn without_data_levels_go_until_the_code_rate_is_low_enough() {
    // Part 1 leaves 690 coded bits, and R / beta_offset is 0.0592: room for 29 bits and their CRC.
    assert_eq!([&[10, 29, 30][..], &[10, 30], &[30]].map(|levels| sent(false, levels)), [29, 10, 0]);
}
