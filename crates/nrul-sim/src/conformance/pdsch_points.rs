//! The PDSCH points and their parameters: TS 38.101-4 5.2.2.1 and annex A.3.2.1.

use nrul_core::mcs::McsTable;
use nrul_core::{BitCount, Numerology, PrbRange, SymbolMask, SymbolRange};
use nrul_phy::pdu::{PrgSize, SubcarrierMask};

use super::pdsch::{CsiRs, PdschTest, ReferenceChannel};
use super::point::{Point, Test};
use crate::channel::Profile::{self, Tdla30, Tdlb100, Tdlc300};

const ONE_ADDITIONAL_DMRS: SymbolMask = SymbolMask::from_bits(1 << 2 | 1 << 11);
const TWO_ADDITIONAL_DMRS: SymbolMask = SymbolMask::from_bits(1 << 2 | 1 << 7 | 1 << 11);

/// Table 5.2-1. Its other CSI-RS lie in the slot of the SS/PBCH block, which has no PDSCH.
const TRACKING: CsiRs = CsiRs {
    period: 20,
    offsets: &[10, 11],
    symbols: SymbolMask::from_bits(1 << 6 | 1 << 10),
    subcarriers: SubcarrierMask::from_bits(0x111),
};
/// Table 5.2.2.1.2-2: two ports of CSI-RS, and eight of zero power.
const ACQUISITION: CsiRs = CsiRs {
    period: 5,
    offsets: &[0],
    symbols: SymbolMask::from_bits(1 << 13),
    subcarriers: SubcarrierMask::from_bits(0x003),
};
const ZERO_POWER: CsiRs =
    CsiRs { symbols: SymbolMask::from_bits(1 << 12), subcarriers: SubcarrierMask::from_bits(0x3fc), ..ACQUISITION };

/// 10 MHz at 15 kHz, with mapping type A.
const fn reference(name: &'static str, mcs: u8, layers: u8, payload: u32) -> ReferenceChannel {
    ReferenceChannel {
        name,
        scs: Numerology::Khz15,
        carrier_prbs: 52,
        prbs: PrbRange::new(0, 52),
        symbols: SymbolRange::new(2, 12),
        dmrs_symbols: ONE_ADDITIONAL_DMRS,
        prg_size: PrgSize::Two,
        table: McsTable::Qam64,
        mcs,
        layers,
        payload: BitCount(payload),
        csi_rs: &[TRACKING],
    }
}

const R_1_1_1: ReferenceChannel =
    ReferenceChannel { dmrs_symbols: TWO_ADDITIONAL_DMRS, prg_size: PrgSize::Four, ..reference("1-1.1", 4, 1, 3904) };
const R_1_1_2: ReferenceChannel = ReferenceChannel { prbs: PrbRange::new(23, 6), ..reference("1-1.2", 4, 1, 480) };
const R_1_1_3: ReferenceChannel = ReferenceChannel {
    symbols: SymbolRange::new(5, 7),
    dmrs_symbols: SymbolMask::from_bits(1 << 5 | 1 << 9),
    ..reference("1-1.3", 4, 1, 2280)
};
const R_1_2_1: ReferenceChannel = reference("1-2.1", 13, 1, 13064);
const R_1_3_1: ReferenceChannel = reference("1-3.1", 19, 2, 42016);
const R_1_4_1: ReferenceChannel = ReferenceChannel { table: McsTable::Qam256, ..reference("1-4.1", 24, 1, 45096) };
const R_1_5_1: ReferenceChannel =
    ReferenceChannel { csi_rs: &[TRACKING, ACQUISITION, ZERO_POWER], ..reference("1-5.1", 13, 2, 26120) };
const R_1_8_1: ReferenceChannel = ReferenceChannel {
    dmrs_symbols: TWO_ADDITIONAL_DMRS,
    csi_rs: &[CsiRs { period: 10, offsets: &[1, 2], ..TRACKING }],
    ..reference("1-8.1", 13, 1, 12552)
};
const R_2_1_1: ReferenceChannel = ReferenceChannel {
    scs: Numerology::Khz30,
    carrier_prbs: 51,
    prbs: PrbRange::new(0, 51),
    csi_rs: &[CsiRs { period: 40, offsets: &[20, 21], ..TRACKING }],
    ..reference("2-1.1", 19, 2, 40976)
};

