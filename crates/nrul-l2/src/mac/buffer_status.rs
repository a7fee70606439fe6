//! Buffer status reports (TS 38.321 6.1.3.1).

use super::lcid::Lcid;
use super::writer::PduWriter;

pub(super) const SHORT_TRUNCATED: Lcid = Lcid::of(59);
pub(super) const LONG_TRUNCATED: Lcid = Lcid::of(60);
pub(super) const SHORT: Lcid = Lcid::of(61);
pub(super) const LONG: Lcid = Lcid::of(62);
const GROUPS: usize = 8;

/// Table 6.1.3.1-1: the most bytes of each index. The next index stands for more.
const SHORT_LEVELS: [u32; 31] = [
    0, 10, 14, 20, 28, 38, 53, 74, 102, 142, 198, 276, 384, 535, 745, 1038, 1446, 2014, 2806, 3909, 5446, 7587, 10570,
    14726, 20516, 28581, 39818, 55474, 77284, 107669, 150000,
];

/// Table 6.1.3.1-2, likewise.
const LONG_LEVELS: [u32; 254] = [
    0, 10, 11, 12, 13, 14, 15, 16, 17, 18, 19, 20, 22, 23, 25, 26, 28, 30, 32, 34, 36, 38, 40, 43, 46, 49, 52, 55, 59,
    62, 66, 71, 75, 80, 85, 91, 97, 103, 110, 117, 124, 132, 141, 150, 160, 170, 181, 193, 205, 218, 233, 248, 264,
    281, 299, 318, 339, 361, 384, 409, 436, 464, 494, 526, 560, 597, 635, 677, 720, 767, 817, 870, 926, 987, 1051,
    1119, 1191, 1269, 1351, 1439, 1532, 1631, 1737, 1850, 1970, 2098, 2234, 2379, 2533, 2698, 2873, 3059, 3258, 3469,
    3694, 3934, 4189, 4461, 4751, 5059, 5387, 5737, 6109, 6506, 6928, 7378, 7857, 8367, 8910, 9488, 10104, 10760,
    11458, 12202, 12994, 13838, 14736, 15692, 16711, 17795, 18951, 20181, 21491, 22885, 24371, 25953, 27638, 29431,
    31342, 33376, 35543, 37850, 40307, 42923, 45709, 48676, 51836, 55200, 58784, 62599, 66663, 70990, 75598, 80505,
    85730, 91295, 97221, 103532, 110252, 117409, 125030, 133146, 141789, 150992, 160793, 171231, 182345, 194182,
    206786, 220209, 234503, 249725, 265935, 283197, 301579, 321155, 342002, 364202, 387842, 413018, 439827, 468377,
    498780, 531156, 565634, 602350, 641449, 683087, 727427, 774645, 824928, 878475, 935498, 996222, 1060888, 1129752,
    1203085, 1281179, 1364342, 1452903, 1547213, 1647644, 1754595, 1868488, 1989774, 2118933, 2256475, 2402946,
    2558924, 2725027, 2901912, 3090279, 3290873, 3504487, 3731968, 3974215, 4232186, 4506902, 4799451, 5110989,
    5442750, 5796046, 6172275, 6572925, 6999582, 7453933, 7937777, 8453028, 9001725, 9586039, 10208280, 10870913,
    11576557, 12328006, 13128233, 13980403, 14887889, 15854280, 16883401, 17979324, 19146385, 20389201, 21712690,
    23122088, 24622972, 26221280, 27923336, 29735875, 31666069, 33721553, 35910462, 38241455, 40723756, 43367187,
    46182206, 49179951, 52372284, 55771835, 59392055, 63247269, 67352729, 71724679, 76380419, 81338368,
];

/// The bytes that wait in each logical channel group. A report that was read has the upper end of each level.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct BufferStatus(pub [u32; GROUPS]);

impl BufferStatus {
    /// The bytes of a short report with its subheader.
    pub const SHORT_LEN: usize = 2;

    /// The status of a UE that has data in one group, 0 to 7, at most.
    pub fn of_group(group: u8, bytes: u32) -> Self {
        let mut status = Self::default();
        status.0[usize::from(group) % GROUPS] = bytes;
        status
    }

    /// The bytes of all groups.
    pub fn total(&self) -> u32 {
        self.0.iter().fold(0, |total, &bytes| total.saturating_add(bytes))
    }

    /// Writes a short report if one group has data at most, and else a long one (5.4.5). False if it does not fit.
    #[must_use]
    pub fn write(&self, writer: &mut PduWriter<'_>) -> bool {
        if self.groups_with_data().count() > 1 {
            return self.write_long(writer);
        }

        let group = self.groups_with_data().next().unwrap_or(0);
        writer.push(SHORT, &[(group as u8) << 5 | index(&SHORT_LEVELS, self.0[group])])
    }

    /// Writes a long report, as padding with room for one asks for. False if it does not fit.
    #[must_use]
    pub fn write_long(&self, writer: &mut PduWriter<'_>) -> bool {
        let mut content = [0; 1 + GROUPS];
        let mut len = 1;
        for group in self.groups_with_data() {
            content[0] |= 1 << group;
            content[len] = index(&LONG_LEVELS, self.0[group]);
            len += 1;
        }
        writer.push(LONG, &content[..len])
    }

    pub(super) fn read_short(octet: u8) -> Self {
        Self::of_group(octet >> 5, level(&SHORT_LEVELS, octet & 0x1f))
    }

    /// A truncated report has fewer sizes than groups.
    pub(super) fn read_long(groups: u8, sizes: &[u8]) -> Self {
        let mut status = Self::default();
        for (group, &size) in (0..GROUPS).filter(|group| groups >> group & 1 == 1).zip(sizes) {
            status.0[group] = level(&LONG_LEVELS, size);
        }
        status
    }

    fn groups_with_data(&self) -> impl Iterator<Item = usize> {
        (0..GROUPS).filter(|&group| self.0[group] > 0)
    }
}

fn index(levels: &[u32], bytes: u32) -> u8 {
    levels.partition_point(|&level| level < bytes) as u8
}

fn level(levels: &[u32], index: u8) -> u32 {
    levels.get(usize::from(index)).copied().unwrap_or(u32::MAX)
}
