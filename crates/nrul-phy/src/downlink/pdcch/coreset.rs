//! From a CORESET's resource elements to a candidate's LLRs (TS 38.211 7.3.2 and 7.4.1.3).

use nrul_core::bits::read_word;
use nrul_core::simd::Level;
use nrul_core::{Cf32, Rnti};

use super::estimator::{DATA_PER_REG, Estimator, Fit};
use super::scrambling::Descrambler;
use super::sizes::BITS_PER_CCE;
use crate::downlink::antennas::MAX_ANTENNAS;
use crate::pdu::{Coreset, SearchSpaceKind};
use crate::sequence::Gold;
use crate::{Carrier, PduError, ReceivedGrid};

/// Words of DM-RS bits for the widest CORESET.
const DMRS_WORDS: usize = (6 * 270usize).div_ceil(64);
/// A CCE with this many times the noise of the candidate's quietest is under interference, and weighted by itself.
const INTERFERED: f32 = 4.0;
/// From this RMS delay spread, in bodies, an echo may lie too far off for polynomials.
const LONG_SPREAD: f32 = 0.013;

/// One PRB of a candidate.
#[derive(Clone, Copy)]
struct Column {
    /// Counted within the CORESET.
    prb: u16,
    /// Counted within the candidate.
    cce: u8,
}

/// A span of equal precoding in the current occasion.
#[derive(Clone, Copy, Default)]
struct Span {
    fit: Option<Fit>,
    equalised: bool,
}

/// What one antenna has given in the current occasion.
#[derive(Clone)]
struct Branch {
    spans: Vec<Span>,
    /// The equalised elements, by symbol and PRB.
    soft: Vec<[Cf32; DATA_PER_REG]>,
}

/// The receiver of one CORESET. Work on a PRB is done once in an occasion, and only if a candidate needs it.
pub struct CoresetReceiver {
    level: Level,
    coreset: Coreset,
    /// The PRBs from the DM-RS reference point to the start of the bitmap, and N_ID.
    dmrs_offset: usize,
    id: u32,
    /// Each of its PRBs, counted from the start of the bitmap, gaps included.
    prbs: Vec<u16>,
    /// For each aggregation level, the PRBs of each candidate in turn, lowest first.
    columns: [Vec<Column>; 5],
    /// For a common and for a UE-specific search space.
    common: Descrambler,
    specific: Descrambler,
    short: Estimator,
    long: Estimator,
    /// Which of the two the occasion uses.
    is_long: bool,
    first_symbol: usize,
    dmrs: [[u64; DMRS_WORDS]; 3],
    branches: [Branch; MAX_ANTENNAS],
}

impl CoresetReceiver {
    /// A receiver for the UE with this C-RNTI.
    pub fn new(level: Level, carrier: &Carrier, coreset: &Coreset, c_rnti: Rnti) -> Result<Self, PduError> {
        coreset.validate(carrier)?;
        let symbols = usize::from(coreset.symbols);
        let cces = coreset.cces();
        let prbs: Vec<u16> = coreset.prbs().iter().collect();
        let columns = [1, 2, 4, 8, 16].map(|al| {
            let column = |cce: u16, prb| Column {
                prb: prbs.partition_point(|&lower| lower < prb) as u16,
                cce: (cce % al) as u8,
            };
            let of_cce = |cce| coreset.prbs_of(cce..cce + 1).iter().map(move |prb| column(cce, prb));
            let mut all: Vec<Column> = (0..cces / al * al).flat_map(of_cce).collect();
            for candidate in all.chunks_mut(6 * usize::from(al) / symbols) {
                candidate.sort_by_key(|column| column.prb);
            }
            all
        });

        let cell = u32::from(carrier.cell_id().get());
        let bundle_regs = coreset.interleaving.map_or(6, |mapping| usize::from(mapping.reg_bundle_size));
        let span_prbs = if coreset.all_contiguous_rbs { 6 } else { bundle_regs / symbols };
        let long = Estimator::long(span_prbs, symbols);
        let spans = vec![Span::default(); prbs.len() / long.prbs];
        let branch = Branch { spans, soft: vec![[Cf32::ZERO; _]; prbs.len() * symbols] };

        let mut receiver = Self {
            level,
            coreset: *coreset,
            dmrs_offset: if coreset.id == 0 { 0 } else { usize::from(carrier.offset_to_carrier() + coreset.prb) },
            id: coreset.dmrs_scrambling_id.map_or(cell, u32::from),
            prbs: prbs.iter().map(|prb| prb - coreset.prb).collect(),
            columns,
            common: Descrambler::new(cell),
            specific: Descrambler::new(cell),
            short: Estimator::short(span_prbs, symbols),
            long,
            is_long: false,
            first_symbol: 0,
            dmrs: [[0; _]; _],
            branches: std::array::from_fn(|_| branch.clone()),
        };
        receiver.set_c_rnti(c_rnti);
        Ok(receiver)
    }

