//! From the codeword's points to the grid: layers, transform precoding, precoding and mapping (TS 38.211 6.3.1.2 to
//! 6.3.1.7), with the reference signals.

use std::ops::Range;

use bytemuck::cast_slice;
use nrul_core::simd::Level;
use nrul_core::{Aligned, Cf32, PrbSet, SUBCARRIERS_PER_PRB, Slot};
use nrul_fft::{Plan, Planner};

use super::codeword::{OVERRUN, insert};
use super::dmrs::{self, Periods, Weights};
use super::layout::is_transform_size;
use super::modulation::Constellation;
use super::precoding::Feed;
use super::{MAX_LAYERS, PuschLayout};
use crate::{Carrier, Grid, Region};

/// The transforms and the memory for mapping a symbol.
pub(super) struct Mapper {
    level: Level,
    /// By PRB count.
    transforms: Vec<Option<Plan>>,
    transform_scratch: Aligned<Cf32>,
    /// A symbol's points with gaps for the PT-RS, and those by layer.
    spaced: Aligned<u8>,
    by_layer: Aligned<u8>,
    /// A symbol's layers, where ports need their sums; or the DM-RS sequence with transform precoding.
    layers: Aligned<Cf32>,
    /// A port's data that shares a symbol with DM-RS.
    beside_dmrs: Aligned<Cf32>,
    /// A port's symbol, where it cannot be made in the grid.
    staged: Aligned<Cf32>,
    dmrs_bits: Aligned<u64>,
    /// By l' and port.
    periods: Box<[[Periods; MAX_LAYERS]; 2]>,
}

/// Where a symbol goes.
struct Target<'a> {
    grid: &'a mut Grid,
    staged: &'a mut [Cf32],
    prbs: &'a PrbSet,
    /// The subcarriers, if they are consecutive.
    span: Option<Range<usize>>,
    l: usize,
}

impl Target<'_> {
    /// Lets `fill` write every subcarrier of the allocation: in the grid itself if it can.
    #[inline(always)]
    fn write(&mut self, port: usize, fill: impl FnOnce(&mut [Cf32])) {
        let region = self.span.clone().map(|span| self.grid.claim(port, self.l, span));
        let (out, used) = match region {
            Some(Region::Fresh(out)) => (out, None),
            Some(Region::Used(used)) => (&mut *self.staged, Some(used)),
            None => (&mut *self.staged, None),
        };
        fill(out);
        if let Some(used) = used {
            used.iter_mut().zip(&*self.staged).for_each(|(element, value)| *element += value);
        } else if self.span.is_none() {
            self.add_runs(port);
        }
    }

    fn add_runs(&mut self, port: usize) {
        let mut rest = &*self.staged;
        for run in self.prbs.runs().map(|run| run.subcarriers()) {
            self.grid.add(port, self.l, run.start, &rest[..run.len()]);
            rest = &rest[run.len()..];
        }
    }
}

/// One symbol's data, ready to be precoded.
#[derive(Clone, Copy)]
struct Data<'a> {
    level: Level,
    layout: &'a PuschLayout,
    constellation: &'a Constellation,
    /// Each layer has `len` points, and `len` values in `layers` if a port mixes them or they are transformed.
    points: &'a [u8],
    layers: &'a [Cf32],
    len: usize,
}

impl Data<'_> {
    #[inline(always)]
    fn precode(&self, port: usize, out: &mut [Cf32]) {
        match self.layout.precoder().feed(port) {
            Feed::Layer(_) if self.layout.transform_precoding => out.copy_from_slice(&self.layers[..self.len]),
            Feed::Layer(layer) => self.constellation.map(self.level, &self.points[layer * self.len..], out),
            Feed::Nothing | Feed::Mix => self.layout.precoder().mix(port, self.layers, self.len, out),
        }
    }
}

impl Mapper {
    pub(super) fn new(level: Level, carrier: &Carrier) -> Self {
        let mut planner = Planner::new();
        let plan = |prbs| {
            (prbs > 0 && is_transform_size(prbs)).then(|| planner.forward(usize::from(prbs) * SUBCARRIERS_PER_PRB))
        };
        let transforms: Vec<_> = (0..=carrier.prbs()).map(plan).collect();
        let scratch = transforms.iter().flatten().map(|plan| plan.get_inplace_scratch_len()).max().unwrap_or(0);
        let width = carrier.subcarriers();
        Self {
            level,
            transforms,
            transform_scratch: Aligned::new(scratch),
            spaced: Aligned::new(MAX_LAYERS * width + 2 * OVERRUN),
            by_layer: Aligned::new(MAX_LAYERS * width),
            layers: Aligned::new(MAX_LAYERS * width),
            beside_dmrs: Aligned::new(width),
            staged: Aligned::new(width),
            dmrs_bits: Aligned::new(width.div_ceil(64)),
            periods: Box::new([[Periods::EMPTY; MAX_LAYERS]; 2]),
        }
    }

    /// Adds `symbols` to the grid. `points` begins with the first of them.
    pub(super) fn map(
        &mut self,
        slot: Slot,
        layout: &PuschLayout,
        points: &[u8],
        symbols: Range<usize>,
        grid: &mut Grid,
    ) {
        self.level.vectorize(
            #[inline(always)]
            || self.map_symbols(slot, layout, points, symbols, grid),
        );
    }

