//! The rules that a decision can rest on, each with its clause and its words.

use std::fmt;

use nrul_core::{CellIndex, Slot};
use nrul_dci::DaiValue;

use crate::rules::UlDaiExclusion;

/// What sets one candidate PUSCH before another, weightiest first.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Precedence {
    /// It carries aperiodic CSI.
    AperiodicCsi,
    /// It was granted by a DCI, not configured.
    Granted,
    /// Its cell has the lower index.
    LowerCell,
    /// It starts earlier.
    Earlier,
}

/// Why a CSI report is not sent.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum CsiLoss {
    /// A report of higher priority has the resource.
    Priority,
    /// `simultaneousHARQ-ACK-CSI` is not configured.
    NotSimultaneous,
    /// It does not fit at `maxCodeRate`.
    CodeRate,
    /// Only its part 2 does not fit, or the format has none.
    Part2,
    /// The PUSCH carries aperiodic CSI.
    Aperiodic,
    /// The PUSCH carries semi-persistent CSI.
    SemiPersistent,
}

/// One rule that was applied. Its text starts with the clause of TS 38.213.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
#[expect(missing_docs, reason = "each variant's text, below, says what it and its fields mean")]
pub enum Reason {
    Granted { dci_slot: Slot },
    Configured { index: u8 },
    RandomAccess,
    AperiodicCsi { report: u8 },

    Type1,
    Type1SingleDci,
    Type1SpsOnly,
    Type1DaiSaysNone,
    Type2,
    EnhancedType2 { group: u8, both: bool },
    FallbackDcisAlone,
    FallbackDciResets,
    OtherGroupToggled,
    SpsResent { bits: u8 },
    Type3,
    ReleasesAppended,
    NdiBundled,
    SpatialBundling,
    Multicast,
    OneBitBeforeConfiguration,
    UplinkDai { field: u8, value: DaiValue },
    UplinkDaiSaysNone { field: u8 },
    BwpChanged { cell: CellIndex },

    ResourceSet { set: u8, uci_bits: u16, pri: u8 },
    ResourceByCce { cce: u16, cces: u16 },
    CommonResource { row: u8, pri: u8, cce: u16 },
    SpsResource,
    SrResource { id: u8 },
    CsiResource { report: u8 },
    MultiCsiResource,
    PeriodicCsi { report: u8 },
    CsiDropped { report: u8, cause: CsiLoss },
    SrBits { occasions: u8 },
    SrByCyclicShift,
    SrDroppedByFormat1,
    SrDroppedByPusch,
    FewerPrbs { configured: u8 },
    PucchRepetition { number: u8, of: u8 },

    OverlapsPucch { resource: u8, candidates: u8 },
    NoPucch { puschs: u8 },
    Beats { cell: CellIndex, symbol: u8, by: Precedence },
    LosesTo { cell: CellIndex, symbol: u8, by: Precedence },
    Excluded { rule: UlDaiExclusion },
    OtherExcluded { cell: CellIndex, symbol: u8 },
    SelectedBeforeDai,
    NoCapability,
    NoDaiField,
    RepeatedWithoutPucch,
    PucchElsewhere,
    AlsoInThisSlot,
    MovedToLastPusch,
    PuschYields { cell: CellIndex },
    NeverWithoutPucch,
    SemiPersistentCsi { report: u8 },
}

