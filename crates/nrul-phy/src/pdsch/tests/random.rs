//! Random valid PDSCHs of every mode.

use fastrand::Rng;
use nrul_core::dmrs::DmrsType;
use nrul_core::mcs::McsTable;
use nrul_core::{BitCount, Numerology, PrbRange, PrbSet, Rnti, SymbolMask, SymbolRange};

use crate::Carrier;
use crate::pdsch::PdschAllocation;
use crate::pdu::{PdschPdu, PdschPtrs, PrgSize, ReferencePoint, ReservedPattern, SubcarrierMask, VrbInterleaving};

pub(super) fn carrier(rng: &mut Rng) -> Carrier {
    Carrier::new(Numerology::Khz30, rng.u16(11..40)).unwrap().with_offset_to_carrier(rng.u16(..9)).unwrap()
}

pub(super) fn block(pdu: &PdschPdu, rng: &mut Rng) -> Vec<u8> {
    (0..pdu.tbs.bytes()).map(|_| rng.u8(..)).collect()
}

/// A PDSCH that one transmission can deliver.
pub(super) fn pdu(carrier: &Carrier, rng: &mut Rng) -> PdschPdu {
    loop {
        let pdu = attempt(carrier, rng);
        let Ok(PdschAllocation { coded_bits, .. }) = PdschAllocation::new(carrier, &pdu) else { continue };
        if (pdu.tbs.get() + 48) * 10 < coded_bits * 9 {
            return pdu;
        }
    }
}

fn attempt(carrier: &Carrier, rng: &mut Rng) -> PdschPdu {
    let mut pdu =
        PdschPdu { rnti: Rnti(rng.u16(..)), n_id: rng.u16(..1024), layers: rng.u8(1..=2), ..PdschPdu::default() };
    allocate(carrier, &mut pdu, rng);
    add_reference_signals(&mut pdu, rng);
    for _ in 0..rng.usize(..4) {
        let pattern = ReservedPattern {
            prbs: PrbRange::new(rng.u16(..carrier.prbs()), rng.u16(..300)).into(),
            symbols: SymbolMask::from_bits(rng.u16(..) & rng.u16(..)).without(pdu.dmrs.symbols),
            subcarriers: if rng.bool() { SubcarrierMask::ALL } else { SubcarrierMask::from_bits(rng.u16(..)) },
        };
        pdu.reserved.push(pattern).unwrap();
    }

    let mcs = McsTable::Qam256.row(rng.u8(..28), false, false).unwrap();
    pdu.modulation = mcs.modulation;
    pdu.code_rate = mcs.rate.unwrap();
    pdu.tbs = pdu.transport_block_size(6);
    pdu.tbs_lbrm = rng.bool().then_some(BitCount(pdu.tbs.0 + 200));
    pdu
}

fn allocate(carrier: &Carrier, pdu: &mut PdschPdu, rng: &mut Rng) {
    let start = rng.u16(..5);
    let span = PrbRange::new(start, carrier.prbs() - start - rng.u16(..3));
    let first = rng.u16(span.start..span.end());
    pdu.vrbs = PrbRange::new(first, rng.u16(1..=span.end() - first)).into();
    pdu.prg_size = *rng.choice(&[PrgSize::Two, PrgSize::Four, PrgSize::Wideband]).unwrap();
    match rng.u8(..3) {
        0 => pdu.interleaving = Some(VrbInterleaving { span, bundle_size: 2 << rng.u8(..2) }),
        1 => pdu.vrbs = (span.start..span.end()).filter(|_| rng.bool()).collect::<PrbSet>(),
        _ => {}
    }
    if rng.u8(..4) == 0 {
        pdu.reference_point = ReferencePoint::Coreset0 { prb: span.start };
    }
    let symbol = rng.u8(..=12);
    pdu.symbols = SymbolRange::new(symbol, rng.u8(2..=14 - symbol));
}

fn add_reference_signals(pdu: &mut PdschPdu, rng: &mut Rng) {
    let dmrs = &mut pdu.dmrs;
    dmrs.config_type = if rng.bool() { DmrsType::Type1 } else { DmrsType::Type2 };
    dmrs.double_symbol = rng.u8(..3) == 0;
    let pattern: u16 = match dmrs.double_symbol {
        true => *rng.choice(&[0b11, 0b11_0000_0011]).unwrap(),
        false => *rng.choice(&[0b1, 0b1_0001, 0b10_0010_0001, 0b10_0100_1001]).unwrap(),
    };
    dmrs.symbols = SymbolMask::from_bits(pattern << (pdu.symbols.start + rng.u8(..2))) & pdu.symbols.into();
    dmrs.cdm_groups_without_data = rng.u8(1..=3);
    let port = rng.u8(..12);
    dmrs.ports = [port, if rng.bool() { port ^ 1 } else { rng.u8(..12) }];
    dmrs.n_id = rng.u16(..);
    dmrs.n_scid = rng.bool();
    pdu.ptrs = rng.bool().then(|| PdschPtrs {
        time_density: 1 << rng.u8(..3),
        frequency_density: 2 << rng.u8(..2),
        re_offset: rng.u8(..4),
        boosted: rng.bool(),
    });
}
