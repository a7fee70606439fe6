//! MAC PDUs as a capture file that Wireshark dissects down to RRC, with no preference set.
//!
//! ```
//! use nrul::core::{Numerology, Rnti, Slot};
//! use nrul::dci::RntiKind;
//! use nrul::pcap::{Direction, MacPdu, PcapWriter};
//!
//! let mut writer = PcapWriter::new(Vec::new())?;
//! let padding = [0x3f, 0, 0];
//! writer.write(&MacPdu::new(Direction::Uplink, Rnti(0x4601), RntiKind::C, Slot(25), Numerology::Khz30, &padding))?;
//! let file = writer.into_inner();
//! # Ok::<(), std::io::Error>(())
//! ```

mod pdu;
mod signalling;
mod subheaders;
mod writer;

pub use nrul_l2::mac::Direction;
pub use pdu::MacPdu;
pub use writer::PcapWriter;
