//! Streaming radio channels: the propagation conditions of TS 38.104 annex G, delay, carrier offset and noise.
//!
//! ```
//! use nrul_core::Cf32;
//! use nrul_sim::channel::{Channel, ChannelConfig, Profile};
//!
//! let mut config = ChannelConfig::new(Profile::Tdla30, 30_720_000);
//! config.antennas = 2;
//! config.set_snr(20.0, 1.0);
//! let mut channel = Channel::new(&config, 1)?;
//! let mut received = vec![vec![Cf32::ZERO; 1000]; 2];
//! channel.process(&[[Cf32::ONE; 1000]], &mut received);
//! # Ok::<(), nrul_sim::channel::ChannelError>(())
//! ```

mod config;
mod delay_line;
mod fading;
mod noise;
mod profile;
mod slot_channel;
mod stream;
#[cfg(test)]
mod tests;

pub use self::config::{ChannelConfig, ChannelError, MAX_ANTENNAS};
pub use self::noise::Noise;
pub use self::profile::{Profile, UnknownProfile};
pub(crate) use self::slot_channel::SlotChannel;
pub use self::stream::Channel;
