//! The enhanced Type-2 codebook: PDSCH groups and their retransmission (TS 38.213 9.1.3.3).

use nrul_core::Slot;

use super::feedback::{Feedback, FeedbackId, GroupFields, Layout};
use super::sink::Sink;
use super::sources::Sources;
use super::type2::{self, Ending, Sub};
use crate::diagnostic::DiagnosticKind;
use crate::rules::{FallbackDciGroup, OtherGroupDai, SpsAckResend};
use crate::time::Tick;
use crate::why::Reason;

/// A DCI of a group, with h(g). A DCI 1_0 has none until a DCI that points at its slot lends it one.
#[derive(Clone, Copy, Debug)]
struct Member {
    dci: Feedback,
    nfi: Option<bool>,
}

/// An SPS PDSCH that was reported beside DCIs, and the newest of those in each group.
#[derive(Clone, Copy, Debug)]
struct Companion {
    reception: Feedback,
    beside: [Option<FeedbackId>; 2],
}

/// The DCIs that each group may be asked for again.
#[derive(Debug)]
pub(crate) struct Groups {
    members: [Vec<Member>; 2],
    companions: Vec<Companion>,
}

/// What the DCIs that point at a slot ask for.
#[derive(Clone, Copy, Debug)]
struct Request {
    /// Those of the last DCI that has them.
    fields: GroupFields,
    /// The monitoring occasion of the last DCI.
    until: Tick,
    /// Whether the last DCI has no group fields.
    ends_in_fallback: bool,
}

impl Request {
    /// None if no DCI has group fields.
    fn of(sources: &Sources<'_>) -> Option<Self> {
        let mut dcis = sources.dcis.iter().rev().filter(|dci| !dci.multicast);
        let last = dcis.clone().next()?;
        let (source, mut fields) = dcis.find_map(|dci| Some((dci, dci.group?)))?;
        if source.collected {
            fields = GroupFields { nfi: fields.nfi, ..GroupFields::default() };
        }
        let ends_in_fallback = last.group.is_none();
        if ends_in_fallback && fields.group == 1 && last.pdcch.start > source.pdcch.start {
            fields.other_total = [None; 2];
        }
        Some(Self { fields, until: last.pdcch.start, ends_in_fallback })
    }

    fn is_reset(&self, sources: &Sources<'_>) -> bool {
        self.ends_in_fallback && sources.rules.fallback_dci_group == FallbackDciGroup::Reset
    }

    /// Whether each group is asked for.
    fn groups(&self, sources: &Sources<'_>) -> [bool; 2] {
        if self.is_reset(sources) {
            [true, false]
        } else {
            [0, 1].map(|group| self.fields.both || self.fields.group == group)
        }
    }

    /// h(g), if the request gives it.
    fn nfi(&self, group: usize) -> Option<bool> {
        if usize::from(self.fields.group) == group { Some(self.fields.nfi) } else { self.fields.other_nfi }
    }
}

/// The part of a group's list that a request takes.
#[derive(Clone, Copy, Debug)]
struct Round {
    from: usize,
    to: usize,
    nfi: Option<bool>,
    /// Whether the NFI asked for is not that of the group's newest DCI.
    toggled: bool,
}

impl Groups {
    pub fn new(capacity: usize) -> Self {
        Self { members: [0, 1].map(|_| Vec::with_capacity(capacity)), companions: Vec::with_capacity(capacity / 4) }
    }

    pub fn clear(&mut self) {
        self.members.iter_mut().for_each(Vec::clear);
        self.companions.clear();
    }

    /// Adds a DCI. A full group loses its older half, and the result is false.
    pub fn add(&mut self, dci: &Feedback) -> bool {
        let members = &mut self.members[dci.group.map_or(0, |fields| usize::from(fields.group))];
        let fits = members.len() < members.capacity();
        if !fits {
            members.drain(..members.len() / 2);
        }
        let at = members.iter().rposition(|member| member.dci.order() <= dci.order()).map_or(0, |at| at + 1);
        members.insert(at, Member { dci: *dci, nfi: dci.group.map(|fields| fields.nfi) });
        fits
    }

    pub fn remove(&mut self, id: FeedbackId) {
        for members in self.members.iter_mut() {
            members.retain(|member| member.dci.id != id);
        }
    }

    pub fn iter_mut(&mut self) -> impl Iterator<Item = &mut Feedback> {
        self.members.iter_mut().flatten().map(|member| &mut member.dci)
    }

    /// The group's DCIs since its NFI last changed, up to the request's last occasion.
    fn round(&self, group: usize, request: &Request) -> Round {
        let members = &self.members[group];
        let to = members.partition_point(|member| member.dci.pdcch.start <= request.until);
        let newest = members[..to].iter().rev().find_map(|member| member.nfi);
        let nfi = request.nfi(group).or(newest);
        let changed = members[..to].iter().rposition(|member| member.nfi.is_some() && member.nfi != nfi);
        Round { from: changed.map_or(0, |at| at + 1), to, nfi, toggled: newest.is_some() && newest != nfi }
    }

