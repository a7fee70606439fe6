//! From the codeword's points to the grid: layers, transform precoding, precoding and mapping (TS 38.211 6.3.1.2 to
//! 6.3.1.7), with the reference signals.

use std::ops::Range;

use arrayvec::ArrayVec;
use bytemuck::cast_slice;
use nrul_core::simd::Level;
use nrul_core::{Aligned, Cf32, PrbSet, SUBCARRIERS_PER_PRB, Slot};
use nrul_fft::FftDirection;

use super::codeword::{OVERRUN, insert};
use super::dmrs;
use super::layout::PuschLayout;
use super::precoding::Feed;
use crate::pdu::SequenceHopping;
use crate::shared_channel::MAX_LAYERS;
use crate::shared_channel::dmrs::{Periods, Weights};
use crate::shared_channel::modulation::{self, Constellation};
use crate::shared_channel::transform_precoding::Transforms;
use crate::{Carrier, Grid, Region};

/// The transforms and the memory for mapping a symbol.
pub(super) struct Mapper {
    level: Level,
    transforms: Transforms,
    /// A symbol's points with gaps for the PT-RS.
    spaced: Aligned<u8>,

    /// A symbol's layers, where they are transformed or ports need their sums.
    layers: Aligned<Cf32>,
    /// A port's data that shares a symbol with DM-RS; with transform precoding, the DM-RS sequence.
    beside_dmrs: Aligned<Cf32>,
    /// A port's symbol, where it cannot be made in the grid.
    staged: Aligned<Cf32>,
    dmrs_bits: Aligned<u64>,
    /// By l' and port.
    periods: Box<[[Periods; MAX_LAYERS]; 2]>,
    /// The layer, position and value of the PT-RS in each symbol of the hop.
    ptrs: Vec<(usize, usize, Cf32)>,
}

/// What the symbols of a hop share.
struct Hop<'a> {
    level: Level,
    slot: Slot,
    layout: &'a PuschLayout,
    prbs: &'a PrbSet,
    /// The subcarriers, if they are consecutive.
    span: Option<Range<usize>>,
    /// The ports that send anything.
    ports: &'a [(usize, Feed)],
    /// Whether the layers are needed as values, rather than modulated straight into the ports.
    indirect: bool,
    /// The gain, the scale of W and that of the transform, which the constellation includes.
    amplitude: f32,
    constellation: &'a Constellation,
}

impl Hop<'_> {
    /// Lets `fill` write every subcarrier of the allocation: in the grid itself if it can.
    #[inline(always)]
    fn write(
        &self,
        grid: &mut Grid,
        (port, l): (usize, usize),
        staged: &mut Aligned<Cf32>,
        fill: impl FnOnce(&mut [Cf32]),
    ) {
        let (out, used) = match self.span.clone().map(|span| grid.claim(port, l, span)) {
            Some(Region::Fresh(out)) => (out, None),
            Some(Region::Used(used)) => (&mut staged[..used.len()], Some(used)),
            None => (&mut staged[..self.layout.subcarriers], None),
        };
        fill(out);
        if let Some(used) = used {
            for (element, value) in used.iter_mut().zip(&staged[..]) {
                *element += value;
            }
        } else if self.span.is_none() {
            self.add_runs(grid, port, l, staged);
        }
    }

    fn add_runs(&self, grid: &mut Grid, port: usize, l: usize, mut values: &[Cf32]) {
        for run in self.prbs.runs().map(|run| run.subcarriers()) {
            grid.add(port, l, run.start, &values[..run.len()]);
            values = &values[run.len()..];
        }
    }

    #[inline(always)]
    fn modulate(&self, points: &[u8], layer: usize, out: &mut [Cf32]) {
        self.constellation.map(self.level, &points[layer..], self.layout.layers, out);
    }

    /// The `len` values of each layer, one layer after another.
    fn modulate_layers(&self, points: &[u8], len: usize, out: &mut [Cf32]) {
        for layer in 0..self.layout.layers {
            self.modulate(points, layer, &mut out[layer * len..][..len]);
        }
    }

    /// A port's data, from the symbol's points or, if indirect, the values of its layers.
    #[inline(always)]
    fn precode(&self, (port, feed): (usize, Feed), points: &[u8], layers: &[Cf32], out: &mut [Cf32]) {
        match feed {
            Feed::Layer(layer) if self.indirect => out.copy_from_slice(&layers[layer * out.len()..][..out.len()]),
            Feed::Layer(layer) => self.modulate(points, layer, out),
            Feed::Mix => self.layout.precoder().mix(self.level, port, layers, out),
        }
    }

    #[inline(always)]
    fn dmrs_weights(&self, port: usize, l_prime: usize) -> Weights {
        let layout = self.layout;
        dmrs::weights(&layout.dmrs, layout.layers, layout.precoder(), port, l_prime, layout.gain)
    }
}

