//! Event lines, through the planner and out as a trace.
#![no_main]

mod planners;

use nrul::Command;
use nrul::trace::{EventReader, write_event};

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    let [choice, lines @ ..] = bytes else { return };
    let mut run = planners::Run::new(*choice);
    let Ok(mut reader) = EventReader::new(lines, run.planner.config()) else { return };
    while let Ok(Some((slot, command))) = reader.next_command() {
        if let Command::Event(event) = command {
            run.decide_before(slot);
            run.planner.handle(&event);
            write_event(&mut std::io::sink(), &event).unwrap();
        }
    }
    run.finish();
});
