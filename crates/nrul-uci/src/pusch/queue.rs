//! The PUSCHs that are still to start, and what happens when two meet on a cell (TS 38.214 6.1).

use std::collections::VecDeque;

use super::scheduled::Scheduled;
use crate::decision::PuschDecision;
use crate::diagnostic::DiagnosticKind;
use crate::time::Tick;

/// Tells which PUSCHs come from one grant, or from one occasion of a configured grant.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct GrantId(u32);

#[derive(Debug)]
pub(crate) struct Queue {
    /// By start, then cell.
    puschs: VecDeque<(Scheduled, PuschDecision)>,
    grants: u32,
}

impl Queue {
    /// No PUSCH is longer.
    const LONGEST: Tick = Tick::symbols(14, nrul_core::Numerology::Khz15);

    pub fn new(capacity: usize) -> Self {
        Self { puschs: VecDeque::with_capacity(capacity), grants: 0 }
    }

    pub fn clear(&mut self) {
        self.puschs.clear();
    }

    /// Forgets the PUSCHs that start at `time` or later.
    pub fn cancel_from(&mut self, time: Tick) {
        self.puschs.retain(|(pusch, _)| pusch.span.start < time);
    }

    #[inline]
    pub fn new_grant(&mut self) -> GrantId {
        self.grants = self.grants.wrapping_add(1);
        GrantId(self.grants)
    }

    /// Adds a PUSCH. A granted one displaces whatever it overlaps on its cell. A configured one yields, but not to
    /// semi-persistent CSI.
    #[inline]
    pub fn add(&mut self, new: Scheduled, decision: &PuschDecision) -> Option<DiagnosticKind> {
        let collides = |old: &Scheduled| {
            old.cell == new.cell && !(old.on_downlink || new.on_downlink) && old.span.overlaps(new.span)
        };
        if !new.granted && self.puschs.iter().any(|(old, _)| collides(old) && !new.displaces(old)) {
            return None;
        }

        let mut fault = None;
        for index in (0..self.puschs.len()).rev() {
            let old = &self.puschs[index].0;
            if old.span.start + Self::LONGEST <= new.span.start {
                break;
            }
            if collides(old) {
                fault = fault.or(old.granted.then_some(DiagnosticKind::PuschCollision));
                self.puschs.remove(index);
            }
        }
        if self.puschs.len() == self.puschs.capacity() {
            return Some(DiagnosticKind::CapacityExceeded);
        }
        let before = self.puschs.iter().rposition(|(old, _)| (old.span.start, old.cell) <= (new.span.start, new.cell));
        match before.map_or(0, |index| index + 1) {
            place if place == self.puschs.len() => self.puschs.push_back((new, *decision)),
            place => self.puschs.insert(place, (new, *decision)),
        }
        fault
    }

    #[inline]
    pub fn first(&self) -> Option<&(Scheduled, PuschDecision)> {
        self.puschs.front()
    }

    #[inline]
    pub fn first_mut(&mut self) -> Option<&mut (Scheduled, PuschDecision)> {
        self.puschs.front_mut()
    }

    #[inline]
    pub fn remove_first(&mut self) {
        self.puschs.pop_front();
    }

    /// The last PUSCH of a grant, if any of it is still to start.
    pub fn last_of(&self, grant: GrantId) -> Option<&(Scheduled, PuschDecision)> {
        self.puschs.iter().rfind(|(pusch, _)| pusch.grant == grant && !pusch.on_downlink)
    }

    /// When the last PUSCH that a DCI granted starts.
    pub fn last_granted(&self) -> Option<Tick> {
        self.puschs.iter().rfind(|(pusch, _)| pusch.granted).map(|(pusch, _)| pusch.span.start)
    }
}
