//! The PDU seam: a MAC gives a resolved PUSCH, and takes a slot of samples.

use nrul::core::simd::Level;
use nrul::core::{Cf32, Numerology, PrbRange, Rnti, Slot};
use nrul::phy::ofdm::Tuning;
use nrul::phy::pdu::{PuschPdu, UlSch};
use nrul::phy::{Carrier, SlotPdus, Transmitter};

fn main() -> Result<(), Box<dyn std::error::Error>> {
    let carrier = Carrier::new(Numerology::Khz30, 51)?;
    let mut transmitter = Transmitter::new(&carrier, 1, Level::selected());
    let mut samples = vec![Cf32::ZERO; carrier.layout().max_slot_len()];

    let mut pusch = PuschPdu::default();
    pusch.rnti = Rnti(0x4601);
    pusch.prbs = PrbRange::new(4, 20).into();
    pusch.uci.harq_ack = "101".parse()?;
    let size = pusch.transport_block_size(0)?;
    pusch.ul_sch = Some(UlSch::new(size));
    let block = vec![0xc0; size.bytes()];

    let mut pdus = SlotPdus::default();
    let puschs = [(&pusch, &block[..])];
    pdus.pusch = &puschs;
    transmitter.encode(Slot(7), &pdus)?;
    let written = transmitter.modulate(0, &Tuning::NONE, &mut samples);
    println!("{size} bits and 3 of HARQ-ACK became {} samples", written.len);
    Ok(())
}
