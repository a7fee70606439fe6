//! Which transmissions bring new data (TS 38.321 5.3.1 and 5.3.2.2).

use nrul_core::{HarqId, Rnti};
use nrul_dci::{DlKind, Pdsch, RntiKind};

use super::pdu::FirstTransmission;

/// What scheduled a transport block.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
enum Assignment {
    /// A DCI with this NDI, to the C-RNTI or to this TC-RNTI.
    Dynamic { ndi: bool, temporary: Option<Rnti> },
    /// SPS, or a DCI to the CS-RNTI that asks for such a block again.
    Configured,
}

impl Assignment {
    fn of(pdsch: &Pdsch, rnti: Rnti) -> Self {
        let ndi = pdsch.assignment.ndi.contains(&Some(true));
        match pdsch.rnti_kind() {
            RntiKind::Cs => Self::Configured,
            kind => Self::Dynamic { ndi, temporary: (kind == RntiKind::Tc).then_some(rnti) },
        }
    }
}

/// The transport block that each downlink HARQ process holds.
#[derive(Debug, Default)]
pub(crate) struct DownlinkHarq([Option<(Assignment, FirstTransmission)>; HarqId::COUNT]);

impl DownlinkHarq {
    /// The first transmission of the block that `pdsch` sends again; none for new data.
    pub fn first_transmission(&self, pdsch: &Pdsch, rnti: Rnti) -> Option<FirstTransmission> {
        let (assignment, first) = self.0[pdsch.assignment.harq.index()]?;
        let is_same_block = match pdsch.assignment.kind {
            DlKind::Broadcast => false,
            DlKind::SpsActivation(_) => pdsch.slot > pdsch.assignment.slot && assignment == Assignment::Configured,
            _ => assignment == Assignment::of(pdsch, rnti),
        };
        is_same_block.then_some(first)
    }

    pub fn begin_block(&mut self, pdsch: &Pdsch, rnti: Rnti, first: FirstTransmission) {
        if pdsch.assignment.kind != DlKind::Broadcast {
            self.0[pdsch.assignment.harq.index()] = Some((Assignment::of(pdsch, rnti), first));
        }
    }

    /// The next transmission of this process is new data.
    pub fn forget(&mut self, harq: HarqId) {
        self.0[harq.index()] = None;
    }

    /// The next transmission of every process is new data.
    pub fn flush(&mut self) {
        *self = Self::default();
    }
}
