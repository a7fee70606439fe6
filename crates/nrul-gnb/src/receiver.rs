//! The uplink of one cell, from samples to blocks and UCI.

use std::collections::HashMap;

use nrul::encode::EncodeError;
use nrul_core::{BitArray, CellIndex, Cf32, HarqId, Modulation, Rnti, Slot, UciBits};
use nrul_dci::DciCodec;
use nrul_phy::Carrier;
use nrul_phy::pdu::PucchFormat;
use nrul_phy::uplink::{SoftBuffer, UplinkReceiver};

use crate::feedback::ExpectedTransmission;
use crate::log::{BlockResult, Reception, UplinkBlock};
use crate::scheduler::{ExpectedPdu, PucchToReceive, PuschToReceive};

/// A cell on which the gNB listens.
#[derive(Clone, Copy, Debug)]
pub struct UplinkCell {
    /// The cell.
    pub cell: CellIndex,
    /// Its uplink carrier.
    pub carrier: Carrier,
    /// The gNB's antennas on it: 1 to 4, and no fewer than the UE has ports.
    pub antennas: usize,
}

/// What an [`ideal`] PUSCH is taken to have had.
const IDEAL_SINR_DB: f32 = 35.0;

/// The soft bits of one UE's HARQ processes.
pub(crate) type SoftBuffers = HashMap<(CellIndex, HarqId), SoftBuffer>;

pub(crate) struct CellUplink {
    pub cell: CellIndex,
    pub receiver: UplinkReceiver,
    /// That of the latest transmission of the loaded slot, if it was a PUSCH and was there.
    modulation: Option<Modulation>,
}

impl CellUplink {
    pub fn new(cell: &UplinkCell) -> Self {
        Self { cell: cell.cell, receiver: UplinkReceiver::new(&cell.carrier, cell.antennas), modulation: None }
    }

    pub fn load(&mut self, slot: Slot, antennas: &[Vec<Cf32>]) {
        self.receiver.load(slot, antennas);
        self.modulation = None;
    }

    /// Receives one transmission of the loaded slot.
    pub fn receive(
        &mut self,
        codec: &DciCodec,
        expected: ExpectedTransmission,
        pdu: &ExpectedPdu,
        soft_buffers: &mut SoftBuffers,
    ) -> Result<Reception, EncodeError> {
        let reception = Reception::nothing(codec.config().rnti, expected);
        match pdu {
            ExpectedPdu::Pucch(pucch) => self.receive_pucch(reception, pucch),
            ExpectedPdu::Pusch(pusch) => {
                let buffer = soft_buffers.entry((self.cell, pusch.pusch.harq)).or_default();
                self.receive_pusch(codec, reception, pusch, buffer)
            }
        }
    }

    /// The equalised symbols of the latest transmission, if it was a PUSCH.
    pub fn constellation(&self) -> Option<(Modulation, impl Iterator<Item = Cf32>)> {
        self.modulation.map(|modulation| (modulation, self.receiver.constellation()))
    }

    /// Where an SR may come too, TS 38.213 9.2.5.1 gives three ways to tell it.
    fn receive_pucch(&mut self, mut reception: Reception, pucch: &PucchToReceive) -> Result<Reception, EncodeError> {
        self.modulation = None;
        let mut pdu = pucch.pdu.clone();
        if pdu.format == PucchFormat::F0 && pucch.request.is_some() {
            pdu.sr = BitArray::zeros(1);
        }
        let mut report = self.receiver.pucch(&pdu)?;
        reception.scheduling_request = report.sr.is_some_and(|bits| bits.iter().any(|bit| bit));

        if let Some(request) = &pucch.request {
            let moves_to_request = pdu.format == PucchFormat::F1 && request.format == PucchFormat::F1;
            if moves_to_request {
                let mut moved = request.clone();
                moved.harq_ack = pdu.harq_ack;
                let there = self.receiver.pucch(&moved)?;
                if there.detected && (!report.detected || there.snr_db > report.snr_db) {
                    report = there;
                    reception.expected.symbols = moved.symbols;
                    reception.scheduling_request = true;
                }
            } else if !report.detected {
                // A UE that knows of no other UCI sends its SR alone.
                reception.scheduling_request = self.receiver.pucch(request)?.detected;
            }
        }

        reception.is_detected = report.detected;
        reception.harq_ack = report.harq_ack;
        reception.csi = report.csi1;
        Ok(reception)
    }

    fn receive_pusch(
        &mut self,
        codec: &DciCodec,
        mut reception: Reception,
        pusch: &PuschToReceive,
        buffer: &mut SoftBuffer,
    ) -> Result<Reception, EncodeError> {
        let expected = &reception.expected;
        let mut pdu = pusch.pdu(codec, expected, None)?;
        if expected.csi.part2().0 > 0 {
            let part1 = self.receiver.pusch_control(&pdu)?.csi1;
            pdu = pusch.pdu(codec, expected, part1.as_ref())?;
        }

        if pusch.is_first_of_block && pusch.first.is_none() {
            buffer.clear();
        }
        let report = self.receiver.pusch(&pdu, buffer)?;
        self.modulation = report.detected.then_some(pdu.modulation);

        let max_cbgs = codec.cell(self.cell).and_then(|cell| cell.uplink.as_ref()?.max_cbgs).unwrap_or(1);
        reception.block = pdu.ul_sch.filter(|_| pusch.is_last_of_block).map(|ul_sch| {
            let result = if report.crc_ok {
                BlockResult::Decoded(buffer.transport_block().to_vec())
            } else if report.detected {
                BlockResult::CrcError { failed_groups: buffer.failed_groups(max_cbgs) }
            } else {
                BlockResult::Dtx
            };
            UplinkBlock { cell: self.cell, harq: pusch.pusch.harq, tbs: ul_sch.tbs, result }
        });
        reception.is_detected = report.detected;
        reception.harq_ack = report.harq_ack;
        reception.csi = report.csi1;
        reception.sinr_db = report.detected.then_some(report.sinr_db);
        reception.delay = report.detected.then_some(report.delay);
        Ok(reception)
    }
}

/// A transmission that is taken as received: its block has passed, and its HARQ-ACK is all ACK.
pub(crate) fn ideal(rnti: Rnti, expected: ExpectedTransmission, pdu: &ExpectedPdu) -> Reception {
    let acks = std::iter::repeat_n(true, expected.harq_ack.size.get()).collect::<UciBits>();
    let mut reception = Reception { is_detected: true, harq_ack: Some(acks), ..Reception::nothing(rnti, expected) };
    if let ExpectedPdu::Pusch(pusch) = pdu {
        let cell = reception.expected.cell;
        let tbs = pusch.pusch.tbs.unwrap_or_default();
        reception.block =
            Some(UplinkBlock { cell, harq: pusch.pusch.harq, tbs, result: BlockResult::Decoded(Vec::new()) });
        reception.sinr_db = Some(IDEAL_SINR_DB);
    }
    reception
}
