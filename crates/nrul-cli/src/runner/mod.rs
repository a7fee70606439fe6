//! What `run`, `connect` and `loopback` share: their flags, their console and their summary.

mod bar;
mod connection;
mod console;
mod introduction;
mod link_flags;
mod mac_flags;
mod options;
mod recordings;
mod signals;
mod status;
mod summary;

pub use bar::WithBar;
pub use connection::{ConnectionConsole, check_connection, connected_json, connection_json, percent, write_connection};
pub use console::Console;
pub use introduction::describe_link;
pub use link_flags::LinkFlags;
pub use mac_flags::MacFlags;
pub use options::{Options, RunFlags, probability};
pub use signals::{set_on_signal, stop_on_signal};
pub use summary::{totals_json, write_totals};

/// Writes a line to standard error, whether or not anybody reads it.
pub fn tell(line: impl std::fmt::Display) {
    use std::io::Write;
    let _ = writeln!(std::io::stderr(), "{line}");
}
