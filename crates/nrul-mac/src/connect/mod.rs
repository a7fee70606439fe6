//! From a radio to a connection: the search, the choice of a cell, and a UE with a [`Mac`](crate::Mac) in it.

mod link;
mod loan;
mod observer;
mod options;
mod run;
mod selection;
mod tally;

pub use link::Link;
pub use observer::{ConnectObserver, JoinedCell};
pub use options::{Options, PlmnId};
pub use run::{Connect, Outcome};
#[cfg(test)]
pub(crate) use selection::choose_network;
pub use tally::UeOutcome;
