//! The flags of a UE that has nrul's own MAC.

use nrul_mac::{MacOptions, Traffic};

use crate::failure::{Failure, Outcome};

#[derive(clap::Args)]
#[group(id = "mac-flags")]
pub struct MacFlags {
    /// Once connected, report a buffer and fill the grants: so many Mbit/s, or full
    #[arg(long, value_name = "MBPS|full")]
    pub traffic: Option<Traffic>,
    /// The NAS message that RRCSetupComplete carries. nrul answers none [default: a 5GMM STATUS]
    #[arg(long, value_name = "HEX", value_parser = nas)]
    pub nas: Option<Nas>,
}

#[derive(Clone)]
pub struct Nas(Vec<u8>);

impl MacFlags {
    pub fn refuse_without_mac(&self) -> Outcome {
        if self.traffic.is_some() || self.nas.is_some() {
            return Err(Failure::refused("--traffic and --nas are for nrul's own MAC: add --connect"));
        }
        Ok(())
    }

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

fn nas(text: &str) -> Result<Nas, String> {
    let message = nrul_rrc::from_hex(text).map_err(|fault| fault.to_string())?;
    if !(1..=MacOptions::LONGEST_NAS).contains(&message.len()) {
        return Err(format!("use 1 to {} bytes", MacOptions::LONGEST_NAS));
    }
    Ok(Nas(message))
}
