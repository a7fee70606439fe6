//! The gNB's record of what it has asked the UE for.

use std::sync::Arc;

use nrul_config::{Codebook, PucchResource, UeConfig};
use nrul_core::{BitCount, CellIndex, Slot, SymbolRange};
use nrul_dci::{Dci, DciCodec};

use super::assignment::AssignedPdsch;
use super::codebook::{CodebookLayout, CodebookWriter};
use super::dai::{self, UplinkDais};
use super::directions::ue_may_send;
use super::due::{DueFeedback, FeedbackRequest, PdschGroup};
use super::pucch::{ExpectedPucch, HarqAckIndication, PucchModel};
use super::recovery::{self, UplinkDaiRole};
use super::rules::FeedbackRules;
use super::transmission::{ExpectedChannel, ExpectedTransmission, GrantedPusch, PuschId, select_pusch};
use super::type1::Type1;
use super::type2::{self, Type2};
use super::type3;

/// What the configuration fixes.
#[derive(Clone, Debug)]
struct Setup {
    config: UeConfig,
    rules: FeedbackRules,
    type1: Type1,
    type2: Type2,
    pucch: PucchModel,
}

/// What a gNB expects of one UE on its first active BWPs: the DAIs to send, and the UCI of each uplink slot.
///
/// The scheduler chooses what to send and what to ask for, and tells the model. In each slot:
///
/// 1. [`request`](Self::request) before the first unicast assignment that points at an uplink slot;
/// 2. [`assign`](Self::assign) each PDSCH, by monitoring occasion and then by cell, and after the last of an occasion
///    [`number_assignment`](Self::number_assignment) each DCI;
/// 3. for each grant, [`number_grant`](Self::number_grant) with the [`uplink_dais`](Self::uplink_dais), and
///    [`grant`](Self::grant) each of its PUSCHs;
/// 4. once nothing more can point at the slot, [`expect`](Self::expect) and then [`close`](Self::close) it.
///
/// A unicast DCI never points before the slot that the previous one pointed at. A clone is cheap, and shows what a
/// further assignment would lead to.
#[derive(Clone, Debug)]
pub struct FeedbackModel {
    setup: Arc<Setup>,
    groups: [PdschGroup; 2],
    due: Vec<DueFeedback>,
    /// Closed slots, kept for their memory.
    spare: Vec<DueFeedback>,
    /// With Type-3, the newest PDSCH of each HARQ process.
    latest: Vec<AssignedPdsch>,
    puschs: Vec<GrantedPusch>,
    /// Codebooks that wait for the last PUSCH of a grant.
    deferred: Vec<(PuschId, CodebookLayout)>,
}

impl FeedbackModel {
    /// A gNB that has sent nothing yet.
    pub fn new(codec: &DciCodec, rules: FeedbackRules) -> Self {
        let config = codec.config();
        let setup = Setup {
            config: config.clone(),
            rules,
            type1: Type1::new(codec),
            type2: Type2::new(config, rules),
            pucch: PucchModel::new(config),
        };
        Self {
            setup: Arc::new(setup),
            groups: Default::default(),
            due: Vec::new(),
            spare: Vec::new(),
            latest: Vec::new(),
            puschs: Vec::new(),
            deferred: Vec::new(),
        }
    }

    /// The same for a UE that has no CSI to report. SR occasions still take their bits.
    #[must_use]
    pub fn without_csi(mut self) -> Self {
        Arc::make_mut(&mut self.setup).pucch.forget_csi();
        self
    }

    /// The UE has released its SR and CSI resources (TS 38.331 5.3.12).
    pub(crate) fn release_periodic(&mut self) {
        let pucch = &mut Arc::make_mut(&mut self.setup).pucch;
        pucch.forget_csi();
        pucch.forget_requests();
    }

    /// Forgets all that was sent.
    pub fn reset(&mut self) {
        for group in &mut self.groups {
            group.clear();
        }
        self.spare.append(&mut self.due);
        self.latest.clear();
        self.puschs.clear();
        self.deferred.clear();
    }

