//! The uplink's points and their parameters: TS 38.104 clause 8, and TS 38.101-1 6.4.2 and 6.5.

use nrul_core::{Modulation, PrbRange, SymbolRange, UciBits};
use nrul_phy::pdu::{PucchFormat, PucchPdu};

use super::point::{Point, Test};
use super::transmitter::{Measurement, TransmitterTest};
use super::uplink::{CsiPart, PucchError, Scenario, UplinkTest};
use super::uplink_reference::{A3_11, A3_32, A4_11, A5_11, A9_3, PRBS, RNTI};
use crate::channel::Profile;

pub(super) fn all() -> Vec<Point> {
    let mut points = Vec::new();
    throughput(&mut points);
    uci_on_pusch(&mut points);
    pucch_formats_0_and_1(&mut points);
    pucch_formats_2_to_4(&mut points);
    transmitter(&mut points);
    points
}

fn receiver_point(name: String, table: &'static str, sent: &str, limit: f64, test: UplinkTest) -> Point {
    let profile = test.profile.name().to_uppercase();
    let doppler = test.profile.usual_doppler_hz();
    let channel = if test.snr_db.is_some() { format!("{profile}-{doppler} low") } else { "noise alone".into() };
    Point { name, table, conditions: format!("{sent}; {channel}"), limit, test: Test::Uplink(Box::new(test)) }
}

fn throughput(points: &mut Vec<Point>) {
    for (name, table, frc, profile, snr_db) in [
        ("qpsk", "TS 38.104 8.2.1.2-4", A3_11, Profile::Tdlb100, -2.3),
        ("16qam", "TS 38.104 8.2.1.2-4", A4_11, Profile::Tdlc300, 10.2),
        ("64qam", "TS 38.104 8.2.1.2-4", A5_11, Profile::Tdla30, 12.8),
        ("256qam", "TS 38.104 8.2.1.2-4", A9_3, Profile::Tdla30, 19.3),
        ("precoded", "TS 38.104 8.2.2.2-2", A3_32, Profile::Tdlb100, -2.5),
    ] {
        let test = UplinkTest { scenario: Scenario::Throughput(frc.pdu()), profile, snr_db: Some(snr_db) };
        points.push(receiver_point(format!("pusch-{name}"), table, frc.name, 0.7, test));
    }
}

fn uci_on_pusch(points: &mut Vec<Point>) {
    for (part, (csi1, csi2), snr_db) in [
        (CsiPart::One, (5, 2), 5.4),
        (CsiPart::One, (20, 20), 4.3),
        (CsiPart::Two, (5, 2), -0.2),
        (CsiPart::Two, (20, 20), 2.4),
    ] {
        let (name, table, limit) = match part {
            CsiPart::One => ("csi1", "TS 38.104 8.2.3.2-1", 0.001),
            CsiPart::Two => ("csi2", "TS 38.104 8.2.3.2-3", 0.01),
        };
        let mut pdu = A4_11.pdu();
        // 8.2.3.1 fixes the 7 bits, and draws the 40 at random.
        let random = csi1 == 20;
        let bits = |len: usize, first: usize| (0..len).map(|i| i % 2 == first).collect();
        pdu.uci.csi1 = bits(csi1, 1);
        pdu.uci.csi2 = bits(csi2, 0);
        let test = UplinkTest {
            scenario: Scenario::Csi { pdu, part, random },
            profile: Profile::Tdlc300,
            snr_db: Some(snr_db),
        };
        let sent = format!("{} with {csi1} + {csi2} bits of CSI", A4_11.name);
        points.push(receiver_point(format!("uci-{name}-{}bit", csi1 + csi2), table, &sent, limit, test));
    }
}

/// A PUCCH on the lowest PRBs that, if it has two symbols or more, hops to the highest.
fn pucch(format: PucchFormat, symbols: SymbolRange, prbs: u16, bits: usize) -> PucchPdu {
    let mut pdu = PucchPdu::new(format, symbols, PrbRange::new(0, prbs));
    pdu.rnti = RNTI;
    pdu.harq_ack = UciBits::zeros(bits);
    pdu.second_hop_prb = (symbols.len > 1).then_some(PRBS - prbs);
    pdu
}

