//! The PRBs of a PUCCH (TS 38.213 9.2.1): a range in each hop, or interlaces (TS 38.211 4.4.4.6).

use nrul_core::{Numerology, PrbRange, PrbSet};

use crate::pdu::{PucchFormat, PucchInterlace, PucchPdu};
use crate::{Carrier, PduError};

/// M_RB of format 3: up to 16 with no factor but 2, 3 and 5, and 20 on two interlaces.
pub(super) const FORMAT3_PRBS: [u16; 13] = [1, 2, 3, 4, 5, 6, 8, 9, 10, 12, 15, 16, 20];

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) struct Resource {
    /// Of each hop. Without hopping they are equal.
    pub prbs: [PrbSet; 2],
    pub count: u16,
    /// M, and the PRB that n_IRB counts from.
    interlacing: Option<(u16, u16)>,
}

impl Resource {
    pub fn new(carrier: &Carrier, pdu: &PucchPdu) -> Result<Self, PduError> {
        if let Some(interlace) = pdu.interlace {
            return Self::interlaced(carrier, pdu, interlace);
        }
        let count = pdu.prbs.len;
        let most = if matches!(pdu.format, PucchFormat::F2 | PucchFormat::F3) { 16 } else { 1 };
        PduError::check_range("prbs", count, 1..=most)?;
        if pdu.format == PucchFormat::F3 && !FORMAT3_PRBS.contains(&count) {
            return Err(PduError::of("prbs", count, "is not 2^a 3^b 5^c, as format 3 needs"));
        }
        let second = PrbRange::new(pdu.second_hop_prb.unwrap_or(pdu.prbs.start), count);
        carrier.check_prbs("prb", pdu.prbs)?;
        carrier.check_prbs("second_hop_prb", second)?;
        Ok(Self { prbs: [pdu.prbs.into(), second.into()], count, interlacing: None })
    }

    fn interlaced(carrier: &Carrier, pdu: &PucchPdu, interlace: PucchInterlace) -> Result<Self, PduError> {
        let period = match carrier.scs() {
            Numerology::Khz15 => 10,
            Numerology::Khz30 => 5,
            _ => return Err(PduError::new("interlace", "needs an scs of 15 or 30 kHz")),
        };
        PduError::check(pdu.format != PucchFormat::F4, "interlace", "does not go with format 4")?;
        PduError::check(pdu.second_hop_prb.is_none(), "second_hop_prb", "does not go with an interlace")?;
        carrier.check_prbs("prb", pdu.prbs)?;
        PduError::check_range("interlace.bwp_start", interlace.bwp_start, 0..=pdu.prbs.start)?;
        let second = interlace.second.filter(|_| matches!(pdu.format, PucchFormat::F2 | PucchFormat::F3));
        PduError::check(second != Some(interlace.first), "interlace.second", "must differ from the first")?;
        let mut prbs = PrbSet::EMPTY;
        for (key, index) in [("interlace.first", Some(interlace.first)), ("interlace.second", second)] {
            let Some(index) = index.map(u16::from) else { continue };
            PduError::check_range(key, index, 0..=period - 1)?;
            let lowest =
                pdu.prbs.start + (index + period - (pdu.prbs.start + carrier.offset_to_carrier()) % period) % period;
            let own = (lowest..pdu.prbs.end()).step_by(period.into());
            if !matches!(own.len(), 10 | 11) {
                return Err(PduError::of(
                    "prbs",
                    pdu.prbs.len,
                    "is not an RB set: an interlace must have 10 or 11 PRBs in it",
                ));
            }
            for prb in own.take(if pdu.format == PucchFormat::F3 { 10 } else { 11 }) {
                prbs.insert(PrbRange::new(prb, 1));
            }
        }
        Ok(Self { prbs: [prbs; 2], count: prbs.len(), interlacing: Some((period, interlace.bwp_start)) })
    }

    /// n_IRB of a PRB; 0 without interlacing.
    #[inline]
    pub fn interlaced_number(&self, prb: u16) -> usize {
        self.interlacing.map_or(0, |(period, bwp_start)| prb.saturating_sub(bwp_start) / period).into()
    }
}
