//! What a UE is given when it is let in.

use nrul::l2::rrc::{Message, Transaction};
use nrul_config::UeConfig;

use super::cell_group;
use crate::connection::ConnectionSettings;
use crate::error::GnbError;

#[derive(Clone)]
pub(crate) struct Admission {
    /// Its own configuration, in a cell of many UEs.
    pub config: Option<UeConfig>,
    pub connection: ConnectionSettings,
    /// `RRCSetup` in UPER.
    pub(super) rrc_setup: Vec<u8>,
}

impl Admission {
    /// For any UE of this configuration.
    pub(super) fn common(config: &UeConfig) -> Result<Self, GnbError> {
        let cell_group = cell_group::dedicated(config)?;
        Ok(Self {
            config: None,
            connection: ConnectionSettings::new(config.pcell(), &cell_group),
            rrc_setup: Message::Setup { transaction: Transaction(0), cell_group }.encode().map_err(GnbError::rrc)?,
        })
    }

    pub(super) fn own(config: UeConfig) -> Result<Self, GnbError> {
        let common = Self::common(&config)?;
        Ok(Self { config: Some(config), ..common })
    }
}
