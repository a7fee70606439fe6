//! A PUSCH, as far as UCI depends on it.

use nrul_core::{CellIndex, Numerology};

use super::queue::GrantId;
use crate::codebook::UplinkDais;
use crate::time::{Pdcch, Span, Tick};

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
    /// False for an occasion of a configured grant.
    pub granted: bool,
    /// Its DCI; also the activation, for the first occasion of a Type 2 grant.
    pub pdcch: Option<Pdcch>,
    pub dais: UplinkDais,
    pub capability2: bool,
    /// d2,1.
    pub extra_symbols: u8,
    /// The trigger state of the aperiodic CSI that it carries.
    pub csi_trigger: Option<u8>,
    /// Whether its grant has several repetitions or PUSCHs.
    pub several: bool,
    pub type_b: bool,
    pub multi_pusch: bool,
    pub ul_sch: bool,
    pub takes: Uci,
    /// Whether it meets a downlink symbol. UCI is multiplexed before that counts (clause 9), and then it is omitted.
    pub on_downlink: bool,
}

impl Scheduled {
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