    fn dcis<'a>(
        &'a self,
        group: usize,
        request: &Request,
        sources: &'a Sources<'_>,
    ) -> impl DoubleEndedIterator<Item = &'a Feedback> + Clone {
        let round = self.round(group, request);
        let until = request.until;
        let belongs = move |member: &&Member| match member.dci.due {
            // Only a DCI of a later occasion collects one that waits.
            None => member.dci.pdcch.start < until,
            Some(due) => member.nfi.is_some() || due == sources.slot,
        };
        let dcis = self.members[group][round.from..round.to].iter().filter(belongs).map(|member| &member.dci);
        dcis.filter(|dci| !dci.is_passed_over(sources.bwps, sources.slot_start()))
    }

    /// Both groups' bits, as far as they are asked for, without the SPS bits.
    pub(super) fn build(&self, sources: &Sources<'_>, sink: &mut impl Sink) {
        let Some(request) = Request::of(sources) else { return without_request(sources, sink) };
        let asked = request.groups(sources);
        let both = asked == [true; 2];
        let own = if request.is_reset(sources) { 0 } else { request.fields.group };
        sink.explain(Reason::EnhancedType2 { group: own, both });
        if request.is_reset(sources) {
            sink.explain(Reason::FallbackDciResets);
        }
        let alone = |dci: &&Feedback| !dci.collected && dci.group.is_some_and(|fields| !fields.both);
        if let Some(last) = sources.dcis.iter().rfind(alone)
            && sources.dcis.iter().filter(alone).any(|dci| dci.group.map(|f| f.group) != last.group.map(|f| f.group))
        {
            sink.note(DiagnosticKind::InconsistentDai, last);
        }
        for group in (0..2).filter(|&group| asked[group]) {
            let other = group != usize::from(own);
            if other && self.round(group, &request).toggled {
                sink.explain(Reason::OtherGroupToggled);
            }
            for sub in Sub::all(sources) {
                let uplink = match sources.dais.unicast[sub as usize] {
                    each @ [_, Some(_)] => each[group],
                    // A lone value sizes the only group, or else group 0.
                    [lone, None] => lone.filter(|_| !both || group == 0),
                };
                let total = match sources.rules.other_group_dai {
                    OtherGroupDai::Shared => request.fields.other_total[0],
                    OtherGroupDai::PerSubCodebook => request.fields.other_total[sub as usize],
                };
                // A group that is asked for is not empty, so if none of its DCIs was detected, 4 means four.
                let expected = sub == Sub::Blocks && self.dcis(group, &request, sources).next().is_none();
                let ending = Ending::uplink(sub as u8 + 1, uplink.map(|dai| dai.value()), expected)
                    .or(total.filter(|_| other).map(Ending::Total));
                sub.build(sources, self.dcis(group, &request, sources), ending.unwrap_or(Ending::Own), sink);
            }
        }
    }

    /// The SPS bits: under `sps-ack-resend=on` those sent before beside these DCIs, then this slot's.
    pub(super) fn build_sps(&self, sources: &Sources<'_>, sink: &mut impl Sink) {
        if sources.rules.sps_ack_resend == SpsAckResend::On
            && let Some(request) = Request::of(sources)
        {
            let asked = request.groups(sources);
            let before = sink.len();
            let is_held =
                |group: usize, id| asked[group] && self.dcis(group, &request, sources).any(|dci| dci.id == id);
            for companion in &self.companions {
                if (0..2).any(|group| companion.beside[group].is_some_and(|id| is_held(group, id))) {
                    sink.put(&companion.reception, Layout::Single);
                }
            }
            if sink.len() > before {
                sink.explain(Reason::SpsResent { bits: (sink.len() - before) as u8 });
            }
        }
        type2::sps(sources.sps, sink);
    }

    /// What deciding a slot changes: see [`Self::close`].
    pub(super) fn closing(&self, sources: &Sources<'_>) -> Closing {
        let mut closing = Closing::default();
        let Some(request) = Request::of(sources) else { return closing };
        for (group, asked) in request.groups(sources).into_iter().enumerate() {
            if asked {
                closing.rounds[group] = Some(self.round(group, &request));
                closing.newest[group] = self.dcis(group, &request, sources).next_back().map(|dci| dci.id);
            }
        }
        closing
    }

    /// After a slot: its DCI 1_0s take their group's NFI, and what no request can reach any more is forgotten.
    pub(super) fn close(&mut self, closing: Closing, slot: Slot, sps: &[Feedback]) {
        for (members, round) in self.members.iter_mut().zip(closing.rounds) {
            let current = round.filter(|round| !round.toggled);
            let mut index = 0;
            members.retain_mut(|member| {
                index += 1;
                if member.dci.due == Some(slot) && member.nfi.is_none() {
                    member.nfi = round.and_then(|round| round.nfi);
                }
                let superseded = current.is_some_and(|round| index <= round.from);
                member.dci.due.is_some_and(|due| due > slot) || member.nfi.is_some() && !superseded
            });
        }
        let members = &self.members;
        let is_kept = |group: usize, id| members[group].iter().any(|member| Some(member.dci.id) == id);
        self.companions.retain(|companion| (0..2).any(|group| is_kept(group, companion.beside[group])));
        for &reception in sps.iter().filter(|_| closing.newest != [None; 2]) {
            if self.companions.len() == self.companions.capacity() {
                self.companions.remove(0);
            }
            self.companions.push(Companion { reception, beside: closing.newest });
        }
    }
}

/// The rounds that a slot reported, and the newest DCI of each.
#[derive(Clone, Copy, Debug, Default)]
pub(super) struct Closing {
    rounds: [Option<Round>; 2],
    newest: [Option<FeedbackId>; 2],
}

/// No DCI names a group: group 0 is this slot's DCI 1_0s, and group 1 is empty.
fn without_request(sources: &Sources<'_>, sink: &mut impl Sink) {
    let dcis = sources.dcis.iter().filter(|dci| !dci.multicast);
    let any = dcis.clone().next().is_some();
    sink.explain(if any { Reason::FallbackDcisAlone } else { Reason::EnhancedType2 { group: 0, both: false } });
    for group in 0..if any { 1 } else { 2 } {
        for sub in Sub::all(sources) {
            let dai = sources.dais.unicast[sub as usize][group].map(|dai| dai.value());
            let ending = Ending::uplink(sub as u8 + 1, dai, false).unwrap_or(Ending::Own);
            sub.build(sources, dcis.clone(), ending, sink);
        }
    }
}
