//! A preamble index to its root and cyclic shift (TS 38.211 6.3.3.1).

use super::roots::sequence_number;
use crate::PduError;
use crate::pdu::{PrachFormat, PrachPdu, RestrictedSet};

/// N_CS by `zeroCorrelationZoneConfig`: Table 6.3.3.1-5 for the three sets, -6 for the three sets, and -7.
fn zone_lengths(format: PrachFormat, set: RestrictedSet) -> Option<&'static [u16]> {
    use RestrictedSet::{TypeA, TypeB, Unrestricted};
    Some(match (format, set) {
        (_, Unrestricted) if !format.is_long() => &[0, 2, 4, 6, 8, 10, 12, 13, 15, 17, 19, 23, 27, 34, 46, 69],
        _ if !format.is_long() => return None,
        (PrachFormat::Long3, Unrestricted) => &[0, 13, 26, 33, 38, 41, 49, 55, 64, 76, 93, 119, 139, 209, 279, 419],
        (PrachFormat::Long3, TypeA) => &[36, 57, 72, 81, 89, 94, 103, 112, 121, 132, 137, 152, 173, 195, 216, 237],
        (PrachFormat::Long3, TypeB) => &[36, 57, 60, 63, 65, 68, 71, 77, 81, 85, 97, 109, 122, 137],
        (_, Unrestricted) => &[0, 13, 15, 18, 22, 26, 32, 38, 46, 59, 76, 93, 119, 167, 279, 419],
        (_, TypeA) => &[15, 18, 22, 26, 32, 38, 46, 55, 68, 82, 100, 128, 158, 202, 237],
        (_, TypeB) => &[15, 18, 22, 26, 32, 38, 46, 55, 68, 82, 100, 118, 137],
    })
}

/// The `zeroCorrelationZoneConfig` that gives `n_cs`, if the table of this format and set has it.
pub fn zero_correlation_zone(format: PrachFormat, set: RestrictedSet, n_cs: u16) -> Option<u8> {
    let row = zone_lengths(format, set)?.iter().position(|&length| length == n_cs)?;
    Some(row as u8)
}

/// N_CS.
pub(super) fn zone_length(pdu: &PrachPdu) -> Result<usize, PduError> {
    let zones = zone_lengths(pdu.format, pdu.restricted_set);
    let zones = zones.ok_or(PduError::new("restricted_set", "needs a long format, 0 to 3"))?;
    let zone = usize::from(pdu.zero_correlation_zone);
    PduError::check_range("zero_correlation_zone", zone, 0..=zones.len() - 1)?;
    Ok(zones[zone].into())
}

/// x_u,v.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) struct Preamble {
    pub l_ra: usize,
    pub u: usize,
    /// C_v.
    pub shift: usize,
}

impl Preamble {
    pub fn select(pdu: &PrachPdu) -> Result<Self, PduError> {
        let l_ra = if pdu.format.is_long() { 839 } else { 139 };
        let n_cs = zone_length(pdu)?;
        let first = usize::from(pdu.root_sequence_index);
        PduError::check_range("root_sequence_index", first, 0..=l_ra - 2)?;
        PduError::check_range("preamble", pdu.preamble, 0..=63)?;
        let mut v = i32::from(pdu.preamble);
        for u in (first..first + l_ra - 1).map(|logical| sequence_number(l_ra, logical % (l_ra - 1))) {
            let shifts = Shifts::new(l_ra as i32, u as i32, n_cs as i32, pdu.restricted_set);
            if v < shifts.count() {
                return Ok(Self { l_ra, u, shift: shifts.get(v) as usize });
            }
            v -= shifts.count();
        }
        Err(PduError::of("preamble", pdu.preamble, "does not exist with this zero_correlation_zone"))
    }
}

/// The cyclic shifts of one root: whole groups, a part of one, and for type B up to two further runs.
#[derive(Clone, Copy, Debug, Default)]
struct Shifts {
    n_cs: i32,
    /// n_shift, d_start, n_group and n-bar_shift.
    per_group: i32,
    group_distance: i32,
    groups: i32,
    partial: i32,
    /// d_start and n_shift with two bars, and with three.
    runs: [(i32, i32); 2],
}

