//! The physical downlink shared channel, both ways, with one codeword on one or two layers.
//!
//! ```
//! use nrul_core::{Cf32, Numerology, PrbRange, SampleTime, Slot, SymbolMask, simd::Level};
//! use nrul_phy::downlink::{LinkState, SlotDemodulator, SlotTiming, Window};
//! use nrul_phy::ofdm::{Modulator, Tuning};
//! use nrul_phy::pdsch::{self, PdschEncoder, PdschPrecoder, PdschReceiver};
//! use nrul_phy::{Carrier, Grid, ReceivedGrid, pdu::PdschPdu};
//!
//! let (carrier, level, slot) = (Carrier::new(Numerology::Khz30, 24)?, Level::selected(), Slot(3));
//! let mut pdu = PdschPdu::default();
//! pdu.vrbs = PrbRange::new(2, 20).into();
//! pdu.tbs = pdu.transport_block_size(0);
//! let block = vec![0x5a; pdu.tbs.bytes()];
//!
//! let mut sent = Grid::new(&carrier, 1);
//! PdschEncoder::new(&carrier, level).encode(slot, &pdu, &block, &PdschPrecoder::identity(1), &mut sent)?;
//! let mut samples = vec![Cf32::ZERO; carrier.layout().slot_len(slot)];
//! Modulator::new(&carrier, 1, level).modulate(slot, &sent, 0, &Tuning::NONE, &mut samples);
//!
//! let (mut demodulator, mut received) = (SlotDemodulator::new(level, &carrier), ReceivedGrid::new(&carrier, 1));
//! let start = SampleTime(0);
//! demodulator.start_slot(SlotTiming { slot, start, late: 0.0 }, &LinkState::default(), &mut received);
//! demodulator.load(&[Window { start, samples: &samples }], SymbolMask::from(pdu.symbols), &mut received);
//! let mut buffer = pdsch::soft_buffer(&carrier, 1);
//! assert!(PdschReceiver::new(&carrier, 1, level).receive(&pdu, &received, &mut buffer)?.crc_ok);
//! assert_eq!(buffer.transport_block(), block);
//! # Ok::<(), nrul_phy::PduError>(())
//! ```

mod allocation;
mod encoder;
mod harq;
mod layout;
mod precoder;
mod receiver;
mod reference_signals;
mod sharing;
#[cfg(test)]
mod tests;
mod vrb_mapping;

pub use allocation::PdschAllocation;
pub use encoder::PdschEncoder;
pub use harq::soft_buffer;
pub use nrul_fec::ldpc::SoftBuffer;
pub use precoder::PdschPrecoder;
pub use receiver::{PdschReceiver, PdschReport};
pub use sharing::PdschPart;