impl Mapper {
    pub(super) fn new(level: Level, carrier: &Carrier) -> Self {
        let width = carrier.subcarriers();
        Self {
            level,
            transforms: Transforms::new(carrier, FftDirection::Forward),
            spaced: Aligned::new(MAX_LAYERS * width + OVERRUN + modulation::SPARE),

            layers: Aligned::new(MAX_LAYERS * width),
            beside_dmrs: Aligned::new(width),
            staged: Aligned::new(width),
            dmrs_bits: Aligned::new(width.div_ceil(64)),
            periods: Box::new([[Periods::EMPTY; MAX_LAYERS]; 2]),
            // Two ports in every other PRB, or eight groups of four.
            ptrs: Vec::with_capacity(32.max(usize::from(carrier.prbs()) + 1)),
        }
    }

    /// Adds `symbols` to the grid. `points` begins with the first of them.
    pub(super) fn map(
        &mut self,
        slot: Slot,
        layout: &PuschLayout,
        mut points: &[u8],
        symbols: Range<usize>,
        grid: &mut Grid,
    ) {
        let (level, precoder, transformed) = (self.level, layout.precoder(), layout.transform_precoding);
        let mut ports = ArrayVec::<_, MAX_LAYERS>::new();
        for port in 0..precoder.ports() {
            if let Some(feed) = precoder.feed(port) {
                ports.push((port, feed));
            }
        }
        let indirect = transformed || ports.iter().any(|&(_, feed)| feed == Feed::Mix);
        let amplitude =
            layout.gain * precoder.scale() / if transformed { (layout.subcarriers as f32).sqrt() } else { 1.0 };
        let constellation = &Constellation::new(layout.modulation, amplitude);
        let middle = layout.second_hop.clamp(symbols.start, symbols.end);
        for symbols in [symbols.start..middle, middle..symbols.end].into_iter().filter(|hop| !hop.is_empty()) {
            let prbs = layout.prbs(symbols.start);
            let first = SUBCARRIERS_PER_PRB * usize::from(prbs.first().unwrap_or(0));
            let span = Some(first..SUBCARRIERS_PER_PRB * usize::from(prbs.end()))
                .filter(|span| span.len() == layout.subcarriers);
            let hop = &Hop { level, slot, layout, prbs, span, ports: &ports, indirect, amplitude, constellation };

            self.ptrs.clear();
            if let Some(l) = layout.ptrs.and_then(|_| symbols.clone().find(|&l| layout.ptrs_in(l).is_some())) {
                layout.ptrs_values(slot, l, |layer, k, value| self.ptrs.push((layer, k, value)));
            }
            points = self.map_hop(hop, points, symbols, grid);
        }
    }

