use nrul::receive::{Options, ReceiveError};
use nrul_config::Interleaving;
use nrul_core::simd::Level;
use nrul_core::{CellIndex, PrbRange, Rnti};

use super::*;

/// 52 PRBs at 15 kHz, with a UE-specific search space that has every aggregation level.
fn wide(duration: u8, groups: u64) -> UeConfig {
    let mut config = config("band = 3\nbandwidth = \"10 MHz\"\npci = 301");
    // Block 1 begins at symbol 8, clear of a CORESET of three symbols.
    config.cells[0].ssb.positions = 0b10;
    let pdcch = pdcch(&mut config);
    pdcch.coresets[0].duration = duration;
    pdcch.coresets[0].groups = groups;
    pdcch.search_spaces.retain(|space| space.id == USS);
    pdcch.search_space_zero = Some(4);
    pdcch.search_spaces[0].candidates = [4, 4, 2, 2, 1];
    config
}

fn linked(config: &UeConfig) -> (Air, Receiver) {
    let mut air = Air::new(config, Slot(9), |channel| channel.set_snr(15.0, 1.0));
    let mut receiver = air.receiver(config);
    air.synchronise(&mut receiver);
    (air, receiver)
}

#[test]
fn every_mapping_and_aggregation_level_at_every_vector_level() {
    let mut rng = Rng::with_seed(1);
    let mut levels = Level::available().cycle();
    let mut decoded = [0; 5];
    let mappings = [
        (1, None),
        (2, None),
        (3, None),
        (1, Some((2, 3))),
        (1, Some((6, 2))),
        (2, Some((2, 6))),
        (2, Some((6, 2))),
        (3, Some((3, 3))),
        (3, Some((6, 6))),
    ];
    for ((duration, interleaving), wideband) in
        mappings.into_iter().flat_map(|mapping| [(mapping, false), (mapping, true)])
    {
        let mut config = wide(duration, if duration == 3 { 0b1110_1101 } else { 0xff });
        let coreset = &mut pdcch(&mut config).coresets[0];
        coreset.wideband_precoding = wideband;
        coreset.scrambling_id = rng.bool().then(|| rng.u16(..));
        coreset.interleaving = interleaving.map(|(bundle_size, rows)| {
            let mut mapping = Interleaving::default();
            mapping.bundle_size = bundle_size;
            mapping.rows = rows;
            mapping.shift = rng.u16(..275);
            mapping
        });
        let mut air = Air::new(&config, Slot(9), |channel| {
            channel.set_snr(12.0, 1.0);
            channel.carrier_offset_hz = -3100.0;
            channel.delay_samples = 3.0;
        });
        let mut options = Options::default();
        options.level = levels.next().unwrap();
        let carrier = air.downlink.carrier();
        let mut receiver =
            Receiver::with_options(&config, air.layout.rate_hz(), carrier.frequency_hz(), options).unwrap();
        air.synchronise(&mut receiver);
        for level in [0, 1, 2, 3, 4].repeat(2) {
            let sent = Vec::from_iter(air.dci(USS, 1 << level));
            assert_eq!(dcis(&air.send(&mut receiver, &sent)), sent, "{duration} {interleaving:?} {wideband}");
            decoded[level] += sent.len();
        }
    }
    assert!(decoded.iter().all(|&count| count >= 24), "{decoded:?}");
}

#[test]
fn a_pdcch_that_passes_at_two_levels_is_reported_once_at_its_own() {
    // With one symbol and no interleaving, the first half of AL 16 is the very PDCCH of AL 8.
    let mut config = config("band = 3\nbandwidth = \"20 MHz\"");
    let pdcch = pdcch(&mut config);
    pdcch.coresets[0].duration = 1;
    pdcch.coresets[0].groups = 0xffff;
    for space in pdcch.search_spaces.iter_mut() {
        space.candidates = [0, 0, 4, 2, 1];
    }
    let (mut air, mut receiver) = linked(&config);
    for al in [4, 8, 16].repeat(4) {
        let sent = [ScheduledDci { cce: 0, ..air.dci(USS, al).unwrap() }];
        assert_eq!(dcis(&air.send(&mut receiver, &sent)), sent);
    }
}

#[test]
fn coreset_zero_comes_from_the_mib() {
    for toml in ["band = 3\nbandwidth = \"10 MHz\"\npci = 77", "band = 78\nbandwidth = \"20 MHz\"\npci = 1007"] {
        let mut config = config(toml);
        pdcch(&mut config).search_space_zero = Some(2);
        pdcch(&mut config).search_spaces.retain(|space| space.id == USS);
        let mut air = Air::new(&config, Slot(19), |channel| channel.set_snr(10.0, 1.0));
        let index = pdcch(&mut config).coreset_zero.take();
        pdcch(&mut config).search_space_zero = None;
        let mut receiver = air.receiver(&config);
        let mib = air.synchronise(&mut receiver).mib;
        assert_eq!((Some(mib.coreset_zero), mib.search_space_zero), (index, 2));
        let mut count = 0;
        for _ in 0..2 * air.layout.scs().slots_per_frame() {
            let sent = Vec::from_iter(air.dci(0, 4));
            assert_eq!(dcis(&air.send(&mut receiver, &sent)), sent);
            count += sent.len();
        }
        assert_eq!(count, 2);
    }
}

