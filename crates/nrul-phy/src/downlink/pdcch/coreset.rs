//! From a CORESET's resource elements to a candidate's LLRs (TS 38.211 7.3.2 and 7.4.1.3).

use nrul_core::bits::read_word;
use nrul_core::simd::Level;
use nrul_core::{Cf32, Rnti};

use super::estimator::{DATA_PER_REG, Estimator, Fit};
use super::symbols::ControlSymbols;
use super::{BITS_PER_CCE, MAX_BITS};
use crate::pdu::{Coreset, SearchSpaceKind};
use crate::sequence::Gold;
use crate::{Carrier, PduError};

/// Words of DM-RS bits for the widest CORESET.
const DMRS_WORDS: usize = (6 * 270usize).div_ceil(64);
/// No LLR says more than this, so that a spur cannot outweigh its codeword.
const MAX_LLR: f32 = 24.0;
/// A CCE with this many times the noise of the candidate's quietest is under interference, and weighted by itself.
const INTERFERED: f32 = 4.0;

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
    /// Counted from the start of the CORESET's bitmap, gaps included.
    prb: u16,
    fit: Option<Fit>,
    equalised: bool,
}

/// The receiver of one CORESET. Work on a PRB is done once in an occasion, and only if a candidate needs it.
pub struct CoresetReceiver {
    level: Level,
    coreset: Coreset,
    /// The PRBs from the DM-RS reference point to the start of the bitmap, and N_ID.
    dmrs_offset: usize,
    id: u32,
    span_prbs: usize,
    /// For each aggregation level, the PRBs of each candidate in turn, lowest first.
    columns: [Vec<Column>; 5],
    /// The scrambling of a common and of a UE-specific search space, as signs.
    signs: [Vec<f32>; 2],
    estimator: Estimator,
    first_symbol: usize,
    dmrs: [[u64; DMRS_WORDS]; 3],
    spans: Vec<Span>,
    /// The equalised elements, by symbol and PRB.
    soft: Vec<[Cf32; DATA_PER_REG]>,
}

impl CoresetReceiver {
    /// A receiver for the UE with this C-RNTI.
    pub fn new(level: Level, carrier: &Carrier, coreset: &Coreset, c_rnti: Rnti) -> Result<Self, PduError> {
        coreset.validate(carrier)?;
        let (symbols, cces) = (usize::from(coreset.symbols), coreset.cces());
        let prbs: Vec<u16> = coreset.prbs().iter().collect();
        let columns = [1, 2, 4, 8, 16].map(|al| {
            let column = |cce: u16, prb| Column {
                prb: prbs.partition_point(|&lower| lower < prb) as u16,
                cce: (cce % al) as u8,
            };
            let of_cce = |cce| coreset.prbs_of(cce..cce + 1).iter().map(move |prb| column(cce, prb));
            let mut all: Vec<Column> = (0..cces / al * al).flat_map(of_cce).collect();
            all.chunks_mut(6 * usize::from(al) / symbols)
                .for_each(|candidate| candidate.sort_by_key(|column| column.prb));
            all
        });

        let cell = u32::from(carrier.cell_id().get());
        let specific = coreset.dmrs_scrambling_id.map_or(cell, |id| u32::from(c_rnti.0) << 16 | u32::from(id));
        let signs = [cell, specific].map(|c_init| {
            let mut gold = Gold::new(c_init);
            (0..MAX_BITS).map(|_| 1.0 - 2.0 * gold.next_bits(1) as f32).collect()
        });
        let bundle_regs = coreset.interleaving.map_or(6, |mapping| usize::from(mapping.reg_bundle_size));
        let span_prbs = if coreset.all_contiguous_rbs { 6 } else { bundle_regs / symbols };
        Ok(Self {
            level,
            coreset: *coreset,
            dmrs_offset: if coreset.id == 0 { 0 } else { usize::from(carrier.offset_to_carrier() + coreset.prb) },
            id: coreset.dmrs_scrambling_id.map_or(cell, u32::from),
            span_prbs,
            columns,
            signs,
            estimator: Estimator::new(span_prbs, symbols),
            first_symbol: 0,
            dmrs: [[0; _]; _],
            spans: prbs
                .iter()
                .step_by(span_prbs)
                .map(|&prb| Span { prb: prb - coreset.prb, ..Span::default() })
                .collect(),
            soft: vec![[Cf32::ZERO; _]; prbs.len() * symbols],
        })
    }

    /// Turns to the occasion that begins at `first_symbol`, which `symbols` holds to its end.
    pub(super) fn open(&mut self, symbols: &ControlSymbols, first_symbol: u8) {
        self.first_symbol = first_symbol.into();
        for (l, words) in (u32::from(first_symbol)..).zip(&mut self.dmrs[..self.coreset.symbols.into()]) {
            let c_init =
                ((14 * symbols.slot_in_frame + l + 1).wrapping_mul(2 * self.id + 1) << 17).wrapping_add(2 * self.id);
            Gold::at(c_init, 6 * self.dmrs_offset).fill(words);
        }
        self.spans.iter_mut().for_each(|span| (span.fit, span.equalised) = (None, false));
        self.estimator.set_spread(symbols.spread, self.span_prbs);
    }