impl Shifts {
    fn new(l: i32, u: i32, n_cs: i32, set: RestrictedSet) -> Self {
        let none = Self { n_cs, ..Self::default() };
        if set == RestrictedSet::Unrestricted {
            return Self { per_group: l.checked_div(n_cs).unwrap_or(1), groups: 1, ..none };
        }
        // 1 / u is u^(L - 2), since L is prime.
        let q = (0..10).rev().fold(1, |power, bit| power * power % l * u.pow((l as u32 - 2) >> bit & 1) % l);
        let d = q.min(l - q);
        // Every case fits shifts into `room`, spaces its groups by them and `gap`, fits groups into `span`, and puts
        // further shifts in what the groups leave of `rest`.
        let grouped = |room: i32, gap: i32, span: i32, rest: i32| {
            let (per_group, group_distance) = (room / n_cs, gap + room / n_cs * n_cs);
            let groups = span / group_distance;
            Self {
                per_group,
                group_distance,
                groups,
                partial: ((rest - groups * group_distance) / n_cs).max(0),
                ..none
            }
        };
        let at_most_a_group = |shifts: Self| Self { partial: shifts.partial.min(shifts.per_group), ..shifts };
        if d < n_cs || 2 * d > l - n_cs {
            none
        } else if set == RestrictedSet::TypeA {
            if 3 * d < l {
                grouped(d, 2 * d, l, l - 2 * d)
            } else {
                at_most_a_group(grouped(l - 2 * d, l - 2 * d, d, d))
            }
        } else if 5 * d < l {
            grouped(d, 4 * d, l, l - 4 * d)
        } else if 4 * d <= l - n_cs {
            at_most_a_group(grouped(l - 4 * d, l - 4 * d, d, d))
        } else if 4 * d >= l + n_cs && 7 * d < 2 * l {
            let shifts = grouped(4 * d - l, 4 * d - l, d, l - 3 * d);
            let (taken, partial) = (shifts.groups * shifts.group_distance, shifts.partial * n_cs);
            let second = (d - taken).min(4 * d - l - partial) / n_cs;
            let third = (if partial == 0 { d - taken } else { 4 * d - l - partial }) / n_cs - second;
            Self { runs: [(l - 3 * d + taken + partial, second), (l - 2 * d + taken + second * n_cs, third)], ..shifts }
        } else if 7 * d >= 2 * l && 3 * d <= l - n_cs {
            let shifts = grouped(l - 3 * d, l - 3 * d, d, 4 * d - l);
            let (taken, partial) = (shifts.groups * shifts.group_distance, shifts.partial * n_cs);
            Self { runs: [(d + taken + partial, (d - taken).min(l - 3 * d - partial) / n_cs), (0, 0)], ..shifts }
        } else if 3 * d >= l + n_cs && 5 * d < 2 * l {
            grouped(3 * d - l, 3 * d - l, d, l - 2 * d)
        } else if 5 * d >= 2 * l {
            grouped(l - 2 * d, 2 * (l - 2 * d), l - d, 3 * d - l)
        } else {
            none
        }
    }

    /// w.
    fn grouped_count(&self) -> i32 {
        self.per_group * self.groups + self.partial
    }

    fn count(&self) -> i32 {
        self.grouped_count() + self.runs[0].1 + self.runs[1].1
    }

    fn get(&self, v: i32) -> i32 {
        let [(second_start, second), (third_start, _)] = self.runs;
        match v - self.grouped_count() {
            ..0 => self.group_distance * (v / self.per_group) + v % self.per_group * self.n_cs,
            past if past < second => second_start + past * self.n_cs,
            past => third_start + (past - second) * self.n_cs,
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// What the sets are for: a Doppler shift of a subcarrier moves a preamble by d_u, and no zones may then meet.
    #[test]
    fn restricted_zones_stay_apart_under_doppler() {
        for (set, reach) in [(RestrictedSet::TypeA, 1), (RestrictedSet::TypeB, 2)] {
            for n_cs in [15, 26, 57, 137] {
                let mut total = 0;
                for u in 1..839 {
                    let shifts = Shifts::new(839, u, n_cs, set);
                    let d_u = (1..839).find(|q| q * u % 839 == 1).unwrap();
                    let mut taken = [false; 839];
                    for (v, alias) in (0..shifts.count()).flat_map(|v| (-reach..=reach).map(move |alias| (v, alias))) {
                        for delay in 0..n_cs {
                            let at = (shifts.get(v) + alias * d_u + delay).rem_euclid(839) as usize;
                            assert!(!std::mem::replace(&mut taken[at], true), "{set:?}, N_CS {n_cs}, u {u}, v {v}");
                        }
                    }
                    total += shifts.count();
                }
                assert!(total >= 64, "{set:?} with N_CS {n_cs} has {total} preambles");
            }
        }
    }

    #[test]
    fn preambles_run_through_shifts_and_then_wrap_round_the_roots() {
        let mut pdu = PrachPdu::new(PrachFormat::B4);
        pdu.root_sequence_index = 137;
        pdu.zero_correlation_zone = 14;
        pdu.preamble = 8;
        assert_eq!(Preamble::select(&pdu), Ok(Preamble { l_ra: 139, u: 138, shift: 92 }));
    }
}
