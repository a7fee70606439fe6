//! Which parameters a PUSCH takes from `PUSCH-Config` and which from `ConfiguredGrantConfig` (TS 38.214 6.1).

use nrul_config::{BetaOffsets, Cell, ConfiguredGrant, MappingType, PuschConfig, PuschFormatConfig};
use nrul_config::{SrsResource, SrsUsage, TxConfig, Uplink, UplinkBwp, UplinkDmrs};
use nrul_core::dmrs::DmrsType;
use nrul_core::mcs::McsTable;

use crate::format::DciFormat;
use crate::frequency::{FdraScheme, Interlaces};
use crate::tables::antenna_ports::PortTable;
use crate::tables::precoding::PrecodingTable;

/// Where a grant comes from.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum GrantSource {
    /// A DCI with the C-RNTI or MCS-C-RNTI.
    Dynamic,
    /// An occasion of the configured grant with this index.
    Configured(u8),
    /// A DCI with the CS-RNTI that asks for that grant's block again.
    ConfiguredRetransmission(u8),
    /// A RAR grant, or a DCI with the TC-RNTI: Msg3.
    RandomAccess,
    /// A DCI with the SP-CSI-RNTI, for the semi-persistent report with this identity.
    SemiPersistentCsi(u8),
}

/// The RRC parameters that apply to one grant.
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub struct PuschSettings<'a> {
    /// The cell.
    pub cell: &'a Cell,
    /// Its uplink.
    pub uplink: &'a Uplink,
    /// The BWP.
    pub bwp: &'a UplinkBwp,
    /// `pusch-Config`, or an empty one.
    pub pusch: &'a PuschConfig,
    /// The part of it for the grant's format.
    pub own: &'a PuschFormatConfig,
    /// The configuration of a configured grant, or of the one that is retransmitted.
    pub configured: Option<&'a ConfiguredGrant>,
    pub(crate) format: DciFormat,
    pub(crate) source: GrantSource,
    pub(crate) transform_precoding: bool,
}

impl<'a> PuschSettings<'a> {
    /// Those of a dynamic grant.
    #[inline]
    pub(crate) fn new(cell: &'a Cell, bwp: &'a UplinkBwp, empty: &'a PuschConfig, format: DciFormat) -> Option<Self> {
        let pusch = bwp.pusch.as_ref().unwrap_or(empty);
        // 6.1.3.
        let dedicated = bwp.pusch.as_ref().filter(|_| format != DciFormat::F0_0);
        Some(Self {
            cell,
            uplink: cell.uplink.as_ref()?,
            bwp,
            pusch,
            own: if format == DciFormat::F0_2 { &pusch.dci_0_2 } else { &pusch.dci_0_1 },
            configured: None,
            format,
            source: GrantSource::Dynamic,
            transform_precoding: dedicated
                .map_or(bwp.pusch_common.msg3_transform_precoding, |it| it.transform_precoding),
        })
    }

    /// Those of a grant from another source.
    #[inline]
    pub(crate) fn of_source(mut self, source: GrantSource) -> Self {
        if let GrantSource::Configured(index) | GrantSource::ConfiguredRetransmission(index) = source {
            self.configured = self.bwp.configured_grants.iter().find(|grant| grant.index == index);
        }
        self.source = source;
        self.transform_precoding = self.occasion().map_or(self.transform_precoding, |it| it.transform_precoding);
        self
    }