#[test]
fn only_own_rntis_and_consistent_fields_are_reported() {
    let mut config = wide(2, 0xff);
    pdcch(&mut config).coresets[0].scrambling_id = Some(500);
    config.mcs_c_rnti = Some(Rnti(0x1234));
    let (mut air, mut receiver) = linked(&config);
    let sent = [ScheduledDci { rnti: Rnti(0x1234), ..air.dci(USS, 2).unwrap() }];
    let reports = air.send(&mut receiver, &sent);
    assert_eq!(
        slots(&reports).flat_map(SlotReport::dcis).map(|dci| dci.rnti_kind).collect::<Vec<_>>(),
        [RntiKind::McsC]
    );

    let foreign = ScheduledDci { rnti: Rnti(0x1235), ..air.dci(USS, 2).unwrap() };
    assert_eq!(dcis(&air.send(&mut receiver, &[foreign])), []);

    let mut senseless = air.dci(USS, 2).unwrap();
    for bit in 1..senseless.bits.len() {
        senseless.bits.set(bit, true);
    }
    let reports = air.send(&mut receiver, &[senseless]);
    assert_eq!(dcis(&reports), []);
    assert!(slots(&reports).any(|slot| slot.rejected.is_some()));
}

#[test]
fn a_temporary_rnti_is_heard_while_it_is_set() {
    let (mut air, mut receiver) = linked(&small());
    for wanted in [None, Some(Rnti(9)), None] {
        receiver.set_temporary_rnti(wanted);
        let sent = [ScheduledDci { rnti: Rnti(9), ..air.dci(1, 4).unwrap() }];
        let reports = air.send(&mut receiver, &sent);
        let kinds: Vec<_> = slots(&reports).flat_map(SlotReport::dcis).map(|dci| dci.rnti_kind).collect();
        assert_eq!(kinds, Vec::from_iter(wanted.map(|_| RntiKind::Tc)));
    }
}

#[test]
fn a_slot_is_reported_with_its_last_occasion_and_no_later() {
    let mut config = wide(2, 0xff);
    pdcch(&mut config).search_spaces[0].symbols = 1 | 1 << 4;
    let (mut air, mut receiver) = linked(&config);
    let sent = [0, 4].map(|symbol| ScheduledDci { symbol, ..air.dci(USS, 2).unwrap() });
    let end = air.layout.symbol_start(air.slot, 6);
    let (at, samples) = air.next(&sent);
    let due = (receiver.next_due() - at) as usize;
    assert!((end - air.layout.short_prefix()..=end).contains(&due));
    assert_eq!(feed(&mut receiver, at, &samples[..due - 1]), []);
    assert_eq!(dcis(&feed(&mut receiver, at + (due - 1) as i64, &samples[due - 1..due])), sent);
}

#[test]
fn a_spur_and_an_interferer_on_part_of_a_candidate_do_not_hide_it() {
    let (mut air, mut receiver) = linked(&wide(2, 0xff));
    for round in 0..12 {
        let sent = [air.dci(USS, 16).unwrap()];
        let (at, mut samples) = air.next(&sent);
        // A tone 25 dB above a resource element: on the centre subcarrier, as an oscillator leaks, and then elsewhere.
        let size = air.layout.fft_size() as f32;
        let subcarrier = 7.0 * round as f32;
        for (n, sample) in samples.iter_mut().enumerate() {
            *sample +=
                Cf32::from_polar(18.0 / size.sqrt(), std::f32::consts::TAU * (subcarrier * n as f32 % size) / size);
        }
        assert_eq!(dcis(&feed(&mut receiver, at, &samples)), sent, "{round}");
    }
}

#[test]
fn a_new_configuration_keeps_sync() {
    let mut config = small();
    let (mut air, mut receiver) = linked(&config);
    config.rnti = Rnti(0x77);
    let next = Air::new(&config, air.slot, |_| ());
    air.downlink = next.downlink;
    air.codec = next.codec;
    receiver.reconfigure(&config).unwrap();
    let sent = [air.dci(USS, 2).unwrap()];
    assert_eq!(dcis(&air.send(&mut receiver, &sent)), sent);

    config.cells[0].pci = nrul_core::Pci::new(5).unwrap();
    assert_eq!(receiver.reconfigure(&config), Err(ReceiveError::OtherCarrier));
}

#[test]
fn a_bwp_indicator_moves_the_monitoring() {
    let mut config = wide(2, 0xf);
    let bwps = &mut config.cells[0].downlink.bwps;
    let mut upper = bwps[0].clone();
    upper.id = 1;
    upper.crbs = PrbRange::new(24, 28);
    upper.pdcch.coresets[0].first_crb = 24;
    for row in upper.pdsch_common.time_allocations.iter_mut() {
        row.k0 = 2;
    }
    bwps.push(upper);
    let (mut air, mut receiver) = linked(&config);

    let origin = DciOrigin::new(CellIndex::ZERO, air.slot, 0, USS, RntiKind::C);
    let bits = air.codec.pack(&origin, &Dci::new(DciFormat::F1_1).with(Field::Fdra, 3).with(Field::Bwp, 1)).unwrap();
    let order = [ScheduledDci { bits, ..air.dci(USS, 2).unwrap() }];
    assert_eq!(dcis(&air.send(&mut receiver, &order)), order);

    config.cells[0].downlink.first_active_bwp = 1;
    let next = Air::new(&config, air.slot, |_| ());
    air.downlink = next.downlink;
    air.codec = next.codec;
    let heard = [(); 4].map(|()| {
        let bits =
            air.codec.pack(&origin, &Dci::new(DciFormat::F1_1).with(Field::Fdra, 3).with(Field::Bwp, 1)).unwrap();
        let sent = [ScheduledDci { bits, ..air.dci(USS, 2).unwrap() }];
        dcis(&air.send(&mut receiver, &sent)) == sent
    });
    assert_eq!(heard, [false, true, true, true]);
}
