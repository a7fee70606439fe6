//! Operating bands, channel bandwidths and frequency rasters (TS 38.104 clause 5).

use nrul_core::Numerology;

use Duplex::{Fdd, Sdl, Tdd};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Duplex {
    /// With the lower edge of the uplink in kHz.
    Fdd(u64),
    Tdd,
    /// Downlink only.
    Sdl,
}

#[derive(Debug)]
pub(crate) struct Band {
    pub number: u16,
    pub duplex: Duplex,
    /// The edges of the downlink.
    pub low_hz: u64,
    pub high_hz: u64,
    /// For each SSB spacing in kHz, the first GSCN and the step (Tables 5.4.3.3-1 and -2).
    pub sync: &'static [(u32, u32, u32)],
}

const fn band(number: u16, duplex: Duplex, low_khz: u64, high_khz: u64, sync: &'static [(u32, u32, u32)]) -> Band {
    Band { number, duplex, low_hz: 1000 * low_khz, high_hz: 1000 * high_khz, sync }
}

/// Tables 5.2-1 and 5.2-2, without supplementary uplinks and FR2-2.
const BANDS: &[Band] = &[
    band(1, Fdd(1_920_000), 2_110_000, 2_170_000, &[(15, 5279, 1)]),
    band(2, Fdd(1_850_000), 1_930_000, 1_990_000, &[(15, 4829, 1)]),
    band(3, Fdd(1_710_000), 1_805_000, 1_880_000, &[(15, 4517, 1)]),
    band(5, Fdd(824_000), 869_000, 894_000, &[(15, 2177, 1), (30, 2183, 1)]),
    band(7, Fdd(2_500_000), 2_620_000, 2_690_000, &[(15, 6554, 1)]),
    band(8, Fdd(880_000), 925_000, 960_000, &[(15, 2318, 1)]),
    band(12, Fdd(699_000), 729_000, 746_000, &[(15, 1828, 1)]),
    band(13, Fdd(777_000), 746_000, 756_000, &[(15, 1871, 1)]),
    band(14, Fdd(788_000), 758_000, 768_000, &[(15, 1901, 1)]),
    band(18, Fdd(815_000), 860_000, 875_000, &[(15, 2156, 1)]),
    band(20, Fdd(832_000), 791_000, 821_000, &[(15, 1982, 1)]),
    band(24, Fdd(1_626_500), 1_525_000, 1_559_000, &[(15, 3818, 1), (30, 3824, 1)]),
    band(25, Fdd(1_850_000), 1_930_000, 1_995_000, &[(15, 4829, 1)]),
    band(26, Fdd(814_000), 859_000, 894_000, &[(15, 2153, 1)]),
    band(28, Fdd(703_000), 758_000, 803_000, &[(15, 1901, 1)]),
    band(29, Sdl, 717_000, 728_000, &[(15, 1798, 1)]),
    band(30, Fdd(2_305_000), 2_350_000, 2_360_000, &[(15, 5879, 1)]),
    band(31, Fdd(452_500), 462_500, 467_500, &[(15, 1161, 1)]),
    band(34, Tdd, 2_010_000, 2_025_000, &[(30, 5036, 1)]),
    band(38, Tdd, 2_570_000, 2_620_000, &[(30, 6437, 1)]),
    band(39, Tdd, 1_880_000, 1_920_000, &[(30, 4712, 1)]),
    band(40, Tdd, 2_300_000, 2_400_000, &[(30, 5762, 1)]),
    band(41, Tdd, 2_496_000, 2_690_000, &[(15, 6246, 3), (30, 6252, 3)]),
    band(46, Tdd, 5_150_000, 5_925_000, &[(30, 8993, 1)]),
    band(48, Tdd, 3_550_000, 3_700_000, &[(30, 7884, 1)]),
    band(50, Tdd, 1_432_000, 1_517_000, &[(30, 3590, 1)]),
    band(51, Tdd, 1_427_000, 1_432_000, &[(15, 3572, 1)]),
    band(53, Tdd, 2_483_500, 2_495_000, &[(15, 6215, 1), (30, 6221, 1)]),
    band(54, Tdd, 1_670_000, 1_675_000, &[(15, 4181, 1)]),
    band(65, Fdd(1_920_000), 2_110_000, 2_200_000, &[(15, 5279, 1)]),
    band(66, Fdd(1_710_000), 2_110_000, 2_200_000, &[(15, 5279, 1), (30, 5285, 1)]),
    band(67, Sdl, 738_000, 758_000, &[(15, 1850, 1)]),
    band(68, Fdd(698_000), 753_000, 783_000, &[(15, 1888, 1)]),
    band(70, Fdd(1_695_000), 1_995_000, 2_020_000, &[(15, 4993, 1)]),
    band(71, Fdd(663_000), 617_000, 652_000, &[(15, 1547, 1)]),
    band(72, Fdd(451_000), 461_000, 466_000, &[(15, 1157, 1)]),
    band(74, Fdd(1_427_000), 1_475_000, 1_518_000, &[(15, 3692, 1)]),
    band(75, Sdl, 1_432_000, 1_517_000, &[(15, 3584, 1)]),
    band(76, Sdl, 1_427_000, 1_432_000, &[(15, 3572, 1)]),
    band(77, Tdd, 3_300_000, 4_200_000, &[(30, 7711, 1)]),
    band(78, Tdd, 3_300_000, 3_800_000, &[(30, 7711, 1)]),
    band(79, Tdd, 4_400_000, 5_000_000, &[(30, 8480, 16)]),
    band(85, Fdd(698_000), 728_000, 746_000, &[(15, 1826, 1)]),
    band(87, Fdd(410_000), 420_000, 425_000, &[(15, 1055, 1)]),
    band(88, Fdd(412_000), 422_000, 427_000, &[(15, 1061, 1)]),
    band(90, Tdd, 2_496_000, 2_690_000, &[(15, 6246, 1), (30, 6252, 1)]),
    band(91, Fdd(832_000), 1_427_000, 1_432_000, &[(15, 3572, 1)]),
    band(92, Fdd(832_000), 1_432_000, 1_517_000, &[(15, 3584, 1)]),
    band(93, Fdd(880_000), 1_427_000, 1_432_000, &[(15, 3572, 1)]),
    band(94, Fdd(880_000), 1_432_000, 1_517_000, &[(15, 3584, 1)]),
    band(96, Tdd, 5_925_000, 7_125_000, &[(30, 9531, 1)]),
    band(100, Fdd(874_400), 919_400, 925_000, &[(15, 2303, 1)]),
    band(101, Tdd, 1_900_000, 1_910_000, &[(15, 4754, 1), (30, 4760, 1)]),
    band(102, Tdd, 5_925_000, 6_425_000, &[(30, 9531, 1)]),
    band(104, Tdd, 6_425_000, 7_125_000, &[(30, 9882, 7)]),
    band(105, Fdd(663_000), 612_000, 652_000, &[(15, 1535, 1)]),
    band(106, Fdd(896_000), 935_000, 940_000, &[]),
    band(109, Fdd(703_000), 1_432_000, 1_517_000, &[(15, 3584, 1)]),
    band(110, Fdd(1_390_000), 1_432_000, 1_435_000, &[]),
    band(257, Tdd, 26_500_000, 29_500_000, &[(120, 22388, 1)]),
    band(258, Tdd, 24_250_000, 27_500_000, &[(120, 22257, 1)]),
    band(259, Tdd, 39_500_000, 43_500_000, &[(120, 23140, 1)]),
    band(260, Tdd, 37_000_000, 40_000_000, &[(120, 22995, 1)]),
    band(261, Tdd, 27_500_000, 28_350_000, &[(120, 22446, 1)]),
    band(262, Tdd, 47_200_000, 48_200_000, &[(120, 23586, 1)]),
];

