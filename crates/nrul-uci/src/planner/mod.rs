//! The state machine: events in, one slot's transmissions out.

mod decide;
mod on_pusch;
mod slot;
mod slot_feedback;
mod state;
mod window;

pub use state::Planner;
