//! The peer here speaks ZMTP 3.0 over plain sockets, as REP and REQ, so it shares no code with the radio.

use std::io::{Read, Write};
use std::net::{TcpListener, TcpStream};
use std::thread::{self, JoinHandle};
use std::time::Duration;

use nrul_core::{Cf32, SampleTime};
use nrul_radio::{Burst, Fault, Halves, Spec};

use crate::{RATE_HZ, assert_says, ramp, receive, receive_both, settings, start};

struct Peer(TcpStream);

impl Peer {
    fn new(mut stream: TcpStream, pattern: &[u8; 3]) -> Self {
        stream.set_read_timeout(Some(Duration::from_secs(10))).unwrap();
        stream.set_nodelay(true).unwrap();
        stream.write_all(&[&b"\xff\0\0\0\0\0\0\0\0\x7f\x03\0NULL"[..], &[0; 48]].concat()).unwrap();
        stream.read_exact(&mut [0; 64]).unwrap();
        stream.write_all(&[&b"\x04\x19\x05READY\x0bSocket-Type\0\0\0\x03"[..], pattern].concat()).unwrap();
        let mut peer = Self(stream);
        assert!(peer.frame().starts_with(b"\x05READY"));
        peer
    }

    fn frame(&mut self) -> Vec<u8> {
        let mut flags = [0];
        let mut len = [0; 8];
        self.0.read_exact(&mut flags).unwrap();
        self.0.read_exact(&mut len[if flags[0] & 2 == 0 { 7 } else { 0 }..]).unwrap();
        let mut body = vec![0; u64::from_be_bytes(len) as usize];
        self.0.read_exact(&mut body).unwrap();
        body
    }

    fn send(&mut self, body: &[u8]) {
        self.0.write_all(&[&[1, 0, 2][..], &(body.len() as u64).to_be_bytes(), body].concat()).unwrap();
    }

    fn receive(&mut self) -> Vec<u8> {
        assert!(self.frame().is_empty());
        self.frame()
    }

    /// Asks until it has so many samples.
    fn take(&mut self, len: usize) -> Vec<Cf32> {
        let mut bytes = Vec::new();
        while bytes.len() < 8 * len {
            self.send(&[0]);
            bytes.extend(self.receive());
        }
        crate::samples(&bytes)
    }
}

/// The gNB's end: where it offers the downlink, and where it asks for each port of the uplink.
struct Gnb {
    downlink: TcpListener,
    uplinks: Vec<String>,
}

impl Gnb {
    fn new(ports: usize) -> Self {
        let listen = || TcpListener::bind("127.0.0.1:0").unwrap();
        let (downlink, free): (_, Vec<_>) = (listen(), (0..ports).map(|_| listen()).collect());
        Self { downlink, uplinks: free.iter().map(|port| port.local_addr().unwrap().to_string()).collect() }
    }

    fn spec(&self, timeout: f64) -> String {
        let uplinks = ["tx", "tx1"].iter().zip(&self.uplinks).map(|(key, address)| format!(",{key}=tcp://{address}"));
        format!("zmq:rx=tcp://{},timeout={timeout}{}", self.downlink.local_addr().unwrap(), uplinks.collect::<String>())
    }

    /// Answers one request with each block.
    fn offer(&self, blocks: Vec<Vec<u8>>) -> JoinHandle<Peer> {
        let listener = self.downlink.try_clone().unwrap();
        thread::spawn(move || {
            let mut peer = Peer::new(listener.accept().unwrap().0, b"REP");
            for block in blocks {
                assert_eq!(peer.receive().len(), 1);
                peer.send(&block);
            }
            peer
        })
    }

    fn uplink(&self, port: usize) -> Peer {
        Peer::new(TcpStream::connect(&self.uplinks[port]).unwrap(), b"REQ")
    }
}

fn bytes(samples: &[Cf32]) -> Vec<u8> {
    bytemuck::cast_slice(samples).to_vec()
}

#[test]
#[ignore = "needs libzmq"]
fn blocks_of_any_length_come_in_and_bursts_go_out_among_zeros() {
    let gnb = Gnb::new(2);
    let mut halves = start(&gnb.spec(10.0), 2);
    let _downlink = gnb.offer(vec![bytes(&ramp(1, 1)), vec![], bytes(&ramp(2, 9000)), bytes(&[f32::NAN.into()])]);
    let wanted = [ramp(1, 9001), vec![Cf32::ZERO]].concat();
    assert_eq!(receive(&mut halves, 9002), Ok((SampleTime(0), 0, wanted)));
    assert_eq!(halves.counters.read()[Fault::Corrupt], 1);

    let ports = [ramp(1, 20_000), ramp(5, 20_000)];
    halves.transmit.send(SampleTime(60_000), Burst::Float(&[&ports[0], &ports[1]])).unwrap();
    halves.transmit.idle_until(SampleTime(80_007)).unwrap();
    for (port, samples) in ports.into_iter().enumerate() {
        assert!(gnb.uplink(port).take(80_007) == [vec![Cf32::ZERO; 60_000], samples, vec![Cf32::ZERO; 7]].concat());
    }
    halves.transmit.finish().unwrap();
}

