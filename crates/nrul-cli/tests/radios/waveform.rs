//! `nrul waveform --radio` on the SoapySDR fixture.

use std::fs;
use std::io::Read;
use std::os::unix::net::UnixListener;
use std::path::Path;
use std::process::{Command, Output};

use nrul_core::Cf32;

const CHANNEL: &str = "G-FR1-A3-8";
const SLOTS: usize = 10;
const SLOT_LEN: usize = 7680;

fn waveform(folder: &Path, flags: &str) -> Output {
    let mut command = Command::new(env!("CARGO_BIN_EXE_nrul"));
    command.current_dir(folder).args(["waveform", CHANNEL, "--slots", &SLOTS.to_string()]).args(flags.split(' '));
    command.output().unwrap()
}

fn samples(bytes: &[u8]) -> Vec<Cf32> {
    bytes.chunks_exact(size_of::<Cf32>()).map(bytemuck::pod_read_unaligned).collect()
}

/// The clock is slowed, so that a busy machine keeps up.
#[test]
#[ignore = "needs the SoapySDR fixture"]
fn the_antenna_gets_the_samples_of_the_file() {
    let folder = tempfile::tempdir().unwrap();
    assert!(waveform(folder.path(), "--out file --frequency 1e9 --rate 7.68e6").status.success());
    let expected = samples(&fs::read(folder.path().join("file.sigmf-data")).unwrap());
    assert_eq!(expected.len(), SLOTS * SLOT_LEN);

    for driver in ["uhd", "lime"] {
        let listener = UnixListener::bind(folder.path().join(driver)).unwrap();
        let peer = std::thread::spawn(move || {
            let (mut socket, _) = listener.accept().unwrap();
            let mut downlink = socket.try_clone().unwrap();
            let silence = (100 * SLOT_LEN * size_of::<Cf32>()) as u64;
            std::thread::spawn(move || std::io::copy(&mut std::io::repeat(0).take(silence), &mut downlink));

            // It ends, perhaps with an error, when the radio is closed.
            let mut uplink = Vec::new();
            let _ = socket.read_to_end(&mut uplink);
            uplink
        });
        let radio = format!("soapy:driver=nrul_fixture,behaviour={driver},peer={driver},speed=0.03");
        let output = waveform(folder.path(), &format!("--transmit --radio {radio},frequency=1e9,rate=7.68e6"));
        let stderr = String::from_utf8_lossy(&output.stderr);
        assert!(output.status.success() && stderr.contains("TRANSMITTING at 1000 MHz"), "{driver}: {stderr}");

        let heard = samples(&peer.join().unwrap());
        let start = heard.iter().position(|&sample| sample != Cf32::ZERO).unwrap();
        let (burst, after) = heard[start..].split_at(expected.len());
        assert!(burst == expected, "{driver}");
        assert!(after.iter().all(|&sample| sample == Cf32::ZERO), "{driver}");
    }
}

#[test]
#[ignore = "needs the SoapySDR fixture"]
fn a_burst_that_is_late_or_runs_dry_fails_the_run() {
    let folder = tempfile::tempdir().unwrap();
    for (fault, words) in [("late_every=1", "were late"), ("underflow_every=1", "ran dry")] {
        let output = waveform(
            folder.path(),
            &format!("--transmit --radio soapy:driver=nrul_fixture,speed=0,frequency=1e9,{fault}"),
        );
        let stderr = String::from_utf8_lossy(&output.stderr);
        assert!(output.status.code() == Some(1) && stderr.contains(words), "{fault}: {stderr}");
    }
}

#[test]
#[ignore = "needs the SoapySDR fixture"]
fn nothing_is_played_without_transmit() {
    let folder = tempfile::tempdir().unwrap();
    let output = waveform(folder.path(), "--radio soapy:driver=nrul_fixture,speed=0,frequency=1e9,bursts=bursts");
    assert_eq!(output.status.code(), Some(2));
    assert!(!folder.path().join("bursts").exists());
}
