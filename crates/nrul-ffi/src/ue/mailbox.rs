//! What the caller has given and the UE has not taken. Callbacks reach it while the UE runs.

use std::cell::RefCell;
use std::collections::VecDeque;

use nrul::Command;

use crate::status::{NrulStatus, Outcome};

/// The most inputs that may wait.
const CAPACITY: usize = 256;

pub(super) struct Mailbox(RefCell<VecDeque<Command>>);

impl Mailbox {
    pub fn new() -> Self {
        Self(RefCell::new(VecDeque::with_capacity(CAPACITY)))
    }

    pub fn post(&self, command: Command) -> Outcome {
        let mut commands = self.0.borrow_mut();
        if commands.len() == CAPACITY {
            let reason = format_args!("{CAPACITY} inputs wait; call nrul_ue_step, or give samples of the cell");
            return Err(NrulStatus::Misuse.because(reason));
        }
        commands.push_back(command);
        Ok(())
    }

    pub fn take(&self) -> Option<Command> {
        self.0.borrow_mut().pop_front()
    }
}
