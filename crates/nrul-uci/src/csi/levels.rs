//! Part 2 of several reports, in the order of TS 38.212 Tables 6.3.1.1.2-14 and 6.3.2.1.2-7.

use arrayvec::ArrayVec;
use nrul_core::{BitCount, UciBits};

/// The wideband level, and two levels for each of the 16 reports that a trigger state may have.
const MAX_LEVELS: usize = 33;

/// Where each priority level of TS 38.214 Table 5.2.3-1 ends in a part 2.
///
/// The first level is the wideband CSI of every report. Each report's even and odd subbands follow.
#[derive(Clone, Debug, Default, PartialEq)]
pub(crate) struct Part2Levels(ArrayVec<BitCount, MAX_LEVELS>);

impl Part2Levels {
    #[inline]
    pub fn ends(&self) -> &[BitCount] {
        &self.0
    }

    #[inline]
    pub fn clear(&mut self) {
        self.0.clear();
    }

    /// Adds to `part2` a report of lower priority than those in it: the first bits of `own`, as levels of these `sizes`.
    pub fn add(&mut self, part2: &mut UciBits, own: &UciBits, sizes: [usize; 3]) {
        let [wideband, even, odd] = sizes;
        if self.0.is_empty() {
            self.0.push(BitCount(0));
        }

        let earlier = *part2;
        let earlier_wideband = self.0[0].get();
        part2.resize(earlier_wideband);
        append_range(part2, own, 0, wideband);
        append_range(part2, &earlier, earlier_wideband, earlier.len() - earlier_wideband);
        for end in &mut self.0 {
            end.0 += wideband as u32;
        }

        for (start, len) in [(wideband, even), (wideband + even, odd)] {
            if len > 0 {
                append_range(part2, own, start, len);
                // Past its room, the last level takes in the rest.
                self.0.truncate(MAX_LEVELS - 1);
                self.0.push(part2.count());
            }
        }
    }
}

fn append_range(to: &mut UciBits, from: &UciBits, start: usize, len: usize) {
    for offset in (0..len).step_by(64) {
        let width = (len - offset).min(64);
        to.push_field(from.field(start + offset, width), width);
    }
}
