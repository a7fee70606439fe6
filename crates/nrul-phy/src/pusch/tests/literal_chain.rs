//! TS 38.211 6.3.1 a bit and an element at a time, on the positions that the layout lists.

use std::f32::consts::TAU;

use ndarray::Array3;
use nrul_core::bits::read_word;
use nrul_core::simd::Level;
use nrul_core::{Cf32, Modulation, Slot, UciBits};
use nrul_fec::ldpc;
use nrul_fec::uci::UciEncoder;

use super::super::{Content, PuschLayout, UciPart};
use crate::Carrier;
use crate::pdu::PuschPdu;
use crate::sequence::Gold;

#[derive(Clone, Copy)]
enum Bit {
    Plain(bool),
    X,
    Y,
}

fn ul_sch_bits(layout: &PuschLayout, block: &[u8]) -> Vec<Bit> {
    let Some(plan) = layout.rate_matching() else { return Vec::new() };
    let (qm, mut bits) = (plan.modulation().qm(), Vec::new());
    let mut encoder = ldpc::Encoder::new(Level::PORTABLE, qm * plan.blocks().last().unwrap().symbols);
    for share in plan.blocks() {
        let mut labels = vec![0; share.symbols + ldpc::Encoder::SPARE];
        encoder.start(plan, block).encode(share, &mut labels);
        bits.extend((0..share.symbols * qm).map(|i| Bit::Plain(labels[i / qm] >> (i % qm) & 1 == 1)));
    }
    bits
}

fn uci_bits(pdu: &PuschPdu, layout: &PuschLayout, part: UciPart) -> Vec<Bit> {
    let (uci, size, qm) = (&pdu.uci, layout.uci(part), pdu.modulation.qm());
    let payload: UciBits = match part {
        UciPart::HarqAck => {
            uci.cg_uci.iter().chain(uci.harq_ack.iter()).chain([false; 2]).take(size.bits.get()).collect()
        }
        UciPart::Csi1 => uci.csi1,
        UciPart::Csi2 => uci.csi2,
    };
    let e = size.elements * layout.layers * qm;
    let mut coded = vec![0; e.div_ceil(64)];
    if e > 0 {
        UciEncoder::new(Level::PORTABLE).encode(&payload, e, pdu.modulation, &mut coded).unwrap();
    }
    let bit = |i: usize| match (payload.len(), i % qm) {
        (1, 1) => Bit::Y,
        (1 | 2, 2..) => Bit::X,
        _ => Bit::Plain(read_word(&coded, i) & 1 == 1),
    };
    (0..e).map(bit).collect()
}

/// 5.1: d(`i`) from its bits.
fn modulate(modulation: Modulation, b: &[bool], i: usize) -> Cf32 {
    let s = |k: usize| if b[k] { -1.0 } else { 1.0 };
    let axis = |k: usize| match modulation {
        Modulation::Qam16 => s(k) * (2.0 - s(k + 2)) / 10f32.sqrt(),
        Modulation::Qam64 => s(k) * (4.0 - s(k + 2) * (2.0 - s(k + 4))) / 42f32.sqrt(),
        Modulation::Qam256 => s(k) * (8.0 - s(k + 2) * (4.0 - s(k + 4) * (2.0 - s(k + 6)))) / 170f32.sqrt(),
        _ => s(k) / 2f32.sqrt(),
    };
    match modulation {
        Modulation::Pi2Bpsk => Cf32::new(axis(0), axis(0)) * Cf32::I.powu(i as u32 % 2),
        _ => Cf32::new(axis(0), axis(1)),
    }
}

/// The grid on four ports.
pub(super) fn grid(carrier: &Carrier, slot: Slot, pdu: &PuschPdu, layout: &PuschLayout, block: &[u8]) -> Array3<Cf32> {
    let (layers, qm) = (layout.layers, pdu.modulation.qm());
    let mut ul_sch = ul_sch_bits(layout, block).into_iter();
    let mut uci = UciPart::ALL.map(|part| uci_bits(pdu, layout, part).into_iter());
    let (mut c, mut scrambled) = (Gold::new(layout.c_init()), Vec::new());
    let mut grid = Array3::zeros((4, 14, carrier.subcarriers()));

    for l in pdu.symbols.indices() {
        let mut y = vec![vec![Cf32::ZERO; carrier.subcarriers()]; layers];
        layout.elements(l, |element| {
            for layer in &mut y {
                for _ in 0..qm {
                    let own = match element.content {
                        Content::UlSch => ul_sch.next(),
                        Content::Uci(part) => uci[part as usize].next(),
                    };
                    let (own, c) = (own.unwrap(), c.next_bits(1) == 1);
                    scrambled.push(match if element.punctured { uci[0].next().unwrap() } else { own } {
                        Bit::Plain(bit) => bit != c,
                        Bit::X => true,
                        Bit::Y => scrambled[scrambled.len() - 1],
                    });
                }
                layer[element.subcarrier] =
                    modulate(pdu.modulation, &scrambled[scrambled.len() - qm..], scrambled.len() / qm - 1);
            }
        });
        layout.ptrs(slot, l, |layer, k, value| y[layer][k] += value);
        if pdu.transform_precoding {
            let (m, x) = (layout.subcarriers, std::mem::replace(&mut y[0], vec![Cf32::ZERO; carrier.subcarriers()]));
            let turns: Vec<_> =
                (0..m).map(|i| Cf32::from_polar((m as f32).sqrt().recip(), -TAU * i as f32 / m as f32)).collect();
            for (k, subcarrier) in layout.prbs(l).runs().flat_map(|run| run.subcarriers()).enumerate() {
                y[0][subcarrier] = (0..m).map(|i| x[i] * turns[i * k % m]).sum();
            }
        }
        for (layer, y) in y.iter_mut().enumerate() {
            layout.dmrs(slot, l, layer, |k, value| y[k] += value);
            for port in 0..layout.precoder().ports() {
                let weight = layout.precoder().weight(port, layer) * 10f32.powf(pdu.gain_db / 20.0);
                for (k, value) in y.iter().enumerate() {
                    grid[[port, l, k]] += weight * value;
                }
            }
        }
    }
    assert!(ul_sch.len() == 0 && uci.iter().all(|rest| rest.len() == 0), "coded bits are left over");
    grid
}
