//! Layered min-sum decoding of one code block (TS 38.212 5.3.2), a whole lifted row at a time.

use nrul_core::simd::Level;

use super::SOFT_UNIT;
use crate::ldpc::{Edge, Segmentation};

const LANES: usize = 32;
type Lanes = [i16; LANES];

/// The largest soft bit and the largest message. A column has at most 30 edges, so no sum leaves an `i16`.
pub(super) const CERTAIN: i16 = 1000;
/// The rows that every code rate uses. Each later row brings one parity column of its own.
const CORE_ROWS: usize = 4;
const MAX_LIFTING: usize = 384;
const MAX_COLUMNS: usize = 68;
const MAX_EDGES: usize = 316;
const MAX_DEGREE: usize = 19;
/// Words in the information bits of the largest block.
pub(super) const BLOCK_WORDS: usize = 8448 / 64;

/// An edge of a row in use.
#[derive(Clone, Copy, Debug)]
struct Link {
    column: usize,
    shift: usize,
}

/// The working memory of the decoder.
#[derive(Clone, Debug)]
pub(super) struct MinSum {
    level: Level,
    lifting: usize,
    /// The belief in each column, stored twice over so that any rotation of it is a slice.
    beliefs: Vec<i16>,
    /// How far each column's stored belief is rotated: it stays as its latest row left it.
    rotations: [usize; MAX_COLUMNS],
    links: Vec<Link>,
    degrees: Vec<usize>,
    /// From checks to bits, in the order that the rows are visited.
    messages: Vec<Lanes>,
    /// From bits to the checks of the current row.
    extrinsic: Vec<Lanes>,
}

impl MinSum {
    pub fn new(level: Level) -> Self {
        const VECTORS: usize = MAX_LIFTING / LANES;
        Self {
            level,
            lifting: 0,
            beliefs: vec![0; MAX_COLUMNS * 2 * MAX_LIFTING],
            rotations: [0; MAX_COLUMNS],
            links: Vec::with_capacity(MAX_EDGES),
            degrees: Vec::with_capacity(MAX_COLUMNS),
            messages: vec![[0; LANES]; MAX_EDGES * VECTORS],
            extrinsic: vec![[0; LANES]; MAX_DEGREE * VECTORS],
        }
    }

    /// Iterates on the soft bits of d until `accept` takes the K' information bits, which are left in `bits`.
    ///
    /// Soft bits past the end of `soft` are unknown. Returns the iterations used.
    pub fn decode(
        &mut self,
        code: &Segmentation,
        soft: &[i16],
        max_iterations: u32,
        bits: &mut [u64; BLOCK_WORDS],
        accept: &dyn Fn(&[u64]) -> bool,
    ) -> Option<u32> {
        self.level.vectorize(
            #[inline(always)]
            || {
                self.load(code, soft);
                for iteration in 1..=max_iterations {
                    self.iterate();
                    let settled = iteration == max_iterations || self.core_checks_hold();
                    if settled && self.decide(code.k_prime(), bits) && accept(bits) {
                        return Some(iteration);
                    }
                }
                None
            },
        )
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
    fn position(&self, Link { column, shift }: Link) -> usize {
        let rotation = self.rotations[column];
        column * self.stride() + if shift >= rotation { shift - rotation } else { shift + self.lifting - rotation }
    }

    #[inline(always)]
    fn load(&mut self, code: &Segmentation, soft: &[i16]) {
        let (z, graph) = (code.lifting().get(), code.graph());
        self.lifting = z;
        self.rotations.fill(0);
        self.links.clear();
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
            belief.fill(0);
            belief[..received.len()].copy_from_slice(received);
            let filler = code.k_prime().saturating_sub(column * z).min(z)..code.k().saturating_sub(column * z).min(z);
            belief[filler].fill(2 * CERTAIN);
            belief.copy_within(..z, z);
            if let Some(row) = column.checked_sub(graph.info_columns()) {
                let link = |edge: &Edge| Link { column: edge.column(), shift: edge.shift(code.lifting()) };
                self.links.extend(graph.rows()[row].iter().map(link));
                self.degrees.push(graph.rows()[row].len());
            }
        }
        let used = self.links.len() * self.vectors();
        self.messages[..used].fill([0; LANES]);
    }

    #[inline(always)]
    fn iterate(&mut self) {
        let mut first = 0;
        for row in 0..self.degrees.len() {
            self.update_row(first, self.degrees[row]);
            first += self.degrees[row];
        }
    }

