//! The `nrul` commands that the README and the pages of `docs/` show.

use std::fs;
use std::path::Path;
use std::process::{Command, Stdio};

use crate::workbench::Bench;

/// A command with one of these words needs a radio, a peer, an idle machine or the reader's own file. It is only parsed.
const NEEDS_MORE: [&str; 7] =
    ["connect", "radio", "--radio", "--realtime", "phone.pcap", "reconfig.raw", "capture.bin"];

/// The flag that keeps a long command short, in place of any that the page gives it.
const SHORTENED: [(&str, &str, &str); 3] =
    [("study", "--trials", "300"), ("conformance", "--trials", "2"), ("bench", "--seconds", "0.001")];

/// What a page asks its reader to do.
enum Step {
    /// A line of a code block, which may join commands by `&&` or write a file by `>`.
    Run {
        line: String,
        output: Option<String>,
    },
    Save {
        name: String,
        text: String,
    },
}

fn pages() -> Vec<(String, Vec<Step>)> {
    let root = Path::new(env!("CARGO_MANIFEST_DIR")).join("../..");
    let docs = root.join("docs").read_dir().unwrap().map(|entry| entry.unwrap().path());
    let paths = docs.filter(|path| path.extension().is_some_and(|it| it == "md")).chain([root.join("README.md")]);
    paths
        .map(|path| (path.file_name().unwrap().display().to_string(), steps(&fs::read_to_string(&path).unwrap())))
        .collect()
}

fn steps(page: &str) -> Vec<Step> {
    let page = page.replace("\\\n", " ");
    let mut steps = Vec::new();
    let mut prose = "";
    for (place, part) in page.split("```").enumerate() {
        if place % 2 == 0 {
            prose = part;
            steps.extend(part.lines().filter_map(|line| command(line.strip_prefix("    ")?)));
            continue;
        }

        let (language, code) = part.split_once('\n').unwrap();
        let introduction = prose.trim_end().strip_suffix("`:").and_then(|text| text.rsplit_once(" as `"));
        if let Some((_, name)) = introduction {
            steps.push(Step::Save { name: name.into(), text: code.into() });
        } else if let Some((line, output)) = code.strip_prefix("$ ").and_then(|rest| rest.split_once('\n')) {
            steps.push(Step::Run { line: line.into(), output: Some(output.into()) });
        } else if language == "sh" {
            steps.extend(echoed_file(code));
            steps.extend(code.lines().filter_map(command));
        }
    }
    steps
}

fn command(line: &str) -> Option<Step> {
    line.starts_with("nrul ").then(|| Step::Run { line: line.split(" #").next().unwrap().into(), output: None })
}

/// `echo 'TEXT' > NAME`.
fn echoed_file(code: &str) -> Option<Step> {
    let (text, rest) = code.strip_prefix("echo '")?.split_once("' > ")?;
    Some(Step::Save { name: rest.lines().next()?.into(), text: text.into() })
}

/// The arguments of each command of a line, and the file that takes its output.
fn commands(line: &str) -> impl Iterator<Item = (Vec<&str>, Option<&str>)> {
    line.split("&&").map(|command| {
        let (command, file) =
            command.split_once(" > ").map_or((command, None), |(left, file)| (left, Some(file.trim())));
        let words = command.trim().strip_prefix("nrul ").unwrap_or_else(|| panic!("not nrul: {command}"));
        (words.split_whitespace().map(|word| word.trim_matches(['\'', '"'])).collect(), file)
    })
}

#[test]
fn every_command_has_only_flags_that_exist() {
    let bench = Bench::new();
    let mut count = 0;
    for (page, steps) in pages() {
        for step in &steps {
            let Step::Run { line, .. } = step else { continue };
            for (arguments, _) in commands(line) {
                // The parser meets --help last, and runs nothing.
                let ran = bench.run(&format!("{} --help", arguments.join(" ")));
                assert_eq!(ran.status, 0, "{page}: {line}\n{}", ran.stderr);
                count += 1;
            }
        }
    }
    assert!(count >= 50, "{count}");
}

/// Each page runs in its order, in a folder of its own that has a downlink recording and its UE.
#[test]
#[ignore = "takes minutes in a debug build: NRUL_BINARY names a release build"]
fn every_command_that_needs_no_radio_works() {
    let binary = std::env::var("NRUL_BINARY").unwrap_or(env!("CARGO_BIN_EXE_nrul").into());
    let recorded = Bench::new();
    recorded.record(45, |_| ());
    recorded.write("ue.json", recorded.succeed("check ue.toml --rrc").stdout);

    let mut count = 0;
    for (page, steps) in pages() {
        let bench = Bench::new();
        for name in ["ue.json", "dl.sigmf-meta", "dl.sigmf-data"] {
            bench.write(name, recorded.read(name));
        }
        for step in steps {
            match step {
                Step::Save { name, text } => bench.write(&name, text),
                Step::Run { line, output } => {
                    for (arguments, file) in commands(&line).filter(|(arguments, _)| can_run(arguments)) {
                        let printed =
                            run(&binary, &bench, arguments).unwrap_or_else(|said| panic!("{page}: {line}\n{said}"));
                        assert!(output.as_ref().is_none_or(|shown| *shown == printed), "{page}: {line}\n{printed}");
                        if let Some(name) = file {
                            bench.write(name, printed);
                        }
                        count += 1;
                    }
                }
            }
        }
    }
    assert!(count >= 30, "{count}");
}

fn can_run(arguments: &[&str]) -> bool {
    let needs_more = |word: &&str| NEEDS_MORE.contains(word) || word.contains(".pcap,");
    // All the conformance points take too long even when shortened.
    !arguments.iter().any(needs_more) && arguments != ["conformance"]
}

/// Gives what it printed, or else what it said.
fn run(binary: &str, bench: &Bench, mut arguments: Vec<&str>) -> Result<String, String> {
    let shortening = SHORTENED.into_iter().find(|(command, ..)| *command == arguments[0]);
    if let Some((_, flag, value)) = shortening.filter(|_| !arguments.contains(&"--list")) {
        match arguments.iter().position(|word| *word == flag) {
            Some(place) => arguments[place + 1] = value,
            None => arguments.extend([flag, value]),
        }
    }
    if arguments[0] == "loopback" && !arguments.iter().any(|word| ["--slots", "--connect"].contains(word)) {
        arguments.extend(["--slots", "300"]);
    }

    let output =
        Command::new(binary).args(&arguments).current_dir(bench.path("")).stdin(Stdio::null()).output().unwrap();
    let [printed, said] = [output.stdout, output.stderr].map(|bytes| String::from_utf8_lossy(&bytes).into_owned());
    // With so few trials a point's interval may miss its limit.
    let misses_limit = arguments[0] == "conformance" && output.status.code() == Some(1) && !printed.is_empty();
    if output.status.success() || misses_limit { Ok(printed) } else { Err(said) }
}
