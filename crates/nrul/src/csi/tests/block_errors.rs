//! The CQI against the block errors of the PDSCH receiver, on the reference resource of TS 38.214 5.2.2.5.

use nrul_config::CqiTable;
use nrul_core::mcs::CodeRate;
use nrul_core::simd::Level;
use nrul_core::{Cf32, PrbRange, Slot};
use nrul_phy::Grid;
use nrul_phy::pdsch::{self, PdschEncoder, PdschPrecoder, PdschReceiver};
use nrul_phy::pdu::PdschPdu;

use super::rig::{Air, Element, Rig, Setup, TWO_PORTS, codebook, down, last_cqi};
use crate::csi::cqi::{ESTIMATE_MARGIN_DB, SCHEMES, Scheme, schemes};

/// The SNR in the middle of those that give an index of table 1.
pub fn middle_of(cqi: usize) -> f32 {
    let rows = schemes(CqiTable::Table1);
    (rows[cqi - 1].threshold_db + rows[cqi].threshold_db) / 2.0 + ESTIMATE_MARGIN_DB
}

/// A PDSCH of 52 blocks over a channel.
struct Trial<'a> {
    scheme: &'a Scheme,
    layers: u8,
    precoder: PdschPrecoder,
    gain: &'a dyn Fn(Element, usize) -> Cf32,
}

impl Trial<'_> {
    /// How many of `count` blocks are lost.
    fn losses(&self, air: &mut Air, snr_db: f32, count: usize) -> usize {
        let carrier = air.carrier;
        let slot = Slot(3);
        let noise = down(snr_db);
        let mut pdu = PdschPdu::default();
        pdu.vrbs = PrbRange::new(0, 52).into();
        pdu.layers = self.layers;
        pdu.modulation = self.scheme.modulation;
        pdu.code_rate = CodeRate::from_x2048(2 * self.scheme.rate).unwrap();
        pdu.tbs = pdu.transport_block_size(0);

        let mut block = vec![0; pdu.tbs.bytes()];
        air.rng.fill(&mut block);
        let mut sent = Grid::new(&carrier, 2);
        PdschEncoder::new(&carrier, Level::selected()).encode(slot, &pdu, &block, &self.precoder, &mut sent).unwrap();

        let mut receiver = PdschReceiver::new(&carrier, air.received.antennas(), Level::selected());
        let mut buffer = pdsch::soft_buffer(&carrier, self.layers);
        let mut is_lost = || {
            air.carry(slot, &sent, pdu.symbols.into(), self.gain, |_| noise);
            buffer.clear();
            !receiver.receive(&pdu, &air.received, &mut buffer).unwrap().crc_ok
        };
        (0..count).filter(|_| is_lost()).count()
    }
}

fn flat(scheme: &Scheme) -> Trial<'_> {
    Trial { scheme, layers: 1, precoder: PdschPrecoder::identity(1), gain: &|_, _| Cf32::ONE }
}

#[test]
fn each_threshold_lies_where_the_receiver_begins_to_lose_blocks() {
    let mut air = Air::new(1);
    for scheme in SCHEMES.iter().step_by(4) {
        let [above, below] = [0.4, -1.0].map(|db| flat(scheme).losses(&mut air, scheme.threshold_db + db, 20));
        assert!(above <= 2 && below > 2, "{scheme:?}: {above} and {below} of 20");
    }
}

#[test]
fn a_flat_channel_gets_the_index_of_its_snr() {
    let mut rig = Rig::new(&Setup::new(1, ""), 1);
    for cqi in 1..15 {
        let mut reported: Vec<_> = (0..9).map(|_| last_cqi(&rig.measure(middle_of(cqi), |_, _| Cf32::ONE))).collect();
        reported.sort_unstable();
        // From 52 elements, a power near the noise is known only to a dB or so.
        assert!(reported[4].abs_diff(cqi) <= usize::from(cqi < 8), "{cqi}: {reported:?}");
    }
}

#[test]
fn with_an_echo_the_reported_cqi_decodes_and_two_more_does_not() {
    let gain = |at: Element, port: usize| {
        let direct = if at.antenna == port { 0.9 } else { 0.3 };
        direct + 0.4 * Cf32::cis((at.antenna + 2 * port) as f32 - 0.08 * at.subcarrier as f32)
    };
    let report = codebook(TWO_PORTS, "00000011", 1) + "cqi-Table = \"table2\"";
    for (antennas, snr_db, rank) in [(1, 5.0, 1), (1, 18.0, 1), (2, 17.0, 2), (2, 24.0, 2)] {
        let mut rig = Rig::new(&Setup::new(2, &report), antennas);
        // As in TS 38.101-4 clause 6.2, it is the median report that is held to its block errors.
        let mut reports: Vec<_> = (0..9).map(|_| rig.measure(snr_db, gain)).collect();
        reports.sort_by_key(last_cqi);
        let parts = reports.swap_remove(4);
        assert_eq!(&parts[0][..1], ["0", "1"][usize::from(rank) - 1]);

        let pmi = u8::from_str_radix(&parts[0][1..3], 2).unwrap();
        let [reported, higher] = [0, 2].map(|more| {
            let scheme = schemes(CqiTable::Table2)[last_cqi(&parts) - 1 + more];
            let precoder = PdschPrecoder::of_two_port_codebook(rank, pmi).unwrap();
            Trial { scheme, layers: rank, precoder, gain: &gain }.losses(&mut rig.air, snr_db, 10)
        });
        assert!(reported <= 1 && higher > 1, "{parts:?} at {snr_db} dB: {reported} and {higher} of 10");
    }
}

#[test]
#[ignore = "measures the thresholds anew, after a change to the receiver"]
fn measure_thresholds() {
    let mut air = Air::new(1);
    for scheme in &SCHEMES {
        let trial = flat(scheme);
        let mut snr_db = scheme.threshold_db - 2.0;
        while trial.losses(&mut air, snr_db, 3) == 3 {
            snr_db += 0.2;
        }
        while trial.losses(&mut air, snr_db, 100) > 10 {
            snr_db += 0.1;
        }
        println!("{:?} {}: {snr_db:.1} dB", scheme.modulation, scheme.rate);
        assert!((snr_db - scheme.threshold_db).abs() < 3.0);
    }
}
