//! Places a carrier in its band, an SSB on the synchronization raster, and CORESET 0 around the SSB.

use nrul_core::Numerology;

use crate::band::{self, Band, Duplex};
use crate::node::{Node, Result};
use crate::setting::HERTZ;

/// How far from a frequency, in steps of the global raster, a usable one is looked for.
const SEARCH_STEPS: u32 = 1000;

pub(super) struct CarrierPlan {
    pub band: &'static Band,
    pub scs: Numerology,
    pub prbs: u16,
    /// As NR-ARFCNs.
    pub point_a: u32,
    pub uplink_point_a: Option<u32>,
    pub ssb: SsbPlan,
}

#[derive(Clone, Copy)]
pub(super) struct SsbPlan {
    pub khz: u32,
    pub arfcn: u32,
    /// `controlResourceSetZero`, and its resource blocks.
    pub coreset_zero: Option<(u8, u16)>,
}

/// A channel whose centre is not yet known.
struct Channel {
    band: &'static Band,
    scs: Numerology,
    width_hz: u64,
    prbs: u16,
    /// The SSB's spacing in kHz, its first GSCN and the step.
    sync: (u32, u32, u32),
}

impl CarrierPlan {
    pub fn read(node: &Node) -> Result<Self> {
        let channel = Channel::read(node)?;
        let Channel { band, scs, prbs, .. } = channel;
        let (centre_key, centre) = frequency(node, "")?;
        let middle = band::nearest_arfcn((band.low_hz + band.high_hz) / 2);
        let no_room =
            || node.get("bandwidth").fault(format!("band n{} has no place for this channel with its SSB", band.number));
        let centre = centre.or_else(|| channel.nearest_usable(middle)).ok_or_else(no_room)?;
        let centre_hz = band::arfcn_hz(centre);
        centre_key.ensure(channel.is_in_band(centre_hz), || {
            let [centre, low, high] = [centre_hz, band.low_hz, band.high_hz].map(|hz| hz as f64 / 1e6);
            let width = channel.width_hz / 1_000_000;
            format!(
                "{width} MHz around {centre} MHz is not within the downlink of n{}: stay in {low} to {high} MHz",
                band.number
            )
        })?;

        let ssb = match frequency(&node.get("ssb"), "")? {
            (key, Some(arfcn)) => channel.ssb_at(centre_hz, band::arfcn_hz(arfcn)).ok_or_else(|| {
                key.fault("an SSB there is outside the carrier or between its subcarriers: correct it, or leave it out")
            })?,
            (_, None) => channel.ssb(centre_hz).ok_or_else(|| match channel.nearest_usable(centre) {
                Some(usable) => centre_key.fault(format!(
                    "no SSB on the synchronization raster fits this carrier: the nearest that has one is arfcn = {usable} ({} MHz)",
                    band::arfcn_hz(usable) as f64 / 1e6
                )),
                None => no_room(),
            })?,
        };

        let (uplink_key, given) = frequency(node, "ul_")?;
        let uplink_hz = match band.duplex {
            Duplex::Fdd(low_khz) => Some(given.map_or(centre_hz - band.low_hz + 1000 * low_khz, band::arfcn_hz)),
            _ if given.is_some() => return Err(uplink_key.fault("the band has no separate uplink: remove it")),
            Duplex::Tdd => Some(centre_hz),
            Duplex::Sdl => None,
        };
        let point_a = |centre_hz: u64| band::nearest_arfcn(centre_hz.saturating_sub(channel.half_hz()));
        let has_uplink = node.get("uplink").flag()? != Some(false);
        Ok(Self {
            band,
            scs,
            prbs,
            point_a: point_a(centre_hz),
            uplink_point_a: uplink_hz.filter(|_| has_uplink).map(point_a),
            ssb,
        })
    }
}

/// The NR-ARFCN that `arfcn` or `frequency` gives, and which of them gave it.
fn frequency<'a>(node: &Node<'a>, prefix: &str) -> Result<(Node<'a>, Option<u32>)> {
    let [arfcn, frequency] = ["arfcn", "frequency"].map(|key| node.get(&format!("{prefix}{key}")));
    let Some(hz) = frequency.frequency()? else { return arfcn.whole(0..=3_279_165).map(|number| (arfcn, number)) };
    arfcn.ensure(arfcn.value().is_none(), || format!("give this or `{prefix}frequency`, not both"))?;
    let nearest = band::nearest_arfcn(hz);
    frequency.ensure(band::arfcn_hz(nearest) == hz, || {
        format!(
            "{} MHz is not on the NR raster: the nearest is \"{} MHz\"",
            hz as f64 / 1e6,
            band::arfcn_hz(nearest) as f64 / 1e6
        )
    })?;
    Ok((frequency, Some(nearest)))
}

