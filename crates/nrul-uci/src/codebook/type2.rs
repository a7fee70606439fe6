//! The Type-2 codebook (TS 38.213 9.1.3.1 and 9.1.3.2).

use nrul_core::CellIndex;
use nrul_dci::DaiValue;

use super::counting::Count;
use super::feedback::{Feedback, Layout};
use super::sink::Sink;
use super::sources::Sources;
use crate::diagnostic::DiagnosticKind;
use crate::why::{BitSource, Reason};

/// The two sub-codebooks of a cell group with CBG-based PDSCH. Without any there is only the first.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Sub {
    Blocks,
    Groups,
}

impl Sub {
    pub fn all(sources: &Sources<'_>) -> impl Iterator<Item = Self> + use<> {
        [Self::Blocks, Self::Groups].into_iter().take(if sources.setup.cbg_width > 0 { 2 } else { 1 })
    }

    /// Builds it from those of `dcis` that belong to it.
    #[inline]
    pub fn build<'a>(
        self,
        sources: &Sources<'_>,
        dcis: impl Iterator<Item = &'a Feedback>,
        ending: Ending,
        sink: &mut impl Sink,
    ) {
        let dcis = dcis.filter(|dci| (dci.cbgs > 0) == (self == Self::Groups));
        match self {
            Self::Blocks => {
                let layout = Layout::for_blocks(sources.setup.two_codewords, sources.bundling);
                sub_codebook(dcis, layout.width(), |_| layout, ending, sink);
            }
            Self::Groups => {
                let width = sources.setup.cbg_width;
                sub_codebook(dcis, width.into(), |dci| Layout::Groups { per_block: dci.cbgs, width }, ending, sink);
            }
        }
    }
}

/// What gives a sub-codebook its size.
#[derive(Clone, Copy, Debug)]
pub(super) enum Ending {
    /// Its last occasion's DAI.
    Own,
    /// A total DAI in the other group's DCI (9.1.3.3).
    Total(DaiValue),
    /// DAI field 1, 2 or 3 of the PUSCH's grant. With `expected`, 4 does not stand for an empty sub-codebook.
    Uplink { field: u8, value: DaiValue, expected: bool },
}

impl Ending {
    pub fn uplink(field: u8, value: Option<DaiValue>, expected: bool) -> Option<Self> {
        value.map(|value| Self::Uplink { field, value, expected })
    }
}

/// A place of `width` bits for each DCI that the DAIs count (9.1.3.1).
#[inline]
fn sub_codebook<'a>(
    dcis: impl Iterator<Item = &'a Feedback>,
    width: usize,
    layout: impl Fn(&Feedback) -> Layout,
    ending: Ending,
    sink: &mut impl Sink,
) {
    let mut count = Count::default();
    let mut detected = 0;
    let mut period = 4;
    let (mut occasion, mut total) = (None, None);
    for dci in dcis {
        period = usize::from(dci.counter_period);
        let missed = count.detect(dci.counter, period);
        if missed > 0 {
            sink.gap(missed * width, BitSource::Missed, CellIndex::ZERO);
        }
        sink.put(dci, layout(dci));

        detected += 1;
        // A total DAI serves its whole occasion, DCI 1_0 included.
        if occasion.replace(dci.pdcch.start) != Some(dci.pdcch.start) {
            total = None;
        } else if total.is_some() && dci.total.is_some() && total != dci.total {
            sink.note(DiagnosticKind::InconsistentDai, dci);
        }
        total = dci.total.or(total);
    }
    let last = match ending {
        Ending::Own => total,
        Ending::Total(value) => Some(value),
        Ending::Uplink { field, value: DaiValue::FOUR, expected: false } if detected == 0 => {
            sink.explain(Reason::UplinkDaiSaysNone { field });
            None
        }
        Ending::Uplink { field, value, .. } => {
            sink.explain(Reason::UplinkDai { field, value });
            Some(value)
        }
    };
    if let Some(last) = last {
        sink.gap(count.finish(last) * width, BitSource::Missed, CellIndex::ZERO);
    }
    sink.count(((count.0 - detected) & (period - 1)) * width);
}

/// The unicast codebook. With `with_sps` the SPS bits end its first sub-codebook.
pub(super) fn unicast(sources: &Sources<'_>, with_sps: bool, sink: &mut impl Sink) {
    sink.explain(Reason::Type2);
    for sub in Sub::all(sources) {
        let first = sub == Sub::Blocks;
        let dai = sources.dais.unicast[sub as usize][0].map(|dai| dai.value());
        let ending = Ending::uplink(sub as u8 + 1, dai, first && !sources.sps.is_empty());
        sub.build(sources, sources.dcis.iter().filter(|dci| !dci.multicast), ending.unwrap_or(Ending::Own), sink);
        if first && with_sps {
            sps(sources.sps, sink);
        }
    }
}

/// The multicast codebook, which has its own counter and the third uplink DAI. DCI 4_1 schedules one block.
pub(super) fn multicast(sources: &Sources<'_>, sink: &mut impl Sink) {
    let before = sink.len();
    let ending = Ending::uplink(3, sources.dais.multicast.map(|dai| dai.value()), false).unwrap_or(Ending::Own);
    sub_codebook(sources.dcis.iter().filter(|dci| dci.multicast), 1, |_| Layout::Single, ending, sink);
    if sink.len() > before {
        sink.explain(Reason::Multicast);
    }
}

/// One bit for each SPS PDSCH.
pub(super) fn sps(receptions: &[Feedback], sink: &mut impl Sink) {
    for reception in receptions.iter() {
        sink.put(reception, Layout::Single);
    }
}
