//! Why a transmission looks as it does: small values on the slot's path, worded off it.

use std::fmt;

use arrayvec::ArrayVec;
use nrul_core::{CellIndex, HarqId, Slot};
use nrul_dci::DaiValue;

use crate::rules::UlDaiExclusion;

/// The rules that led to a decision, and what each of its HARQ-ACK bits stands for.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Why {
    reasons: ArrayVec<Reason, 48>,
    bits: ArrayVec<BitRun, 128>,
}

impl Why {
    /// The rules applied, in order.
    pub fn reasons(&self) -> &[Reason] {
        &self.reasons
    }

    /// The HARQ-ACK bits in order, as runs whose lengths add up to the codebook's.
    pub fn bits(&self) -> &[BitRun] {
        &self.bits
    }

    /// All of it in words: the reasons, then the bits.
    pub fn lines(&self) -> impl Iterator<Item = impl fmt::Display> {
        let runs =
            self.bits.iter().scan(0, |next, &run| Some(Line::Bits(std::mem::replace(next, *next + run.len), run)));
        self.reasons.iter().copied().map(Line::Reason).chain(runs)
    }

    pub(crate) fn clear(&mut self) {
        self.reasons.clear();
        self.bits.clear();
    }

    /// Takes back the codebook, and the reasons from place `reasons` on.
    pub(crate) fn retract(&mut self, reasons: usize) {
        self.reasons.truncate(reasons);
        self.bits.clear();
    }

    #[inline]
    pub(crate) fn add(&mut self, reason: Reason) {
        if !self.reasons.is_full() {
            self.reasons.push(reason);
        }
    }

    #[inline]
    pub(crate) fn add_bits(&mut self, run: BitRun) {
        if self.bits.try_push(run).is_err()
            && let Some(last) = self.bits.last_mut()
        {
            *last = BitRun::gap(BitSource::Unlisted, CellIndex::ZERO, last.len + run.len);
        }
    }

    /// Like [`Self::add_bits`], but it joins a run of the same kind.
    #[inline]
    pub(crate) fn add_gap(&mut self, run: BitRun) {
        match self.bits.last_mut() {
            Some(last) if (last.source, last.cell) == (run.source, run.cell) => last.len += run.len,
            _ => self.add_bits(run),
        }
    }
}

enum Line {
    Reason(Reason),
    /// A run, and the place of its first bit.
    Bits(u16, BitRun),
}

impl fmt::Display for Line {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Reason(reason) => reason.fmt(f),
            Self::Bits(first, run @ BitRun { len: 1, .. }) => write!(f, "bit {first}: {run}"),
            Self::Bits(first, run) => write!(f, "bits {first} to {}: {run}", first + run.len - 1),
        }
    }
}

/// Consecutive HARQ-ACK bits that stand for one thing.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct BitRun {
    /// How many bits.
    pub len: u16,
    /// What they stand for.
    pub source: BitSource,
    /// The slot of the DCI, or of an SPS PDSCH. It has no meaning for a gap.
    pub slot: Slot,
    /// The first symbol of that DCI or SPS PDSCH.
    pub symbol: u8,
    /// The scheduled cell.
    pub cell: CellIndex,
    /// The HARQ process.
    pub harq: HarqId,
}

impl BitRun {
    pub(crate) const fn gap(source: BitSource, cell: CellIndex, len: u16) -> Self {
        Self { len, source, slot: Slot(0), symbol: 0, cell, harq: HarqId::ZERO }
    }
}

macro_rules! sources {
    ($($(#[$doc:meta])* $variant:ident = $name:literal;)*) => {
        /// What HARQ-ACK bits stand for.
        #[derive(Clone, Copy, Debug, PartialEq, Eq)]
        #[non_exhaustive]
        pub enum BitSource {
            $($(#[$doc])* $variant,)*
        }

        impl BitSource {
            /// Its name in traces.
            pub const fn name(self) -> &'static str {
                [$($name),*][self as usize]
            }
        }
    };
}

sources! {
    /// The PDSCH of a DCI.
    Pdsch = "pdsch";
    /// An SPS PDSCH.
    Sps = "sps";
    /// An SPS release.
    Release = "release";
    /// NACK for a PDSCH that is too recent to decode.
    Undecoded = "undecoded";
    /// For such a PDSCH, what was last reported (`type3-undecoded=previous`).
    Previous = "previous";
    /// NACK for a PDSCH that was skipped (`harq-process-reuse=when-sent`).
    Skipped = "skipped";
    /// NACK for a DCI that came after the PUSCH's grant.
    AfterGrant = "after-grant";
    /// NACK for DCIs that a DAI shows were missed.
    Missed = "missed";
    /// NACK for Type-1 occasions without a PDSCH for this slot.
    EmptyOccasion = "empty-occasion";
    /// NACK for HARQ processes with nothing to report in Type-3.
    EmptyProcess = "empty-process";
    /// The rest of a codebook that has too many parts to list.
    Unlisted = "unlisted";
}

impl BitSource {
    /// Whether the run names a DCI or PDSCH, rather than a gap.
    pub const fn has_origin(self) -> bool {
        !matches!(self, Self::Missed | Self::EmptyOccasion | Self::EmptyProcess | Self::Unlisted)
    }
}

impl fmt::Display for BitRun {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let Self { slot, symbol, cell, harq, .. } = self;
        let at = format_args!("slot {slot} symbol {symbol}, cell {cell}");
        match self.source {
            BitSource::Pdsch => write!(f, "the PDSCH of the DCI in {at}, process {harq}"),
            BitSource::Sps => write!(f, "the SPS PDSCH in {at}, process {harq}"),
            BitSource::Release => write!(f, "the SPS release in {at}"),
            BitSource::Undecoded => write!(f, "NACK: the PDSCH from {at}, process {harq}, is not decoded yet"),
            BitSource::Previous => {
                write!(f, "the last report again: the PDSCH from {at}, process {harq}, is not decoded yet")
            }
            BitSource::Skipped => {
                write!(f, "NACK: the PDSCH from {at} was skipped, as process {harq} held an unsent result")
            }
            BitSource::AfterGrant => write!(f, "NACK: the DCI in {at} came after the grant"),
            BitSource::Missed => f.write_str("NACK: a DAI counts more DCIs here than were detected"),
            BitSource::EmptyOccasion => write!(f, "NACK: no PDSCH for this slot in these occasions of cell {cell}"),
            BitSource::EmptyProcess => write!(f, "NACK: nothing to report for these processes of cell {cell}"),
            BitSource::Unlisted => f.write_str("further bits, not listed"),
        }
    }
}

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
}

impl Reason {
    /// The clause of TS 38.213, or of the specification named.
    pub const fn clause(&self) -> &'static str {
        use Reason::*;
        match self {
            Granted { .. } => "38.214 6.1.2.1",
            RandomAccess => "8.3",
            Configured { .. } => "38.214 6.1.2.3",
            AperiodicCsi { .. } => "38.214 5.2.3",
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
                CsiLoss::Part2 => say!("part 2 of CSI report {report} is dropped: the resource has no room for it"),
                CsiLoss::Aperiodic => say!("CSI report {report} is dropped for the aperiodic one"),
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
