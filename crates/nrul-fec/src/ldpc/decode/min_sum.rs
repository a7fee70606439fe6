//! Layered min-sum decoding of one code block (TS 38.212 5.3.2), a whole lifted row at a time.

use nrul_core::Aligned;
use nrul_core::simd::Level;

use super::signs::SignDecoder;
use super::sizes::{BLOCK_WORDS, CORE_ROWS, MAX_DEGREE};
use super::vector::{self, Kernel, LANES, Lanes, Vector};
use crate::ldpc::lifting::Edge;
use crate::ldpc::segmentation::Segmentation;

/// The soft bit whose log-likelihood ratio is 1. Positive soft bits stand for 0.
pub const SOFT_UNIT: f32 = 16.0;
/// The largest soft bit and the largest message. A column has at most 30 edges, so no sum leaves an `i16`.
pub(super) const CERTAIN: i16 = 1000;
const MAX_LIFTING: usize = 384;
const MAX_COLUMNS: usize = 68;
const MAX_EDGES: usize = 316;

/// An edge of a row in use.
#[derive(Clone, Copy, Debug)]
struct ShiftedColumn {
    column: usize,
    shift: usize,
}

/// The working memory of the decoder.
#[derive(Debug)]
pub(super) struct MinSum {
    level: Level,
    signs: Box<SignDecoder>,
    lifting: usize,
    /// The belief in each column, stored twice over so that any rotation of it is a slice.
    beliefs: Aligned<i16>,
    /// How far each column's stored belief is rotated: it stays as its latest row left it.
    rotations: [usize; MAX_COLUMNS],
    edges: Vec<ShiftedColumn>,
    degrees: Vec<usize>,
    /// From checks to bits, in the order that the rows are visited.
    messages: Aligned<i16>,
    /// From bits to the checks of the current row.
    extrinsic: Aligned<i16>,
}

impl MinSum {
    pub fn new(level: Level) -> Self {
        Self {
            level,
            signs: Box::new(SignDecoder::new()),
            lifting: 0,
            beliefs: Aligned::new(MAX_COLUMNS * 2 * MAX_LIFTING),
            rotations: [0; MAX_COLUMNS],
            edges: Vec::with_capacity(MAX_EDGES),
            degrees: Vec::with_capacity(MAX_COLUMNS),
            messages: Aligned::new(MAX_EDGES * MAX_LIFTING),
            extrinsic: Aligned::new(MAX_DEGREE * MAX_LIFTING),
        }
    }

    /// Iterates on the soft bits of d until `accept` takes the K' information bits, which are left in `bits`.
    ///
    /// Soft bits past the end of `soft` are unknown. False if `max_iterations` did not suffice.
    pub fn decode(
        &mut self,
        code: &Segmentation,
        soft: &[i16],
        max_iterations: u32,
        bits: &mut [u64; BLOCK_WORDS],
        accept: &dyn Fn(&[u64]) -> bool,
    ) -> bool {
        vector::run(self.level, Decoding { decoder: self, code, soft, max_iterations, bits, accept })
    }

    #[inline(always)]
    fn vectors(&self) -> usize {
        self.lifting.div_ceil(LANES)
    }

    #[inline(always)]
    fn stride(&self) -> usize {
        2 * LANES * self.vectors()
    }

    /// Where bit `shift` of a column lies in `beliefs`, followed by the rest of the column.
    #[inline(always)]
    fn position(&self, ShiftedColumn { column, shift }: ShiftedColumn) -> usize {
        let rotation = self.rotations[column];
        column * self.stride() + if shift >= rotation { shift - rotation } else { shift + self.lifting - rotation }
    }

