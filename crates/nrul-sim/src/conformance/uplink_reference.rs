//! The carrier and the reference channels of the uplink's points (TS 38.104 annex A).

use nrul_core::{Numerology, Rnti};
use nrul_phy::Carrier;
use nrul_phy::pdu::PuschPdu;

use crate::waveform::ReferenceChannel;

/// The PRBs of 10 MHz at 30 kHz.
pub(super) const PRBS: u16 = 24;
pub(super) const RNTI: Rnti = Rnti(0x4601);

pub(super) fn carrier() -> Carrier {
    Carrier::new(Numerology::Khz30, PRBS)
        .and_then(|carrier| carrier.with_frequency_hz(3_500_010_000))
        .expect("in range")
}

/// A fixed reference channel of TS 38.104 annex A.
#[derive(Clone, Copy)]
pub(super) struct Frc {
    pub name: &'static str,
}

pub(super) const A3_11: Frc = Frc { name: "G-FR1-A3-11" };
pub(super) const A3_32: Frc = Frc { name: "G-FR1-A3-32" };
pub(super) const A4_11: Frc = Frc { name: "G-FR1-A4-11" };
pub(super) const A5_11: Frc = Frc { name: "G-FR1-A5-11" };
pub(super) const A9_3: Frc = Frc { name: "G-FR1-A9-3" };

impl Frc {
    /// With Tables 8.2.1.1-1, 8.2.2.1-1 and 8.2.3.1-1, for mapping type A. The PDU's defaults give the rest of them.
    pub fn pdu(self) -> PuschPdu {
        let mut pdu = ReferenceChannel::named(self.name).expect("it is in the tables").pdu(&carrier());
        pdu.rnti = RNTI;
        pdu
    }
}