    /// Descrambles UE-specific search spaces for another C-RNTI. It allocates nothing.
    pub fn set_c_rnti(&mut self, c_rnti: Rnti) {
        // TS 38.211 7.3.2.3: the RNTI enters only with `pdcch-DMRS-ScramblingID`.
        if let Some(id) = self.coreset.dmrs_scrambling_id {
            self.specific.set(u32::from(c_rnti.0) << 16 | u32::from(id));
        }
    }

    /// Turns to the occasion that begins at `first_symbol`, which `grid` holds to its end.
    pub(super) fn open(&mut self, grid: &ReceivedGrid, first_symbol: u8) {
        let scs = grid.carrier().scs();
        let slot_in_frame = grid.slot().in_frame(scs);
        self.first_symbol = first_symbol.into();
        for (l, words) in (u32::from(first_symbol)..).zip(&mut self.dmrs[..self.coreset.symbols.into()]) {
            let c_init = ((14 * slot_in_frame + l + 1).wrapping_mul(2 * self.id + 1) << 17).wrapping_add(2 * self.id);
            Gold::at(c_init, 6 * self.dmrs_offset).fill(words);
        }

        for span in self.branches.iter_mut().take(grid.antennas()).flat_map(|branch| &mut branch.spans) {
            span.fit = None;
            span.equalised = false;
        }

        let spread = (grid.delay_spread() * f64::from(scs.hz())) as f32;
        self.is_long = spread > LONG_SPREAD;
        self.short.set_spread(spread);
    }

    /// Writes a candidate's descrambled LLRs, unless its DM-RS show that it cannot carry `least_bits`.
    pub(super) fn demodulate(
        &mut self,
        grid: &ReceivedGrid,
        al: u8,
        cce: u16,
        kind: SearchSpaceKind,
        least_bits: f32,
        llrs: &mut [f32],
    ) -> bool {
        let span_prbs = if self.is_long { self.long.prbs } else { self.short.prbs };
        self.level.vectorize(
            #[inline(always)]
            || match span_prbs {
                1 => self.demodulate_spans::<1>(grid, al.into(), cce.into(), kind, least_bits, llrs),
                2 => self.demodulate_spans::<2>(grid, al.into(), cce.into(), kind, least_bits, llrs),
                3 => self.demodulate_spans::<3>(grid, al.into(), cce.into(), kind, least_bits, llrs),
                _ => self.demodulate_spans::<6>(grid, al.into(), cce.into(), kind, least_bits, llrs),
            },
        )
    }

