//! A PUSCH, as far as UCI depends on it.

use nrul_core::{CellIndex, Numerology};

use super::queue::GrantId;
use crate::codebook::UplinkDais;
use crate::csi::CsiPriority;
use crate::time::{Pdcch, Span, Tick};
use crate::why::CsiLoss;

/// What UCI a PUSCH can take.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Uci {
    All,
    /// It has CG-UCI, and `cg-UCI-Multiplexing` is not set.
    CsiOnly,
    /// It is Msg3, or a one-symbol repetition.
    None,
}

/// One PUSCH, or one actual repetition.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Scheduled {
    pub span: Span,
    pub cell: CellIndex,
    pub scs: Numerology,
    pub grant: GrantId,
    /// False for an occasion of a configured grant or of semi-persistent CSI.
    pub granted: bool,
    /// Its DCI; also the activation, for the first occasion of a Type 2 grant.
    pub pdcch: Option<Pdcch>,
    pub dais: UplinkDais,
    pub capability2: bool,
    /// d2,1.
    pub extra_symbols: u8,
    /// The trigger state of the aperiodic CSI that it carries.
    pub csi_trigger: Option<u8>,
    /// The semi-persistent report that it is for.
    pub semi_persistent_csi: Option<CsiPriority>,
    /// Whether its grant has several repetitions or PUSCHs.
    pub several: bool,
    pub type_b: bool,
    pub multi_pusch: bool,
    pub ul_sch: bool,
    pub takes: Uci,
    /// Whether it meets a downlink symbol, or a DCI cancels it. UCI is multiplexed before that counts (clause 9), and then it is omitted.
    pub on_downlink: bool,
}

impl Scheduled {
    /// Why the CSI of a PUCCH is dropped for it, if it carries CSI of its own.
    #[inline]
    pub fn displaces_csi(&self) -> Option<CsiLoss> {
        self.csi_trigger.map(|_| CsiLoss::Aperiodic).or(self.semi_persistent_csi.map(|_| CsiLoss::SemiPersistent))
    }

    /// Whether it takes the place of an `earlier` one that it overlaps (TS 38.214 5.2.5 and 6.1).
    #[inline]
    pub fn displaces(&self, earlier: &Self) -> bool {
        let outranks = |other| self.semi_persistent_csi.is_none_or(|own| own < other);
        self.granted || earlier.semi_persistent_csi.is_some_and(outranks)
    }

    /// The monitoring occasion after which no DCI may add to its HARQ-ACK.
    #[inline]
    pub fn granted_at(&self) -> Tick {
        self.pdcch.filter(|_| self.granted).map_or(Tick::NEVER, |pdcch| pdcch.start)
    }

    #[inline]
    pub fn symbol(&self) -> u8 {
        (self.span.start.to_symbol(self.scs) % nrul_core::SYMBOLS_PER_SLOT as u64) as u8
    }
}