    /// The assignments of PDSCH group 0 or 1 since its NFI last changed.
    pub fn pdsch_group(&self, group: usize) -> &[AssignedPdsch] {
        &self.groups[group].pdschs
    }

    /// Whether the codebook can report on a PDSCH of `cell` that is `k1` slots before it.
    pub fn can_report(&self, cell: CellIndex, k1: u8) -> bool {
        self.setup.config.harq_ack.codebook != Codebook::SemiStatic || self.setup.type1.has_k1(cell, k1)
    }

    /// Settles what the unicast DCIs that point at `slot` ask for.
    pub fn request(&mut self, slot: Slot, request: FeedbackRequest) {
        let index = self.open(slot);
        let due = &mut self.due[index];
        due.request = request;
        let Some(groups) = request.groups else { return };
        if groups.toggles_nfi {
            self.groups[groups.scheduled].toggle_nfi();
        }
        for (shown, group) in due.groups.iter_mut().zip(&self.groups) {
            shown.copy_from(group);
        }
    }

    /// Notes a PDSCH.
    pub fn assign(&mut self, pdsch: &AssignedPdsch) {
        if self.setup.config.harq_ack.one_shot {
            self.latest.retain(|other| (other.cell, other.harq) != (pdsch.cell, pdsch.harq));
            self.latest.push(*pdsch);
        }

        let index = self.open(pdsch.feedback_slot);
        let due = &mut self.due[index];
        if pdsch.is_multicast() {
            due.multicast.push(*pdsch);
            return;
        }
        due.groups[due.scheduled_group()].pdschs.push(*pdsch);
        if let Some(groups) = due.request.groups {
            self.groups[groups.scheduled].pdschs.push(*pdsch);
        }
    }

    /// Sets the DAIs and the request in the DCI of an assigned PDSCH. Only the fields that `dci` has are set.
    pub fn number_assignment(&self, pdsch: &AssignedPdsch, dci: &mut Dci) {
        if let Some(due) = self.due_in(pdsch.feedback_slot) {
            dai::number_assignment(due, pdsch, dci);
        }
    }

    /// The DAIs that count what is due in `slot` so far.
    pub fn uplink_dais(&self, slot: Slot) -> UplinkDais {
        let Setup { config, rules, .. } = &*self.setup;
        self.due_in(slot).map_or(UplinkDais::NONE, |due| UplinkDais::counting(due, &config.harq_ack, rules))
    }

    /// Sets the DAIs in a grant's DCI. Only the fields that `dci` has are set.
    pub fn number_grant(&self, dais: &UplinkDais, dci: &mut Dci) {
        dais.write(&self.setup.config.harq_ack, dci);
    }

    /// Notes one transmission of a grant.
    pub fn grant(&mut self, pusch: GrantedPusch) {
        self.puschs.push(pusch);
    }

    /// The symbols of the PUCCH that would carry the HARQ-ACK of `slot`, were there no PUSCH.
    pub fn harq_ack_symbols(&self, slot: Slot) -> Option<SymbolRange> {
        let indication = self.harq_ack_indication(self.due_in(slot)?);
        let pucchs = self.setup.pucch.pucchs(slot, Some(indication));
        pucchs.iter().find(|pucch| pucch.has_harq_ack()).map(|pucch| pucch.resource.symbols)
    }

    /// The size of the codebook of `slot` on a PUCCH.
    pub fn codebook_size(&self, slot: Slot) -> BitCount {
        self.due_in(slot).map_or(BitCount(0), |due| self.harq_ack_indication(due).size)
    }

