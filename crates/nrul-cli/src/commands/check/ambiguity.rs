//! DCI formats that a UE can mistake for each other.
//!
//! TS 38.212 7.3.1.0 keeps the sizes of the UE-specific formats apart from each other, but not from those of a common
//! search space. Where two CORESETs share blocks and scrambling, one PDCCH then passes as a candidate of both.

use nrul_config::{Cell, Coreset};
use nrul_dci::monitoring::{Monitoring, SearchSpaceSet};
use nrul_dci::{DciCodec, DciFormat};

/// A warning for each such pair on the primary cell's first active BWP.
pub fn warnings(cell: &Cell, monitoring: &Monitoring, codec: &DciCodec) -> Vec<String> {
    let sets = || monitoring.sets().iter().filter(|set| set.cell == cell.index);
    let mut warnings = Vec::new();
    for common in sets().filter(|set| set.common) {
        for own in sets().filter(|set| !set.common && share_pdcchs(cell, common, set)) {
            // A multicast DCI has an RNTI of its own.
            for (fallback, size) in codec.sizes(cell.index, common.id).filter(|&(format, _)| format != DciFormat::F4_1)
            {
                let alike = codec.sizes(cell.index, own.id).find(|&(format, bits)| {
                    bits == size && format != fallback && format.is_uplink() == fallback.is_uplink()
                });
                if let Some((format, _)) = alike {
                    warnings.push(format!(
                        "DCI {fallback} in search space {} and DCI {format} in search space {} both have {size} bits \
                         on shared CCEs, so one can be taken for the other: give CORESET {} its own \
                         pdcch-DMRS-ScramblingID or blocks",
                        common.id, own.id, own.coreset.id
                    ));
                }
            }
        }
    }
    warnings
}

/// Whether a PDCCH of one set can lie on a candidate of the other with the same scrambling (TS 38.211 7.3.2.3).
fn share_pdcchs(cell: &Cell, common: &SearchSpaceSet, own: &SearchSpaceSet) -> bool {
    let dmrs_id = |coreset: &Coreset| coreset.scrambling_id.unwrap_or(cell.pci.get());
    // With its own identity, a UE-specific PDCCH is also scrambled by the C-RNTI.
    let is_scrambled_alike = own.coreset.scrambling_id.is_none() && dmrs_id(&common.coreset) == dmrs_id(&own.coreset);
    let overlap = blocks(&common.coreset).any(|block| blocks(&own.coreset).any(|other| other == block));
    is_scrambled_alike && common.coreset.duration == own.coreset.duration && overlap
}

fn blocks(coreset: &Coreset) -> impl Iterator<Item = u16> {
    (0..6 * 45).filter(|block| coreset.groups >> (block / 6) & 1 == 1).map(|block| coreset.first_crb + block)
}

#[cfg(test)]
mod tests {
    use nrul_config::UeConfig;

    use super::*;

    fn of(toml: &str) -> Vec<String> {
        let config = UeConfig::parse(toml).unwrap();
        warnings(config.pcell(), &Monitoring::new(&config).unwrap(), &DciCodec::new(&config, Default::default()))
    }

    #[test]
    fn formats_of_one_size_are_named_unless_their_scrambling_differs() {
        let cell = "band = 78\nbandwidth = 10\nharq.k1 = [7]\n";
        let named = of(cell);
        // CORESET 0 has the search spaces 0 and 1.
        assert!(named.len() == 2 && named[1].starts_with("DCI 1_0 in search space 1 and DCI 1_1"), "{named:?}");

        let scrambled = "[rrc.cellGroupConfig.spCellConfig.spCellConfigDedicated.initialDownlinkBWP.pdcch-Config.setup]
            controlResourceSetToAddModList = [{ controlResourceSetId = 1, pdcch-DMRS-ScramblingID = 1 }]";
        assert!(of(&format!("{cell}{scrambled}")).is_empty() && of("band = 78").is_empty());
    }
}