impl Reason {
    /// The clause of TS 38.213, or of the specification named.
    pub const fn clause(&self) -> &'static str {
        use Reason::*;
        match self {
            Granted { .. } => "38.214 6.1.2.1",
            RandomAccess => "8.3",
            Configured { .. } => "38.214 6.1.2.3",
            AperiodicCsi { .. } | SemiPersistentCsi { .. } => "38.214 5.2.3",
            PeriodicCsi { .. } => "38.214 5.2.4",
            Type1 => "9.1.2.1",
            Type1SingleDci | Type1SpsOnly => "9.1.2",
            Type1DaiSaysNone => "9.1.2.2",
            Type2 | Multicast | BwpChanged { .. } => "9.1.3.1",
            SpatialBundling => "9.1",
            UplinkDai { .. } | UplinkDaiSaysNone { .. } => "9.1.3.2",
            EnhancedType2 { .. } | FallbackDcisAlone | FallbackDciResets | OtherGroupToggled | SpsResent { .. } => {
                "9.1.3.3"
            }
            Type3 | ReleasesAppended | NdiBundled => "9.1.4",
            ResourceSet { .. } | CommonResource { .. } | OneBitBeforeConfiguration => "9.2.1",
            ResourceByCce { .. } | SpsResource | FewerPrbs { .. } => "9.2.3",
            SrResource { .. } => "9.2.4",
            CsiDropped { cause: CsiLoss::Priority | CsiLoss::NotSimultaneous, .. } | SrDroppedByPusch => "9.2.5",
            SrBits { .. } | SrByCyclicShift | SrDroppedByFormat1 => "9.2.5.1",
            CsiResource { .. } | MultiCsiResource | CsiDropped { cause: CsiLoss::CodeRate | CsiLoss::Part2, .. } => {
                "9.2.5.2"
            }
            PucchRepetition { .. } => "9.2.6",
            _ => "9",
        }
    }
}