pub(super) fn all() -> Vec<Point> {
    let test = |reference, profile: Profile, doppler_hz, snr_db| PdschTest {
        reference,
        profile,
        doppler_hz,
        snr_db,
        harq_processes: 4,
    };
    let combining = PdschTest { harq_processes: 8, ..test(R_1_2_1, Tdlc300, 100.0, 1.1) };
    vec![
        point("qpsk", "TS 38.101-4 5.2.2.1.1-3", 0.7, test(R_1_1_1, Tdlb100, 400.0, -0.8)),
        point("qpsk-6prb", "TS 38.101-4 5.2.2.1.1-3", 0.7, test(R_1_1_2, Tdlc300, 100.0, 0.2)),
        point("qpsk-type-b", "TS 38.101-4 5.2.2.1.3-3", 0.7, test(R_1_1_3, Tdla30, 10.0, -0.9)),
        point("16qam-harq", "TS 38.101-4 5.2.2.1.1-3", 0.3, combining),
        point("16qam-600hz", "TS 38.101-4 5.2.2.1.1-3", 0.7, test(R_1_8_1, Tdlc300, 600.0, 8.6)),
        point("256qam", "TS 38.101-4 5.2.2.1.1-3", 0.7, test(R_1_4_1, Tdla30, 10.0, 24.6)),
        point("rank2-16qam", "TS 38.101-4 5.2.2.1.2-3", 0.7, test(R_1_5_1, Tdlc300, 100.0, 14.8)),
        point("rank2-64qam", "TS 38.101-4 5.2.2.1.1-4", 0.7, test(R_1_3_1, Tdla30, 10.0, 19.4)),
        point("rank2-30khz", "TS 38.101-4 5.2.2.1.1-4", 0.7, test(R_2_1_1, Tdla30, 10.0, 19.7)),
    ]
}

fn point(name: &str, table: &'static str, limit: f64, test: PdschTest) -> Point {
    let profile = test.profile.name().to_uppercase();
    let conditions = format!("R.PDSCH.{} FDD; {profile}-{} 2x2 low", test.reference.name, test.doppler_hz);
    Point { name: format!("pdsch-{name}"), table, conditions, limit, test: Test::Pdsch(Box::new(test)) }
}

#[cfg(test)]
mod tests {
    use nrul_core::Slot;
    use nrul_phy::pdsch::PdschAllocation;

    use super::*;

    #[test]
    fn the_reference_channels_have_the_payloads_and_channel_bits_of_annex_a() {
        let channel_bits: [(ReferenceChannel, &[(u64, usize)]); 8] = [
            (R_1_1_1, &[(1, 13104), (10, 12480)]),
            (R_1_1_2, &[(1, 1584), (11, 1512)]),
            (R_1_1_3, &[(1, 7488), (10, 6864)]),
            (R_1_2_1, &[(1, 27456), (10, 26208)]),
            (R_1_3_1, &[(1, 82368), (10, 78624)]),
            (R_1_4_1, &[(1, 54912), (10, 52416)]),
            (R_1_5_1, &[(1, 54912), (5, 50752), (10, 48256), (11, 52416)]),
            (R_2_1_1, &[(1, 80784), (20, 77112)]),
        ];
        for (reference, slots) in channel_bits {
            for &(slot, bits) in slots {
                let pdu = reference.pdu(Slot(slot)).unwrap();
                let allocation = PdschAllocation::new(&reference.carrier().unwrap(), &pdu).unwrap();
                assert_eq!((pdu.transport_block_size(0), allocation.coded_bits), (pdu.tbs, bits), "{}", reference.name);
            }
        }
        assert_eq!(R_1_8_1.pdu(Slot(1)).unwrap().transport_block_size(0), R_1_8_1.payload);
    }
}
