//! From a CORESET's resource elements to a candidate's LLRs (TS 38.211 7.3.2 and 7.4.1.3).

use arrayvec::ArrayVec;
use nrul_core::bits::read_word;
use nrul_core::simd::Level;
use nrul_core::{Cf32, Rnti};

use super::estimator::{Estimator, Fit, Reg};
use super::scrambling::Descrambler;
use super::sizes::BITS_PER_CCE;
use crate::downlink::antennas::MAX_ANTENNAS;
use crate::ofdm::vector::{self, Kernel, Vector};
use crate::pdu::{Coreset, SearchSpaceKind};
use crate::sequence::Gold;
use crate::{Carrier, PduError, ReceivedGrid};

const BITS_PER_REG: usize = BITS_PER_CCE / 6;
/// No LLR says more than this, so that a spur cannot outweigh its codeword.
const MAX_LLR: f32 = 24.0;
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
    /// The equalised elements, by PRB and symbol.
    soft: Vec<Reg>,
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
        let cce_prbs = 6 / usize::from(self.coreset.symbols);
        let places = usize::from(cce) * cce_prbs..(usize::from(cce) + usize::from(al)) * cce_prbs;
        let Some(columns) = self.columns[al.ilog2() as usize].get(places) else { return false };

        let candidate = Candidate {
            coreset: &self.coreset,
            prbs: &self.prbs,
            dmrs: &self.dmrs,
            estimator: if self.is_long { &self.long } else { &self.short },
            grid,
            first_symbol: self.first_symbol,
            al: al.into(),
            columns,
        };
        let descrambler = if kind == SearchSpaceKind::UeSpecific { &mut self.specific } else { &mut self.common };
        let llrs = &mut llrs[..usize::from(al) * BITS_PER_CCE];
        let demodulation = Demodulation { candidate, branches: &mut self.branches, descrambler, least_bits, llrs };
        vector::run_up_to_avx2(self.level, demodulation)
    }
}

/// One call of [`CoresetReceiver::demodulate`].
struct Demodulation<'a> {
    candidate: Candidate<'a>,
    branches: &'a mut [Branch; MAX_ANTENNAS],
    descrambler: &'a mut Descrambler,
    least_bits: f32,
    llrs: &'a mut [f32],
}

impl Kernel for Demodulation<'_> {
    type Output = bool;

    #[inline(always)]
    fn run<V: Vector>(self) -> bool {
        match self.candidate.estimator.prbs {
            1 => self.run_on_spans::<V, 1>(),
            2 => self.run_on_spans::<V, 2>(),
            3 => self.run_on_spans::<V, 3>(),
            _ => self.run_on_spans::<V, 6>(),
        }
    }
}

impl Demodulation<'_> {
    #[inline(always)]
    fn run_on_spans<V: Vector, const PRBS: usize>(self) -> bool {
        let Self { candidate, branches, descrambler, least_bits, llrs } = self;
        let mut weights = [None; MAX_ANTENNAS];
        for (antenna, branch) in branches.iter_mut().enumerate().take(candidate.grid.antennas()) {
            weights[antenna] = candidate.weigh::<V, PRBS>(antenna, branch);
        }
        let capacity = weights.iter().flatten().map(|weights| weights.capacity).reduce(|sum, more| sum + more);
        if capacity.is_none_or(|bits| bits <= least_bits) {
            return false;
        }

        let mut heard = ArrayVec::<_, MAX_ANTENNAS>::new();
        for (antenna, (branch, weights)) in branches.iter_mut().zip(&weights).enumerate() {
            if let Some(weights) = weights {
                candidate.equalise::<V, PRBS>(antenna, branch);
                heard.push((&branch.soft[..], weights));
            }
        }

        let signs = descrambler.signs(llrs.len());
        match heard[..] {
            [only] => candidate.write_llrs([only], signs, llrs),
            [first, second] => candidate.write_llrs([first, second], signs, llrs),
            _ => return false,
        }
        true
    }
}

/// Where a candidate lies in the current occasion. Its methods are given the PRBs of a span as a constant.
struct Candidate<'a> {
    coreset: &'a Coreset,
    prbs: &'a [u16],
    dmrs: &'a [[u64; DMRS_WORDS]; 3],
    estimator: &'a Estimator,
    grid: &'a ReceivedGrid,
    first_symbol: usize,
    al: usize,
    columns: &'a [Column],
}

