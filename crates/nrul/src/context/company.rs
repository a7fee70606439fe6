//! Whether a UE has the radio to itself.

/// What a UE has of its own.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Company {
    /// Everything.
    Alone,
    /// Its state only. The PDCCH receiver, the CSI measurement and the HARQ buffers are shared, and one UE reads system
    /// information for all.
    Many { reads_system_information: bool },
}

impl Company {
    pub fn reads_system_information(self) -> bool {
        self != Self::Many { reads_system_information: false }
    }
}
