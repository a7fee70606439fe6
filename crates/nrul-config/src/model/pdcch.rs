//! CORESETs and search space sets (TS 38.213 10.1).

use nrul_core::Slot;

use super::{GroupTpc, Periodicity};

/// The PDCCH parameters of a BWP: common, dedicated and multicast.
#[derive(Clone, Debug, Default, PartialEq)]
#[non_exhaustive]
pub struct PdcchConfig {
    /// `controlResourceSetZero`. SIB1 leaves it to the MIB.
    pub coreset_zero: Option<u8>,
    /// `searchSpaceZero`. SIB1 leaves it to the MIB.
    pub search_space_zero: Option<u8>,
    /// The CORESETs other than 0, by ascending identity.
    pub coresets: Vec<Coreset>,
    /// The search space sets other than 0, by ascending identity.
    pub search_spaces: Vec<SearchSpace>,
    /// `ra-SearchSpace`.
    pub ra_search_space: Option<u8>,
    /// `searchSpaceSIB1`.
    pub sib1_search_space: Option<u8>,
    /// `searchSpaceOtherSystemInformation`.
    pub other_si_search_space: Option<u8>,
    /// The UE's blocks in DCI 2_2 and 2_3.
    pub group_tpc: GroupTpc,
    /// The size of DCI 2_1, if a search space set has it. It is not decoded, but counts among the sizes.
    pub preemption_bits: Option<u8>,
}

impl PdcchConfig {
    /// The CORESET with this identity, which is not 0.
    #[inline]
    pub fn coreset(&self, id: u8) -> Option<&Coreset> {
        self.coresets.iter().find(|coreset| coreset.id == id)
    }

    /// The search space set with this identity, which is not 0.
    #[inline]
    pub fn search_space(&self, id: u8) -> Option<&SearchSpace> {
        self.search_spaces.iter().find(|space| space.id == id)
    }
}

/// `ControlResourceSet`.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
#[non_exhaustive]
pub struct Coreset {
    /// `controlResourceSetId`.
    pub id: u8,
    /// `frequencyDomainResources`: bit i stands for the six blocks from `first_crb` + 6i.
    pub groups: u64,
    /// The common resource block where group 0 starts, with `rb-Offset` if given.
    pub first_crb: u16,
    /// `duration` in symbols.
    pub duration: u8,
    /// `cce-REG-MappingType`, if interleaved.
    pub interleaving: Option<Interleaving>,
    /// `precoderGranularity` is `allContiguousRBs`.
    pub wideband_precoding: bool,
    /// `pdcch-DMRS-ScramblingID`.
    pub scrambling_id: Option<u16>,
    /// `tci-PresentInDCI`.
    pub tci_present: bool,
    /// `tci-PresentDCI-1-2`; 0 without it.
    pub tci_bits_1_2: u8,
}

impl Coreset {
    /// N_CCE.
    #[inline]
    pub const fn cces(&self) -> u16 {
        self.groups.count_ones() as u16 * self.duration as u16
    }
}

/// The interleaved CCE-to-REG mapping.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
#[non_exhaustive]
pub struct Interleaving {
    /// `reg-BundleSize`, L.
    pub bundle_size: u8,
    /// `interleaverSize`, R.
    pub rows: u8,
    /// `shiftIndex`; the PCI without it.
    pub shift: u16,
}

/// `SearchSpace`.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
#[non_exhaustive]
pub struct SearchSpace {
    /// `searchSpaceId`.
    pub id: u8,
    /// `controlResourceSetId`.
    pub coreset: u8,
    /// `monitoringSlotPeriodicityAndOffset`.
    pub periodicity: Periodicity,
    /// `duration` in slots; 1 without it.
    pub duration: u16,
    /// `monitoringSymbolsWithinSlot`: bit l is set if an occasion starts at symbol l.
    pub symbols: u16,
    /// `nrofCandidates` for aggregation levels 1, 2, 4, 8 and 16.
    pub candidates: [u8; 5],
    /// Whether it is a common search space.
    pub common: bool,
    /// The formats monitored. None, for a set that only gives a scheduled cell's candidates.
    pub formats: DciFormats,
    /// `nrofCandidates-SFI`: how many of the candidates of each aggregation level may hold format 2_0.
    pub slot_format_candidates: [u8; 5],
}

impl SearchSpace {
    /// Whether `slot` has monitoring occasions.
    #[inline]
    pub const fn is_monitored(&self, slot: Slot) -> bool {
        let period = self.periodicity.period as u64;
        (slot.0 % period + period - self.periodicity.offset as u64) % period < self.duration as u64
    }
}

/// The DCI formats of a search space set.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
#[non_exhaustive]
pub struct DciFormats {
    /// Formats 0_0 and 1_0.
    pub f0_0_and_1_0: bool,
    /// Formats 0_1 and 1_1.
    pub f0_1_and_1_1: bool,
    /// Formats 0_2 and 1_2.
    pub f0_2_and_1_2: bool,
    /// Format 4_1.
    pub f4_1: bool,
    /// Format 2_0.
    pub f2_0: bool,
    /// Format 2_2.
    pub f2_2: bool,
    /// Format 2_3.
    pub f2_3: bool,
}
