//! A started radio allocates nothing. The allocator counts for the whole process, so this is a binary of one test.

use std::alloc::System;
use std::io::Write;
use std::net::TcpListener;

use nrul_core::{Cf32, Ci16};
use nrul_radio::sigmf::{FileRadio, Overrides, Recording};
use nrul_radio::{Burst, Halves, Radio, Received, Sent, Settings, Spec};
use stats_alloc::{INSTRUMENTED_SYSTEM, Region, StatsAlloc};

#[global_allocator]
static ALLOCATOR: &StatsAlloc<System> = &INSTRUMENTED_SYSTEM;

/// Answers each of twenty blocks with a burst, after one that may connect.
fn assert_steady(name: &str, halves: &mut Halves) {
    let mut buffer = [Cf32::ZERO; 500];
    let mut region = None;
    for _ in 0..=20 {
        let end = loop {
            if let Received::Samples { start, len, .. } = halves.receive.receive(&mut buffer).unwrap() {
                break start + len as i64;
            }
        };
        assert_eq!(halves.transmit.send(end + 5000, Burst::Fixed(&[&[Ci16::ONE; 100]])), Ok(Sent::Queued));
        halves.transmit.idle_until(end + 5100).unwrap();
        region.get_or_insert_with(|| Region::new(ALLOCATOR));
    }
    let change = region.unwrap().change();
    assert_eq!((change.allocations, change.reallocations), (0, 0), "{name}");
}

#[test]
fn streaming_allocates_nothing() {
    let folder = tempfile::tempdir().unwrap();
    let settings = Settings::new(1_920_000, 1e9, 1e9);
    let downlink = folder.path().join("dl.ci16");
    let uplink = folder.path().join("ul");
    std::fs::write(&downlink, vec![1; 100_000]).unwrap();
    for rate_hz in [1.92e6, 2.5e6] {
        let mut overrides = Overrides::default();
        overrides.rate_hz = Some(rate_hz);
        let radio = FileRadio::new(Recording::open(&downlink, &overrides).unwrap(), Some(&uplink), &settings).unwrap();
        assert_steady("files", &mut Box::new(radio).start().unwrap());
    }

    let listener = TcpListener::bind("127.0.0.1:0").unwrap();
    let spec: Spec = format!("rfsim:{},timeout=5", listener.local_addr().unwrap()).parse().unwrap();
    let mut halves = spec.open(&settings).unwrap().start().unwrap();
    assert_eq!(halves.receive.receive(&mut [Cf32::ZERO]), Ok(Received::Nothing));
    let (mut server, _) = listener.accept().unwrap();
    server.write_all(&[bytemuck::bytes_of(&[10_500u32, 1, 0, 0, 0, 0]), &[1; 42_000]].concat()).unwrap();
    assert_steady("rfsim", &mut halves);
}