    /// The transmissions of `slot`, by first symbol and then by cell.
    ///
    /// A gNB that notices an absent PUSCH says so by `is_on_air`, and looks for its UCI where a UE without that grant
    /// puts it.
    pub fn expect(&mut self, slot: Slot, is_on_air: impl Fn(PuschId) -> bool, out: &mut Vec<ExpectedTransmission>) {
        out.clear();
        for pusch in self.puschs.iter().filter(|pusch| pusch.slot == slot) {
            out.push(ExpectedTransmission::without_uci(pusch.cell, pusch.symbols, ExpectedChannel::Pusch(pusch.id)));
        }

        let indication = self.due_in(slot).map(|due| self.harq_ack_indication(due));
        for pucch in self.setup.pucch.pucchs(slot, indication) {
            match self.pusch_in_place_of(&pucch, slot, &is_on_air) {
                Some(pusch) => self.expect_on_pusch(&pucch, &pusch, out),
                None => out.extend(self.expect_on_pucch(pucch, slot)),
            }
        }

        for transmission in out.iter_mut() {
            if let Some(index) = self.deferred.iter().position(|(pusch, _)| transmission.pusch() == Some(*pusch)) {
                transmission.harq_ack = self.deferred.swap_remove(index).1;
            }
        }
        out.sort_unstable_by_key(|transmission| (transmission.symbols.start, transmission.cell));
    }

    /// The SR occasions of `slot` that none of `expected` overlaps, and on which a positive SR so goes alone.
    pub(crate) fn lone_requests(&self, slot: Slot, expected: &[ExpectedTransmission]) -> Vec<PucchResource> {
        let is_alone = |resource: &PucchResource| {
            let is_overlapped = expected.iter().any(|other| other.symbols.overlaps(resource.symbols));
            !is_overlapped && ue_may_send(self.setup.config.pcell(), slot, resource.symbols)
        };
        self.setup.pucch.request_occasions(slot).map(|(_, resource)| resource).filter(is_alone).collect()
    }

    /// Whether the assignments that were not dropped let the UE arrive at the codebook in `expected`.
    pub fn is_recoverable(&self, slot: Slot, expected: &[ExpectedTransmission]) -> bool {
        let Some(due) = self.due_in(slot) else { return true };
        let Setup { config, rules, .. } = &*self.setup;
        let carrier = expected.iter().find(|it| !it.harq_ack.is_empty()).and_then(ExpectedTransmission::pusch);
        let puschs = self.puschs.iter().filter(|pusch| pusch.slot == slot);

        // A codebook of another size may mean another PUCCH resource, which only a whole slot is sure to meet.
        let role = match puschs.clone().find(|pusch| Some(pusch.id) == carrier) {
            Some(pusch) if pusch.dais.is_some() && pusch.symbols == SymbolRange::SLOT && !self.defers(pusch) => {
                let stands_alone = pusch.is_single && puschs.count() == 1 && !rules.no_harq_ack_without_pucch;
                if stands_alone { UplinkDaiRole::StandsAlone } else { UplinkDaiRole::EndsCodebook }
            }
            _ => UplinkDaiRole::Absent,
        };
        recovery::is_recoverable(due, &config.harq_ack, rules, role)
    }

    /// Forgets what was due in `slot`.
    pub fn close(&mut self, slot: Slot) {
        self.puschs.retain(|pusch| pusch.slot > slot);
        if let Some(index) = self.due.iter().position(|due| due.slot == slot) {
            self.spare.push(self.due.swap_remove(index));
        }
    }

    fn due_in(&self, slot: Slot) -> Option<&DueFeedback> {
        self.due.iter().find(|due| due.slot == slot)
    }

    /// The place of a slot's record, which is made if there is none.
    fn open(&mut self, slot: Slot) -> usize {
        if let Some(index) = self.due.iter().position(|due| due.slot == slot) {
            return index;
        }
        let mut due = self.spare.pop().unwrap_or_default();
        due.restart(slot);
        self.due.push(due);
        self.due.len() - 1
    }

    fn harq_ack_indication(&self, due: &DueFeedback) -> HarqAckIndication {
        let mut codebook = CodebookWriter::size_only();
        self.write_codebook(due, None, &mut codebook);
        let last = due.own_pdschs().last().or(due.multicast.last());
        HarqAckIndication {
            size: codebook.size(),
            pri: due.request.pri,
            first_cce: last.map_or(0, |pdsch| pdsch.first_cce),
            coreset_cces: last.map_or(1, |pdsch| pdsch.coreset_cces),
        }
    }

