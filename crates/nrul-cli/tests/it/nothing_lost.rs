//! No command spoils its input, leaves a hidden file, ignores Ctrl-C or fills the disk.

use std::fs::{self, File};
use std::io::{self, BufRead, BufReader, Write};
use std::net::TcpListener;
use std::process::{Child, Command, Stdio};

use crate::workbench::{Bench, SLOT_LEN};

const SR: &str = r#"{"event": "sr", "slot": 7, "id": 1}"#;

/// A folder with an input of each kind, and other names for some.
fn inputs() -> Bench {
    let bench = Bench::new();
    bench.record(2, |_| ());
    bench.write("events", SR);
    bench.write("ul.cell1.sigmf-data", SR);
    bench.write("payload", "data");
    bench.write("slot.json", r#"{"carrier": {"scs": 15, "prbs": 6}}"#);
    fs::hard_link(bench.path("events"), bench.path("hard")).unwrap();
    std::os::unix::fs::symlink("events", bench.path("soft.sigmf-data")).unwrap();
    std::os::unix::fs::symlink(".", bench.path("here")).unwrap();
    bench
}

fn contents(bench: &Bench) -> Vec<(String, Option<Vec<u8>>)> {
    bench.files().into_iter().map(|name| (name.clone(), fs::read(bench.path(&name)).ok())).collect()
}

#[test]
fn no_output_is_an_input_by_any_name() {
    let bench = inputs();
    let before = contents(&bench);
    for arguments in [
        "plan --config ue.toml events --trace hard",
        "plan --config ue.toml events --trace here/soft.sigmf-data",
        "plan --config ue.toml,pci=1 events --trace ue.toml",
        "plan --config ue.toml - --trace events",
        "plan --config ue.toml /dev/stdin --trace events",
        "run --config ue.toml --events events --tx soft",
        "run --config ue.toml --events - --tx soft.sigmf-meta",
        "run --config n78-two-cells --events ul.cell1.sigmf-data --tx ul",
        "run --config ue.toml --events events --tx new --trace here/new.sigmf-data",
        "run --config ue.toml --rx dl --trace dl.sigmf-data",
        "run --config ue.toml --rx - --rx-format cf32 --rx-rate 7.68M --pcap hard",
        "run --config ue.toml --rx dl --reconfigure 5:events --pcap events",
        "loopback --slots 1 --payload file:payload --report payload",
        "scan --rx dl --pcap dl.sigmf-meta",
        "explain - --report events",
        "generate - --grid events",
        "generate slot.json --grid new --iq here/new",
        "study --scenario events --report hard",
        "study --scenario events --csv hard",
        "study --scenario cbg --config ue.toml --svg here/ue.toml",
        "study --csv new --svg here/new",
        "plan --config ue.toml events --report hard",
    ] {
        let output = bench.command(arguments).stdin(File::open(bench.path("events")).unwrap()).output().unwrap();
        let message = String::from_utf8_lossy(&output.stderr);
        assert!(output.status.code() == Some(2) && message.contains("another file"), "{arguments}: {message}");
        assert!(contents(&bench) == before, "{arguments}");
    }
}

#[test]
fn no_redirection_reaches_an_input() {
    let bench = inputs();
    let before = contents(&bench);
    let appending = |name: &str| File::options().append(true).open(bench.path(name)).unwrap();
    for (arguments, input) in [
        ("plan --config ue.toml events --json", "hard"),
        ("explain events", "events"),
        ("check ue.toml --rrc", "ue.toml"),
        ("generate slot.json --grid /dev/stdout", "slot.json"),
        ("run --config ue.toml --rx dl", "dl.sigmf-data"),
    ] {
        let output = bench.command(arguments).stdout(appending(input)).output().unwrap();
        let message = String::from_utf8_lossy(&output.stderr);
        assert!(output.status.code() == Some(2) && message.contains("standard output goes"), "{arguments}: {message}");

        let both = bench.command(arguments).stdout(appending(input)).stderr(appending(input)).status().unwrap();
        assert_eq!(both.code(), Some(2), "{arguments}");
        assert!(contents(&bench) == before, "{arguments}");
    }
}

#[test]
fn a_replay_does_not_replace_the_configuration_of_its_study() {
    let bench = Bench::new();
    let study = "study --scenario mine.toml --drop-dci 1 --trials 1 --json --replay . --trial 0";
    let scenario = "rule = 'ul-dai-exclusion'\nassignment = [{ slots = [0], feedback = 4 }]\nue.band = 3";
    bench.write("mine.toml", scenario);
    let folder = bench.succeed(study).summary()["replays"][0].as_str().unwrap().to_owned();

    let again = bench.run(&format!("{study} --config {folder}/ue.json"));
    assert!(again.status == 2 && again.stderr.contains("another file"), "{}", again.stderr);
}

/// Starts a command, and gives it more on standard input than a pipe holds. So it is reading, and its outputs are open.
fn start_and_stall(bench: &Bench, arguments: &str, input: &[u8]) -> Child {
    // The tests may have been started with signals ignored, as by nohup.
    let mut command = Command::new("env");
    command
        .args(["--default-signal", env!("CARGO_BIN_EXE_nrul")])
        .args(arguments.split(' '))
        .current_dir(bench.path(""));
    let mut child = command.stdin(Stdio::piped()).stdout(Stdio::piped()).stderr(Stdio::piped()).spawn().unwrap();
    child.stdin.as_mut().unwrap().write_all(input).unwrap();
    child
}

fn signal(child: &Child, name: &str) {
    assert!(Command::new("sh").args(["-c", &format!("kill -{name} {}", child.id())]).status().unwrap().success());
}

#[test]
fn ctrl_c_ends_a_stalled_pipe_with_whole_files() {
    let bench = Bench::new();
    bench.record(30, |_| ());
    let samples = bench.read("dl.sigmf-data");
    let run = "run --config ue.toml --rx - --rx-format cf32 --rx-rate 7.68M --tx ul --trace trace.jsonl --json";
    // It stalls within a sample.
    let mut child = start_and_stall(&bench, run, &samples[..samples.len() - 3]);
    let _open = child.stdin.take();
    let mut notices = BufReader::new(child.stderr.take().unwrap()).lines();
    assert!(notices.any(|line| line.unwrap().contains("sync at")));

    signal(&child, "INT");
    assert!(child.wait().unwrap().success());
    assert!(bench.lines("trace.jsonl").iter().any(|line| line["event"] == "dci"));
    assert!(!bench.read("ul.sigmf-data").is_empty());
}

/// Starts an endless attach, and gives it when it is connected.
fn start_connected(bench: &Bench, stdout: Stdio) -> Child {
    let mut command = bench.command("loopback --config ue.toml --connect --slots 100000000 --trace trace --json");
    let mut child = command.stdout(stdout).stderr(Stdio::piped()).spawn().unwrap();
    let mut notices = BufReader::new(child.stderr.as_mut().unwrap()).lines();
    assert!(notices.any(|line| line.unwrap().contains("connected as")));
    child
}

/// Two of one kind may merge on their way, and these two cannot.
#[test]
fn signals_that_come_together_as_from_timeout_are_one_request() {
    let bench = Bench::new();
    let child = start_connected(&bench, Stdio::piped());
    signal(&child, &format!("TERM {}; kill -INT", child.id()));

    let stdout = String::from_utf8(child.wait_with_output().unwrap().stdout).unwrap();
    assert!(stdout.lines().last().is_some_and(|line| line.contains("\"preambles\":1")), "{stdout}");
    assert!(bench.lines("trace").iter().any(|line| line["step"].is_string()));
}

#[test]
fn a_later_signal_ends_a_run_that_cannot_end_itself() {
    // Its standard output is full, and nobody reads it.
    let (mut full, _unread) = std::os::unix::net::UnixStream::pair().unwrap();
    full.set_nonblocking(true).unwrap();
    while full.write(&[0; 4096]).is_ok() {}
    full.set_nonblocking(false).unwrap();

    let bench = Bench::new();
    let mut child = start_connected(&bench, std::os::fd::OwnedFd::from(full).into());
    for _ in 0..200 {
        if child.try_wait().unwrap().is_none() {
            signal(&child, "TERM");
            std::thread::sleep(std::time::Duration::from_millis(200));
        }
    }
    child.kill().unwrap();
    assert_eq!(child.wait().unwrap().code(), Some(1));
}

#[test]
fn no_signal_leaves_a_file_behind() {
    let bench = Bench::new();
    bench.write("trace", "old");
    let blank_lines = vec![b'\n'; 1 << 18];
    let plan = "plan --config ue.toml - --trace trace";
    let run = "run --config ue.toml --rx - --rx-format ci16 --rx-rate 7.68M --tx ul --trace trace --pcap pcap";
    for (arguments, name) in [(plan, "INT"), (plan, "TERM"), (plan, "HUP"), (run, "HUP"), (run, "KILL")] {
        let mut child = start_and_stall(&bench, arguments, &blank_lines);
        let _open = child.stdin.take();
        signal(&child, name);

        assert!(!child.wait().unwrap().success());
        assert_eq!(bench.files(), ["trace", "ue.toml"], "{name} to {arguments}");
        assert_eq!(bench.read("trace"), b"old");
    }
}

#[test]
fn a_huge_gap_in_the_events_is_refused_unless_it_is_allowed() {
    let bench = Bench::new();
    let run = "run --config ue.toml --events events --tx ul";
    let far = SR.replace('7', "700000007");
    let taken_early = far.replace('}', r#", "taken": 8}"#);
    for line in [&far, &taken_early] {
        bench.write("events", format!("{SR}\n{line}"));
        let ran = bench.run(run);
        let names_the_remedy =
            ran.stderr.contains("line 2: its slot lies 700000.000 s") && ran.stderr.contains("--max-gap");
        assert!(ran.status == 2 && names_the_remedy, "{}", ran.stderr);
        assert_eq!(bench.files(), ["events", "ue.toml"]);
    }

    bench.write("events", format!("{SR}\n{far}"));
    bench.succeed(&format!("{run} --slots 20"));
    bench.write("events", format!("{SR}\n{}", SR.replace('7', "47")));
    assert_eq!(bench.run(&format!("{run} --max-gap 0.039")).status, 2);
    bench.succeed(&format!("{run} --max-gap 0.04"));
}

#[test]
fn a_live_run_keeps_its_trace_and_summary_when_the_gnb_goes_away() {
    let bench = Bench::new();
    bench.record(30, |_| ());
    let listener = TcpListener::bind("127.0.0.1:0").unwrap();
    let radio = format!("rfsim:{},header=interleaved,timeout=2", listener.local_addr().unwrap());

    // An rfsimulator that sends the recording and then nothing more.
    let downlink = bench.samples("dl.sigmf-data");
    std::thread::spawn(move || -> io::Result<u64> {
        let (mut stream, _) = listener.accept()?;
        let mut uplink = stream.try_clone()?;
        let drain = std::thread::spawn(move || io::copy(&mut uplink, &mut io::sink()));
        for (slot, samples) in downlink.chunks(SLOT_LEN).enumerate() {
            let values = samples.iter().flat_map(|sample| [sample.re, sample.im]);
            stream.write_all(bytemuck::bytes_of(&[SLOT_LEN as u32, 1]))?;
            stream.write_all(bytemuck::bytes_of(&[(slot * SLOT_LEN) as u64, 0]))?;
            stream.write_all(&Vec::from_iter(values.flat_map(|value| ((value * 8192.0) as i16).to_ne_bytes())))?;
        }
        drain.join().unwrap()
    });

    let ran = bench.run(&format!("run --config ue.toml --radio {radio} --trace trace.jsonl --json"));
    assert!(ran.status == 1 && ran.stderr.contains("error: rfsim"), "{}", ran.stderr);
    let dcis = bench.lines("trace.jsonl").iter().filter(|line| line["event"] == "dci").count();
    assert!(dcis >= 10 && ran.summary()["dcis"] == dcis, "{dcis}: {}", ran.stdout);
}
