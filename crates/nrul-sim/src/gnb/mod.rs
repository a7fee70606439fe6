//! The loopback gNB: a real one in small.

pub(crate) mod scheduler;
pub(crate) mod station;
#[cfg(test)]
mod tests;
pub(crate) mod view;
