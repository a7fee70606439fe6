//! The PDUs of the transmissions that the gNB expects, and whether a clean channel is enough to decode them.

use nrul::encode::{BlockFormat, EncodeError, PuschPayload, pucch_pdu, pusch_pdu};
use nrul_config::{PucchResource, UeConfig};
use nrul_core::{BitArray, BitCount, UciBits};
use nrul_dci::{DciCodec, Pusch, UlGrant};
use nrul_fec::ldpc::RateMatching;
use nrul_fec::uci::crc_bits;
use nrul_phy::Carrier;
use nrul_phy::pdu::{PucchPdu, PuschPdu};
use nrul_phy::pucch::PucchLayout;
use nrul_phy::pusch::{PuschLayout, UciPart};

use crate::feedback::ExpectedTransmission;

/// The highest code rate of UCI in hundredths: the highest `maxCodeRate` that a PUCCH can have.
const HIGHEST_UCI_RATE: usize = 80;
/// The parity bits beyond its payload that an LDPC block needs, in tenths of the lifting size.
///
/// Two columns are punctured. The highest MCS leaves about one and a half.
const LEAST_PARITY_TENTHS: usize = 13;

/// What the receiver is to look for. Its UCI payloads are zeros of the expected sizes.
#[derive(Clone, Debug)]
pub(crate) enum ExpectedPdu {
    Pucch(Box<PucchToReceive>),
    Pusch(Box<PuschToReceive>),
}

#[derive(Clone, Debug)]
pub(crate) struct PucchToReceive {
    pub pdu: PucchPdu,
    /// A positive SR alone, if the PUCCH overlaps an occasion of one.
    pub request: Option<PucchPdu>,
}

/// One PUSCH of a grant, and its place in the life of its transport block.
#[derive(Clone, Copy, Debug)]
pub(crate) struct PuschToReceive {
    pub grant: UlGrant,
    pub pusch: Pusch,
    /// For a retransmission, the format of the block's first transmission.
    pub first: Option<BlockFormat>,
    /// It is the first, or the last, that its grant gives its block.
    pub is_first_of_block: bool,
    pub is_last_of_block: bool,
}

impl PuschToReceive {
    /// Its PDU. The ranks in `csi_part1` give the size of part 2, and so the elements that are left for the data.
    pub fn pdu(
        &self,
        codec: &DciCodec,
        expected: &ExpectedTransmission,
        csi_part1: Option<&UciBits>,
    ) -> Result<PuschPdu, EncodeError> {
        let levels = expected.csi.part2_levels(csi_part1);
        let harq_ack = zeros(expected.harq_ack.size)?;
        let csi1 = zeros(expected.csi.part1())?;
        let csi2 = zeros(levels.last().copied().unwrap_or_default())?;
        let mut payload = PuschPayload::new(&harq_ack, &csi1, &csi2);
        payload.csi2_levels = &levels;
        pusch_pdu(codec, &self.grant, &self.pusch, payload, self.first)
    }
}

pub(super) fn expected_pucch(
    config: &UeConfig,
    resource: &PucchResource,
    sr: BitCount,
    expected: &ExpectedTransmission,
) -> Result<PucchPdu, EncodeError> {
    let mut pdu = on_active_bwp(config, resource)?;
    pdu.harq_ack = zeros(expected.harq_ack.size)?;
    pdu.sr = BitArray::zeros(sr.get());
    pdu.csi1 = zeros(expected.csi.part1())?;
    pdu.csi2 = zeros(expected.csi.part2())?;
    Ok(pdu)
}

/// An SR alone.
pub(super) fn expected_request(config: &UeConfig, resource: &PucchResource) -> Result<PucchPdu, EncodeError> {
    let mut pdu = on_active_bwp(config, resource)?;
    pdu.sr = BitArray::zeros(1);
    Ok(pdu)
}

fn on_active_bwp(config: &UeConfig, resource: &PucchResource) -> Result<PucchPdu, EncodeError> {
    pucch_pdu(config, config.pcell().ul_bwp().map_or(0, |bwp| bwp.id), resource)
}

fn zeros(size: BitCount) -> Result<UciBits, EncodeError> {
    let fits = size.get() <= UciBits::CAPACITY;
    fits.then(|| UciBits::zeros(size.get())).ok_or(EncodeError::NotConfigured("room for so much UCI"))
}

pub(super) fn is_decodable_pucch(carrier: &Carrier, pdu: &PucchPdu) -> bool {
    PucchLayout::new(carrier, pdu).is_ok_and(|it| is_decodable_uci(it.payload_bits()[0], it.coded_bits()[0].get()))
}

/// The rate of the data counts only in a transmission that `must_stand_alone`.
pub(super) fn is_decodable_pusch(carrier: &Carrier, pdu: &PuschPdu, must_stand_alone: bool) -> bool {
    let Ok(layout) = PuschLayout::new(carrier, pdu) else { return false };
    let coded_bits = |part| layout.uci(part).elements * usize::from(pdu.layers) * pdu.modulation.qm();
    let uci_decodes = UciPart::ALL.into_iter().all(|part| is_decodable_uci(layout.uci(part).bits, coded_bits(part)));

    // Up to two bits of HARQ-ACK puncture the data, at worst all in one code block.
    let punctured = if pdu.uci.harq_ack.len() <= 2 { coded_bits(UciPart::HarqAck) } else { 0 };
    let data_decodes = layout.rate_matching().is_none_or(|matching| is_decodable_block(matching, punctured));
    uci_decodes && (data_decodes || !must_stand_alone)
}

/// Whether each code block keeps enough parity after losing `punctured` bits.
pub(super) fn is_decodable_block(matching: &RateMatching, punctured: usize) -> bool {
    let code = matching.segmentation();
    let needed = code.k_prime() + LEAST_PARITY_TENTHS * code.lifting().get() / 10;
    matching.blocks().all(|block| block.symbols * matching.modulation().qm() >= needed + punctured)
}

/// One or two bits have formats and codes of their own.
fn is_decodable_uci(payload: BitCount, coded_bits: usize) -> bool {
    let payload = payload.get();
    // The code of 3 to 11 bits is punctured from its end, and its first bits do not tell every payload apart.
    let least_for_small_block = 2 * payload;
    match payload {
        0..=2 => true,
        3..=11 => coded_bits >= least_for_small_block,
        _ => 100 * (payload + crc_bits(payload)) <= HIGHEST_UCI_RATE * coded_bits,
    }
}