/// A point for each of `errors`, and one for DTX to ACK (8.3.1), which every format that carries HARQ-ACK must meet.
fn push_pucch(points: &mut Vec<Point>, name: &str, pdu: &PucchPdu, errors: &[(PucchError, &'static str, f64)]) {
    let bits = pdu.harq_ack.len();
    let prbs = pdu.prbs.len;
    let symbols = pdu.symbols.len;
    let additional = if pdu.additional_dmrs { ", additional DM-RS" } else { "" };
    let sent = format!("format {}, {bits} bit, {prbs} PRB x {symbols} symbol{additional}", pdu.format as u8);
    let with_signal = errors.iter().map(|&(error, table, snr_db)| (error, table, Some(snr_db)));
    for (error, table, snr_db) in with_signal.chain([(PucchError::DtxToAck, "TS 38.104 8.3.1.2", None)]) {
        let (suffix, limit) = match error {
            PucchError::MissedAck => ("missed", 0.01),
            PucchError::NackToAck => ("nack", 0.001),
            PucchError::DtxToAck => ("dtx", 0.01),
            PucchError::Block => ("bler", 0.01),
        };
        let test = UplinkTest { scenario: Scenario::Pucch(pdu.clone(), error), profile: Profile::Tdlc300, snr_db };
        points.push(receiver_point(format!("pucch-{name}-{suffix}"), table, &sent, limit, test));
    }
}

/// Tables 8.3.2.1-1 and 8.3.3.1.1-1.
fn pucch_formats_0_and_1(points: &mut Vec<Point>) {
    for (symbols, snr_db) in [(1, 9.8), (2, 4.2)] {
        let pdu = pucch(PucchFormat::F0, SymbolRange::new(14 - symbols, symbols), 1, 1);
        push_pucch(
            points,
            &format!("f0-{symbols}sym"),
            &pdu,
            &[(PucchError::MissedAck, "TS 38.104 8.3.2.2-2", snr_db)],
        );
    }
    let errors = [
        (PucchError::NackToAck, "TS 38.104 8.3.3.1.2-2", -2.8),
        (PucchError::MissedAck, "TS 38.104 8.3.3.2.2-2", -3.9),
    ];
    push_pucch(points, "f1", &pucch(PucchFormat::F1, SymbolRange::SLOT, 1, 2), &errors);
}

/// Tables 8.3.4.1.1-1, 8.3.4.2.1-1, 8.3.5.1-1 and 8.3.6.1-1.
fn pucch_formats_2_to_4(points: &mut Vec<Point>) {
    use PucchFormat::{F2, F3, F4};
    let short = pucch(F2, SymbolRange::new(13, 1), 4, 4);
    push_pucch(points, "f2-4bit", &short, &[(PucchError::MissedAck, "TS 38.104 8.3.4.1.2-2", 5.5)]);
    for (name, mut pdu, table, snr_db) in [
        ("f2-22bit", pucch(F2, SymbolRange::new(12, 2), 9, 22), "TS 38.104 8.3.4.2.2-2", 0.5),
        ("f3-14sym", pucch(F3, SymbolRange::SLOT, 1, 16), "TS 38.104 8.3.5.2-2", 0.9),
        ("f3-adddmrs", pucch(F3, SymbolRange::SLOT, 1, 16), "TS 38.104 8.3.5.2-2", 0.5),
        ("f3-4sym", pucch(F3, SymbolRange::new(0, 4), 3, 16), "TS 38.104 8.3.5.2-2", 1.8),
        ("f4-14sym", pucch(F4, SymbolRange::SLOT, 1, 22), "TS 38.104 8.3.6.2-2", 3.1),
        ("f4-adddmrs", pucch(F4, SymbolRange::SLOT, 1, 22), "TS 38.104 8.3.6.2-2", 2.8),
    ] {
        pdu.additional_dmrs = name.ends_with("adddmrs");
        push_pucch(points, name, &pdu, &[(PucchError::Block, table, snr_db)]);
    }
}

fn transmitter(points: &mut Vec<Point>) {
    let full = PrbRange::new(0, PRBS);
    let mut push =
        |name: &str, table, limit, measurement, (modulation, label): (Modulation, &str), prbs: PrbRange, precoded| {
            let (waveform, suffix) = if precoded { ("DFT-s-OFDM", "-precoded") } else { ("CP-OFDM", "") };
            let test = TransmitterTest { measurement, modulation, prbs, transform_precoding: precoded };
            points.push(Point {
                name: format!("tx-{name}{suffix}"),
                table,
                conditions: format!("{waveform}, {label}, {} PRB from PRB {}", prbs.len, prbs.start),
                limit,
                test: Test::Transmitter(test),
            });
        };
    let qpsk = (Modulation::Qpsk, "QPSK");
    for (name, modulation, limit) in [
        ("evm-pi2bpsk", (Modulation::Pi2Bpsk, "pi/2-BPSK"), 30.0),
        ("evm-qpsk", qpsk, 17.5),
        ("evm-16qam", (Modulation::Qam16, "16QAM"), 12.5),
        ("evm-64qam", (Modulation::Qam64, "64QAM"), 8.0),
        ("evm-256qam", (Modulation::Qam256, "256QAM"), 3.5),
    ] {
        for precoded in [false, true].into_iter().filter(|&precoded| precoded || modulation.0 != Modulation::Pi2Bpsk) {
            push(name, "TS 38.101-1 6.4.2.1-1", limit, Measurement::Evm, modulation, full, precoded);
        }
    }
    for precoded in [false, true] {
        // By note 1 of the table no PRB's limit is below -30 dB, so that floor is the strictest form of it.
        push(
            "inband",
            "TS 38.101-1 6.4.2.3-1",
            -30.0,
            Measurement::InBandEmission,
            qpsk,
            PrbRange::new(1, 8),
            precoded,
        );
    }
    // Power class 3. One PRB at the edge puts all the power next to the adjacent channel.
    for (name, prbs, precoded) in
        [("aclr", full, false), ("aclr", full, true), ("aclr-edge", PrbRange::new(0, 1), false)]
    {
        push(name, "TS 38.101-1 6.5.2.4.1-2", 30.0, Measurement::Aclr, qpsk, prbs, precoded);
    }
    push("obw", "TS 38.101-1 6.5.1-1", 10.0, Measurement::OccupiedBandwidth, qpsk, full, false);
}