    /// The codebook for a PUSCH, or without one for a PUCCH.
    fn write_codebook(&self, due: &DueFeedback, pusch: Option<&GrantedPusch>, out: &mut CodebookWriter) {
        let Setup { config, type1, type2, .. } = &*self.setup;
        let harq_ack = &config.harq_ack;
        let bundle = if pusch.is_some() { harq_ack.spatial_bundling_pusch } else { harq_ack.spatial_bundling_pucch };
        if due.request.one_shot {
            type3::write(config, &self.latest, bundle, out);
            return;
        }

        let dais = pusch.and_then(|pusch| pusch.dais.as_ref());
        if harq_ack.codebook == Codebook::SemiStatic {
            type1.write(due.own_pdschs(), bundle, dais, out);
        } else {
            type2.write(due, bundle, dais, out);
        }
        type2::write_multicast(&due.multicast, dais, out);
    }

    /// Adds the codebook of `slot` at the end of `layout`.
    fn append_codebook(&self, slot: Slot, pusch: Option<&GrantedPusch>, layout: &mut CodebookLayout) {
        let Some(due) = self.due_in(slot) else { return };
        let mut writer = CodebookWriter::after(layout);
        self.write_codebook(due, pusch, &mut writer);
        layout.size = writer.size();
        layout.one_shot |= due.request.one_shot;
    }

    /// Whether HARQ-ACK that meets this PUSCH goes to the last one of its grant.
    fn defers(&self, pusch: &GrantedPusch) -> bool {
        self.setup.rules.uci_on_last_pusch && pusch.last_of_multi_pusch.is_some()
    }

    fn pusch_in_place_of(
        &self,
        pucch: &ExpectedPucch,
        slot: Slot,
        is_on_air: impl Fn(PuschId) -> bool,
    ) -> Option<GrantedPusch> {
        let in_slot = self.puschs.iter().filter(|pusch| pusch.slot == slot);
        let selected = select_pusch(pucch.resource.symbols, in_slot.clone())?;
        if self.defers(selected) {
            return Some(*selected);
        }
        select_pusch(pucch.resource.symbols, in_slot.filter(|pusch| is_on_air(pusch.id))).copied()
    }

    fn expect_on_pusch(&mut self, pucch: &ExpectedPucch, pusch: &GrantedPusch, out: &mut [ExpectedTransmission]) {
        let Some(transmission) = out.iter_mut().find(|it| it.pusch() == Some(pusch.id)) else { return };
        transmission.csi.append(self.setup.pucch.csi(pucch));
        if !pucch.has_harq_ack() {
            return;
        }

        let Some(last) = pusch.last_of_multi_pusch.filter(|_| self.defers(pusch)) else {
            self.append_codebook(pusch.slot, Some(pusch), &mut transmission.harq_ack);
            return;
        };
        // Codebooks that move to one PUSCH are joined in time order, each as it would be on its PUCCH.
        let earlier = self.deferred.iter().position(|(other, _)| *other == last);
        let mut layout = earlier.map(|index| self.deferred.swap_remove(index).1).unwrap_or_default();
        self.append_codebook(pusch.slot, None, &mut layout);
        self.deferred.push((last, layout));
    }

    fn expect_on_pucch(&self, pucch: ExpectedPucch, slot: Slot) -> Option<ExpectedTransmission> {
        let pcell = self.setup.config.pcell();
        let pucch = self.setup.pucch.as_sent(pucch);
        let symbols = pucch.resource.symbols;
        if !pucch.has_harq_ack() && !ue_may_send(pcell, slot, symbols) {
            return None;
        }

        let channel = ExpectedChannel::Pucch { resource: pucch.resource, sr: pucch.sr_bits() };
        let mut transmission = ExpectedTransmission::without_uci(pcell.index, symbols, channel);
        transmission.csi = self.setup.pucch.csi(&pucch);
        transmission.request = self.setup.pucch.request_resource(&pucch);
        if pucch.has_harq_ack() {
            self.append_codebook(slot, None, &mut transmission.harq_ack);
        }
        Some(transmission)
    }
}