    #[inline(always)]
    fn demodulate_spans<const PRBS: usize>(
        &mut self,
        grid: &ReceivedGrid,
        al: usize,
        cce: usize,
        kind: SearchSpaceKind,
        least_bits: f32,
        llrs: &mut [f32],
    ) -> bool {
        let duration = usize::from(self.coreset.symbols);
        let cce_prbs = 6 / duration;
        let Some(columns) = self.columns[al.ilog2() as usize].get(cce * cce_prbs..(cce + al) * cce_prbs) else {
            return false;
        };
        let estimator = if self.is_long { &self.long } else { &self.short };
        let first_prb = |span: usize| usize::from(self.prbs[span * PRBS]);
        let first_element = |span: usize| 12 * (usize::from(self.coreset.prb) + first_prb(span));
        let symbols_of = |antenna: usize| -> [&[Cf32]; 3] {
            std::array::from_fn(|l| grid.symbol(antenna, self.first_symbol + l.min(duration - 1)))
        };

        let mut weights = [None; MAX_ANTENNAS];
        for (antenna, branch) in self.branches.iter_mut().enumerate().take(grid.antennas()) {
            let symbols = symbols_of(antenna);
            let share = (cce_prbs as f32).recip();
            let mut signal = [0.0; 16];
            let mut noise = [0.0; 16];
            for column in columns {
                let index = usize::from(column.prb) / PRBS;
                let span = &mut branch.spans[index];
                if span.fit.is_none() {
                    let first = first_element(index);
                    let dmrs = |l: usize| read_word(&self.dmrs[l], 6 * first_prb(index));
                    span.fit = Some(estimator.fit::<PRBS>((0..duration).map(|l| (&symbols[l][first..], dmrs(l)))));
                }
                if let Some(fit) = &span.fit {
                    signal[usize::from(column.cce % 16)] += fit.signal * share;
                    noise[usize::from(column.cce % 16)] += fit.noise * share;
                }
            }
            weights[antenna] =
                Weights::new(&signal[..al], &noise[..al], (3 * PRBS * duration) as f32, estimator.noisy_terms);
        }
        let capacity = weights.iter().flatten().map(|weights| weights.capacity).reduce(|sum, more| sum + more);
        if capacity.is_none_or(|bits| bits <= least_bits) {
            return false;
        }

        let llrs = &mut llrs[..al * BITS_PER_CCE];
        let mut is_first_branch = true;
        for (antenna, branch) in self.branches.iter_mut().enumerate() {
            let Some(Weights { scales, .. }) = &weights[antenna] else { continue };
            let symbols = symbols_of(antenna);
            let coreset_prbs = branch.soft.len() / duration;

            for column in columns {
                let index = usize::from(column.prb) / PRBS;
                let span = &mut branch.spans[index];
                if let (Some(fit), false) = (&span.fit, span.equalised) {
                    let first = first_element(index);
                    let rows = branch.soft.chunks_mut(coreset_prbs).enumerate();
                    let rows = rows.map(|(l, soft)| (&symbols[l][first..], &mut soft[index * PRBS..]));
                    estimator.equalise::<PRBS>(fit, rows);
                    span.equalised = true;
                }
            }

            let regs = llrs.as_chunks_mut::<{ 2 * DATA_PER_REG }>().0;
            for (regs, soft) in regs.chunks_mut(columns.len()).zip(branch.soft.chunks(coreset_prbs)) {
                for (reg, column) in regs.iter_mut().zip(columns) {
                    let soft: [f32; 2 * DATA_PER_REG] = bytemuck::cast(soft[usize::from(column.prb)]);
                    let scale = scales[usize::from(column.cce % 16)];
                    for (llr, soft) in reg.iter_mut().zip(soft) {
                        *llr = if is_first_branch { soft * scale } else { *llr + soft * scale };
                    }
                }
            }
            is_first_branch = false;
        }

        let descrambler = if kind == SearchSpaceKind::UeSpecific { &mut self.specific } else { &mut self.common };
        descrambler.apply(llrs);
        true
    }
}

/// What one antenna's DM-RS say of a candidate.
#[derive(Clone, Copy)]
struct Weights {
    /// What turns each CCE's equalised elements into LLRs.
    scales: [f32; 16],
    /// The most bits that the CCEs can carry together.
    capacity: f32,
}

impl Weights {
    /// From each CCE's signal and noise. `None` if the antenna has no signal there.
    #[inline(always)]
    fn new(signal: &[f32], noise: &[f32], pilots_per_span: f32, noisy_terms: f32) -> Option<Self> {
        // Above 30 dB the noise estimate is only the model's error.
        let floor = 1e-3 * signal.iter().sum::<f32>() / signal.len() as f32;
        let limit = INTERFERED * noise.iter().fold(f32::MAX, |least, &noise| least.min(noise)).max(floor);
        let quiet = noise.iter().filter(|&&noise| noise <= limit);
        let (sum, count) = quiet.fold((0.0, 0.0), |(sum, count), noise| (sum + noise, count + 1.0));
        let common = (sum / count as f32).max(floor);

        let mut scales = [0.0; 16];
        let mut snr = 0.0;
        let mut capacity = 0.0;
        for ((scale, signal), &noise) in scales.iter_mut().zip(signal).zip(noise) {
            *scale = if noise <= limit { common } else { noise }.recip();
            snr += signal * *scale;
            // The tangent to the capacity at 0: an upper bound, in which the estimates' errors cancel.
            let tangent = signal * *scale * (BITS_PER_CCE / 2) as f32 * std::f32::consts::LOG2_E;
            capacity += tangent.min(BITS_PER_CCE as f32);
        }

        // The channel estimate shrinks to its Wiener value, and its error adds to the noise.
        let snr = pilots_per_span * snr / signal.len() as f32;
        let weight = snr / (snr + 1.0);
        let gain = 2.0 * std::f32::consts::SQRT_2 * weight / (1.0 + noisy_terms * weight / pilots_per_span);
        (snr > 0.0 && gain.is_finite()).then(|| Self { scales: scales.map(|scale| scale * gain), capacity })
    }
}
