//! A value whose every change has a time.

use arrayvec::ArrayVec;

use crate::time::{Pdcch, Tick};

/// One change of a [`Dated`] value.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Change<T> {
    pub to: T,
    pub at: Tick,
    /// The DCI that ordered it, if one did.
    pub pdcch: Option<Pdcch>,
}

/// Events run ahead of decisions, so the last few changes are kept, and each reader asks for its own time.
#[derive(Clone, Debug)]
pub(crate) struct Dated<T> {
    oldest: Change<T>,
    /// In time order.
    later: ArrayVec<Change<T>, 8>,
}

impl<T: Copy + PartialEq> Dated<T> {
    /// A value that has always been `value`.
    pub fn new(value: T) -> Self {
        Self { oldest: Change { to: value, at: Tick::LONG_AGO, pdcch: None }, later: ArrayVec::new() }
    }

    /// The change that gave the value of `now`. One that repeats the value before it is none.
    #[inline]
    pub fn in_force(&self, now: Tick) -> &Change<T> {
        let mut in_force = &self.oldest;
        for change in self.later.iter().take_while(|change| change.at <= now) {
            if change.to != in_force.to {
                in_force = change;
            }
        }
        in_force
    }

    #[inline]
    pub fn at(&self, now: Tick) -> T {
        self.in_force(now).to
    }

    pub fn changes(&self) -> &[Change<T>] {
        &self.later
    }

    pub fn set(&mut self, at: Tick, to: T) {
        self.insert(Change { to, at, pdcch: None });
    }

    /// Of two changes for one time, the one given last holds.
    pub fn insert(&mut self, change: Change<T>) {
        self.later.retain(|other| other.at != change.at);
        if self.later.is_full() {
            let first = self.later.remove(0);
            if first.to != self.oldest.to {
                self.oldest = first;
            }
        }

        let place = self.later.partition_point(|other| other.at < change.at);
        self.later.insert(place, change);
    }

    pub fn cancel(&mut self, is_cancelled: impl Fn(&Change<T>) -> bool) {
        self.later.retain(|change| !is_cancelled(change));
    }

    /// Makes the last value hold for all times.
    pub fn forget_times(&mut self) {
        *self = Self::new(self.at(Tick::NEVER));
    }
}

#[cfg(test)]
mod tests {
    use nrul_core::{Numerology, Slot};

    use super::*;

    fn slot(number: u64) -> Tick {
        Tick::slot(Slot(number), Numerology::Khz15)
    }

    #[test]
    fn the_order_in_which_changes_are_given_does_not_matter() {
        for order in [[10, 20, 30], [30, 10, 20], [20, 30, 10]] {
            let mut value = Dated::new('a');
            for at in order {
                value.set(slot(at), if at == 30 { 'c' } else { 'b' });
            }
            assert_eq!([9, 10, 29, 30].map(|at| value.at(slot(at))), ['a', 'b', 'b', 'c']);
            assert_eq!(value.in_force(slot(25)).at, slot(10));
        }
    }

    #[test]
    fn the_oldest_changes_make_room() {
        let mut value = Dated::new(0);
        for at in 1..100 {
            value.set(slot(at), at);
        }
        assert_eq!([91, 95, 200].map(|at| value.at(slot(at))), [91, 95, 99]);
    }
}