    /// The configuration, if the PUSCH is on one of its own occasions.
    #[inline]
    pub(crate) fn occasion(&self) -> Option<&'a ConfiguredGrant> {
        self.configured.filter(|_| matches!(self.source, GrantSource::Configured(_)))
    }

    /// The `DMRS-UplinkConfig` for a mapping type. Format 0_0 takes only its identities and PT-RS.
    #[inline]
    pub fn dmrs(&self, mapping: MappingType) -> UplinkDmrs {
        let (own, other) = match mapping {
            MappingType::A => (self.own.dmrs_a, self.own.dmrs_b),
            MappingType::B => (self.own.dmrs_b, self.own.dmrs_a),
        };
        match (self.source, self.occasion()) {
            (GrantSource::RandomAccess, _) => UplinkDmrs::default(),
            (_, Some(configured)) => configured.dmrs,
            _ => own.or(other).unwrap_or_default(),
        }
    }

    /// The beta offsets that an indicator selects (TS 38.213 9.3); without one, the first.
    pub fn beta_offsets(&self, indicator: u8) -> BetaOffsets {
        let sets = self.occasion().map_or(&self.own.uci.beta_offsets, |configured| &configured.beta_offsets);
        sets.get(usize::from(indicator)).or(sets.first()).copied().unwrap_or_default()
    }

    /// The MCS table that the configuration names (6.1.4.1), before the RNTI and search space have their say.
    pub(crate) fn mcs_table(&self) -> McsTable {
        let names = match self.configured {
            Some(configured) => [configured.mcs_table, configured.mcs_table_transform_precoding],
            None => [self.own.mcs_table, self.own.mcs_table_transform_precoding],
        };
        names[usize::from(self.transform_precoding)]
    }

    /// How format 0_1 or 0_2 assigns blocks without interlaces.
    pub(crate) fn scheme(&self) -> FdraScheme {
        let (kind, rbg_config2) = match self.occasion() {
            Some(configured) => (configured.resource_allocation, configured.rbg_config2),
            None => (self.own.resource_allocation, self.pusch.rbg_config2),
        };
        FdraScheme::new(kind, self.bwp.crbs, rbg_config2, self.own.type1_granularity)
    }

    /// How it assigns interlaces, if it does. `rb_set` is the one set of a grant that cannot choose.
    pub(crate) fn interlaces(&self, rb_set: Option<usize>) -> Option<Interlaces<'a>> {
        let all = &self.bwp.rb_sets[..];
        (self.bwp.interlaced && self.format != DciFormat::F0_2).then(|| Interlaces {
            scs: self.bwp.scs,
            bwp_start: self.bwp.crbs.start,
            rb_sets: rb_set.and_then(|set| all.get(set..=set)).unwrap_or(all),
        })
    }

    pub(crate) fn rv_bits(&self) -> u8 {
        if self.format == DciFormat::F0_2 { self.own.rv_bits } else { 2 }
    }

    /// The identities of the SRS resources that the SRI chooses among.
    pub(crate) fn srs_resources(&self) -> &'a [u8] {
        let usage = match self.pusch.tx_config {
            None => return &[],
            Some(TxConfig::Codebook) => SrsUsage::Codebook,
            Some(TxConfig::NonCodebook) => SrsUsage::NonCodebook,
        };
        let sets = if self.format == DciFormat::F0_2 { &self.bwp.srs.sets_0_2 } else { &self.bwp.srs.sets };
        sets.iter().find(|set| set.usage == usage).map_or(&[], |set| &set.resources)
    }

    /// The SRS resource at a place in that set.
    pub fn srs_resource(&self, place: usize) -> Option<&'a SrsResource> {
        self.bwp.srs.resource(*self.srs_resources().get(place)?)
    }

    pub(crate) fn srs_ports(&self, place: usize) -> u8 {
        self.srs_resource(place).map_or(1, |resource| resource.ports)
    }

    /// The most layers: `maxRank`, or L_max without a codebook.
    pub(crate) fn max_layers(&self) -> u8 {
        match (self.pusch.tx_config, self.format) {
            (Some(TxConfig::NonCodebook), DciFormat::F0_2) => self.uplink.max_mimo_layers_0_2.unwrap_or(4),
            (Some(TxConfig::NonCodebook), _) => self.uplink.max_mimo_layers.unwrap_or(4),
            _ => self.own.max_rank.max(1),
        }
    }

    pub(crate) fn precoding_table(&self, ports: u8) -> PrecodingTable {
        let max_rank = if self.transform_precoding { 1 } else { self.max_layers() };
        PrecodingTable { ports, max_rank, subset: self.own.codebook_subset }
    }

    pub(crate) fn port_table(&self, dmrs: &UplinkDmrs) -> PortTable {
        PortTable {
            transform_precoding: self.transform_precoding,
            dmrs_type: if dmrs.type2 && !self.transform_precoding { DmrsType::Type2 } else { DmrsType::Type1 },
            two_symbols: dmrs.max_length == 2,
        }
    }
}
