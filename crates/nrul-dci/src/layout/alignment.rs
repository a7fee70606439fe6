//! DCI size alignment (TS 38.212 7.3.1.0).

use arrayvec::ArrayVec;
use nrul_core::BitCount;

use super::fields::DciLayout;
use super::{downlink, group, uplink};
use crate::field::Field;
use crate::format::DciFormat;
use crate::pusch_settings::PuschSettings;
use crate::scheduled_cell::ScheduledCell;

/// Formats 0_0 and 1_0 in one kind of search space.
#[derive(Clone, Debug)]
pub(crate) struct FallbackLayouts {
    pub uplink: Option<DciLayout>,
    pub downlink: DciLayout,
    pub order: DciLayout,
    /// The blocks that the assignment fields are sized for: N_RB^UL,BWP and N_RB^DL,BWP.
    pub ul_prbs: u16,
    pub dl_prbs: u16,
}

impl FallbackLayouts {
    /// Steps 0 and 4A: 1_0 sets the size, from CORESET 0 or the initial BWP.
    fn initial(serving: &ScheduledCell, common: bool) -> Self {
        let ul_prbs = serving.cell.uplink.as_ref().map_or(0, |uplink| uplink.bwps[0].crbs.len);
        Self::new(serving, ul_prbs, serving.initial_dl_prbs(), common, true)
    }

    /// Step 1: the longer sets the size, from the active BWPs.
    fn active(serving: &ScheduledCell) -> Self {
        Self::new(serving, serving.ul_bwp.map_or(0, |bwp| bwp.crbs.len), serving.dl_bwp.crbs.len, false, false)
    }

    fn new(serving: &ScheduledCell, ul_prbs: u16, dl_prbs: u16, common: bool, truncate: bool) -> Self {
        let mut downlink = downlink::fallback(serving, dl_prbs);
        let limit = truncate.then_some(downlink.size());
        let settings = serving.pusch_settings(DciFormat::F0_0);
        let mut uplink = settings.map(|settings| uplink::fallback(&settings, ul_prbs, common, limit));
        equalise(uplink.iter_mut().chain([&mut downlink]));
        Self { uplink, order: downlink::pdcch_order(&downlink), downlink, ul_prbs, dl_prbs }
    }
}

/// Formats 0_1 and 1_1, or 0_2 and 1_2.
#[derive(Clone, Debug)]
pub(crate) struct NonFallbackLayouts {
    /// For one PUSCH, then for several if a row has them; nothing without an uplink.
    pub uplink: ArrayVec<DciLayout, 2>,
    /// By the width of the TCI field.
    pub downlink: [DciLayout; 4],
    /// The widest TCI field of the monitored CORESETs.
    tci_bits: usize,
}

impl NonFallbackLayouts {
    fn new(serving: &ScheduledCell, ul_format: DciFormat, dl_format: DciFormat) -> Self {
        let forms = |settings: PuschSettings| {
            let several = serving.pusch_rows(&settings, false).iter().any(|row| row.puschs.len() > 1);
            (0..=usize::from(several)).map(|form| uplink::non_fallback(serving, &settings, form == 1)).collect()
        };
        let mut uplink: ArrayVec<_, 2> = serving.pusch_settings(ul_format).map(forms).unwrap_or_default();
        equalise(uplink.iter_mut());
        let spaces = serving.pdcch.search_spaces.iter().filter(|space| dl_format.is_among(space.formats));
        let tci_bits = spaces.map(|space| serving.tci_bits(space.coreset, dl_format)).max().unwrap_or(0).into();
        let mut downlink = [0, 1, 2, 3].map(|tci_bits| downlink::non_fallback(serving, dl_format, tci_bits));
        equalise(downlink[..=tci_bits].iter_mut());
        Self { uplink, downlink, tci_bits }
    }

    fn sizes(&self) -> impl Iterator<Item = BitCount> {
        self.uplink.first().into_iter().chain([&self.downlink[0]]).map(DciLayout::size)
    }

