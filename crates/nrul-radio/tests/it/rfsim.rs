//! The server here writes the wire format by itself, field by field.

use std::io::{Read, Write};
use std::net::{TcpListener, TcpStream};
use std::thread;
use std::time::Duration;

use nrul_core::{Cf32, SampleTime};
use nrul_radio::{Burst, Fault, Halves, Received, Spec};

use crate::{RATE_HZ, assert_says, ramp, receive, receive_both, start};

const VERSIONS: [&str; 3] = ["interleaved", "beam-map", "gains"];

fn header(version: &str, len: u32, antennas: u32, time: u64) -> Vec<u8> {
    let extra = match version {
        "beam-map" => 1u64.to_ne_bytes().to_vec(),
        "gains" => 0f32.to_ne_bytes().repeat(antennas.min(8) as usize),
        _ => vec![],
    };
    [&len.to_ne_bytes()[..], &antennas.to_ne_bytes(), &time.to_ne_bytes(), &[0; 8], &extra].concat()
}

fn block(version: &str, time: u64, antennas: &[&[Cf32]]) -> Vec<u8> {
    let len = antennas[0].len();
    let samples = match version {
        "interleaved" => (0..len).flat_map(|n| antennas.iter().map(move |antenna| antenna[n])).collect(),
        _ => antennas.concat(),
    };
    let values = samples.iter().flat_map(|sample| [sample.re, sample.im]);
    let bytes = values.flat_map(|value| ((value * 32768.0) as i16).to_ne_bytes());
    header(version, len as u32, antennas.len() as u32, time).into_iter().chain(bytes).collect()
}

fn listen(keys: &str, ports: usize) -> (TcpListener, Halves) {
    let listener = TcpListener::bind("127.0.0.1:0").unwrap();
    let halves = start(&format!("rfsim:{},timeout=5,{keys}", listener.local_addr().unwrap()), ports);
    (listener, halves)
}

/// Lets the radio connect, and greets it.
fn accept(listener: &TcpListener, halves: &mut Halves, greeting: &[u8]) -> TcpStream {
    listener.set_nonblocking(true).unwrap();
    loop {
        assert_eq!(halves.receive.receive(&mut [Cf32::ZERO]), Ok(Received::Nothing));
        if let Ok((mut stream, _)) = listener.accept() {
            stream.set_read_timeout(Some(Duration::from_secs(5))).unwrap();
            stream.write_all(greeting).unwrap();
            return stream;
        }
    }
}

fn expect(stream: &mut TcpStream, wanted: &[u8]) {
    let mut bytes = vec![0; wanted.len()];
    stream.read_exact(&mut bytes).unwrap();
    assert_eq!(bytes, wanted);
}

#[test]
fn each_version_is_recognised_and_spoken_both_ways() {
    let zero = [Cf32::ZERO];
    let first = ramp(1, 300);
    let second = ramp(1000, 300);
    for (version, named) in VERSIONS.into_iter().flat_map(|version| [(version, false), (version, true)]) {
        let (listener, mut halves) = listen(&if named { format!("header={version}") } else { String::new() }, 2);
        let mut server = accept(&listener, &mut halves, &block(version, 5000, &[&zero, &zero]));
        // A block at the greeting's instant, one in the past, and one after a gap.
        for (time, antennas) in [(5000, [&first[..], &second]), (5100, [&first, &first]), (5350, [&second, &first])] {
            for piece in block(version, time, &antennas).chunks(501) {
                server.write_all(piece).unwrap();
            }
        }
        let wanted = [&first[..], &[Cf32::ZERO; 50], &second].concat();
        assert_eq!(receive(&mut halves, 650), Ok((SampleTime(0), 0, wanted)), "{version}");
        assert_eq!(halves.counters.read()[Fault::Corrupt], 1);

        halves.transmit.send(SampleTime(700), Burst::Float(&[&first, &second])).unwrap();
        expect(&mut server, &block(version, 5699, &[&zero, &zero]));
        expect(&mut server, &block(version, 5700, &[&first, &second]));
    }
}