impl Band {
    pub fn find(number: u16) -> Option<&'static Self> {
        BANDS.iter().find(|band| band.number == number)
    }
}

/// The edges of a band's downlink, if it is a licensed band of frequency range 1.
pub fn licensed_downlink_hz(band: u16) -> Option<std::ops::RangeInclusive<u64>> {
    Band::find(band).filter(|_| !is_fr2(band) && !is_shared(band)).map(|band| band.low_hz..=band.high_hz)
}

/// Whether a band lies in frequency range 2.
pub(crate) fn is_fr2(band: u16) -> bool {
    (257..=263).contains(&band)
}

/// Whether a band is used only with shared spectrum channel access.
pub(crate) fn is_shared(band: u16) -> bool {
    matches!(band, 46 | 96 | 102)
}

/// Each channel bandwidth in MHz with its resource blocks (TS 38.104 Tables 5.3.2-1 and 5.3.2-2).
pub fn channel_bandwidths(scs: Numerology, fr2: bool) -> impl Iterator<Item = (u32, u16)> + Clone {
    const FR1: &[u32] = &[5, 7, 10, 15, 20, 25, 30, 35, 40, 45, 50, 60, 70, 80, 90, 100];
    let prbs: &[u16] = match (fr2, scs.khz()) {
        (false, 15) => &[25, 35, 52, 79, 106, 133, 160, 188, 216, 242, 270],
        (false, 30) => &[11, 0, 24, 38, 51, 65, 78, 92, 106, 119, 133, 162, 189, 217, 245, 273],
        (false, 60) => &[0, 0, 11, 18, 24, 31, 38, 44, 51, 58, 65, 79, 93, 107, 121, 135],
        (true, 60) => &[66, 132, 264],
        (true, 120) => &[32, 66, 132, 264],
        _ => &[],
    };
    let mhz = if fr2 { &[50, 100, 200, 400] } else { FR1 };
    mhz.iter().copied().zip(prbs.iter().copied()).filter(|&(_, prbs)| prbs > 0)
}

/// The ranges of the global raster: first NR-ARFCN, its frequency, and the step in Hz (Table 5.4.2.1-1).
const GLOBAL_RASTER: [(u64, u64, u64); 3] =
    [(2_016_667, 24_250_080_000, 60_000), (600_000, 3_000_000_000, 15_000), (0, 0, 5_000)];

/// The frequency of an NR-ARFCN.
pub(crate) fn arfcn_hz(arfcn: u32) -> u64 {
    let range = GLOBAL_RASTER.iter().find(|range| u64::from(arfcn) >= range.0);
    range.map_or(0, |(first, hz, step)| hz + step * (u64::from(arfcn) - first))
}

/// The NR-ARFCN nearest to a frequency.
pub(crate) fn nearest_arfcn(frequency_hz: u64) -> u32 {
    let range = GLOBAL_RASTER.iter().find(|range| frequency_hz >= range.1);
    range.map_or(0, |(first, hz, step)| (first + (frequency_hz - hz + step / 2) / step) as u32)
}

/// The frequency of a GSCN from 2 to 26639 (Table 5.4.3.1-1).
pub(crate) fn gscn_hz(gscn: u32) -> u64 {
    match u64::from(gscn) {
        n @ ..7499 => (n + 1) / 3 * 1_200_000 + (2 * ((n + 1) % 3) + 1) * 50_000,
        n @ ..22256 => 3_000_000_000 + (n - 7499) * 1_440_000,
        n => 24_250_080_000 + (n - 22256) * 17_280_000,
    }
}
