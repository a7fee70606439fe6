//! The test bench's own work: a slot of 20 MHz through a channel, and through the gNB's receiver.

use std::hint::black_box;

use nrul_core::mcs::CodeRate;
use nrul_core::{Cf32, Modulation, Numerology, PrbRange, Slot};
use nrul_phy::pdu::{PuschPdu, UlSch};
use nrul_phy::{Carrier, PduError, SlotPdus};

use super::workload::Workload;
use crate::channel::{Channel, ChannelConfig, Profile};
use crate::uplink::{SimulatedUplink, SoftBuffer, UplinkReceiver};

pub(super) fn workloads() -> Vec<Workload> {
    vec![
        channel("channel-awgn", Profile::Awgn),
        channel("channel-tdlc300", Profile::Tdlc300),
        pusch("gnb-pusch-1-layer", 1),
        pusch("gnb-pusch-4-layers", 4),
    ]
}

fn carrier() -> Result<Carrier, PduError> {
    Carrier::new(Numerology::Khz30, 51)?.with_fft_size(768)
}

/// One port to two antennas, with noise and a carrier offset.
fn channel(name: &'static str, profile: Profile) -> Workload {
    Workload::new(name, move |_| {
        let layout = carrier()?.layout();
        let mut config = ChannelConfig::new(profile, layout.rate_hz());
        config.antennas = 2;
        config.carrier_offset_hz = 100.0;
        config.noise_power = 0.01;
        let mut channel = Channel::new(&config, 1)?;
        let port = vec![Cf32::ONE; layout.max_slot_len()];
        let mut antennas = [port.clone(), port.clone()];
        Ok(move |_| channel.process(&[&port], black_box(&mut antennas)))
    })
}

/// Samples to a transport block: 64QAM at rate 3/4 and 25 dB, with an antenna for each layer and at least two.
fn pusch(name: &'static str, layers: u8) -> Workload {
    Workload::new(name, move |_| {
        let (carrier, mut pdu) = (carrier()?, PuschPdu::default());
        pdu.prbs = PrbRange::new(0, carrier.prbs()).into();
        pdu.layers = layers;
        pdu.antenna_ports = layers;
        pdu.modulation = Modulation::Qam64;
        pdu.code_rate = const { CodeRate::from_x2048(1544).unwrap() };
        let tbs = pdu.transport_block_size(0)?;
        pdu.ul_sch = Some(UlSch::new(tbs));
        let mut config = ChannelConfig::new(Profile::Awgn, carrier.layout().rate_hz());
        config.ports = layers.into();
        config.antennas = layers.max(2).into();
        config.set_snr(25.0, layers.into());
        let (mut link, block) = (SimulatedUplink::new(&carrier, &config, 1), vec![0x5a; tbs.bytes()]);
        let (mut pdus, list) = (SlotPdus::default(), [(&pdu, &block[..])]);
        pdus.pusch = &list;
        link.send(Slot(0), &pdus)?;
        let antennas: Vec<_> = link.channel.antennas().into_iter().map(<[Cf32]>::to_vec).collect();
        let (mut receiver, mut buffer) = (UplinkReceiver::new(&carrier, config.antennas), SoftBuffer::default());
        Ok(move |_| {
            buffer.clear();
            receiver.load(Slot(0), &antennas);
            assert!(receiver.pusch(&pdu, &mut buffer).is_ok_and(|report| report.crc_ok), "the block decodes");
        })
    })
}
