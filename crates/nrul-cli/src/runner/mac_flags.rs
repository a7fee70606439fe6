//! The flags of a UE that has nrul's own MAC.

use nrul_mac::{MacOptions, Traffic};

#[derive(clap::Args)]
#[group(id = "mac-flags")]
pub struct MacFlags {
    /// Once connected, report a buffer and fill the grants: so many Mbit/s, or full
    #[arg(long, value_name = "MBPS|full", value_parser = traffic)]
    pub traffic: Option<Traffic>,
    /// The NAS message that RRCSetupComplete carries. nrul answers none [default: a 5GMM STATUS]
    #[arg(long, value_name = "HEX", value_parser = nas)]
    pub nas: Option<Nas>,
}

#[derive(Clone)]
pub struct Nas(Vec<u8>);

impl MacFlags {
    pub fn options(&self, seed: u64) -> MacOptions {
        let mut options = MacOptions::default();
        options.seed = seed;
        options.traffic = self.traffic.unwrap_or_default();
        if let Some(Nas(message)) = &self.nas {
            options.nas.clone_from(message);
        }
        options
    }
}

fn traffic(text: &str) -> Result<Traffic, &'static str> {
    if text.trim().eq_ignore_ascii_case("full") {
        return Ok(Traffic::Full);
    }
    let mbps = text.trim().parse().ok().filter(|mbps| (0.0..=10_000.0).contains(mbps));
    mbps.map(Traffic::Rate).ok_or("use 0 to 10000 Mbit/s, or full")
}

fn nas(text: &str) -> Result<Nas, String> {
    let message = nrul_rrc::from_hex(text).map_err(|fault| fault.to_string())?;
    if !(1..=MacOptions::LONGEST_NAS).contains(&message.len()) {
        return Err(format!("use 1 to {} bytes", MacOptions::LONGEST_NAS));
    }
    Ok(Nas(message))
}
