//! F1AP (TS 38.473) in aligned PER. A DU tells its cell and each cell group to the CU, without ciphering.

use std::collections::HashMap;

use super::found::Capture;
use super::octets::Octets;
use crate::description::Message;

// The identities of protocol IEs (9.4.7).
const DU_TO_CU_RRC_INFORMATION: u16 = 39;
const GNB_DU_UE_F1AP_ID: u16 = 41;
const GNB_DU_SERVED_CELLS_LIST: u16 = 44;
pub(super) const C_RNTI: u16 = 95;
pub(super) const DU_TO_CU_RRC_CONTAINER: u16 = 128;

#[derive(Default)]
pub(super) struct F1ap {
    /// The C-RNTI of each gNB-DU UE F1AP ID, as that is encoded.
    rntis: HashMap<Vec<u8>, u16>,
}

impl F1ap {
    pub fn read(&mut self, pdu: &[u8], capture: &mut Capture) {
        let elements = elements(Octets(pdu)).unwrap_or_default();
        let element = |wanted: u16| elements.iter().find(|(id, _)| *id == wanted).map(|(_, value)| *value);

        if let Some(cells) = element(GNB_DU_SERVED_CELLS_LIST).and_then(first_cell) {
            capture.pci = pci(cells);
            capture.push(None, sib1(cells));
        }

        let Some(ue) = element(GNB_DU_UE_F1AP_ID) else { return };
        if let Some(&[_, high, low]) = element(C_RNTI) {
            self.rntis.insert(ue.to_vec(), u16::from_be_bytes([high, low]));
        }
        let rnti = self.rntis.get(ue).copied();
        let cell_group = |value| Message::in_octets("CellGroupConfig", open_type(&mut Octets(value))?);
        if let Some(Message::CellGroup(group)) = element(DU_TO_CU_RRC_CONTAINER).and_then(cell_group) {
            capture.push(rnti, Some(Message::Setup(group)));
        }
        // The cell group is the first field of that sequence, after an octet of flags.
        capture.push(rnti, element(DU_TO_CU_RRC_INFORMATION).and_then(|value| cell_group(value.get(1..)?)));
    }
}

/// Octets after their length (X.691 11.9.3.6 and 11.9.3.7).
fn open_type<'a>(octets: &mut Octets<'a>) -> Option<&'a [u8]> {
    let len = match octets.u8()? {
        short @ ..0x80 => short.into(),
        high @ ..0xc0 => u16::from_be_bytes([high & 0x3f, octets.u8()?]),
        _ => return None,
    };
    octets.take(len.into())
}

/// A `ProtocolIE-Field`: its identity and value, with the criticality between them.
fn field<'a>(octets: &mut Octets<'a>) -> Option<(u16, &'a [u8])> {
    let id = octets.u16()?;
    octets.u8()?;
    Some((id, open_type(octets)?))
}

/// The IEs of any procedure's message.
fn elements(mut pdu: Octets<'_>) -> Option<Vec<(u16, &[u8])>> {
    // The kind of message, the procedure code and the criticality.
    pdu.take(3)?;
    let mut message = Octets(open_type(&mut pdu)?);
    message.u8()?;
    let count = message.u16()?;
    (0..count).map(|_| field(&mut message)).collect()
}

/// The first `GNB-DU-Served-Cells-Item`, after the list's length.
fn first_cell(list: &[u8]) -> Option<&[u8]> {
    field(&mut Octets(list.get(2..)?)).map(|(_, item)| item)
}

/// `nRPCI` follows two octets of flags, and the three and five of the cell's global identity.
fn pci(cell: &[u8]) -> Option<u16> {
    Octets(cell.get(10..)?).u16().filter(|&pci| pci <= 1007)
}

/// `sIB1-message` follows the MIB's three octets. Searching for both spares decoding the rest of the cell.
fn sib1(cell: &[u8]) -> Option<Message> {
    (0..cell.len()).filter(|&at| cell[at] == 3).find_map(|at| {
        let octets = open_type(&mut Octets(cell.get(at + 4..)?))?;
        Message::recognize(octets).filter(|message| matches!(message, Message::Sib1(_)))
    })
}
