//! A progress bar on standard error, if that is a terminal.

use std::io::{self, IsTerminal, Write};

pub fn show(label: &str, done: u64, total: u64) {
    const WIDTH: usize = 30;
    on_terminal(&format!("\r[{:<WIDTH$}] {label}", "#".repeat((WIDTH as u64 * done / total) as usize)));
}

pub fn clear() {
    on_terminal("\r\x1b[K");
}

fn on_terminal(text: &str) {
    if io::stderr().is_terminal() {
        // Progress that cannot be shown is no reason to stop.
        let _ = io::stderr().write_all(text.as_bytes());
    }
}
