//! What `run`, `connect` and `loopback` share: their flags, their console and their summary.

mod bar;
mod connection;
mod console;
mod introduction;
mod link_flags;
mod mac_flags;
mod options;
mod recordings;
mod status;
mod summary;

use std::sync::Arc;
use std::sync::atomic::AtomicBool;

pub use bar::WithBar;
pub use connection::{ConnectionConsole, check_connection, connection_json, write_connection};
pub use console::Console;
pub use introduction::describe_link;
pub use link_flags::LinkFlags;
pub use mac_flags::MacFlags;
pub use options::{Options, RunFlags, probability};
pub use summary::{totals_json, write_totals};

use crate::failure::{Failure, Outcome};

/// A flag that Ctrl-C or a termination request sets. A second one ends the process at once.
pub fn stop_on_signal() -> Outcome<Arc<AtomicBool>> {
    let stop = Arc::new(AtomicBool::new(false));
    set_on_signal(&stop)?;
    Ok(stop)
}

/// The same with a flag that others already hold.
pub fn set_on_signal(stop: &Arc<AtomicBool>) -> Outcome {
    for signal in [signal_hook::consts::SIGINT, signal_hook::consts::SIGTERM] {
        signal_hook::flag::register_conditional_shutdown(signal, 1, Arc::clone(stop))
            .and_then(|_| signal_hook::flag::register(signal, Arc::clone(stop)))
            .map_err(|error| Failure::failed(format!("cannot catch Ctrl-C: {error}")))?;
    }
    Ok(())
}

/// Writes a line to standard error, whether or not anybody reads it.
pub fn tell(line: impl std::fmt::Display) {
    use std::io::Write;
    let _ = writeln!(std::io::stderr(), "{line}");
}