impl Channel {
    fn read(node: &Node) -> Result<Self> {
        let key = node.get("band").required("it sets every other default, as in `band = 78`")?;
        let text = key
            .value()
            .map(|value| value.as_str().map_or_else(|| value.to_string(), str::to_owned))
            .unwrap_or_default();
        let band = text.trim().trim_start_matches(['n', 'N']).parse().ok().and_then(Band::find);
        let band = band
            .filter(|band| !band.sync.is_empty())
            .ok_or_else(|| key.misfit("an NR band with a downlink of 5 MHz or more, such as 78 or \"n3\""))?;

        let fr2 = band::is_fr2(band.number);
        let widest_ssb = band.sync.iter().map(|sync| sync.0).max().unwrap_or(15);
        let spacing = node.get("spacing");
        let khz = spacing
            .quantity(HERTZ, 15e3..=120e3, "30 kHz")?
            .map(|hz| if hz % 1000 == 0 { hz as u32 / 1000 } else { 0 });
        let scs = Numerology::from_khz(khz.unwrap_or(if band.duplex == Duplex::Tdd { widest_ssb } else { 15 }));
        let scs = scs.filter(|&scs| band::channel_bandwidths(scs, fr2).next().is_some());
        let scs = scs.ok_or_else(|| spacing.misfit(if fr2 { "60 or 120 kHz" } else { "15, 30 or 60 kHz" }))?;

        let widths = band::channel_bandwidths(scs, fr2).map(|(mhz, prbs)| (1_000_000 * u64::from(mhz), prbs));
        let usual = if fr2 {
            100_000_000
        } else if scs == Numerology::Khz15 {
            10_000_000
        } else {
            20_000_000
        };
        let default = widths.clone().map(|(hz, _)| hz).filter(|&hz| hz <= usual.min(band.high_hz - band.low_hz)).max();
        let bandwidth = node.get("bandwidth");
        let width_hz = bandwidth.quantity(HERTZ, 1e6..=999e6, "20 MHz")?.or(default).unwrap_or(usual);
        let (_, prbs) = widths.clone().find(|&(hz, _)| hz == width_hz).ok_or_else(|| {
            let widths: Vec<_> = widths.map(|(hz, _)| (hz / 1_000_000).to_string()).collect();
            bandwidth.misfit(format_args!("one of {} MHz at {scs}", widths.join(", ")))
        })?;

        let mut sync = *band.sync.iter().find(|sync| sync.0 == scs.khz()).unwrap_or(&band.sync[0]);
        if band.number == 79 && width_hz < 40_000_000 {
            // TS 38.104 Table 5.4.3.3-1, note 8.
            sync = (30, 8475, 1);
        }
        Ok(Self { band, scs, width_hz, prbs, sync })
    }

    fn half_hz(&self) -> u64 {
        6 * u64::from(self.prbs) * u64::from(self.scs.hz())
    }

    fn is_in_band(&self, centre_hz: u64) -> bool {
        centre_hz >= self.band.low_hz + self.width_hz / 2 && centre_hz + self.width_hz / 2 <= self.band.high_hz
    }

    fn nearest_usable(&self, arfcn: u32) -> Option<u32> {
        let near = (0..SEARCH_STEPS).flat_map(|step| [arfcn + step, arfcn.saturating_sub(step)]);
        let placed = near.filter(|&arfcn| self.is_in_band(band::arfcn_hz(arfcn)));
        let mut placed = placed.filter_map(|arfcn| Some((arfcn, self.ssb(band::arfcn_hz(arfcn))?)));
        let first = placed.clone().next();
        placed
            .find(|(_, ssb)| ssb.coreset_zero.is_some() || self.coreset_zero_rows().is_empty())
            .or(first)
            .map(|(arfcn, _)| arfcn)
    }

    /// The lowest SSB on the raster that has the widest CORESET 0.
    fn ssb(&self, centre_hz: u64) -> Option<SsbPlan> {
        let (_, first, step) = self.sync;
        let raster = (first..=26_639)
            .step_by(step as usize)
            .map(band::gscn_hz)
            .take_while(|&hz| hz < centre_hz + self.half_hz());
        let fitting = raster.filter_map(|hz| self.ssb_at(centre_hz, hz));
        fitting.min_by_key(|ssb| std::cmp::Reverse(ssb.coreset_zero.map(|(_, prbs)| prbs)))
    }

    fn ssb_at(&self, centre_hz: u64, ssb_hz: u64) -> Option<SsbPlan> {
        let khz = self.sync.0;
        let scs_hz = u64::from(self.scs.hz());
        let ssb_scs_hz = 1000 * u64::from(khz);
        let above_point_a = (ssb_hz + self.half_hz()).checked_sub(centre_hz + 120 * ssb_scs_hz)?;
        let fits = above_point_a + 240 * ssb_scs_hz <= 2 * self.half_hz()
            && above_point_a.is_multiple_of(ssb_scs_hz.min(scs_hz));
        fits.then(|| {
            let block = (above_point_a / (12 * scs_hz)) as u16;
            let row = self
                .coreset_zero_rows()
                .iter()
                .find(|(_, prbs, offset)| *offset <= block && block - offset + prbs <= self.prbs);
            SsbPlan {
                khz,
                arfcn: band::nearest_arfcn(ssb_hz),
                coreset_zero: row.map(|&(index, prbs, _)| (index, prbs)),
            }
        })
    }

    /// The two-symbol rows of TS 38.213 Tables 13-1 to 13-6, widest first: index, resource blocks and offset.
    fn coreset_zero_rows(&self) -> &'static [(u8, u16, u16)] {
        match (self.sync.0, self.scs.khz(), matches!(self.band.number, 79 | 104)) {
            _ if band::is_shared(self.band.number) => &[],
            (15, 15, _) => &[(8, 48, 12), (9, 48, 16), (0, 24, 0), (1, 24, 2), (2, 24, 4)],
            (15, 30, _) => &[(10, 48, 18), (11, 48, 20), (0, 24, 5), (1, 24, 6), (2, 24, 7), (3, 24, 8)],
            (30, 15, false) => &[(2, 48, 2), (3, 48, 6)],
            (30, 30, false) => {
                &[(13, 48, 12), (14, 48, 14), (15, 48, 16), (0, 24, 0), (1, 24, 1), (2, 24, 2), (3, 24, 3), (4, 24, 4)]
            }
            (30, 30, true) => &[(6, 48, 0), (7, 48, 28), (0, 24, 0), (1, 24, 4)],
            _ => &[],
        }
    }
}
