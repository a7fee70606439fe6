//! What does not change while UEs come and go.

use nrul_config::{Cell, RachConfig, UplinkBwp};
use nrul_core::{PrbRange, Rnti};
use nrul_dci::RntiKind;

use super::admission::Admission;
use super::cell_group;
use crate::cell::PrimaryCell;
use crate::error::GnbError;
use crate::scheduler::{CommonOccasion, CommonSpace, SlotResources};

pub(super) struct AccessSetup {
    /// `ra-SearchSpace`, with the codec of a UE that has only read SIB1.
    pub space: CommonSpace,
    pub rach: RachConfig,
    /// The initial uplink BWP, by PRBs of the carrier.
    pub prbs: PrbRange,
    /// `pucch-ResourceCommon`.
    pub pucch_row: u8,
    /// That of a UE which is alone.
    pub admission: Admission,
    /// The fewest slots from a DCI to the uplink that it asks for.
    pub lead_slots: u8,
    ssb_index: u8,
}

impl AccessSetup {
    pub fn new(pcell: &PrimaryCell, lead_slots: u8) -> Result<Self, GnbError> {
        check(pcell)?;
        let common = pcell.with_config(&cell_group::common(&pcell.config)?)?;
        common.config.sib1().map_err(GnbError::rrc)?;

        let cell = common.config.pcell();
        let bwp = cell.ul_bwp().ok_or(GnbError::Lacks("an uplink"))?;
        let space = CommonSpace::new(&common, |set| set.random_access);
        let pucch_row = bwp.pucch_common.and_then(|pucch| pucch.resource_common);
        Ok(Self {
            space: space.ok_or(GnbError::Lacks("a CORESET 0 at the carrier's spacing, and an ra-SearchSpace"))?,
            rach: bwp.rach.ok_or(GnbError::Lacks("a rach-ConfigCommon"))?,
            prbs: common.uplink_bwp_prbs(),
            pucch_row: pucch_row.ok_or(GnbError::Lacks("a pucch-ResourceCommon"))?,
            admission: Admission::common(&pcell.config)?,
            lead_slots,
            ssb_index: common.ssb_indices().next().unwrap_or(0),
        })
    }

    pub fn cell(&self) -> &Cell {
        self.space.codec.config().pcell()
    }

    pub fn bwp(&self) -> &UplinkBwp {
        self.cell().ul_bwp().expect("a cell without an uplink was refused")
    }

    pub fn occasion(&self, resources: &SlotResources, kind: RntiKind, rnti: Rnti) -> Option<CommonOccasion> {
        self.space.occasion(resources.slot, self.ssb_index, (kind, rnti), &resources.downlink)
    }
}

fn check(pcell: &PrimaryCell) -> Result<(), GnbError> {
    let cell = pcell.config.pcell();
    let leaves_initial_bwp = cell.dl_bwp().id != 0 || cell.ul_bwp().is_some_and(|bwp| bwp.id != 0);
    let refusals = [
        (pcell.config.cells.len() > 1, "SCells, which RRCSetup cannot add"),
        (leaves_initial_bwp, "a first active BWP other than the initial one"),
        (cell.shared_spectrum, "shared spectrum"),
        (nrul::pdsch::check(&pcell.config).is_err(), "PDSCHs that nrul cannot decode"),
    ];
    match refusals.iter().find(|(present, _)| *present) {
        Some((_, what)) => Err(GnbError::NoRandomAccess(what)),
        None => Ok(()),
    }
}
