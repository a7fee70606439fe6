//! The steps of a connection.

use std::fmt;
use std::time::Duration;

use nrul::core::{Rnti, Slot, Tc};
use nrul::l2::Malformed;

use super::failure::{AttemptFailure, Failure};

/// One step, and when it was taken.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Notice {
    /// The downlink slot.
    pub slot: Slot,
    /// That slot's start, from slot 0.
    pub time: Duration,
    /// The step.
    pub step: Step,
}

/// Where a UE stands in its cell.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum State {
    /// It waits before it asks for a connection.
    #[default]
    Idle,
    /// It does random access for one.
    Accessing,
    /// It has a C-RNTI, and RRCSetupComplete is not acknowledged yet.
    SettingUp(Rnti),
    /// It is connected.
    Connected(Rnti),
}

/// What started random access.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum AccessCause {
    /// RRCSetupRequest is to be sent.
    Setup,
    /// There is data, and no SR resource to ask for a grant.
    UplinkData,
    /// A PDCCH order.
    PdcchOrder,
}

/// Something that the MAC or RRC did or learnt.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub enum Step {
    /// Random access begins.
    RandomAccess(AccessCause),
    /// A preamble is chosen.
    #[non_exhaustive]
    Preamble {
        /// Which of the cell's 64.
        index: u8,
        /// The SS/PBCH block that it and its occasion belong to.
        ssb: u8,
        /// The uplink slot of the occasion.
        slot: Slot,
        /// PREAMBLE_TRANSMISSION_COUNTER.
        count: u8,
    },
    /// Its response came.
    #[non_exhaustive]
    Response {
        /// T_A.
        timing_advance: u16,
        /// None in contention-free access.
        tc_rnti: Option<Rnti>,
    },
    /// Msg3 was sent for this time, from 1.
    Msg3(u8),
    /// A preamble led nowhere.
    AttemptFailed(AttemptFailure),
    /// Random access for a set-up succeeded, and gave this C-RNTI.
    ContentionResolved(Rnti),
    /// Random access of a UE that has a C-RNTI succeeded.
    AccessCompleted,
    /// RRCSetup is in force, and RRCSetupComplete waits for a grant.
    Setup,
    /// The gNB has acknowledged RRCSetupComplete.
    #[non_exhaustive]
    Connected {
        /// The C-RNTI.
        rnti: Rnti,
        /// The time since random access began.
        after: Duration,
    },
    /// RRCReject came, and the UE waits so long.
    Rejected(Duration),
    /// RRCRelease came.
    Released,
    /// The UE is idle again.
    Failed(Failure),
    /// No preamble has been answered, so the UE now sends this much earlier than the radio's delay says.
    DelayCorrection(Tc),
    /// `timeAlignmentTimer` has expired.
    TimeAlignmentExpired,
    /// So many SRs brought no grant.
    RequestsFailed(u32),
    /// A NAS message came. Nobody answers it.
    Nas(Vec<u8>),
    /// An RRC message of this name came. Nobody answers it.
    Unanswered(String),
    /// The first subPDU with this LCID came, which this MAC has no use for.
    Ignored(u8),
    /// The first PDU came that cannot be read.
    Malformed(Malformed),
    /// An RRC message cannot be read.
    Unreadable(String),
    /// SIB1 is no longer the one that the UE was started with, so the UE stops.
    CellChanged,
    /// One of many UEs is switched on.
    Arrived,
    /// It is switched off, without a word to the gNB.
    Left,
}

impl Step {
    /// Its name in a trace.
    pub const fn name(&self) -> &'static str {
        match self {
            Self::RandomAccess(_) => "random_access",
            Self::Preamble { .. } => "preamble",
            Self::Response { .. } => "response",
            Self::Msg3(_) => "msg3",
            Self::AttemptFailed(_) => "attempt_failed",
            Self::ContentionResolved(_) => "contention_resolved",
            Self::AccessCompleted => "access_completed",
            Self::Setup => "rrc_setup",
            Self::Connected { .. } => "connected",
            Self::Rejected(_) => "rejected",
            Self::Released => "released",
            Self::Failed(_) => "failed",
            Self::DelayCorrection(_) => "delay_correction",
            Self::TimeAlignmentExpired => "time_alignment_expired",
            Self::RequestsFailed(_) => "sr_failed",
            Self::Nas(_) => "nas",
            Self::Unanswered(_) => "unanswered",
            Self::Ignored(_) => "ignored",
            Self::Malformed(_) | Self::Unreadable(_) => "malformed",
            Self::CellChanged => "cell_changed",
            Self::Arrived => "arrived",
            Self::Left => "left",
        }
    }

    /// How well it explains a UE that is not connected.
    pub(crate) const fn setback_rank(&self) -> u8 {
        match self {
            Self::Failed(_) | Self::Rejected(_) | Self::Released => 2,
            Self::AttemptFailed(_) | Self::RequestsFailed(_) => 1,
            _ => 0,
        }
    }

    /// The state that it brings, if it brings another.
    pub const fn leads_to(&self) -> Option<State> {
        Some(match *self {
            Self::RandomAccess(AccessCause::Setup) => State::Accessing,
            Self::ContentionResolved(rnti) => State::SettingUp(rnti),
            Self::Connected { rnti, .. } => State::Connected(rnti),
            Self::Rejected(_) | Self::Released | Self::Failed(_) | Self::CellChanged | Self::Left => State::Idle,
            _ => return None,
        })
    }
}

