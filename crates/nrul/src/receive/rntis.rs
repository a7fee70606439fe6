//! The RNTIs that a UE looks for in a slot.

use nrul_core::{Rnti, Slot};
use nrul_dci::RntiKind;
use nrul_uci::ServingCells;

/// TS 38.321 Table 7.1-1.
pub(crate) const SI_RNTI: Rnti = Rnti(0xffff);

/// The RNTIs that are not one UE's own, as far as it looks for them in a slot.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct CommonRntis {
    pub system_information: bool,
    pub random_access: Option<Rnti>,
}

impl CommonRntis {
    /// With the UE's own in a PCell downlink slot.
    pub fn with_own(self, serving: &ServingCells, slot: Slot) -> MonitoredRntis<'_> {
        let scs = serving.config().pcell().dl_bwp().scs;
        let own = |kind| (serving.rnti(kind, slot, scs), kind);
        let rntis = [
            own(RntiKind::C),
            own(RntiKind::Cs),
            own(RntiKind::McsC),
            own(RntiKind::Tc),
            (self.random_access, RntiKind::Ra),
            (self.system_information.then_some(SI_RNTI), RntiKind::Si),
            own(RntiKind::SpCsi),
            own(RntiKind::Sfi),
            own(RntiKind::TpcPusch),
            own(RntiKind::TpcPucch),
            own(RntiKind::TpcSrs),
        ];
        MonitoredRntis { serving, rntis }
    }
}

#[derive(Clone, Copy)]
pub(crate) struct MonitoredRntis<'a> {
    serving: &'a ServingCells,
    /// All but the G-RNTIs.
    rntis: [(Option<Rnti>, RntiKind); RntiKind::ALL.len() - 1],
}

impl<'a> MonitoredRntis<'a> {
    /// Of two that are equal the first counts.
    pub fn all(self) -> impl Iterator<Item = (Rnti, RntiKind)> + use<'a> {
        let groups = self.serving.config().multicast.iter().flat_map(|multicast| &multicast.g_rntis);
        let known = self.rntis.into_iter().filter_map(|(rnti, kind)| Some((rnti?, kind)));
        known.chain(groups.map(|group| (group.rnti, RntiKind::G)))
    }
}
