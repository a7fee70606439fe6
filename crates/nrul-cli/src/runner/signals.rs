//! Ending a run on request.

use std::io;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};
use std::thread;
use std::time::Duration;

use signal_hook::consts::{SIGINT, SIGTERM};
use signal_hook::flag;

use crate::failure::{Failure, Outcome};

/// Signals this close together are one request: `timeout` signals its child, and then the child's whole group.
const ONE_REQUEST: Duration = Duration::from_millis(500);
const POLL: Duration = Duration::from_millis(100);

/// A flag that Ctrl-C or a termination request sets. A later one ends the process at once.
pub fn stop_on_signal() -> Outcome<Arc<AtomicBool>> {
    let stop = Arc::new(AtomicBool::new(false));
    set_on_signal(&stop)?;
    Ok(stop)
}

/// The same with a flag that others already hold.
pub fn set_on_signal(stop: &Arc<AtomicBool>) -> Outcome {
    register(stop).map_err(|error| Failure::failed(format!("cannot catch Ctrl-C: {error}")))
}

fn register(stop: &Arc<AtomicBool>) -> io::Result<()> {
    let ends_at_once = Arc::new(AtomicBool::new(false));
    for signal in [SIGINT, SIGTERM] {
        flag::register_conditional_shutdown(signal, 1, Arc::clone(&ends_at_once))?;
        flag::register(signal, Arc::clone(stop))?;
    }

    let stop = Arc::clone(stop);
    thread::Builder::new().name("nrul-signals".into()).spawn(move || {
        while !stop.load(Relaxed) {
            thread::sleep(POLL);
        }
        thread::sleep(ONE_REQUEST);
        ends_at_once.store(true, Relaxed);
    })?;
    Ok(())
}
