use std::collections::BTreeSet;

use super::pn23::Pn23;
use super::*;

fn waveform(name: &str, slots: u64) -> Waveform {
    let options = Options { slots: Some(slots), ..Options::default() };
    Waveform::new(&ReferenceChannel::named(name).unwrap(), &options).unwrap()
}

#[test]
fn every_payload_of_the_tables_is_the_transport_block_size_of_its_pusch() {
    let mut wrong = Vec::new();
    let mut names = BTreeSet::new();
    for channel in ReferenceChannel::all() {
        let scs = channel.scs.unwrap_or_default();
        let carrier = nrul_phy::Carrier::new(scs, channel.span(scs)).unwrap();
        let size = channel.pdu(&carrier).transport_block_size(0).unwrap();
        if size != channel.tbs {
            wrong.push((channel.name.clone(), channel.tbs.0, size.0));
        }
        assert!(names.insert(channel.name.clone()), "{}", channel.name);
    }
    assert_eq!(wrong, []);
}

#[test]
fn the_first_channel_of_every_table_is_sent() {
    let mut tables = BTreeSet::new();
    for channel in ReferenceChannel::all().filter(|channel| tables.insert(channel.table.clone())) {
        let mut waveform = waveform(&channel.name, 1);
        let ports = waveform.next_slot().unwrap();
        assert_eq!(ports.len(), usize::from(channel.layers()));
        assert!(ports.iter().all(|port| port.iter().any(|sample| sample.norm() > 0.01)), "{}", channel.name);
    }
}

#[test]
fn the_payload_follows_its_polynomial() {
    let mut sequence = Pn23::after(0);
    let bytes = [(); 100].map(|()| sequence.next_byte());
    let bit = |n: usize| bytes[n / 8] >> (7 - n % 8) & 1;
    assert!((0..23).all(|n| bit(n) == 1));
    assert!((23..800).all(|n| bit(n) == bit(n - 18) ^ bit(n - 23)));
    assert_eq!(Pn23::after(99).next_byte(), bytes[99]);
}

/// A step at the seam would spread power far outside the carrier.
#[test]
fn a_loop_of_any_length_repeats_exactly_and_keeps_its_spectrum() {
    let floor_db = |slots| {
        let spectrum = Quality::of(&mut waveform("A3-11", slots), |sample| sample).unwrap().spectrum;
        spectrum.power_db[..20].iter().sum::<f32>() / 20.0
    };
    assert!(floor_db(1) < floor_db(20) + 3.0, "{} and {}", floor_db(1), floor_db(20));

    let mut looped = waveform("A3-11", 3);
    let slots = [(); 4].map(|()| looped.next_slot().unwrap()[0].clone());
    assert!(slots[3] == slots[0] && slots[1] != slots[0]);
}

#[test]
fn transform_precoding_lowers_the_peaks_and_clipping_raises_the_evm() {
    let quality = |name, most: f32| {
        Quality::of(&mut waveform(name, 20), |sample| sample * (most / sample.norm()).min(1.0)).unwrap()
    };
    let [plain, precoded, clipped] = [quality("A3-11", 9.0), quality("A3-32", 9.0), quality("A3-11", 0.3)];
    // Gaussian samples exceed 6 dB with a probability of exp(-3.98).
    assert!((plain.ccdf[12].1 - 0.0187).abs() < 0.003 && precoded.ccdf[12].1 < 0.002);
    assert!(plain.evm_percent < Some(0.01) && clipped.evm_percent > Some(5.0));
    assert!(quality("A3B-3", 9.0).evm_percent < Some(0.01));
}

#[test]
fn what_cannot_be_sent_is_refused_by_name() {
    let refusal = |name| ReferenceChannel::named(name).unwrap_err().to_string();
    assert!(refusal("g-fr1-a3-35").contains("several slots") && refusal("G-FR2-A1-1").contains("--list"));
    let options = Options { bandwidth_mhz: Some(5), ..Options::default() };
    let error = Waveform::new(&ReferenceChannel::named("A3-11").unwrap(), &options).err().unwrap();
    assert!(error.to_string().contains("use 10, 15"), "{error}");
}
