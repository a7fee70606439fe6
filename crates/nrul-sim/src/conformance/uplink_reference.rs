//! The carrier and the reference channels of the uplink's points (TS 38.104 annex A).

use nrul_core::mcs::CodeRate;
use nrul_core::{BitCount, Modulation, Numerology, PrbRange, Rnti};
use nrul_phy::Carrier;
use nrul_phy::pdu::{PuschPdu, UlSch};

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
    modulation: Modulation,
    rate_x1024: u16,
    payload: BitCount,
    transform_precoding: bool,
}

const fn frc(name: &'static str, modulation: Modulation, rate_x1024: u16, payload: u32) -> Frc {
    Frc { name, modulation, rate_x1024, payload: BitCount(payload), transform_precoding: false }
}

pub(super) const A3_11: Frc = frc("G-FR1-A3-11", Modulation::Qpsk, 193, 1320);
pub(super) const A3_32: Frc = Frc { name: "G-FR1-A3-32", transform_precoding: true, ..A3_11 };
pub(super) const A4_11: Frc = frc("G-FR1-A4-11", Modulation::Qam16, 658, 8968);
pub(super) const A5_11: Frc = frc("G-FR1-A5-11", Modulation::Qam64, 567, 11528);
pub(super) const A9_3: Frc = frc("G-FR1-A9-3", Modulation::Qam256, 682, 18432);

impl Frc {
    /// With Tables 8.2.1.1-1, 8.2.2.1-1 and 8.2.3.1-1, for mapping type A. The PDU's defaults give the rest of them.
    pub fn pdu(self) -> PuschPdu {
        let mut pdu = PuschPdu::default();
        pdu.rnti = RNTI;
        pdu.prbs = PrbRange::new(0, PRBS).into();
        pdu.dmrs.positions.additional = 1;
        pdu.modulation = self.modulation;
        pdu.transform_precoding = self.transform_precoding;
        pdu.code_rate = CodeRate::from_x2048(2 * self.rate_x1024).expect("below 1");
        pdu.ul_sch = Some(UlSch::new(self.payload));
        pdu
    }
}
