//! The MAC's part of SIB1.

use std::time::Duration;

use nrul::Error;
use nrul::config::UeConfig;
use serde_json::Value;

use super::values::{duration, number};

/// The longest values, for a cell that leaves a timer out.
const LONGEST_T300: Duration = Duration::from_secs(2);
const LONGEST_CONTENTION: Duration = Duration::from_millis(64);

/// N of TS 38.213 8.1.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum SsbsPerOccasion {
    /// So many SS/PBCH blocks share each occasion.
    Shared(u8),
    /// Each block has so many consecutive occasions.
    Spread(u8),
}

#[derive(Clone, Copy, Debug)]
pub(crate) struct CommonParameters {
    pub ssbs_per_occasion: SsbsPerOccasion,
    /// `totalNumberOfRA-Preambles`.
    pub total_preambles: u8,
    /// The contention-based preambles of a block in group A. Msg3 is never too large for that (TS 38.321 5.1.2).
    pub preambles_per_ssb: u8,
    pub max_preambles: u8,
    pub response_window_slots: u16,
    pub contention_resolution: Duration,
    pub time_alignment: Duration,
    pub t300: Duration,
}

impl CommonParameters {
    pub fn read(config: &UeConfig) -> Result<Self, Error> {
        let initial_bwp = config.pcell().uplink.as_ref().and_then(|uplink| uplink.bwp(0));
        let rach = initial_bwp.and_then(|bwp| bwp.rach).ok_or_else(|| lacks("rach-ConfigCommon"))?;

        let tree: Value = serde_json::from_str(&config.to_json()).unwrap_or_default();
        let sib1 = &tree["sib1"];
        let cell = sib1.get("servingCellConfigCommon").unwrap_or(&tree["servingCellConfigCommon"]);
        let uplink = &cell["uplinkConfigCommon"];
        let fields = &uplink["initialUplinkBWP"]["rach-ConfigCommon"]["setup"];

        const ASSOCIATION: &str = "ssb-perRACH-OccasionAndCB-PreamblesPerSSB";
        let (ssbs_per_occasion, contention_based) =
            association(&fields[ASSOCIATION]).ok_or_else(|| lacks(ASSOCIATION))?;
        let group_a = number(&fields["groupBconfigured"]["numberOfRA-PreamblesGroupA"]).unwrap_or(contention_based);
        let available = match ssbs_per_occasion {
            SsbsPerOccasion::Shared(blocks) => rach.preambles / blocks,
            SsbsPerOccasion::Spread(_) => rach.preambles,
        };

        Ok(Self {
            ssbs_per_occasion,
            total_preambles: rach.preambles,
            preambles_per_ssb: (group_a.min(contention_based) as u8).min(available).max(1),
            max_preambles: rach.max_transmissions.max(1),
            response_window_slots: rach.response_window_slots,
            contention_resolution: duration(&fields["ra-ContentionResolutionTimer"]).unwrap_or(LONGEST_CONTENTION),
            time_alignment: duration(&uplink["timeAlignmentTimerCommon"]).unwrap_or(Duration::MAX),
            t300: duration(&sib1["ue-TimersAndConstants"]["t300"]).unwrap_or(LONGEST_T300),
        })
    }
}

/// N, and the contention-based preambles of each block.
fn association(choice: &Value) -> Option<(SsbsPerOccasion, u32)> {
    let (name, preambles) = choice.as_object()?.iter().next()?;
    let ssbs_per_occasion = match name.as_str() {
        "oneEighth" => SsbsPerOccasion::Spread(8),
        "oneFourth" => SsbsPerOccasion::Spread(4),
        "oneHalf" => SsbsPerOccasion::Spread(2),
        "one" => SsbsPerOccasion::Shared(1),
        "two" => SsbsPerOccasion::Shared(2),
        "four" => SsbsPerOccasion::Shared(4),
        "eight" => SsbsPerOccasion::Shared(8),
        _ => SsbsPerOccasion::Shared(16),
    };
    Some((ssbs_per_occasion, number(preambles)?))
}

fn lacks(field: &str) -> Error {
    Error::Refused(format!(
        "the cell's initial uplink BWP has no `{field}`, so it cannot be joined: choose another cell"
    ))
}
