//! The samples seam, on a downlink with two PDSCHs.

use std::ffi::CStr;
use std::rc::Rc;

use nrul::pdsch::{PdschContext, SsbBeam, pdsch_pdu};
use nrul_config::UeConfig;
use nrul_core::simd::Level;
use nrul_core::{CellIndex, Cf32, Slot};
use nrul_dci::{Dci, DciCodec, DciFormat, DciOrigin, Field, RntiKind};
use nrul_phy::Grid;
use nrul_phy::ofdm::{Modulator, Tuning};
use nrul_phy::pdsch::{PdschEncoder, PdschPrecoder};
use nrul_sim::downlink::{Downlink, ScheduledDci};

use super::recorder::Recorder;
use super::{assert_fails, assert_ok, fresh};
use crate::status::NrulStatus;
use crate::ue::inputs::nrul_ue_pdsch_ack;
use crate::ue::running::*;
use crate::ue::settings::NrulUeSettings;

const CELL: &CStr = c"band = 3\nbandwidth = 5\npci = 7\npucch.csi_period = 0";
const SLOT_LEN: usize = 7680;
const START: i64 = 1_000_000;

/// Each byte of a block is its slot.
fn downlink() -> Vec<Cf32> {
    let config = UeConfig::parse(CELL.to_str().unwrap()).unwrap();
    let settings = nrul::Settings::new(&config).unwrap();
    let mut gnb = Downlink::new(&config, settings.rate_hz, settings.downlink_hz).unwrap();

    let mut samples = vec![Cf32::ZERO; 42 * SLOT_LEN];
    for (slot, out) in (0..).map(Slot).zip(samples.chunks_mut(SLOT_LEN)) {
        match slot.0 {
            25 | 35 => send_block(&mut gnb, slot, out),
            _ => _ = gnb.transmit(slot, &[], out).unwrap(),
        }
    }
    samples.iter().map(|sample| 0.1 * sample).collect()
}

fn send_block(gnb: &mut Downlink, slot: Slot, out: &mut [Cf32]) {
    let rnti = gnb.config().rnti;
    let codec = DciCodec::new(gnb.config(), Default::default());
    let origin = DciOrigin::new(CellIndex::ZERO, slot, 0, 2, RntiKind::C);
    let dci = Dci::new(DciFormat::F1_1).with(Field::Fdra, 200).with(Field::Harq, slot.0 as u32 / 10);
    let bits = codec.pack(&origin, &dci).unwrap();
    let place = gnb.monitoring().sets().iter().find(|set| set.id == 2).unwrap().candidates(slot).next().unwrap();
    let scheduled = ScheduledDci { search_space: 2, symbol: 0, al: place.al, cce: place.cce, rnti, bits };
    gnb.transmit(slot, &[scheduled], out).unwrap();

    let pdsch = codec.pdsch(&origin, &codec.identify(&origin, &bits).unwrap()).unwrap().unwrap();
    let carrier = gnb.carrier();
    let pdu = pdsch_pdu(gnb.config(), carrier, &pdsch, &PdschContext::new(rnti, SsbBeam::default(), None)).unwrap();
    let block = vec![slot.0 as u8; pdu.tbs.bytes()];
    let mut grid = Grid::new(carrier, 1);
    let mut encoder = PdschEncoder::new(carrier, Level::selected());
    encoder.encode(slot, &pdu, &block, &PdschPrecoder::identity(1), &mut grid).unwrap();

    let mut data = vec![Cf32::ZERO; SLOT_LEN];
    Modulator::new(carrier, 1, Level::selected()).modulate(slot, &grid, 0, &Tuning::NONE, &mut data);
    for (sum, sample) in out.iter_mut().zip(data) {
        *sum += sample;
    }
}

/// Its MAC withholds the ACK of the second block.
fn receiver(antennas: u32) -> Rc<Recorder> {
    let recorder = Recorder::new(CELL, &NrulUeSettings { receive_antennas: antennas, exhaustive_search: 1, ..fresh() });
    recorder.on_block.set(Some(|ue, block| {
        if block.slot == 35 {
            assert_ok(unsafe { nrul_ue_pdsch_ack(ue, block.slot, 0, block.harq, 0) });
        }
    }));
    recorder
}

#[test]
fn blocks_reach_the_host_and_its_answers_the_uplink_however_the_samples_come() {
    let samples = downlink();
    let whole = receiver(1);
    assert_ok(unsafe { nrul_ue_receive_f32(whole.ue.get(), START, &samples.as_ptr().cast(), samples.len()) });

    let fixed: Vec<_> = samples.iter().map(|sample| [sample.re, sample.im].map(|x| (x * 32767.0) as i16)).collect();
    let in_parts = receiver(2);
    for (part, samples) in (0..).zip(fixed.chunks(9001)) {
        let antennas = [samples.as_ptr().cast(); 2];
        assert_ok(unsafe {
            nrul_ue_receive_i16(in_parts.ue.get(), START + 9001 * part, antennas.as_ptr(), samples.len())
        });
    }

    for recorder in [whole, in_parts] {
        let first = ["cell 7", "25: 1_1 for a Pdsch in 25", "25: 0x19 for c", "29: PUCCH [1]"];
        let second = ["35: 1_1 for a Pdsch in 35", "35: 0x23 for c", "39: PUCCH [0]"];
        assert_eq!(recorder.lines(), [&first[..], &second].concat());
        // N_TA,offset is 100 samples.
        assert_eq!(recorder.bursts.take()[0], (29, START + 29 * SLOT_LEN as i64 - 100));
    }
}

#[test]
fn each_seam_refuses_the_calls_of_the_other_and_no_sample_is_a_fault() {
    let samples = vec![f32::NAN; 20 * SLOT_LEN];
    let receive =
        |recorder: &Recorder, start, iq| unsafe { nrul_ue_receive_f32(recorder.ue.get(), start, &iq, 10 * SLOT_LEN) };
    assert_fails(receive(&Recorder::new(CELL, &fresh()), 0, samples.as_ptr()), NrulStatus::Misuse, "receive_antennas");

    let recorder = receiver(1);
    assert_fails(unsafe { nrul_ue_step(recorder.ue.get(), 0) }, NrulStatus::Misuse, "nrul_ue_receive");
    assert_fails(receive(&recorder, i64::MAX, samples.as_ptr()), NrulStatus::Invalid, "start");
    assert_fails(receive(&recorder, 0, std::ptr::null()), NrulStatus::Misuse, "null");
    assert_ok(receive(&recorder, 0, samples.as_ptr()));
    assert!(recorder.lines().is_empty());
}