impl fmt::Display for State {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Idle => write!(f, "idle"),
            Self::Accessing => write!(f, "random access"),
            Self::SettingUp(rnti) => write!(f, "setting up, RNTI {rnti}"),
            Self::Connected(rnti) => write!(f, "connected, RNTI {rnti}"),
        }
    }
}

impl fmt::Display for Step {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::RandomAccess(AccessCause::Setup) => write!(f, "random access, for RRCSetupRequest (38.331 5.3.3.2)"),
            Self::RandomAccess(AccessCause::UplinkData) => {
                write!(f, "random access: there is data, and no SR resource (38.321 5.4.4)")
            }
            Self::RandomAccess(AccessCause::PdcchOrder) => write!(f, "random access by PDCCH order (38.321 5.1.1)"),
            Self::Preamble { index, ssb, slot, count } => {
                write!(f, "attempt {count}: preamble {index} in slot {slot}, an occasion of SSB {ssb} (38.213 8.1)")
            }
            Self::Response { timing_advance, tc_rnti: Some(rnti) } => {
                write!(f, "RAR with T_A {timing_advance} and TC-RNTI {rnti} (38.321 5.1.4)")
            }
            Self::Response { timing_advance, tc_rnti: None } => {
                write!(f, "RAR with T_A {timing_advance}, free of contention (38.321 5.1.4)")
            }
            Self::Msg3(1) => write!(f, "Msg3 (38.321 5.1.5)"),
            Self::Msg3(count) => write!(f, "Msg3 again, transmission {count} (38.321 5.1.5)"),
            Self::AttemptFailed(failure) => write!(f, "{failure}"),
            Self::ContentionResolved(rnti) => write!(f, "Msg4 has our identity: the C-RNTI is {rnti} (38.321 5.1.5)"),
            Self::AccessCompleted => write!(f, "random access has succeeded (38.321 5.1.6)"),
            Self::Setup => write!(f, "RRCSetup is applied, and RRCSetupComplete waits for a grant (38.331 5.3.3.4)"),
            Self::Connected { rnti, after } => {
                write!(f, "connected as {rnti} after {} ms: RRCSetupComplete is acknowledged", after.as_millis())
            }
            Self::Rejected(wait) => write!(f, "RRCReject: next attempt in {} s (38.331 5.3.15)", wait.as_secs_f32()),
            Self::Released => write!(
                f,
                "RRCRelease (38.331 5.3.8). A gNB sends it to a UE that stays without NAS and security, among others"
            ),
            Self::Failed(failure) => write!(f, "{failure}"),
            Self::DelayCorrection(earlier) => {
                write!(
                    f,
                    "looking for the PRACH window: the radio's delay is taken as {:+.1} us off",
                    earlier.samples(1_000_000)
                )
            }
            Self::TimeAlignmentExpired => write!(
                f,
                "timeAlignmentTimer has expired: SR, CSI and SRS are released, and the uplink needs random access \
                 (38.321 5.2)"
            ),
            Self::RequestsFailed(count) => {
                write!(f, "{count} SRs brought no grant: SR, CSI and SRS are released (38.321 5.4.4)")
            }
            Self::Nas(message) => write!(f, "NAS message {}, which is for a host stack", nrul_rrc::to_hex(message)),
            Self::Unanswered(name) => write!(f, "{name} is not answered: it is for a host stack"),
            Self::Ignored(lcid) => write!(f, "subPDUs with LCID {lcid} are ignored: they are for a host stack"),
            Self::Malformed(why) => write!(f, "a PDU is discarded: {why} (38.321 5.13)"),
            Self::Unreadable(why) => write!(f, "an RRC message is discarded: {why} (38.331 10.2)"),
            Self::CellChanged => write!(f, "SIB1 has changed, so the cell is read again"),
            Self::Arrived => write!(f, "switched on"),
            Self::Left => write!(f, "switched off: the gNB is not told, since only NAS could do that"),
        }
    }
}
