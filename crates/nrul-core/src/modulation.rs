//! TS 38.211 5.1.

/// A modulation scheme.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord, Hash)]
#[non_exhaustive]
pub enum Modulation {
    /// pi/2-BPSK, with transform precoding only.
    Pi2Bpsk = 1,
    /// QPSK.
    #[default]
    Qpsk = 2,
    /// 16QAM.
    Qam16 = 4,
    /// 64QAM.
    Qam64 = 6,
    /// 256QAM.
    Qam256 = 8,
}

impl Modulation {
    /// Every scheme, lowest order first.
    pub const ALL: &[Self] = &[Self::Pi2Bpsk, Self::Qpsk, Self::Qam16, Self::Qam64, Self::Qam256];

    /// The scheme of a modulation order.
    pub fn from_qm(qm: usize) -> Option<Self> {
        Self::ALL.iter().copied().find(|modulation| modulation.qm() == qm)
    }

    /// The modulation order Q_m: bits in a symbol.
    #[inline]
    pub const fn qm(self) -> usize {
        self as usize
    }

    /// The smallest amplitude on an axis, at a mean power of 1. pi/2-BPSK counts as turned onto one axis.
    #[inline]
    pub fn unit_amplitude(self) -> f32 {
        match self.qm() {
            1 => 1.0,
            qm => (1.5 / ((1 << qm) - 1) as f32).sqrt(),
        }
    }
}