    /// Writes a candidate's descrambled LLRs, unless its DM-RS show that it cannot carry `least_bits`.
    pub(super) fn demodulate(
        &mut self,
        symbols: &ControlSymbols,
        al: u8,
        cce: u16,
        kind: SearchSpaceKind,
        least_bits: f32,
        llrs: &mut [f32],
    ) -> bool {
        self.level.vectorize(
            #[inline(always)]
            || match self.span_prbs {
                1 => self.demodulate_spans::<1>(symbols, al.into(), cce.into(), kind, least_bits, llrs),
                2 => self.demodulate_spans::<2>(symbols, al.into(), cce.into(), kind, least_bits, llrs),
                3 => self.demodulate_spans::<3>(symbols, al.into(), cce.into(), kind, least_bits, llrs),
                _ => self.demodulate_spans::<6>(symbols, al.into(), cce.into(), kind, least_bits, llrs),
            },
        )
    }

    #[inline(always)]
    fn demodulate_spans<const PRBS: usize>(
        &mut self,
        symbols: &ControlSymbols,
        al: usize,
        cce: usize,
        kind: SearchSpaceKind,
        least_bits: f32,
        llrs: &mut [f32],
    ) -> bool {
        let duration = usize::from(self.coreset.symbols);
        let (cce_prbs, coreset_prbs) = (6 / duration, self.soft.len() / duration);
        let Some(columns) = self.columns[al.ilog2() as usize].get(cce * cce_prbs..(cce + al) * cce_prbs) else {
            return false;
        };
        let row =
            |l: usize, span: &Span| symbols.at_prb(self.first_symbol + l, usize::from(self.coreset.prb + span.prb));

        let (mut signal, mut noise, share) = ([0.0; 16], [0.0; 16], (cce_prbs as f32).recip());
        for column in columns {
            let span = &mut self.spans[usize::from(column.prb) / PRBS];
            if span.fit.is_none() {
                let rows = (0..duration).map(|l| (row(l, span), read_word(&self.dmrs[l], 6 * usize::from(span.prb))));
                span.fit = Some(self.estimator.fit::<PRBS>(rows));
            }
            if let Some(fit) = &span.fit {
                signal[usize::from(column.cce % 16)] += fit.signal * share;
                noise[usize::from(column.cce % 16)] += fit.noise * share;
            }
        }
        let Some(scales) = scales(&signal[..al], &noise[..al], (3 * PRBS * duration) as f32, least_bits) else {
            return false;
        };

        for column in columns {
            let index = usize::from(column.prb) / PRBS;
            let span = &mut self.spans[index];
            if let (Some(fit), false) = (&span.fit, span.equalised) {
                let rows = self.soft.chunks_mut(coreset_prbs).enumerate();
                self.estimator.equalise::<PRBS>(fit, rows.map(|(l, soft)| (row(l, span), &mut soft[index * PRBS..])));
                span.equalised = true;
            }
        }
        let llrs = &mut llrs[..al * BITS_PER_CCE];
        let regs = llrs.as_chunks_mut::<{ 2 * DATA_PER_REG }>().0;
        for (regs, soft) in regs.chunks_mut(columns.len()).zip(self.soft.chunks(coreset_prbs)) {
            for (reg, column) in regs.iter_mut().zip(columns) {
                let soft: [f32; 2 * DATA_PER_REG] = bytemuck::cast(soft[usize::from(column.prb)]);
                let scale = scales[usize::from(column.cce % 16)];
                reg.iter_mut().zip(soft).for_each(|(llr, soft)| *llr = soft * scale);
            }
        }
        for (llr, sign) in llrs.iter_mut().zip(&self.signs[usize::from(kind == SearchSpaceKind::UeSpecific)]) {
            // Written so that NaN does not get through.
            let capped = if *llr < MAX_LLR { *llr } else { MAX_LLR };
            *llr = sign * if capped > -MAX_LLR { capped } else { -MAX_LLR };
        }
        true
    }
}

/// What turns each CCE's equalised elements into LLRs, unless the CCEs cannot carry `least_bits` together.
#[inline(always)]
fn scales(signal: &[f32], noise: &[f32], pilots_per_span: f32, least_bits: f32) -> Option<[f32; 16]> {
    // Above 30 dB the noise estimate is only the model's error.
    let floor = 1e-3 * signal.iter().sum::<f32>() / signal.len() as f32;
    let limit = INTERFERED * noise.iter().fold(f32::MAX, |least, &noise| least.min(noise)).max(floor);
    let quiet = noise.iter().filter(|&&noise| noise <= limit);
    let (sum, count) = quiet.fold((0.0, 0.0), |(sum, count), noise| (sum + noise, count + 1.0));
    let common = (sum / count as f32).max(floor);

    let (mut scales, mut snr, mut bits) = ([0.0; 16], 0.0, 0.0);
    for ((scale, signal), &noise) in scales.iter_mut().zip(signal).zip(noise) {
        *scale = if noise <= limit { common } else { noise }.recip();
        snr += signal * *scale;
        // The tangent to the capacity at 0: an upper bound, in which the estimates' errors cancel.
        bits += (signal * *scale * (BITS_PER_CCE / 2) as f32 * std::f32::consts::LOG2_E).min(BITS_PER_CCE as f32);
    }
    // The channel estimate shrinks to its Wiener value, and its error adds to the noise.
    let snr = pilots_per_span * snr / signal.len() as f32;
    let weight = snr / (snr + 1.0);
    let gain = 2.0 * std::f32::consts::SQRT_2 * weight / (1.0 + 2.0 * weight / pilots_per_span);
    (bits > least_bits && gain.is_finite()).then(|| scales.map(|scale| scale * gain))
}
