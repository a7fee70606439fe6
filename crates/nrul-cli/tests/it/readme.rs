//! Every `nrul` command that the README shows, in its order, in one empty folder.

use crate::workbench::Bench;

/// These build or run the tests, and so cannot be run by one: `.ci/run` does.
const BUILDS: [&str; 2] = ["cargo test --workspace", "cargo install --locked --path crates/nrul-cli"];

#[test]
fn every_command_of_the_readme_works() {
    let readme = std::fs::read_to_string(concat!(env!("CARGO_MANIFEST_DIR"), "/../../README.md")).unwrap();
    let blocks = readme.split("```sh\n").skip(1).map(|rest| rest.split("```").next().unwrap());
    let commands: Vec<_> = blocks.flat_map(str::lines).map(|line| line.split('#').next().unwrap().trim()).collect();
    assert!(commands.len() >= 6 && BUILDS.iter().all(|build| commands.contains(build)));
    let bench = Bench::new();
    for command in commands.iter().filter(|command| !BUILDS.contains(command)) {
        let arguments = command.strip_prefix("nrul ").or(command.strip_prefix("cargo run --release -- "));
        assert!(!bench.succeed(arguments.unwrap_or_else(|| panic!("{command}"))).stdout.is_empty(), "{command}");
    }
}
