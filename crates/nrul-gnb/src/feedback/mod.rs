//! What a gNB expects of the UE: TS 38.213 clause 9 from the other side.
//!
//! The loopback and the study both use this one [`FeedbackModel`]. It is written apart from `nrul-uci` and uses none
//! of it. A gNB knows what it scheduled, so it never runs the UE's pseudo-code: it lists its assignments.

mod assignment;
mod codebook;
mod csi;
mod dai;
mod directions;
mod due;
mod model;
mod pucch;
mod recovery;
mod rules;
mod transmission;
mod type1;
mod type2;
mod type3;

pub use assignment::{AssignedPdsch, PdschId};
pub use codebook::{BitMeaning, CodebookLayout, Place};
pub use csi::ExpectedCsi;
pub use dai::UplinkDais;
pub use due::{FeedbackRequest, GroupRequest};
pub use model::FeedbackModel;
pub use rules::FeedbackRules;
pub use transmission::{ExpectedChannel, ExpectedTransmission, GrantedPusch, PuschId, select_pusch};
pub(crate) use {assignment::codewords, directions::ue_may_send, pucch::common_pucch, type1::k1_set};