    #[inline(always)]
    fn load(&mut self, code: &Segmentation, soft: &[i16]) {
        let (z, graph) = (code.lifting().get(), code.graph());
        self.lifting = z;
        self.rotations.fill(0);
        self.edges.clear();
        self.degrees.clear();
        let (core_columns, stride) = (graph.info_columns() + CORE_ROWS, self.stride());
        let received = |column: usize| {
            let rest = column.checked_sub(2).and_then(|sent| soft.get(sent * z..)).unwrap_or(&[]);
            &rest[..rest.len().min(z)]
        };
        for column in 0..graph.columns() {
            let received = received(column);
            // A row whose own parity was never received tells nothing.
            if column >= core_columns && received.iter().fold(0, |any, soft| any | soft) == 0 {
                continue;
            }
            let belief = &mut self.beliefs[column * stride..][..stride];
            belief[..received.len()].copy_from_slice(received);
            belief[received.len()..z].fill(0);
            let filler = code.k_prime().saturating_sub(column * z).min(z)..code.k().saturating_sub(column * z).min(z);
            belief[filler].fill(2 * CERTAIN);
            belief.copy_within(..z, z);
            if let Some(row) = column.checked_sub(graph.info_columns()) {
                // Row 1 goes first: it alone has a single punctured column, which row 0 then builds on.
                let row = if row < 2 { 1 - row } else { row };
                let shifted = |edge: &Edge| ShiftedColumn { column: edge.column(), shift: edge.shift(code.lifting()) };
                self.edges.extend(graph.rows()[row].iter().map(shifted));
                self.degrees.push(graph.rows()[row].len());
            }
        }
    }

    /// In the `FIRST` iteration no check has sent a message, so the stored ones are not read.
    #[inline(always)]
    fn iterate<V: Vector, const FIRST: bool>(&mut self) {
        let mut first = 0;
        for row in 0..self.degrees.len() {
            self.update_row::<V, FIRST>(first, self.degrees[row]);
            first += self.degrees[row];
        }
    }

    #[inline(always)]
    fn update_row<V: Vector, const FIRST: bool>(&mut self, first: usize, degree: usize) {
        let (z, vectors, stride) = (self.lifting, self.vectors(), self.stride());
        let (mut reads, mut writes) = ([0; MAX_DEGREE], [0; MAX_DEGREE]);
        for index in 0..degree {
            let edge = self.edges[first + index];
            reads[index] = self.position(edge);
            writes[index] = edge.column * stride;
            self.rotations[edge.column] = edge.shift;
        }
        let messages = &mut self.messages.as_chunks_mut::<LANES>().0[first * vectors..];
        let (beliefs, extrinsics) = (&mut self.beliefs[..], self.extrinsic.as_chunks_mut::<LANES>().0);
        let mut checks = [Checks::<V>::empty(); MAX_LIFTING / LANES];
        for (vector, checks) in checks[..vectors].iter_mut().enumerate() {
            let mut running = Checks::empty();
            let edges = messages[vector * degree..].iter().zip(&mut extrinsics[vector * degree..]);
            for (read, (message, extrinsic)) in reads[..degree].iter().zip(edges) {
                let belief = V::load(lanes(beliefs, read + vector * LANES));
                let to_check = if FIRST { belief } else { belief.sub(V::load(message)) };
                running.take(to_check);
                to_check.store(extrinsic);
            }
            *checks = running;
        }
        // Downwards, so that the second copy overwrites what the last vector spills past the end of the first.
        for (vector, &checks) in checks[..vectors].iter().enumerate().rev() {
            let (least, second) = (corrected(checks.least), corrected(checks.second));
            let edges = messages[vector * degree..].iter_mut().zip(&extrinsics[vector * degree..]);
            for (write, (message, extrinsic)) in writes[..degree].iter().zip(edges) {
                let to_check = V::load(extrinsic);
                let to_bit = to_check.abs().if_equal(checks.least, second, least).negate_by(checks.signs.xor(to_check));
                let belief = to_check.add(to_bit);
                to_bit.store(message);
                belief.store(lanes_mut(beliefs, write + vector * LANES));
                belief.store(lanes_mut(beliefs, write + vector * LANES + z));
            }
        }
    }

