//! A [`Ue`](crate::Ue) between the two halves of a radio, on pinned threads.
//!
//! | Cores | First | Second | Further |
//! |---|---|---|---|
//! | 1 | everything | | |
//! | 2 or more | receive, decide, encode | modulate | helpers |
//!
//! A PDSCH decoder takes the last of two or more cores, and the rest are used as above.
//!
//! A helper takes antenna ports, and code blocks of a large PUSCH or PDSCH.
//!
//! All of the UE's state lives on the first, and only grids and parts of blocks leave it. So the samples are the same on
//! any of these.

mod burst_sender;
mod decoding;
mod faults;
mod helper_pool;
mod mac_pdus;
mod many;
mod observer;
mod outlet;
mod part_queue;
mod placement;
mod polled;
mod port_workers;
mod reader;
mod run;
mod shared;
mod summary;
mod workers;

pub use many::ManySummary;
pub use observer::Observer;
pub use part_queue::PartQueue;
pub use placement::{Warning, allowed_cores};
pub use run::Pipeline;
pub use summary::{Latency, Progress, Summary};