    #[inline(always)]
    fn update_row(&mut self, first: usize, degree: usize) {
        let (z, vectors, stride) = (self.lifting, self.vectors(), self.stride());
        let (mut reads, mut writes) = ([0; MAX_DEGREE], [0; MAX_DEGREE]);
        for edge in 0..degree {
            let link = self.links[first + edge];
            (reads[edge], writes[edge]) = (self.position(link), link.column * stride);
            self.rotations[link.column] = link.shift;
        }
        let messages = &mut self.messages[first * vectors..][..degree * vectors];
        let (beliefs, extrinsics) = (&mut self.beliefs[..], &mut self.extrinsic[..degree * vectors]);
        let mut checks = [Checks::EMPTY; MAX_LIFTING / LANES];
        for (vector, checks) in checks[..vectors].iter_mut().enumerate() {
            let mut running = Checks::EMPTY;
            let edges = messages[vector * degree..].iter().zip(&mut extrinsics[vector * degree..]);
            for (read, (&message, extrinsic)) in reads[..degree].iter().zip(edges) {
                let belief = *lanes(beliefs, read + vector * LANES);
                let to_check = each(|i| belief[i].wrapping_sub(message[i]));
                running.take(to_check);
                *extrinsic = to_check;
            }
            *checks = running;
        }
        // Downwards, so that the second copy overwrites what the last vector spills past the end of the first.
        for (vector, &checks) in checks[..vectors].iter().enumerate().rev() {
            let (least, second) = (corrected(checks.least), corrected(checks.second));
            let edges = messages[vector * degree..].iter_mut().zip(&extrinsics[vector * degree..]);
            for (write, (message, &to_check)) in writes[..degree].iter().zip(edges) {
                let to_bit = each(|i| {
                    let size = if to_check[i].wrapping_abs() == checks.least[i] { second[i] } else { least[i] };
                    if checks.signs[i] ^ to_check[i] < 0 { size.wrapping_neg() } else { size }
                });
                let belief = each(|i| to_check[i].wrapping_add(to_bit[i]));
                *message = to_bit;
                beliefs[write + vector * LANES..][..LANES].copy_from_slice(&belief);
                beliefs[write + vector * LANES + z..][..LANES].copy_from_slice(&belief);
            }
        }
    }

    #[inline(always)]
    fn core_checks_hold(&self) -> bool {
        let mut first = 0;
        for &degree in &self.degrees[..CORE_ROWS] {
            for at in (0..self.lifting).step_by(LANES) {
                let mut signs = [0; LANES];
                for &link in &self.links[first..first + degree] {
                    let belief = lanes(&self.beliefs, self.position(link) + at);
                    signs = each(|i| signs[i] ^ belief[i]);
                }
                if mask(&signs, |sign| sign < 0) << LANES.saturating_sub(self.lifting - at) != 0 {
                    return false;
                }
            }
            first += degree;
        }
        true
    }

    /// Packs the signs of the first `count` beliefs. False if too many are undecided: zeros would pass any CRC.
    #[inline(always)]
    fn decide(&self, count: usize, bits: &mut [u64; BLOCK_WORDS]) -> bool {
        let (z, mut undecided) = (self.lifting, 0);
        for column in 0..count.div_ceil(z) {
            let (start, len) = (self.position(Link { column, shift: 0 }), z.min(count - column * z));
            for at in (0..len).step_by(LANES) {
                let (belief, used) = (lanes(&self.beliefs, start + at), LANES.min(len - at));
                undecided += (mask(belief, |belief| belief == 0) << (LANES - used)).count_ones();
                nrul_core::bits::write_word(bits, column * z + at, mask(belief, |belief| belief < 0).into(), used);
            }
        }
        undecided <= 1
    }
}

/// What the checks of a vector have heard from their bits.
#[derive(Clone, Copy)]
struct Checks {
    least: Lanes,
    second: Lanes,
    signs: Lanes,
}

impl Checks {
    const EMPTY: Self = Self { least: [CERTAIN; LANES], second: [CERTAIN; LANES], signs: [0; LANES] };

    #[inline(always)]
    fn take(&mut self, from_bit: Lanes) {
        let size = each(|i| from_bit[i].wrapping_abs());
        self.second = each(|i| self.second[i].min(self.least[i].max(size[i])));
        self.least = each(|i| self.least[i].min(size[i]));
        self.signs = each(|i| self.signs[i] ^ from_bit[i]);
    }
}

/// The minimum overstates the sum-product rule: by half when it is small, and by a constant when it is large.
#[inline(always)]
fn corrected(minimum: Lanes) -> Lanes {
    const OFFSET: i16 = (0.56 * SOFT_UNIT) as i16;
    each(|i| (minimum[i] >> 1).max(minimum[i].wrapping_sub(OFFSET)))
}

#[inline(always)]
fn each(lane: impl Fn(usize) -> i16) -> Lanes {
    let mut out = [0; LANES];
    for (i, out) in out.iter_mut().enumerate() {
        *out = lane(i);
    }
    out
}

#[inline(always)]
fn lanes(values: &[i16], at: usize) -> &Lanes {
    values[at..].first_chunk().expect("columns are padded to whole vectors")
}

#[inline(always)]
fn mask(values: &Lanes, test: impl Fn(i16) -> bool) -> u32 {
    let mut mask = 0;
    for (i, &value) in values.iter().enumerate() {
        mask |= u32::from(test(value)) << i;
    }
    mask
}