impl fmt::Display for Reason {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        use Reason::*;
        write!(f, "{}: ", self.clause())?;
        let mut say = |text: fmt::Arguments<'_>| f.write_fmt(text);
        macro_rules! say {
            ($($text:tt)*) => { say(format_args!($($text)*)) };
        }
        match *self {
            Granted { dci_slot } => say!("granted by the DCI in slot {dci_slot}"),
            Configured { index } => say!("an occasion of configured grant {index}"),
            RandomAccess => say!("Msg3, which carries no UCI"),
            AperiodicCsi { report } => say!("the grant asks for CSI report {report}"),
            SemiPersistentCsi { report } => say!("an occasion of semi-persistent CSI report {report}"),
            Type1 => say!("Type-1 codebook: a place for each candidate PDSCH occasion"),
            Type1SingleDci => say!("one bit, for a lone fallback DCI with counter DAI 1"),
            Type1SpsOnly => say!("one bit for each SPS PDSCH, as nothing else points at the slot"),
            Type1DaiSaysNone => say!("uplink DAI 0 asks for no Type-1 codebook"),
            Type2 => say!("Type-2 codebook: a place for each DCI that the DAIs count"),
            EnhancedType2 { group, both: false } => say!("enhanced Type-2 codebook of PDSCH group {group}"),
            EnhancedType2 { group, both: true } => {
                say!("enhanced Type-2 codebook of both groups, asked for by group {group}")
            }
            FallbackDcisAlone => say!("no DCI gives an NFI, so only this slot's DCIs are reported"),
            FallbackDciResets => say!("the last DCI is a 1_0, which asks for group 0 alone (fallback-dci-group=reset)"),
            OtherGroupToggled => say!("the other group's NFI has changed unseen, so all its DCIs were missed"),
            SpsResent { bits } => say!("{bits} earlier SPS bits are sent again with their groups (sps-ack-resend=on)"),
            Type3 => say!("a one-shot request: the Type-3 codebook, in place of any other"),
            ReleasesAppended => say!("SPS releases follow the codebook (type3-sps-release=append)"),
            NdiBundled => say!("two blocks share a bit, followed by both NDIs (type3-ndi-bundling=on)"),
            SpatialBundling => say!("spatial bundling: two transport blocks share a bit"),
            Multicast => say!("multicast bits follow the unicast ones"),
            OneBitBeforeConfiguration => say!("one bit at most, as no codebook is configured"),
            UplinkDai { field, value } => say!("uplink DAI field {field} is {value}, which sets the size"),
            UplinkDaiSaysNone { field } => say!("uplink DAI field {field} is 4 and no DCI was detected: no bits"),
            BwpChanged { cell } => say!("assignments on cell {cell} from before a BWP change are passed over"),
            ResourceSet { set, uci_bits, pri } => {
                say!("O_UCI = {uci_bits} picks resource set {set}, and the last DCI's PRI is {pri}")
            }
            ResourceByCce { cce, cces } => say!("the set has over 8 resources, so CCE {cce} of {cces} counts too"),
            CommonResource { row, pri, cce } => say!("row {row} of the common resources, by PRI {pri} and CCE {cce}"),
            SpsResource => say!("SPS bits alone use the resource configured for them"),
            SrResource { id } => say!("the resource of SR {id}, which is positive"),
            CsiResource { report } => say!("the resource of CSI report {report}"),
            MultiCsiResource => say!("reports overlap, so they share a multi-CSI resource"),
            PeriodicCsi { report } => say!("CSI report {report} is due"),
            CsiDropped { report, cause } => match cause {
                CsiLoss::Priority => say!("CSI report {report} is dropped for one of higher priority"),
                CsiLoss::NotSimultaneous => say!("CSI report {report} is dropped: simultaneousHARQ-ACK-CSI is not set"),
                CsiLoss::CodeRate => say!("CSI report {report} is dropped: it does not fit at maxCodeRate"),
                CsiLoss::Part2 => {
                    say!("part 2 of CSI report {report} is cut short: the resource has no room for all of it")
                }
                CsiLoss::Aperiodic => say!("CSI report {report} is dropped for the aperiodic one"),
                CsiLoss::SemiPersistent => say!("CSI report {report} is dropped for the PUSCH's semi-persistent one"),
            },
            SrBits { occasions } => {
                say!("K = {occasions} SR occasions overlap, and ceil(log2(K + 1)) bits name the positive one")
            }
            SrByCyclicShift => say!("the cyclic shift tells the positive SR"),
            SrDroppedByFormat1 => say!("a format 0 SR yields to format 1 HARQ-ACK"),
            SrDroppedByPusch => say!("the positive SR overlaps this PUSCH and is not sent"),
            FewerPrbs { configured } => say!("the UCI needs fewer than the resource's {configured} PRBs"),
            PucchRepetition { number, of } => say!("repetition {number} of {of}"),
            OverlapsPucch { resource, candidates: 1 } => {
                say!("it alone overlaps PUCCH resource {resource}, and takes its UCI")
            }
            OverlapsPucch { resource, candidates } => {
                say!("selected of {candidates} PUSCHs that overlap PUCCH resource {resource}")
            }
            NoPucch { puschs: 1 } => say!("no HARQ-ACK PUCCH: the slot's only PUSCH is selected"),
            NoPucch { puschs } => say!("no HARQ-ACK PUCCH: selected of the slot's {puschs} PUSCHs"),
            Beats { cell, symbol, by } => say!("goes before the PUSCH on cell {cell} at symbol {symbol}: {by}"),
            LosesTo { cell, symbol, by } => say!("UCI goes on the PUSCH on cell {cell} at symbol {symbol}: {by}"),
            Excluded { rule } => say!("no HARQ-ACK PUCCH, and its uplink DAI says none: not a candidate ({rule})"),
            OtherExcluded { cell, symbol } => {
                say!("the PUSCH on cell {cell} at symbol {symbol} is excluded by its uplink DAI")
            }
            SelectedBeforeDai => say!("no PUSCH is excluded by its uplink DAI (no-pucch-selection=option1)"),
            NoCapability => {
                say!("no HARQ-ACK PUCCH, several PUSCHs, and no mux-HARQ-ACK-withoutPUCCH-onPUSCH: no HARQ-ACK")
            }
            NeverWithoutPucch => say!("no HARQ-ACK PUCCH: no HARQ-ACK (no-pucch-selection=never)"),
            NoDaiField => say!("no HARQ-ACK PUCCH, and no uplink DAI to follow: no HARQ-ACK"),
            RepeatedWithoutPucch => say!("only a PUCCH tells which PUSCH of such a grant takes HARQ-ACK: none does"),
            PucchElsewhere => say!("the HARQ-ACK PUCCH does not overlap it, so its uplink DAI is not used"),
            AlsoInThisSlot => say!("the PUCCH overlaps this slot of the selected grant too"),
            MovedToLastPusch => say!("UCI goes on the grant's last PUSCH (multi-pusch-uci=last)"),
            PuschYields { cell } => say!("a PUSCH on cell {cell} is not sent, to make way for this UCI"),
        }
    }
}

impl fmt::Display for Precedence {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(match self {
            Self::AperiodicCsi => "aperiodic CSI first",
            Self::Granted => "granted before configured",
            Self::LowerCell => "the lowest cell first",
            Self::Earlier => "the earliest first",
        })
    }
}
