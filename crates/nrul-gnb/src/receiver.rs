//! The uplink of one cell, from samples to blocks and UCI.

use nrul::encode::EncodeError;
use nrul_core::{CellIndex, Cf32, HarqId, Modulation, Slot};
use nrul_dci::DciCodec;
use nrul_phy::Carrier;
use nrul_phy::uplink::{SoftBuffer, UplinkReceiver};

use crate::feedback::ExpectedTransmission;
use crate::log::{BlockResult, Reception, UplinkBlock};
use crate::scheduler::{ExpectedPdu, PuschToReceive};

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

pub(crate) struct CellUplink {
    pub cell: CellIndex,
    receiver: UplinkReceiver,
    /// For each HARQ process.
    soft_buffers: Vec<SoftBuffer>,
    /// `maxCodeBlockGroupsPerTransportBlock`; 1 without it.
    max_cbgs: u8,
    /// That of the latest transmission, if it was a PUSCH and was there.
    modulation: Option<Modulation>,
}

impl CellUplink {
    pub fn new(cell: &UplinkCell, max_cbgs: Option<u8>) -> Self {
        Self {
            cell: cell.cell,
            receiver: UplinkReceiver::new(&cell.carrier, cell.antennas),
            soft_buffers: vec![SoftBuffer::default(); HarqId::COUNT],
            max_cbgs: max_cbgs.unwrap_or(1),
            modulation: None,
        }
    }

    pub fn load(&mut self, slot: Slot, antennas: &[Vec<Cf32>]) {
        self.receiver.load(slot, antennas);
    }

    /// Receives one transmission of the loaded slot.
    pub fn receive(
        &mut self,
        codec: &DciCodec,
        expected: ExpectedTransmission,
        pdu: &ExpectedPdu,
    ) -> Result<Reception, EncodeError> {
        match pdu {
            ExpectedPdu::Pucch(pdu) => {
                let report = self.receiver.pucch(pdu)?;
                self.modulation = None;
                Ok(Reception { expected, harq_ack: report.harq_ack, csi: report.csi1, block: None })
            }
            ExpectedPdu::Pusch(pusch) => self.receive_pusch(codec, expected, pusch),
        }
    }

    /// The equalised symbols of the latest transmission, if it was a PUSCH.
    pub fn constellation(&self) -> Option<(Modulation, impl Iterator<Item = Cf32>)> {
        self.modulation.map(|modulation| (modulation, self.receiver.constellation()))
    }

    fn receive_pusch(
        &mut self,
        codec: &DciCodec,
        expected: ExpectedTransmission,
        pusch: &PuschToReceive,
    ) -> Result<Reception, EncodeError> {
        let mut pdu = pusch.pdu(codec, &expected, None)?;
        if expected.csi.part2().0 > 0 {
            let part1 = self.receiver.pusch_control(&pdu)?.csi1;
            pdu = pusch.pdu(codec, &expected, part1.as_ref())?;
        }

        let harq = pusch.pusch.harq;
        let buffer = &mut self.soft_buffers[harq.index()];
        if pusch.is_first_of_block && pusch.first.is_none() {
            buffer.clear();
        }
        let report = self.receiver.pusch(&pdu, buffer)?;
        self.modulation = report.detected.then_some(pdu.modulation);

        let block = pdu.ul_sch.filter(|_| pusch.is_last_of_block).map(|ul_sch| {
            let result = if report.crc_ok {
                BlockResult::Decoded(buffer.transport_block().to_vec())
            } else if report.detected {
                BlockResult::CrcError { failed_groups: buffer.failed_groups(self.max_cbgs) }
            } else {
                BlockResult::Dtx
            };
            UplinkBlock { cell: self.cell, harq, tbs: ul_sch.tbs, result }
        });
        Ok(Reception { expected, harq_ack: report.harq_ack, csi: report.csi1, block })
    }
}