#[test]
fn a_restarted_server_is_followed_on_its_new_clock() {
    let (listener, mut halves) = listen("header=interleaved", 1);
    let opening =
        |time| [block("interleaved", time, &[&[Cf32::ZERO]]), block("interleaved", time, &[&ramp(1, 10)])].concat();
    let server = accept(&listener, &mut halves, &opening(900_000));
    receive(&mut halves, 10).unwrap();
    drop(server);
    let mut server = accept(&listener, &mut halves, &opening(40));
    let (start, gap, samples) = receive(&mut halves, 10).unwrap();
    assert_eq!((start.0, gap, samples), (10 + i64::from(RATE_HZ), RATE_HZ.into(), ramp(1, 10)));
    halves.transmit.send(SampleTime(20), Burst::Float(&[&ramp(1, 10)])).unwrap();
    halves.transmit.idle_until(start + 10).unwrap();
    expect(&mut server, &block("interleaved", 49, &[&[Cf32::ZERO]]));
    assert_eq!(halves.counters.read()[Fault::Restart], 1);
}

#[test]
fn absurd_headers_end_the_run_with_the_address() {
    for (len, antennas, time) in [(u32::MAX, 1, 0), (1, 0, 0), (1, u32::MAX, 0), (1, 1, u64::MAX)] {
        let (listener, mut halves) = listen("", 1);
        let _server = accept(&listener, &mut halves, &[header("beam-map", len, antennas, time), vec![0; 4]].concat());
        assert_says(&receive(&mut halves, 1).unwrap_err(), false, &["127.0.0.1", "header="]);
    }
}

#[test]
fn a_silent_server_is_named() {
    let listener = TcpListener::bind("127.0.0.1:0").unwrap();
    let address = listener.local_addr().unwrap().to_string();
    let error = receive(&mut start(&format!("rfsim:{address},timeout=0.2"), 1), 1).unwrap_err();
    assert_says(&error, false, &[&address, "0.2 s"]);
}

#[test]
fn a_greeting_alone_tells_the_version() {
    for version in VERSIONS {
        let listener = TcpListener::bind("127.0.0.1:0").unwrap();
        let spec: Spec = format!("rfsim:{},timeout=5", listener.local_addr().unwrap()).parse().unwrap();
        let probe = thread::spawn(move || spec.probe());
        let (mut server, _) = listener.accept().unwrap();
        server.write_all(&block(version, 77, &[&[Cf32::ZERO]])).unwrap();
        assert!(probe.join().unwrap().unwrap().contains(&("header", version.into())));
    }
}

#[test]
fn mutated_streams_cause_no_panic() {
    let mut rng = fastrand::Rng::with_seed(5);
    for version in VERSIONS {
        let stream = block(version, 3, &[&ramp(1, 9), &ramp(1, 9)]).repeat(3);
        assert!(nrul_radio::fuzz_rfsim(&stream) >= 27);
        for _ in 0..2000 {
            let mut bytes = stream[..rng.usize(1..stream.len())].to_vec();
            let at = rng.usize(..bytes.len());
            bytes[at] = rng.u8(..);
            assert!(nrul_radio::fuzz_rfsim(&bytes) <= bytes.len());
        }
    }
}

#[test]
fn two_antennas_come_apart_in_each_version_and_a_missing_one_is_silent() {
    let antennas = [ramp(1, 300), ramp(1000, 300), ramp(2000, 300)];
    let [first, second, third] = antennas.each_ref().map(Vec::as_slice);
    for version in VERSIONS {
        let (listener, mut halves) = listen(&format!("antennas=2,header={version}"), 1);
        assert_eq!(halves.receive.antennas(), 2);
        let mut server = accept(&listener, &mut halves, &block(version, 0, &[&[Cf32::ZERO], &[Cf32::ZERO]]));
        for (time, antennas) in [(0, &[first, second][..]), (310, &[third, first, second]), (610, &[second])] {
            for piece in block(version, time, antennas).chunks(501) {
                server.write_all(piece).unwrap();
            }
        }

        let gap = &[Cf32::ZERO; 10][..];
        let wanted = [[first, gap, third, second].concat(), [second, gap, first, &[Cf32::ZERO; 300]].concat()];
        assert!(receive_both(&mut halves, 910) == wanted, "{version}");
    }
}
