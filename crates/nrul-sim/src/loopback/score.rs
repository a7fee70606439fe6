//! The counts of a loopback run.

/// How well the two ends understood each other.
#[derive(Clone, Debug, Default, PartialEq)]
#[non_exhaustive]
pub struct Score {
    /// DCIs that the gNB scheduled.
    pub dcis_scheduled: u64,
    /// Those that were kept off the air on purpose.
    pub dcis_dropped: u64,
    /// Those that went out and that the UE did not find.
    pub dcis_missed: u64,
    /// PDSCHs on the air for the UE, with retransmissions.
    pub pdschs_sent: u64,
    /// Those that repeat a block, or some of its code block groups.
    pub pdsch_retransmissions: u64,
    /// Those with two layers.
    pub pdschs_of_two_layers: u64,
    /// If the UE decodes its PDSCHs, those after which its host still lacked the block.
    pub pdschs_undelivered: u64,
    /// Downlink transport blocks that reached the UE's host as they were sent.
    pub downlink_blocks_delivered: u64,
    /// Their bits.
    pub downlink_bits_delivered: u64,
    /// Blocks that the host got and the gNB did not send in that slot.
    pub downlink_payload_errors: u64,
    /// PDSCHs with SIB1.
    pub sib1s_sent: u64,
    /// Transport blocks that the gNB decoded.
    pub blocks_decoded: u64,
    /// Their bits.
    pub bits_decoded: u64,
    /// Those of them on SCells.
    pub scell_blocks_decoded: u64,
    /// Those of them whose bytes are not the ones that the UE's host gave.
    pub uplink_payload_errors: u64,
    /// Grants that the UE used, and after which the block's CRC failed.
    pub pusch_crc_errors: u64,
    /// Grants that the UE did not use.
    pub grants_unused: u64,
    /// Those of them that its host skipped, as `skipUplinkTxDynamic` lets it.
    pub grants_skipped: u64,
    /// Codebooks on whose channel and size both ends agree.
    pub codebooks: u64,
    /// Their bits.
    pub harq_ack_bits: u64,
    /// Those that the gNB read wrongly. A codebook that it cannot decode reads as NACK.
    pub harq_ack_bit_errors: u64,
    /// Slots in which the ends differ on the size of the codebook, or only one of them has any.
    pub codebook_size_mismatches: u64,
    /// Slots in which they agree on its size and differ on its channel, as after a lost grant.
    pub codebook_channel_mismatches: u64,
    /// Slots of either kind in which the DAIs that arrived were enough to agree. Each is a fault of nrul.
    pub avoidable_mismatches: u64,
    /// CSI reports that both ends knew of.
    pub csi_reports: u64,
    /// Those that the gNB did not read as sent.
    pub csi_errors: u64,
    /// Slots in which the UE sent a positive SR.
    pub scheduling_requests: u64,
    /// Those in which the gNB heard none.
    pub scheduling_requests_missed: u64,
    /// Slots in which it heard one that was not sent. Noise gives a few on any channel.
    pub scheduling_requests_false: u64,
    /// Periodic SRSs that the UE sent on the PCell.
    pub soundings: u64,
    /// Those that the gNB did not detect.
    pub soundings_missed: u64,
}

impl Score {
    /// The DCIs, transport blocks, UCI and SRS that were sent and did not arrive. A clean channel loses none.
    pub const fn losses(&self) -> u64 {
        let grants_lost = self.grants_unused.saturating_sub(self.grants_skipped);
        let blocks_lost = self.pdschs_undelivered + self.pusch_crc_errors + grants_lost;
        let uci_lost = self.harq_ack_bit_errors + self.csi_errors + self.scheduling_requests_missed;
        self.dcis_missed + blocks_lost + uci_lost + self.soundings_missed
    }

    /// The transport blocks of either direction that passed their CRC with other bytes than were sent.
    pub const fn payload_errors(&self) -> u64 {
        self.uplink_payload_errors + self.downlink_payload_errors
    }
}