#[test]
#[ignore = "needs libzmq"]
fn a_restarted_peer_gets_an_uplink_that_starts_with_its_downlink() {
    let gnb = Gnb::new(1);
    let mut halves = start(&gnb.spec(10.0), 1);
    for life in 0..3 {
        let downlink = gnb.offer(vec![bytes(&ramp(1, 100))]);
        let mut uplink = gnb.uplink(0);
        // It asks before its downlink has been seen, while samples made for the last peer still wait.
        uplink.send(&[0]);
        thread::sleep(Duration::from_millis(20));
        let (start, gap, _) = receive(&mut halves, 100).unwrap();
        assert_eq!(gap, if life == 0 { 0 } else { RATE_HZ.into() });
        halves.transmit.send(start + 30, Burst::Float(&[&ramp(1, 70)])).unwrap();
        let mut heard: Vec<Cf32> = crate::samples(&uplink.receive());
        heard.extend(uplink.take(100 - heard.len()));
        assert_eq!(heard, [vec![Cf32::ZERO; 30], ramp(1, 70)].concat());
        if life == 1 {
            uplink.send(&[0]);
        }
        drop((downlink.join().unwrap(), uplink));
        halves.transmit.send(start + 100, Burst::Float(&[&ramp(500, 9)])).unwrap();
    }
    assert_eq!(halves.counters.read()[Fault::Restart], 2);
}

#[test]
#[ignore = "needs libzmq"]
fn a_block_of_broken_samples_is_an_error() {
    let gnb = Gnb::new(1);
    let _downlink = gnb.offer(vec![vec![0; 13]]);
    assert_says(&receive(&mut start(&gnb.spec(10.0), 1), 1).unwrap_err(), false, &["tcp://127.0.0.1", "13 bytes"]);
}

#[test]
#[ignore = "needs libzmq"]
fn each_silence_names_its_endpoint() {
    let gnb = Gnb::new(1);
    let downlink = gnb.downlink.local_addr().unwrap().to_string();
    let mut halves = start(&gnb.spec(0.3), 1);
    assert_says(&receive(&mut halves, 1).unwrap_err(), false, &[&downlink, "tx_port"]);
    let Halves { mut transmit, .. } = halves;
    let error = (1..10_000).find_map(|n| transmit.idle_until(SampleTime(n * 10_000)).err()).unwrap();
    assert_says(&error, false, &[&gnb.uplinks[0], "rx_port"]);
}

#[test]
#[ignore = "needs libzmq"]
fn an_endpoint_in_use_or_missing_is_named() {
    let mut gnb = Gnb::new(1);
    let taken = TcpListener::bind("127.0.0.1:0").unwrap();
    gnb.uplinks[0] = taken.local_addr().unwrap().to_string();
    let spec: Spec = gnb.spec(1.0).parse().unwrap();
    assert_says(&spec.open(&settings(1)).err().unwrap(), false, &[&gnb.uplinks[0], "in use"]);
    assert_says(&spec.open(&settings(2)).err().unwrap(), true, &["tx1="]);
}

#[test]
#[ignore = "needs libzmq"]
fn two_antennas_stay_aligned_through_unequal_blocks_and_a_restart() {
    let gnb = Gnb::new(1);
    let second = Gnb::new(0);
    let mut halves = start(&format!("{},rx1=tcp://{}", gnb.spec(10.0), second.downlink.local_addr().unwrap()), 1);
    assert_eq!(halves.receive.antennas(), 2);
    for _ in 0..2 {
        // What the second antenna has beyond the first must not outlive the peer.
        let peers = [
            gnb.offer(vec![bytes(&ramp(1, 100)), bytes(&ramp(101, 400))]),
            second.offer(vec![bytes(&ramp(1000, 333)), bytes(&ramp(1333, 200))]),
        ];
        assert!(receive_both(&mut halves, 500) == [ramp(1, 500), ramp(1000, 500)]);
        drop(peers.map(|peer| peer.join().unwrap()));
    }
    assert_eq!(halves.counters.read()[Fault::Restart], 1);
}
