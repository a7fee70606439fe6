//! CSI-RS and CSI-IM resources (TS 38.211 7.4.1.5.3, TS 38.214 5.2.2.3 and 5.2.2.4).

use nrul_core::{BwpId, PrbRange, PrbSet, SymbolMask};

use super::Periodicity;

/// `density` of a CSI-RS.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum CsiRsDensity {
    /// Three elements of a port in each block.
    Three,
    /// One in each block.
    #[default]
    One,
    /// One in each even common resource block.
    EvenPrbs,
    /// One in each odd common resource block.
    OddPrbs,
}

/// The resource elements of a CSI-RS or CSI-IM: the same subcarriers of each block, in each of some symbols.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct CsiElements {
    /// Bit k is set for each subcarrier k of a block.
    pub subcarriers: u16,
    /// The symbols.
    pub symbols: SymbolMask,
    /// `density`; one for a CSI-IM.
    pub density: CsiRsDensity,
    /// `freqBand`, as configured.
    pub crbs: PrbRange,
}

impl CsiElements {
    /// The band that is left of it in a BWP, in common resource blocks (TS 38.214 5.2.2.3.1).
    pub fn band_in(&self, bwp: PrbRange) -> PrbRange {
        let start = self.crbs.start.max(bwp.start);
        PrbRange::new(start, self.crbs.len.min(bwp.end().saturating_sub(start)))
    }

    /// Whether a common resource block of its band holds it.
    pub const fn occupies(&self, crb: u16) -> bool {
        match self.density {
            CsiRsDensity::Three | CsiRsDensity::One => true,
            CsiRsDensity::EvenPrbs => crb.is_multiple_of(2),
            CsiRsDensity::OddPrbs => !crb.is_multiple_of(2),
        }
    }

    /// The blocks of a BWP that hold it, counted from the common resource block `origin`.
    pub fn prbs_in(&self, bwp: PrbRange, origin: u16) -> PrbSet {
        let band = self.band_in(bwp);
        let start = band.start.max(origin);
        match self.density {
            CsiRsDensity::Three | CsiRsDensity::One => {
                PrbRange::new(start - origin, band.end().saturating_sub(start)).into()
            }
            _ => (start..band.end()).filter(|&crb| self.occupies(crb)).map(|crb| crb - origin).collect(),
        }
    }
}

/// `CSI-RS-ResourceMapping`.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct CsiRsMapping {
    /// The row of TS 38.211 Table 7.4.1.5.3-1. `None`, with no elements, if the fields fit no row or leave the slot.
    pub row: Option<u8>,
    /// `nrofPorts`.
    pub ports: u8,
    /// The elements of all its ports.
    pub elements: CsiElements,
}

/// `NZP-CSI-RS-Resource`.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct NzpCsiRs {
    /// `nzp-CSI-RS-ResourceId`.
    pub id: u8,
    /// `resourceMapping`.
    pub mapping: CsiRsMapping,
    /// `powerControlOffset`: the PDSCH's energy per element over this one's.
    pub pdsch_offset_db: i8,
    /// `powerControlOffsetSS`: this one's energy per element over the SSS's; 0 without it.
    pub ss_offset_db: i8,
    /// `scramblingID`.
    pub scrambling_id: u16,
    /// `periodicityAndOffset`.
    pub periodicity: Option<Periodicity>,
}

/// `ZP-CSI-RS-Resource`.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct ZpCsiRs {
    /// `zp-CSI-RS-ResourceId`.
    pub id: u8,
    /// `resourceMapping`.
    pub mapping: CsiRsMapping,
    /// `periodicityAndOffset`.
    pub periodicity: Option<Periodicity>,
}

/// `CSI-IM-Resource`.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct CsiIm {
    /// `csi-IM-ResourceId`.
    pub id: u8,
    /// `csi-IM-ResourceElementPattern` and `freqBand`.
    pub elements: CsiElements,
    /// `periodicityAndOffset`.
    pub periodicity: Option<Periodicity>,
}

/// `NZP-CSI-RS-ResourceSet`.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct NzpCsiRsSet {
    /// Its resources, in the order in which the CRI counts them.
    pub resources: Vec<NzpCsiRs>,
    /// `repetition` is `on`: all are one beam, and no CRI is reported.
    pub repetition: bool,
}

/// `resourceType` of a resource setting.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum CsiResourceType {
    /// Always on.
    #[default]
    Periodic,
    /// Turned on by a MAC CE.
    SemiPersistent,
    /// Triggered by a DCI.
    Aperiodic,
}

/// `CSI-ResourceConfig`, with its references resolved. One that names nothing is left out.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct CsiResourceSetting {
    /// `csi-ResourceConfigId`.
    pub id: u8,
    /// `bwp-Id`.
    pub bwp: BwpId,
    /// `resourceType`.
    pub resource_type: CsiResourceType,
    /// `nzp-CSI-RS-ResourceSetList`.
    pub nzp_sets: Vec<NzpCsiRsSet>,
    /// `csi-SSB-ResourceSetList`: the SS/PBCH block indices of each set.
    pub ssb_sets: Vec<Vec<u8>>,
    /// `csi-IM-ResourceSetList`.
    pub im_sets: Vec<Vec<CsiIm>>,
}
