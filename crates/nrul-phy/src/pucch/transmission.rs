//! One PUCCH in one slot.

use super::layout::PucchLayout;
use crate::pdu::PucchPdu;

/// What every format needs to know of one transmission.
pub(super) struct Transmission<'a> {
    pub pdu: &'a PucchPdu,
    pub layout: &'a PucchLayout,
    /// n_s,f.
    pub slot: usize,
    pub amplitude: f32,
}
