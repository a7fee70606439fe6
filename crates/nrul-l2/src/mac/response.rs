//! The PDU of random access responses (TS 38.321 6.1.5, 6.2.2 and 6.2.3).

use std::time::Duration;

use nrul_core::Rnti;

use crate::error::Malformed;

/// The E bit of a subheader: another subPDU follows.
const MORE: u8 = 0x80;
/// The T bit: the subheader has a preamble's identifier, not a backoff indicator.
const HAS_PREAMBLE: u8 = 0x40;
/// A response with its subheader.
const SUB_PDU_LEN: usize = 8;
/// Table 7.2-1.
const BACKOFFS_MS: [u64; 14] = [5, 10, 20, 30, 40, 60, 80, 120, 160, 240, 320, 480, 960, 1920];

/// The response to one preamble.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Rar {
    /// The preamble's index.
    pub preamble: u8,
    /// T_A, in 12 bits.
    pub timing_advance: u16,
    /// The 27 bits of TS 38.213 Table 8.2-1, the first one highest.
    pub grant: u32,
    /// The TC-RNTI.
    pub tc_rnti: Rnti,
}

impl Rar {
    fn read(sub_pdu: [u8; SUB_PDU_LEN]) -> Self {
        let bits = u64::from_be_bytes(sub_pdu);
        Self {
            preamble: sub_pdu[0] & 0x3f,
            timing_advance: (bits >> 43 & 0xfff) as u16,
            grant: (bits >> 16 & 0x7ff_ffff) as u32,
            tc_rnti: Rnti(bits as u16),
        }
    }

    fn sub_pdu(&self) -> [u8; SUB_PDU_LEN] {
        let subheader = u64::from(HAS_PREAMBLE | self.preamble & 0x3f) << 56;
        let timing_advance = u64::from(self.timing_advance & 0xfff) << 43;
        let grant = u64::from(self.grant & 0x7ff_ffff) << 16;
        (subheader | timing_advance | grant | u64::from(self.tc_rnti.0)).to_be_bytes()
    }
}

/// A transport block for an RA-RNTI. It knows no preambles that request system information, whose answer has no body.
#[derive(Clone, Copy, Debug)]
pub struct RarPdu<'a> {
    backoff_index: Option<u8>,
    responses: &'a [[u8; SUB_PDU_LEN]],
}

impl<'a> RarPdu<'a> {
    /// Finds the subPDUs of `block`.
    pub fn read(block: &'a [u8]) -> Result<Self, Malformed> {
        let (&first, after_first) = block.split_first().ok_or(Malformed::CutShort)?;
        let backoff_index = (first & HAS_PREAMBLE == 0).then_some(first & 0xf);
        if backoff_index.is_some() && first & MORE == 0 {
            return Ok(Self { backoff_index, responses: &[] });
        }

        let (sub_pdus, _) = if backoff_index.is_some() { after_first.as_chunks() } else { block.as_chunks() };
        let last = sub_pdus.iter().position(|sub_pdu| sub_pdu[0] & MORE == 0).ok_or(Malformed::CutShort)?;
        let responses = &sub_pdus[..=last];
        if responses.iter().any(|sub_pdu| sub_pdu[0] & HAS_PREAMBLE == 0) {
            return Err(Malformed::Reserved("the type of a subheader after the first"));
        }
        Ok(Self { backoff_index, responses })
    }

    /// The longest wait before another preamble. A reserved index counts as the largest.
    pub fn backoff(&self) -> Duration {
        let of_index = |index: u8| BACKOFFS_MS[usize::from(index).min(BACKOFFS_MS.len() - 1)];
        Duration::from_millis(self.backoff_index.map_or(0, of_index))
    }

    /// Its responses.
    pub fn responses(&self) -> impl Iterator<Item = Rar> + use<'a> {
        self.responses.iter().copied().map(Rar::read)
    }

    /// The bytes that [`Self::write`] needs.
    pub fn len_of(backoff_index: Option<u8>, responses: usize) -> usize {
        usize::from(backoff_index.is_some()) + responses * SUB_PDU_LEN
    }

    /// Fills `block`. False if it is too short, or there is nothing to write.
    #[must_use]
    pub fn write(block: &mut [u8], backoff_index: Option<u8>, responses: &[Rar]) -> bool {
        if !(1..=block.len()).contains(&Self::len_of(backoff_index, responses.len())) {
            return false;
        }

        block.fill(0);
        if let Some(index) = backoff_index {
            block[0] = index & 0xf | if responses.is_empty() { 0 } else { MORE };
        }
        let (places, _) = block[Self::len_of(backoff_index, 0)..].as_chunks_mut();
        for (number, (place, response)) in (1..).zip(places.iter_mut().zip(responses)) {
            *place = response.sub_pdu();
            if number < responses.len() {
                place[0] |= MORE;
            }
        }
        true
    }
}
