//! Modulation and coding schemes of the PUSCH (TS 38.214 6.1.4.1).

use crate::modulation::Modulation;

/// A target code rate R, exact in steps of 1/2048: the 256QAM table has halves of 1/1024.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct CodeRate(u16);

impl CodeRate {
    /// The rate `steps` / 2048, if it lies strictly between 0 and 1.
    #[inline]
    pub const fn from_x2048(steps: u16) -> Option<Self> {
        if steps > 0 && steps < 2048 { Some(Self(steps)) } else { None }
    }

    /// R x 2048.
    #[inline]
    pub const fn x2048(self) -> u32 {
        self.0 as u32
    }

    /// R.
    #[inline]
    pub fn get(self) -> f64 {
        f64::from(self.0) / 2048.0
    }
}

/// An MCS index table.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum McsTable {
    /// Table 5.1.3.1-1, or 6.1.4.1-1 with transform precoding.
    #[default]
    Qam64,
    /// Table 5.1.3.1-2.
    Qam256,
    /// Table 5.1.3.1-3, or 6.1.4.1-2 with transform precoding.
    Qam64LowSe,
}

/// One row of an MCS table.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Mcs {
    /// The modulation.
    pub modulation: Modulation,
    /// The target code rate. The last rows have none: they retransmit a block of known size.
    pub rate: Option<CodeRate>,
}

impl McsTable {
    /// Row I_MCS, if `index` is below 32. `pi2_bpsk` is `tp-pi2BPSK`, which makes q = 1.
    #[inline]
    pub fn row(self, index: u8, transform_precoding: bool, pi2_bpsk: bool) -> Option<Mcs> {
        let rows = match (self, transform_precoding) {
            (Self::Qam256, _) => &QAM256,
            (Self::Qam64, false) => &QAM64,
            (Self::Qam64, true) => &PRECODED,
            (Self::Qam64LowSe, false) => &LOW_SE,
            (Self::Qam64LowSe, true) => &PRECODED_LOW_SE,
        };
        let (qm, rate) = match *rows.get(usize::from(index))? {
            (1, rate) if !pi2_bpsk => (2, rate / 2),
            row => row,
        };
        Some(Mcs { modulation: Modulation::from_qm(qm.into())?, rate: CodeRate::from_x2048(rate) })
    }
}

/// Q_m and R x 2048, with q = 1. A rate of 0 is reserved.
type Rows = [(u8, u16); 32];

/// Table 5.1.3.1-1.
#[rustfmt::skip]
const QAM64: Rows = [
    (2, 240), (2, 314), (2, 386), (2, 502), (2, 616), (2, 758), (2, 898), (2, 1052),
    (2, 1204), (2, 1358), (4, 680), (4, 756), (4, 868), (4, 980), (4, 1106), (4, 1232),
    (4, 1316), (6, 876), (6, 932), (6, 1034), (6, 1134), (6, 1232), (6, 1332), (6, 1438),
    (6, 1544), (6, 1644), (6, 1746), (6, 1820), (6, 1896), (2, 0), (4, 0), (6, 0),
];
/// Table 5.1.3.1-2.
#[rustfmt::skip]
const QAM256: Rows = [
    (2, 240), (2, 386), (2, 616), (2, 898), (2, 1204), (4, 756), (4, 868), (4, 980),
    (4, 1106), (4, 1232), (4, 1316), (6, 932), (6, 1034), (6, 1134), (6, 1232), (6, 1332),
    (6, 1438), (6, 1544), (6, 1644), (6, 1746), (8, 1365), (8, 1422), (8, 1508), (8, 1594),
    (8, 1682), (8, 1770), (8, 1833), (8, 1896), (2, 0), (4, 0), (6, 0), (8, 0),
];
/// Table 5.1.3.1-3.
#[rustfmt::skip]
const LOW_SE: Rows = [
    (2, 60), (2, 80), (2, 100), (2, 128), (2, 156), (2, 198), (2, 240), (2, 314),
    (2, 386), (2, 502), (2, 616), (2, 758), (2, 898), (2, 1052), (2, 1204), (4, 680),
    (4, 756), (4, 868), (4, 980), (4, 1106), (4, 1232), (6, 876), (6, 932), (6, 1034),
    (6, 1134), (6, 1232), (6, 1332), (6, 1438), (6, 1544), (2, 0), (4, 0), (6, 0),
];
/// Table 6.1.4.1-1.
#[rustfmt::skip]
const PRECODED: Rows = [
    (1, 480), (1, 628), (2, 386), (2, 502), (2, 616), (2, 758), (2, 898), (2, 1052),
    (2, 1204), (2, 1358), (4, 680), (4, 756), (4, 868), (4, 980), (4, 1106), (4, 1232),
    (4, 1316), (6, 932), (6, 1034), (6, 1134), (6, 1232), (6, 1332), (6, 1438), (6, 1544),
    (6, 1644), (6, 1746), (6, 1820), (6, 1896), (1, 0), (2, 0), (4, 0), (6, 0),
];
/// Table 6.1.4.1-2.
#[rustfmt::skip]
const PRECODED_LOW_SE: Rows = [
    (1, 120), (1, 160), (1, 200), (1, 256), (1, 312), (1, 396), (2, 240), (2, 314),
    (2, 386), (2, 502), (2, 616), (2, 758), (2, 898), (2, 1052), (2, 1204), (2, 1358),
    (4, 756), (4, 868), (4, 980), (4, 1106), (4, 1232), (4, 1316), (4, 1398), (4, 1544),
    (6, 1134), (6, 1232), (6, 1332), (6, 1544), (1, 0), (2, 0), (4, 0), (6, 0),
];

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn q_trades_order_for_rate() {
        let row = |pi2| McsTable::Qam64.row(1, true, pi2).map(|mcs| (mcs.modulation, mcs.rate.map(CodeRate::x2048)));
        assert_eq!(row(true), Some((Modulation::Pi2Bpsk, Some(2 * 314))));
        assert_eq!(row(false), Some((Modulation::Qpsk, Some(2 * 157))));
    }

    #[test]
    fn half_steps_and_reserved_rows() {
        let row = |index| McsTable::Qam256.row(index, false, false);
        assert_eq!(row(20).unwrap().rate.unwrap().get(), 682.5 / 1024.0);
        assert_eq!(row(31), Some(Mcs { modulation: Modulation::Qam256, rate: None }));
        assert_eq!(row(32), None);
    }
}