    /// Returns the points that follow the hop.
    fn map_hop<'a>(&mut self, hop: &Hop, mut codeword: &'a [u8], symbols: Range<usize>, grid: &mut Grid) -> &'a [u8] {
        let layout = hop.layout;
        if !layout.transform_precoding {
            for l_prime in 0..1 + usize::from(layout.dmrs.positions.double_symbol) {
                for &(port, _) in hop.ports {
                    self.periods[l_prime][port].set(
                        hop.level,
                        layout.dmrs.config_type,
                        &hop.dmrs_weights(port, l_prime),
                    );
                }
            }
        }
        let plain = layout.layers == 1 && !hop.indirect && layout.ptrs.is_none();
        let mut have_sequence = false;
        for l in symbols {
            let points = codeword;
            codeword = &codeword[usize::from(layout.contents[l].elements) * layout.layers..];
            match (layout.dmrs_symbols() >> l & 1 == 1, hop.ports) {
                (false, &[(port, _)]) if plain => {
                    hop.write(grid, (port, l), &mut self.staged, |out| hop.modulate(points, 0, out))
                }
                (false, _) => self.data_symbol(hop, l, points, grid),
                (true, _) if layout.transform_precoding => {
                    if !have_sequence || layout.dmrs.hopping != SequenceHopping::Neither {
                        layout.precoded_dmrs(hop.slot, l, &mut self.beside_dmrs);
                    }
                    have_sequence = true;
                    self.precoded_dmrs_symbol(hop, l, grid);
                }
                (true, _) => self.dmrs_symbol(hop, l, points, grid),
            }
        }
        codeword
    }

    /// A DM-RS symbol with transform precoding, whose sequence is ready.
    fn precoded_dmrs_symbol(&mut self, hop: &Hop, l: usize, grid: &mut Grid) {
        for &(port, _) in hop.ports {
            let weights = hop.dmrs_weights(port, hop.layout.l_prime(l));
            hop.write(grid, (port, l), &mut self.staged, |out| weights.map_precoded(hop.level, &self.beside_dmrs, out));
        }
    }

    /// A symbol without DM-RS, in any mode.
    fn data_symbol(&mut self, hop: &Hop, l: usize, points: &[u8], grid: &mut Grid) {
        let (layout, width) = (hop.layout, hop.layout.subcarriers);
        let ptrs = if layout.ptrs_in(l).is_some() { &self.ptrs[..] } else { &[] };
        let points = if ptrs.is_empty() {
            points
        } else {
            // Any points will do for the gaps.
            let (len, gaps) = ((width - ptrs.len()) * layout.layers, ptrs.iter().map(|&(_, k, _)| k));
            insert(points, len, points, layout.layers, gaps, &mut self.spaced);
            &self.spaced
        };

        if layout.transform_precoding {
            let mut spread = |samples: &mut [Cf32]| {
                hop.modulate(points, 0, samples);
                for &(_, m, value) in ptrs.iter() {
                    samples[m] = value * hop.amplitude;
                }
                self.transforms.apply(samples);
            };
            if let &[(port, Feed::Layer(_))] = hop.ports {
                return hop.write(grid, (port, l), &mut self.staged, spread);
            }
            spread(&mut self.layers[..width]);
        } else if hop.indirect {
            hop.modulate_layers(points, width, &mut self.layers);
        }
        for &(port, feed) in hop.ports {
            hop.write(grid, (port, l), &mut self.staged, |out| {
                hop.precode((port, feed), points, &self.layers, out);
                if !layout.transform_precoding && !ptrs.is_empty() {
                    let weights = [0, 1, 2, 3].map(|layer| layout.precoder().weight(port, layer) * layout.gain);
                    for &(layer, k, value) in ptrs.iter() {
                        out[k] = weights[layer] * value;
                    }
                }
            });
        }
    }

    /// A DM-RS symbol without transform precoding, and the data that shares it.
    fn dmrs_symbol(&mut self, hop: &Hop, l: usize, points: &[u8], grid: &mut Grid) {
        let (layout, config_type) = (hop.layout, hop.layout.dmrs.config_type);
        let (lowest, per_prb) = (hop.prbs.first().unwrap_or(0), dmrs::bits_per_prb(config_type));
        let words = (usize::from(hop.prbs.end() - lowest) * per_prb).div_ceil(64);
        layout.dmrs_bits(hop.slot, l).fill(&mut self.dmrs_bits[..words]);
        let len = usize::from(layout.contents[l].elements);
        if hop.indirect {
            hop.modulate_layers(points, len, &mut self.layers);
        }
        for &(port, feed) in hop.ports {
            let (periods, bits) = (&self.periods[layout.l_prime(l)][port], cast_slice(&self.dmrs_bits));
            hop.write(grid, (port, l), &mut self.staged, |out| {
                if hop.span.is_some() {
                    periods.map(hop.level, config_type, bits, 0, out);
                } else {
                    let mut done = 0;
                    for run in hop.prbs.runs() {
                        let (first, count) = (usize::from(run.start - lowest) * per_prb / 4, run.subcarriers().len());
                        periods.map(hop.level, config_type, bits, first, &mut out[done..][..count]);
                        done += count;
                    }
                }
                if len > 0 {
                    let beside = &mut self.beside_dmrs[..len];
                    hop.precode((port, feed), points, &self.layers, beside);
                    dmrs::insert_data(&layout.dmrs, beside, out);
                }
            });
        }
    }
}
