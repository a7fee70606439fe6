//! The arithmetic of successive cancellation, as plain loops that the caller's vector level widens.

/// Sums over a run of LLRs are kept in this many lanes.
const LANES: usize = 16;
const SIGN: u32 = 1 << 31;

/// Calls `$run::<W>` with the widest chunk that divides `$len`, a power of two. Only the widest repeats.
macro_rules! by_width {
    ($len:expr, $run:ident($($argument:expr),*)) => {
        match $len {
            1 => $run::<1>($($argument),*),
            2 => $run::<2>($($argument),*),
            4 => $run::<4>($($argument),*),
            8 => $run::<8>($($argument),*),
            _ => $run::<LANES>($($argument),*),
        }
    };
}

/// The LLRs of a node's first half, by the min-sum rule.
#[inline(always)]
pub(super) fn first_half(parent: &[f32], child: &mut [f32]) {
    #[inline(always)]
    fn run<const W: usize>(parent: &[f32], child: &mut [f32]) {
        let child = if W < LANES { &mut child[..W] } else { child };
        let (a, b) = parent[..2 * child.len()].split_at(child.len());
        for ((out, a), b) in child.as_chunks_mut::<W>().0.iter_mut().zip(a.as_chunks::<W>().0).zip(b.as_chunks::<W>().0)
        {
            let (a, b) = (*a, *b);
            for i in 0..W {
                let (a, b) = (a[i].to_bits(), b[i].to_bits());
                out[i] = f32::from_bits((a & !SIGN).min(b & !SIGN) | (a ^ b) & SIGN);
            }
        }
    }
    by_width!(child.len(), run(parent, child));
}

/// The LLRs of a node's second half, once the first is known to be the bits of `bits` from `at`.
#[inline(always)]
pub(super) fn second_half(parent: &[f32], bits: &[u64; 16], at: usize, child: &mut [f32]) {
    #[inline(always)]
    fn run<const W: usize>(parent: &[f32], bits: &[u64; 16], mut at: usize, child: &mut [f32]) {
        let child = if W < LANES { &mut child[..W] } else { child };
        let (a, b) = parent[..2 * child.len()].split_at(child.len());
        for ((out, a), b) in child.as_chunks_mut::<W>().0.iter_mut().zip(a.as_chunks::<W>().0).zip(b.as_chunks::<W>().0)
        {
            let (a, b, known) = (*a, *b, (bits[at / 64 % 16] >> (at % 64)) as u32);
            for i in 0..W {
                out[i] = b[i] + f32::from_bits(a[i].to_bits() ^ (known << (31 - i)) & SIGN);
            }
            at += W;
        }
    }
    by_width!(child.len(), run(parent, bits, at, child));
}

/// What it costs to call all of `llrs` 0, and to call them all 1.
#[inline(always)]
pub(super) fn costs(llrs: &[f32]) -> [f32; 2] {
    #[inline(always)]
    fn run<const W: usize>(llrs: &[f32]) -> [f32; 2] {
        let (mut zeros, mut ones) = ([0.0; W], [0.0; W]);
        let llrs = if W < LANES { &llrs[..W] } else { llrs };
        for chunk in llrs.as_chunks::<W>().0 {
            for i in 0..W {
                zeros[i] -= if chunk[i] < 0.0 { chunk[i] } else { 0.0 };
                ones[i] += if chunk[i] > 0.0 { chunk[i] } else { 0.0 };
            }
        }
        [total(zeros), total(ones)]
    }
    by_width!(llrs.len(), run(llrs))
}

/// The smallest magnitude.
#[inline(always)]
pub(super) fn weakest(llrs: &[f32]) -> f32 {
    f32::from_bits(llrs.iter().fold(!SIGN, |least, llr| least.min(llr.to_bits() & !SIGN)))
}

/// The signs of up to 64 LLRs, first lowest.
#[inline(always)]
pub(super) fn signs(llrs: &[f32]) -> u64 {
    #[inline(always)]
    fn half(llrs: &[f32]) -> u64 {
        (0u32..).zip(llrs).fold(0, |word, (i, llr)| word | (llr.to_bits() >> 31).wrapping_shl(i)).into()
    }
    match llrs.as_chunks::<32>() {
        ([low, high], _) => half(low) | half(high) << 32,
        ([low], _) => half(low),
        (_, few) => half(few),
    }
}

/// The sum of the magnitudes, and the cost that the codeword sent is expected to have: the sum of |l| P(l is wrong).
#[inline(always)]
pub(super) fn magnitude_and_expected_cost(llrs: &[f32], ceiling: f32) -> (f32, f32) {
    let (mut magnitude, mut cost) = ([0.0; LANES], [0.0; LANES]);
    for chunk in llrs.as_chunks::<LANES>().0 {
        for i in 0..LANES {
            let size = if chunk[i].abs() < ceiling { chunk[i].abs() } else { 0.0 };
            // (1 - |l| / 10)^6 / 2 is within 0.012 of 1 / (1 + e^|l|).
            let base = 1.0 - 0.1 * size;
            let cube = if base > 0.0 { base * base * base } else { 0.0 };
            magnitude[i] += size;
            cost[i] += size * cube * cube;
        }
    }
    (total(magnitude), 0.5 * total(cost))
}

#[inline(always)]
fn total<const W: usize>(mut lanes: [f32; W]) -> f32 {
    let mut width = W / 2;
    while width > 0 {
        for i in 0..width {
            lanes[i] += lanes[i + width];
        }
        width /= 2;
    }
    lanes[0]
}

/// Multiplies the bits of `words`, a power of two of them, by G_N. It is its own inverse.
#[inline(always)]
pub(super) fn transform(words: &mut [u64]) {
    const FIRST_HALVES: [u64; 6] = [
        0x5555_5555_5555_5555,
        0x3333_3333_3333_3333,
        0x0f0f_0f0f_0f0f_0f0f,
        0x00ff_00ff_00ff_00ff,
        0x0000_ffff_0000_ffff,
        0x0000_0000_ffff_ffff,
    ];
    for word in words.iter_mut() {
        for (stage, mask) in FIRST_HALVES.into_iter().enumerate() {
            *word ^= *word >> (1 << stage) & mask;
        }
    }
    let mut half = 1;
    while half < words.len() {
        for i in (0..words.len()).filter(|i| i & half == 0) {
            words[i] ^= words[i + half];
        }
        half *= 2;
    }
}