    #[inline(always)]
    fn map_symbols(
        &mut self,
        slot: Slot,
        layout: &PuschLayout,
        mut codeword: &[u8],
        symbols: Range<usize>,
        grid: &mut Grid,
    ) {
        let (level, precoder, config_type) = (self.level, layout.precoder(), layout.dmrs.config_type);
        let (width, transformed) = (layout.subcarriers, layout.transform_precoding);
        let ports = (0..precoder.ports()).filter(|&port| precoder.feed(port) != Feed::Nothing);
        let mixes = ports.clone().any(|port| precoder.feed(port) == Feed::Mix);
        let weights = |port, l_prime| Weights::new(&layout.dmrs, layout.layers, precoder, port, l_prime, layout.gain);
        let amplitude = layout.gain * precoder.scale() / if transformed { (width as f32).sqrt() } else { 1.0 };
        let constellation = &Constellation::new(layout.modulation, amplitude);
        for l_prime in 0..usize::from(!transformed) << u8::from(layout.dmrs.positions.double_symbol) {
            for port in ports.clone() {
                self.periods[l_prime][port].set(config_type, &weights(port, l_prime));
            }
        }
        let span_of = |prbs: &PrbSet| prbs.contiguous().map(|range| range.subcarriers());
        let mut span = span_of(layout.prbs(symbols.start));

        for l in symbols {
            if l == layout.second_hop {
                span = span_of(layout.prbs(l));
            }
            let mut len = usize::from(layout.contents[l].elements);
            let mut points = codeword;
            codeword = &codeword[len * layout.layers..];
            let ptrs = layout.ptrs_in(l);
            if let Some(pattern) = ptrs {
                // Any points will do for the gaps.
                insert(
                    points,
                    len * layout.layers,
                    &self.by_layer,
                    layout.layers,
                    pattern.positions(),
                    &mut self.spaced,
                );
                (points, len) = (&self.spaced, width);
            }
            if layout.layers > 1 {
                split_layers(&points[..len * layout.layers], layout.layers, &mut self.by_layer);
                points = &self.by_layer;
            }
            if mixes || transformed {
                constellation.map(level, points, &mut self.layers[..len * layout.layers]);
            }
            if let Some(transform) =
                self.transforms[width / SUBCARRIERS_PER_PRB].as_ref().filter(|_| transformed && len > 0)
            {
                let samples = &mut self.layers[..width];
                layout.ptrs_values(slot, l, |_, m, value| samples[m] = value * amplitude);
                transform.process_with_scratch(samples, &mut self.transform_scratch);
            }

            let is_dmrs = layout.dmrs_symbols() >> l & 1 == 1;
            let (prbs, per_prb) = (layout.prbs(l), dmrs::bits_per_prb(config_type));
            let mut target = Target { grid, staged: &mut self.staged[..width], prbs, span: span.clone(), l };
            if is_dmrs && transformed {
                layout.precoded_dmrs(slot, l, &mut self.layers);
                for port in ports.clone() {
                    target.write(
                        port,
                        #[inline(always)]
                        |out| weights(port, layout.l_prime(l)).map_precoded(&self.layers, out),
                    );
                }
                continue;
            }
            let data = Data { level, layout, constellation, points, layers: &self.layers, len };
            if is_dmrs {
                let lowest = prbs.first().unwrap_or(0);
                let words = (usize::from(prbs.end() - lowest) * per_prb).div_ceil(64);
                layout.dmrs_bits(slot, l).fill(&mut self.dmrs_bits[..words]);
                for port in ports.clone() {
                    let (periods, bits) = (&self.periods[layout.l_prime(l)][port], cast_slice(&self.dmrs_bits));
                    let beside = &mut self.beside_dmrs[..len];
                    target.write(
                        port,
                        #[inline(always)]
                        |out| {
                            let mut done = 0;
                            for run in prbs.runs() {
                                let (first, count) =
                                    (usize::from(run.start - lowest) * per_prb / 4, run.subcarriers().len());
                                periods.map(config_type, bits, first, &mut out[done..][..count]);
                                done += count;
                            }
                            if len > 0 {
                                data.precode(port, beside);
                                dmrs::insert_data(&layout.dmrs, beside, out);
                            }
                        },
                    );
                }
            } else {
                for port in ports.clone() {
                    target.write(
                        port,
                        #[inline(always)]
                        |out| {
                            data.precode(port, out);
                            if ptrs.is_some() && !transformed {
                                layout.ptrs_values(slot, l, |layer, k, value| {
                                    out[k] = precoder.weight(port, layer) * value * layout.gain
                                });
                            }
                        },
                    );
                }
            }
        }
    }
}

/// Layer mapping (6.3.1.3): the points of each layer, one layer after another.
#[inline(always)]
fn split_layers(points: &[u8], layers: usize, out: &mut [u8]) {
    #[inline(always)]
    fn split<const N: usize>(points: &[u8], out: &mut [u8]) {
        let elements = points.as_chunks::<N>().0;
        for layer in 0..N {
            for (out, element) in out[layer * elements.len()..].iter_mut().zip(elements) {
                *out = element[layer];
            }
        }
    }
    match layers {
        2 => split::<2>(points, out),
        3 => split::<3>(points, out),
        _ => split::<4>(points, out),
    }
}