    fn monitored(&mut self) -> impl Iterator<Item = &mut DciLayout> {
        self.uplink.iter_mut().chain(&mut self.downlink[..=self.tci_bits])
    }
}

/// Every layout that schedules one cell on its active BWPs.
#[derive(Clone, Debug)]
pub(crate) struct CellLayouts {
    pub common: FallbackLayouts,
    pub dedicated: FallbackLayouts,
    pub full: NonFallbackLayouts,
    pub compact: NonFallbackLayouts,
    pub multicast: DciLayout,
    pub system_information: DciLayout,
    pub random_access_response: DciLayout,
    pub feedback: Option<DciLayout>,
}

impl CellLayouts {
    /// The most sizes with the C-RNTI, and in all.
    const C_RNTI_SIZES: u32 = 3;
    const ALL_SIZES: u32 = 4;

    #[inline]
    pub const fn fallback(&self, common: bool) -> &FallbackLayouts {
        if common { &self.common } else { &self.dedicated }
    }

    pub fn new(serving: &ScheduledCell) -> Self {
        let common = FallbackLayouts::initial(serving, true);
        let unpadded = NonFallbackLayouts::new(serving, DciFormat::F0_1, DciFormat::F1_1);
        let mut layouts = Self {
            multicast: downlink::multicast(&common.downlink),
            system_information: downlink::system_information(&common.downlink),
            random_access_response: downlink::random_access_response(&common.downlink),
            common,
            dedicated: FallbackLayouts::active(serving),
            full: unpadded.clone(),
            compact: NonFallbackLayouts::new(serving, DciFormat::F0_2, DciFormat::F1_2),
            feedback: None,
        };
        // Step 2.
        if serving.monitors_dedicated(DciFormat::F1_0) {
            let fallback = layouts.dedicated.downlink.size();
            for layout in layouts.full.monitored().filter(|layout| layout.size() == fallback) {
                layout.pad_to(BitCount(fallback.0 + 1));
            }
        }
        // Steps 4A, 4B and 4C.
        if layouts.exceeds_budget(serving) {
            layouts.dedicated = FallbackLayouts::initial(serving, false);
            layouts.full = unpadded;
        }
        if layouts.exceeds_budget(serving) {
            equalise(layouts.compact.monitored());
        }
        if layouts.exceeds_budget(serving) {
            equalise(layouts.full.monitored());
        }
        layouts.feedback = layouts.full.uplink.first().filter(|grant| grant.width(Field::Dfi) > 0).map(|grant| {
            let mut feedback = uplink::feedback(grant);
            feedback.pad_to(grant.size());
            feedback
        });
        layouts
    }

    /// Step 3: whether too many different sizes are monitored.
    fn exceeds_budget(&self, serving: &ScheduledCell) -> bool {
        let dedicated = |format| serving.monitors_dedicated(format);
        let sizes = (serving.monitors_common().then_some(self.common.downlink.size()).into_iter())
            .chain(dedicated(DciFormat::F1_0).then_some(self.dedicated.downlink.size()))
            .chain(self.full.sizes().filter(|_| dedicated(DciFormat::F1_1)))
            .chain(self.compact.sizes().filter(|_| dedicated(DciFormat::F1_2)));

        let add = |seen: u128, size: BitCount| seen | 1 << (size.0 - DciLayout::MIN_SIZE).min(127);
        let with_c_rnti = sizes.fold(0, add);
        let all = group::monitored_sizes(serving, self.common.downlink.size()).fold(with_c_rnti, add);
        with_c_rnti.count_ones() > Self::C_RNTI_SIZES || all.count_ones() > Self::ALL_SIZES
    }
}

/// Pads each layout to the longest.
fn equalise<'a>(layouts: impl Iterator<Item = &'a mut DciLayout>) {
    let layouts: ArrayVec<_, 6> = layouts.collect();
    let longest = layouts.iter().map(|layout| layout.size()).max().unwrap_or_default();
    for layout in layouts {
        layout.pad_to(longest);
    }
}
