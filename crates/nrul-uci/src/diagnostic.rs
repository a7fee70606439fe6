//! What the UE does not expect, and what it does instead.

use std::fmt;

use nrul_core::{CellIndex, Slot};

/// One unexpected thing. None ends the run.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct Diagnostic {
    /// What happened.
    pub kind: DiagnosticKind,
    /// The slot of the DCI or transmission at fault.
    pub slot: Slot,
    /// Its cell.
    pub cell: CellIndex,
    /// For [`DiagnosticKind::InvalidDciField`], what is wrong with the DCI.
    pub fault: Option<nrul_dci::DciError>,
}

macro_rules! kinds {
    ($($variant:ident = $name:literal, $clause:literal, $case:literal, $fallback:literal;)*) => {
        /// The cases.
        #[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
        #[non_exhaustive]
        pub enum DiagnosticKind {
            $(#[doc = concat!("`", $name, "`: ", $case, "; ", $fallback, ".")] $variant,)*
        }

        impl DiagnosticKind {
            /// Every case.
            pub const ALL: &[Self] = &[$(Self::$variant),*];

            /// Its name in traces.
            pub const fn name(self) -> &'static str {
                [$($name),*][self as usize]
            }

            /// The specification and clause that rule it out.
            pub const fn clause(self) -> &'static str {
                [$($clause),*][self as usize]
            }

            /// What happened, in words.
            pub const fn case(self) -> &'static str {
                [$($case),*][self as usize]
            }

            /// What the UE does about it.
            pub const fn fallback(self) -> &'static str {
                [$($fallback),*][self as usize]
            }
        }
    };
}

kinds! {
    PdschProcessingTime = "pdsch-processing-time", "38.214 5.3",
        "a PDSCH ends under N1 + d1,1 before its HARQ-ACK", "its bits are NACK";
    PuschPreparationTime = "pusch-preparation-time", "38.214 6.4",
        "a grant ends under N2 + d2,1 before its PUSCH", "the grant is ignored";
    DciProcessingTime = "dci-processing-time", "38.213 10.2",
        "a release or a trigger without PDSCH ends under N before its HARQ-ACK", "it is sent anyway";
    MultiplexingTimeline = "multiplexing-timeline", "38.213 9.2.5",
        "overlapping channels start too soon after a PDSCH or PDCCH", "they are multiplexed anyway";
    PucchOverrideTooLate = "pucch-override-too-late", "38.213 9.2.3",
        "a further DCI ends under N3 before the PUCCH resource so far", "it counts as missed";
    DlDciAfterUlGrant = "dl-dci-after-ul-grant", "38.213 9",
        "a downlink DCI follows the grant of the PUSCH that it lands on", "it is NACK in Type-1, and else counts as missed";
    BwpSwitchTooLate = "bwp-switch-too-late", "38.213 9.1.2",
        "a downlink BWP switch ends under N3 before a PUCCH, or N2 before a PUSCH, with HARQ-ACK", "the UE carries on";
    InapplicableK1WithRequest = "inapplicable-k1-with-request", "38.213 9.1",
        "a one-shot or two-group request has the inapplicable K1", "the request is ignored and a PDSCH waits";
    AllProcessesWaiting = "all-processes-waiting", "38.213 9.1.3",
        "every HARQ process of a cell waits on an inapplicable K1", "the UE carries on";
    K1OutsideSet = "k1-outside-set", "38.213 9.1.2.1",
        "a DCI gives a K1 that has no Type-1 occasion", "it counts as missed";
    InvalidDciField = "invalid-dci-field", "38.212 7.3.1",
        "a DCI has a field that means nothing in this configuration", "it counts as missed";
    NoPucchResource = "no-pucch-resource", "38.213 9.2.1",
        "no PUCCH resource set holds the UCI, or the PRI is past the set", "there is no PUCCH";
    HarqProcessBusy = "harq-process-busy", "38.214 5.1",
        "a PDSCH comes before the HARQ-ACK of its process is due", "both are reported";
    OccasionReused = "occasion-reused", "38.213 9.1.2.1",
        "two PDSCHs share a Type-1 occasion", "the later DCI wins";
    InconsistentDai = "inconsistent-dai", "38.213 9.1.3",
        "total DAIs differ in one occasion, or two groups each ask for themselves alone", "the last DCI wins";
    PuschCollision = "pusch-collision", "38.214 6.1",
        "two granted PUSCHs overlap on a cell", "the later grant wins";
    TwoCodebooksOnPusch = "two-codebooks-on-pusch", "38.213 9",
        "UCI of one type from two PUCCH slots chooses one PUSCH", "the earlier wins";
    TwoAperiodicCsi = "two-aperiodic-csi", "38.213 9",
        "two candidate PUSCHs carry aperiodic CSI", "the usual order decides between them";
    UplinkOnDownlinkSymbol = "uplink-on-downlink-symbol", "38.213 11.1",
        "a scheduled PUCCH or single-slot PUSCH meets a downlink symbol", "it is not sent";
    NoSuchOccasion = "no-such-occasion", "38.213 9",
        "an event names a PDSCH, SR occasion, CSI report, SRS set, BWP, cell or timing advance group that the UE does not have", "it is ignored";
    SlotAlreadyDecided = "slot-already-decided", "38.213 9",
        "an event came after the uplink slot that it bears on was decided", "that transmission goes without it";
    CapacityExceeded = "capacity-exceeded", "38.212 5.2.1",
        "there are more UCI bits than a channel can code, or more pending DCIs than the UE holds", "the excess is dropped";
    InactiveBwp = "inactive-bwp", "38.321 5.15.1",
        "a granted PUSCH lies on a BWP or a cell that is no longer active", "it is not sent";
    MinimumSchedulingOffset = "minimum-scheduling-offset", "38.214 5.3.1",
        "a DCI gives a K0 or K2 below the minimum in force", "it is followed anyway";
}

impl fmt::Display for Diagnostic {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{}: {}", self.kind.clause(), self.kind.case())?;
        if let Some(fault) = self.fault {
            write!(f, " ({fault})")?;
        }
        write!(f, "; {}", self.kind.fallback())
    }
}

/// The diagnostics since the last decided slot, within a fixed capacity.
#[derive(Clone, Debug)]
pub(crate) struct Diagnostics(pub Vec<Diagnostic>);

impl Diagnostics {
    pub fn new(capacity: usize) -> Self {
        Self(Vec::with_capacity(capacity))
    }

    #[cold]
    pub fn note(&mut self, kind: DiagnosticKind, slot: Slot, cell: CellIndex) {
        self.push(Diagnostic { kind, slot, cell, fault: None });
    }

    #[cold]
    pub fn invalid(&mut self, fault: nrul_dci::DciError, slot: Slot, cell: CellIndex) {
        self.push(Diagnostic { kind: DiagnosticKind::InvalidDciField, slot, cell, fault: Some(fault) });
    }

    /// The last place is kept to say that some were lost.
    fn push(&mut self, diagnostic: Diagnostic) {
        match self.0.capacity() - self.0.len() {
            0 => {}
            1 => self.0.push(Diagnostic { kind: DiagnosticKind::CapacityExceeded, fault: None, ..diagnostic }),
            _ if self.0.last() == Some(&diagnostic) => {}
            _ => self.0.push(diagnostic),
        }
    }
}