impl Candidate<'_> {
    /// How many PRBs in a row are of one span and one CCE.
    #[inline(always)]
    const fn run_prbs<const PRBS: usize>(&self) -> usize {
        if self.coreset.all_contiguous_rbs { 1 } else { PRBS }
    }

    /// Each symbol's subcarriers, from the start of the CORESET's bitmap. A shorter CORESET repeats its last.
    #[inline(always)]
    fn rows(&self, antenna: usize) -> [&[Cf32]; 3] {
        let last = usize::from(self.coreset.symbols) - 1;
        let row = |l: usize| self.grid.symbol(antenna, self.first_symbol + l.min(last));
        let first = 12 * usize::from(self.coreset.prb);
        [&row(0)[first..], &row(1)[first..], &row(2)[first..]]
    }

    /// Fits the spans that no earlier candidate has.
    #[inline(always)]
    fn weigh<V: Vector, const PRBS: usize>(&self, antenna: usize, branch: &mut Branch) -> Option<Weights> {
        let duration = usize::from(self.coreset.symbols);
        let rows = self.rows(antenna);
        let share = (self.run_prbs::<PRBS>() * duration) as f32 / 6.0;

        let mut signal = [0.0; 16];
        let mut noise = [0.0; 16];
        for column in self.columns.iter().step_by(self.run_prbs::<PRBS>()) {
            let index = usize::from(column.prb) / PRBS;
            let span = &mut branch.spans[index];
            if span.fit.is_none() {
                let prb = usize::from(self.prbs[index * PRBS]);
                let symbols = rows.iter().zip(self.dmrs).take(duration);
                let symbols = symbols.map(|(row, dmrs)| (&row[12 * prb..], read_word(dmrs, 6 * prb)));
                span.fit = Some(self.estimator.fit::<V, PRBS>(symbols));
            }
            if let Some(fit) = &span.fit {
                signal[usize::from(column.cce % 16)] += fit.signal * share;
                noise[usize::from(column.cce % 16)] += fit.noise * share;
            }
        }
        Weights::new(&signal[..self.al], &noise[..self.al], (3 * PRBS * duration) as f32, self.estimator.noisy_terms)
    }

    /// Equalises the spans that no earlier candidate has.
    #[inline(always)]
    fn equalise<V: Vector, const PRBS: usize>(&self, antenna: usize, branch: &mut Branch) {
        let duration = usize::from(self.coreset.symbols);
        let [a, b, c] = self.rows(antenna);
        for column in self.columns.iter().step_by(self.run_prbs::<PRBS>()) {
            let index = usize::from(column.prb) / PRBS;
            let span = &mut branch.spans[index];
            if let (Some(fit), false) = (&span.fit, span.equalised) {
                let first = 12 * usize::from(self.prbs[index * PRBS]);
                let rows = [&a[first..], &b[first..], &c[first..]];
                self.estimator.equalise::<V>(fit, &rows[..duration], &mut branch.soft[index * PRBS * duration..]);
                span.equalised = true;
            }
        }
    }

    /// Combines the antennas and descrambles, in the order of the coded bits: by symbol, then by PRB.
    #[inline(always)]
    fn write_llrs<const ANTENNAS: usize>(
        &self,
        heard: [(&[Reg], &Weights); ANTENNAS],
        signs: &[f32],
        llrs: &mut [f32],
    ) {
        let duration = usize::from(self.coreset.symbols);
        let mut regs = llrs.as_chunks_mut::<BITS_PER_REG>().0.iter_mut().zip(signs.as_chunks::<BITS_PER_REG>().0);
        for l in 0..duration {
            for (column, (llrs, &signs)) in self.columns.iter().zip(&mut regs) {
                // Adding to -0 takes no instruction.
                let mut sums = [-0.0; BITS_PER_REG];
                for (soft, weights) in heard {
                    let soft: [f32; BITS_PER_REG] = bytemuck::cast(soft[usize::from(column.prb) * duration + l]);
                    let scale = weights.scales[usize::from(column.cce % 16)];
                    for (sum, soft) in sums.iter_mut().zip(soft) {
                        *sum += soft * scale;
                    }
                }

                for ((llr, sum), sign) in llrs.iter_mut().zip(sums).zip(signs) {
                    // Written so that NaN does not get through.
                    let capped = if sum < MAX_LLR { sum } else { MAX_LLR };
                    *llr = sign * if capped > -MAX_LLR { capped } else { -MAX_LLR };
                }
            }
        }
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
