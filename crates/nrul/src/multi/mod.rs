//! Many UEs on one radio.
//!
//! ```text
//! radio RX ──► cell receiver ──► PDCCH, CSI ──► shards of UE contexts ──► sum ──► cell modulator ──► radio TX
//!              once              once           one on each core           one grid
//! ```
//!
//! Each UE of a [`MultiUe`] has its own host, configuration, RNTIs, HARQ, timing and power. One with nothing due rests:
//! it is not called until a DCI with its C-RNTI comes, a periodic report is due, or its host [asks](crate::Host::next_wake).

mod measurements;
mod member;
mod outbox;
mod population;
mod setup;
mod shard;
mod shards;
mod sum;
mod whole;

pub use setup::{Impairments, UeSetup};
pub(crate) use shard::{Shard, SharedSlot, Task};
pub(crate) use shards::ShardWorkers;
pub use whole::MultiUe;
