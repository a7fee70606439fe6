//! The uplink of one cell, from samples to blocks and UCI.

use nrul::encode::EncodeError;
use nrul_core::{CellIndex, Cf32, HarqId, Modulation, Slot, UciBits};
use nrul_phy::pdu::PuschPdu;
use nrul_phy::uplink::{SoftBuffer, UplinkReceiver};
use nrul_phy::{Carrier, PduError};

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
    pub fn receive(&mut self, expected: ExpectedTransmission, pdu: &ExpectedPdu) -> Result<Reception, EncodeError> {
        match pdu {
            ExpectedPdu::Pucch(pdu) => {
                let report = self.receiver.pucch(pdu)?;
                self.modulation = None;
                Ok(Reception { expected, harq_ack: report.harq_ack, csi: report.csi1, block: None })
            }
            ExpectedPdu::Pusch(pusch) => self.receive_pusch(expected, pusch),
        }
    }

    /// The equalised symbols of the latest transmission, if it was a PUSCH.
    pub fn constellation(&self) -> Option<(Modulation, impl Iterator<Item = Cf32>)> {
        self.modulation.map(|modulation| (modulation, self.receiver.constellation()))
    }

    /// The ranks in CSI part 1 give the size of part 2, and so the elements that are left for the data.
    fn with_announced_part2(&mut self, pdu: &PuschPdu, expected: &ExpectedTransmission) -> Result<PuschPdu, PduError> {
        let mut announced = *pdu;
        if !pdu.uci.csi2.is_empty()
            && let Some(part1) = self.receiver.pusch_control(pdu)?.csi1
            && let Some(part2) = expected.csi.announced_part2(&part1)
        {
            announced.uci.csi2 = UciBits::zeros(part2.get());
        }
        Ok(announced)
    }

    fn receive_pusch(
        &mut self,
        expected: ExpectedTransmission,
        pusch: &PuschToReceive,
    ) -> Result<Reception, EncodeError> {
        let pdu = self.with_announced_part2(&pusch.pdu, &expected)?;
        let buffer = &mut self.soft_buffers[pusch.harq.index()];
        if pusch.starts_block {
            buffer.clear();
        }
        let report = self.receiver.pusch(&pdu, buffer)?;
        self.modulation = report.detected.then_some(pusch.pdu.modulation);

        let block = pusch.pdu.ul_sch.filter(|_| pusch.ends_block).map(|ul_sch| {
            let result = if report.crc_ok {
                BlockResult::Decoded(buffer.transport_block().to_vec())
            } else if report.detected {
                BlockResult::CrcError { failed_groups: buffer.failed_groups(self.max_cbgs) }
            } else {
                BlockResult::Dtx
            };
            UplinkBlock { cell: self.cell, harq: pusch.harq, tbs: ul_sch.tbs, result }
        });
        Ok(Reception { expected, harq_ack: report.harq_ack, csi: report.csi1, block })
    }
}
