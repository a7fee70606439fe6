//! Reports on channels whose right answers are known by construction, and against the PDSCH receiver.

mod beams;
mod block_errors;
mod layouts;
mod precoders;
mod rig;
