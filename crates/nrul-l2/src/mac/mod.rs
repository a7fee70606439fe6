//! MAC PDUs (TS 38.321 clause 6). Nothing here allocates.
//!
//! ```
//! use nrul_l2::mac::{Direction, DownlinkElement, Lcid, PduWriter, SubPdus};
//!
//! let mut block = [0; 12];
//! let mut writer = PduWriter::new(Direction::Downlink, &mut block);
//! assert!(DownlinkElement::TimingAdvance { tag: 0, command: 33 }.write(&mut writer));
//! assert!(writer.push(Lcid::SRB1, &[1, 2, 3]));
//! writer.pad();
//!
//! let first = SubPdus::new(Direction::Downlink, &block).next().unwrap()?;
//! assert_eq!(DownlinkElement::read(&first), Some(DownlinkElement::TimingAdvance { tag: 0, command: 33 }));
//! # Ok::<(), nrul_l2::Malformed>(())
//! ```

mod buffer_status;
mod elements;
mod headroom;
mod lcid;
mod reader;
mod response;
#[cfg(test)]
mod tests;
mod writer;

pub use buffer_status::BufferStatus;
pub use elements::{ContentionIdentity, DownlinkElement, UplinkElement};
pub use headroom::HeadroomReport;
pub use lcid::{Direction, Lcid};
pub use reader::{SubPdu, SubPdus};
pub use response::{Rar, RarPdu};
pub use writer::PduWriter;
