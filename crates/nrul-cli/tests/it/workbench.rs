//! A folder to run commands in, and a recording to run them on.

use std::path::PathBuf;
use std::process::{Command, Stdio};

use nrul_config::UeConfig;
use nrul_core::{Cf32, Slot};
use nrul_dci::{Dci, DciCodec, DciFormat, DciOrigin, Field, RntiKind};
use nrul_radio::Burst;
use nrul_radio::sigmf::{Description, Writer};
use nrul_sim::downlink::{Downlink, ScheduledDci};
use serde_json::Value;

/// 25 PRBs at 15 kHz, 7.68 Msps.
pub const CELL: &str = "band = 3\nbandwidth = 5\n";
pub const SLOT_LEN: usize = 7680;

pub struct Bench(tempfile::TempDir);

pub struct Ran {
    pub status: i32,
    pub stdout: String,
    pub stderr: String,
}

impl Bench {
    /// A folder with the cell as `ue.toml`.
    pub fn new() -> Self {
        let bench = Self(tempfile::tempdir().unwrap());
        bench.write("ue.toml", CELL);
        bench
    }

    pub fn path(&self, name: &str) -> PathBuf {
        self.0.path().join(name)
    }

    pub fn write(&self, name: &str, content: impl AsRef<[u8]>) {
        std::fs::write(self.path(name), content).unwrap();
    }

    pub fn read(&self, name: &str) -> Vec<u8> {
        std::fs::read(self.path(name)).unwrap()
    }

    pub fn samples(&self, name: &str) -> Vec<Cf32> {
        self.read(name).chunks_exact(8).map(bytemuck::pod_read_unaligned).collect()
    }

    pub fn lines(&self, name: &str) -> Vec<Value> {
        String::from_utf8(self.read(name)).unwrap().lines().map(|line| serde_json::from_str(line).unwrap()).collect()
    }

    pub fn files(&self) -> Vec<String> {
        let mut names: Vec<_> =
            self.0.path().read_dir().unwrap().map(|file| file.unwrap().file_name().into_string().unwrap()).collect();
        names.sort();
        names
    }

    pub fn command(&self, arguments: &str) -> Command {
        let mut command = Command::new(env!("CARGO_BIN_EXE_nrul"));
        command.args(arguments.split_whitespace()).current_dir(self.0.path()).stdin(Stdio::null());
        command
    }

    pub fn run(&self, arguments: &str) -> Ran {
        let output = self.command(arguments).output().unwrap();
        let text = |bytes| String::from_utf8(bytes).unwrap();
        Ran { status: output.status.code().unwrap(), stdout: text(output.stdout), stderr: text(output.stderr) }
    }

    pub fn succeed(&self, arguments: &str) -> Ran {
        let ran = self.run(arguments);
        assert_eq!(ran.status, 0, "nrul {arguments}\n{}", ran.stderr);
        ran
    }

    pub fn refuse(&self, arguments: &str, message: &str) {
        let ran = self.run(arguments);
        assert!(ran.status != 0 && ran.stderr.contains(message), "nrul {arguments}\n{}", ran.stderr);
    }

    /// Writes `dl.sigmf-*` after `change`. From slot 20 each slot has an assignment, and every other one a grant.
    pub fn record(&self, slots: u64, change: impl FnOnce(&mut Vec<Cf32>)) {
        let config = UeConfig::parse(CELL).unwrap();
        let settings = nrul::Settings::new(&config).unwrap();
        let mut gnb = Downlink::new(&config, settings.rate_hz, settings.downlink_hz).unwrap();
        let codec = DciCodec::new(gnb.config(), Default::default());
        let mut samples = vec![Cf32::ZERO; slots as usize * SLOT_LEN];
        for (slot, out) in (0..).map(Slot).zip(samples.chunks_mut(SLOT_LEN)) {
            let set = gnb.monitoring().sets().iter().find(|set| !set.common).unwrap();
            let count = if slot.0 < 20 { 0 } else { 1 + slot.0 as usize % 2 };
            let dci = |(format, place): (_, nrul_dci::monitoring::Candidate)| {
                let dci =
                    Dci::new(format).with(Field::Fdra, 200).with(Field::Mcs, 9).with(Field::Harq, slot.0 as u32 % 16);
                let dci = dci.with(Field::Ndi, slot.0 as u32 / 16 % 2);
                let bits = codec.pack(&DciOrigin::new(set.cell, slot, 0, set.id, RntiKind::C), &dci).unwrap();
                ScheduledDci { search_space: set.id, symbol: 0, al: place.al, cce: place.cce, rnti: config.rnti, bits }
            };
            let dcis: Vec<_> =
                [DciFormat::F1_1, DciFormat::F0_1].into_iter().zip(set.candidates(slot)).take(count).map(dci).collect();
            gnb.transmit(slot, &dcis, out).unwrap();
        }
        for sample in samples.iter_mut() {
            *sample *= 0.1;
        }
        change(&mut samples);
        let mut writer =
            Writer::create(&self.path("dl"), Description::new(settings.rate_hz, settings.downlink_hz as f64)).unwrap();
        writer.write(Burst::Float(&[&samples])).unwrap();
        writer.finish().unwrap();
    }
}

impl Ran {
    pub fn summary(&self) -> Value {
        serde_json::from_str(self.stdout.lines().last().unwrap()).unwrap()
    }
}
