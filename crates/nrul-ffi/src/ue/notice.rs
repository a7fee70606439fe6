//! What the network got wrong, and what could not be done.

use std::ffi::c_char;
use std::fmt::Display;

use nrul::Record;
use nrul_core::{CellIndex, Slot};

/// The classes of notice.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[repr(C)]
pub enum NrulNoticeKind {
    /// The UE met something that it does not expect. docs/uci.md lists the codes, and what the UE does about each.
    Diagnostic = 1,
    /// A transmission, or an input of the host, came to nothing. docs/c-abi.md lists the codes.
    NotSent = 2,
    /// A PDSCH is of a kind that nrul cannot decode, and counts as NACK. The code is "not-decoded".
    NotDecoded = 3,
    /// The cell is lost. The code is "sync-lost", and the slot is 0.
    SyncLost = 4,
}

/// Something that a host may want to count, log or act on. None stops the UE.
#[repr(C)]
pub struct NrulNotice {
    /// Its sizeof in this library.
    pub size: u32,
    /// The ServCellIndex.
    pub cell: u32,
    /// The slot of the DCI or the transmission that it is about.
    pub slot: u64,
    /// Its class.
    pub kind: NrulNoticeKind,
    /// Its case, such as "slot-already-decided". Codes do not change from one version to the next.
    pub code: *const c_char,
    /// The same in words, which may.
    pub text: *const c_char,
}

/// A notice before it is put into words.
pub(super) struct Notice<'a> {
    pub kind: NrulNoticeKind,
    pub code: &'static str,
    pub slot: Slot,
    pub cell: CellIndex,
    pub text: &'a dyn Display,
}

impl<'a> Notice<'a> {
    pub fn of(record: &'a Record) -> Option<Self> {
        use NrulNoticeKind::*;
        let pcell = CellIndex::ZERO;
        Some(match record {
            Record::Diagnostic(it) => {
                Self { kind: Diagnostic, code: it.kind.name(), slot: it.slot, cell: it.cell, text: it }
            }
            &Record::NotSent { slot, cell, ref reason, .. } => {
                Self { kind: NotSent, code: reason.name(), slot, cell, text: reason }
            }
            &Record::NotDecoded { slot, ref reason, .. } => {
                Self { kind: NotDecoded, code: "not-decoded", slot, cell: pcell, text: reason }
            }
            Record::SyncLost(loss) => {
                Self { kind: SyncLost, code: "sync-lost", slot: Slot(0), cell: pcell, text: loss }
            }
            _ => return None,
        })
    }
}