    #[inline(always)]
    fn core_checks_hold<V: Vector>(&self) -> bool {
        let mut first = 0;
        for &degree in &self.degrees[..CORE_ROWS] {
            let mut signs = [V::splat(0); MAX_LIFTING / LANES];
            let signs = &mut signs[..self.vectors()];
            for &edge in &self.edges[first..first + degree] {
                let column = self.beliefs[self.position(edge)..].as_chunks().0;
                for (signs, belief) in signs.iter_mut().zip(column) {
                    *signs = signs.xor(V::load(belief));
                }
            }
            for (vector, signs) in signs.iter().enumerate() {
                if signs.negatives() << LANES.saturating_sub(self.lifting - vector * LANES) != 0 {
                    return false;
                }
            }
            first += degree;
        }
        true
    }

    /// Packs the signs of the first `count` beliefs. False if too many are undecided: zeros would pass any CRC.
    #[inline(always)]
    fn decide<V: Vector>(&self, count: usize, bits: &mut [u64; BLOCK_WORDS]) -> bool {
        let (z, mut undecided) = (self.lifting, 0);
        for column in 0..count.div_ceil(z) {
            let (start, len) = (self.position(ShiftedColumn { column, shift: 0 }), z.min(count - column * z));
            for at in (0..len).step_by(LANES) {
                let (belief, used) = (V::load(lanes(&self.beliefs, start + at)), LANES.min(len - at));
                undecided += (belief.abs().sub(V::splat(1)).negatives() << (LANES - used)).count_ones();
                nrul_core::bits::write_word(bits, column * z + at, belief.negatives().into(), used);
            }
        }
        undecided <= 1
    }
}

/// One call of [`MinSum::decode`].
struct Decoding<'a> {
    decoder: &'a mut MinSum,
    code: &'a Segmentation,
    soft: &'a [i16],
    max_iterations: u32,
    bits: &'a mut [u64; BLOCK_WORDS],
    accept: &'a dyn Fn(&[u64]) -> bool,
}

impl Kernel for Decoding<'_> {
    type Output = bool;

    #[inline(always)]
    fn run<V: Vector>(self) -> bool {
        let Self { decoder, code, soft, max_iterations, bits, accept } = self;
        if decoder.signs.decode::<V>(code, soft, bits) && accept(bits) {
            return true;
        }

        decoder.load(code, soft);
        for iteration in 1..=max_iterations {
            if iteration == 1 {
                decoder.iterate::<V, true>();
            } else {
                decoder.iterate::<V, false>();
            }
            let settled = iteration == max_iterations || decoder.core_checks_hold::<V>();
            if settled && decoder.decide::<V>(code.k_prime(), bits) && accept(bits) {
                return true;
            }
        }
        false
    }
}

/// What the checks of a vector have heard from their bits.
#[derive(Clone, Copy)]
struct Checks<V> {
    least: V,
    second: V,
    signs: V,
}

impl<V: Vector> Checks<V> {
    #[inline(always)]
    fn empty() -> Self {
        Self { least: V::splat(CERTAIN), second: V::splat(CERTAIN), signs: V::splat(0) }
    }

    #[inline(always)]
    fn take(&mut self, from_bit: V) {
        let size = from_bit.abs();
        self.second = self.second.min(self.least.max(size));
        self.least = self.least.min(size);
        self.signs = self.signs.xor(from_bit);
    }
}

/// The minimum overstates the sum-product rule: by half when it is small, and by a constant when it is large.
#[inline(always)]
fn corrected<V: Vector>(minimum: V) -> V {
    const OFFSET: i16 = (0.56 * SOFT_UNIT) as i16;
    minimum.half().max(minimum.sub(V::splat(OFFSET)))
}

#[inline(always)]
fn lanes(values: &[i16], at: usize) -> &Lanes {
    values[at..at + LANES].try_into().expect("the range has that length")
}

#[inline(always)]
fn lanes_mut(values: &mut [i16], at: usize) -> &mut Lanes {
    (&mut values[at..at + LANES]).try_into().expect("the range has that length")
}
