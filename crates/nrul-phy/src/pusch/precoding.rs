//! Precoding (TS 38.211 6.3.1.5).

use arrayvec::ArrayVec;
use nrul_core::Cf32;
use nrul_core::simd::Level;

use crate::PduError;
use crate::pdu::PuschPdu;
use crate::shared_channel::MAX_LAYERS;

// A matrix is its rows, one for each port. The entries are 0, + and - for 1 and -1, and j and J for j and -j.

/// Table 6.3.1.5-1.
const ONE_ON_TWO: [&str; 6] = ["+ 0", "0 +", "+ +", "+ -", "+ j", "+ J"];
/// Table 6.3.1.5-2.
#[rustfmt::skip]
const ONE_ON_FOUR_PRECODED: [&str; 28] = [
    "+ 0 0 0", "0 + 0 0", "0 0 + 0", "0 0 0 +", "+ 0 + 0", "+ 0 - 0", "+ 0 j 0", "+ 0 J 0",
    "0 + 0 +", "0 + 0 -", "0 + 0 j", "0 + 0 J", "+ + + -", "+ + j j", "+ + - +", "+ + J J",
    "+ j + j", "+ j j +", "+ j - J", "+ j J -", "+ - + +", "+ - j J", "+ - - -", "+ - J j",
    "+ J + J", "+ J j -", "+ J - j", "+ J J +",
];
/// Table 6.3.1.5-3.
#[rustfmt::skip]
const ONE_ON_FOUR: [&str; 28] = [
    "+ 0 0 0", "0 + 0 0", "0 0 + 0", "0 0 0 +", "+ 0 + 0", "+ 0 - 0", "+ 0 j 0", "+ 0 J 0",
    "0 + 0 +", "0 + 0 -", "0 + 0 j", "0 + 0 J", "+ + + +", "+ + j j", "+ + - -", "+ + J J",
    "+ j + j", "+ j j -", "+ j - J", "+ j J +", "+ - + -", "+ - j J", "+ - - +", "+ - J j",
    "+ J + J", "+ J j +", "+ J - j", "+ J J -",
];
/// Table 6.3.1.5-4.
const TWO_ON_TWO: [&str; 3] = ["+0 0+", "++ +-", "++ jJ"];
/// Table 6.3.1.5-5.
#[rustfmt::skip]
const TWO_ON_FOUR: [&str; 22] = [
    "+0 0+ 00 00", "+0 00 0+ 00", "+0 00 00 0+", "00 +0 0+ 00",
    "00 +0 00 0+", "00 00 +0 0+", "+0 0+ +0 0J", "+0 0+ +0 0j",
    "+0 0+ J0 0+", "+0 0+ J0 0-", "+0 0+ -0 0J", "+0 0+ -0 0j",
    "+0 0+ j0 0+", "+0 0+ j0 0-", "++ ++ +- +-", "++ ++ jJ jJ",
    "++ jj +- jJ", "++ jj jJ -+", "++ -- +- -+", "++ -- jJ Jj",
    "++ JJ +- Jj", "++ JJ jJ +-",
];
/// Table 6.3.1.5-6.
#[rustfmt::skip]
const THREE_ON_FOUR: [&str; 7] = [
    "+00 0+0 00+ 000", "+00 0+0 +00 00+", "+00 0+0 -00 00+", "+++ +-+ ++- +--",
    "+++ +-+ jjJ jJJ", "+++ -+- ++- -++", "+++ -+- jjJ Jjj",
];
/// Table 6.3.1.5-7.
#[rustfmt::skip]
const FOUR_ON_FOUR: [&str; 5] = [
    "+000 0+00 00+0 000+", "++00 00++ +-00 00+-", "++00 00++ jJ00 00jJ", "++++ +-+- ++-- +--+",
    "++++ +-+- jjJJ jJJj",
];

/// The matrix W, from layers to antenna ports.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Precoder {
    entries: [[u8; MAX_LAYERS]; MAX_LAYERS],
    scale: f32,
    ports: u8,
}

impl Precoder {
    #[inline]
    pub(super) fn new(pdu: &PuschPdu) -> Result<Self, PduError> {
        let ports = pdu.antenna_ports;
        let Some(tpmi) = pdu.tpmi else {
            PduError::check(ports == pdu.layers, "antenna_ports", "must equal layers when there is no tpmi")?;
            return Ok(Self { entries: [*b"+000", *b"0+00", *b"00+0", *b"000+"], scale: 1.0, ports });
        };
        let table: &[&str] = match (pdu.layers, ports) {
            (1, 2) => &ONE_ON_TWO,
            (1, 4) if pdu.transform_precoding => &ONE_ON_FOUR_PRECODED,
            (1, 4) => &ONE_ON_FOUR,
            (2, 2) => &TWO_ON_TWO,
            (2, 4) => &TWO_ON_FOUR,
            (3, 4) => &THREE_ON_FOUR,
            (4, 4) => &FOUR_ON_FOUR,
            _ => return Err(PduError::of("antenna_ports", ports, "has no tpmi for these layers; use 2 or 4")),
        };
        PduError::check_range("tpmi", usize::from(tpmi), 0..=table.len() - 1)?;
        let mut entries = [[b'0'; MAX_LAYERS]; MAX_LAYERS];
        for (row, text) in
            entries.iter_mut().zip(table[usize::from(tpmi)].as_bytes().chunks(usize::from(pdu.layers) + 1))
        {
            for (entry, &letter) in row.iter_mut().zip(&text[..pdu.layers.into()]) {
                *entry = letter;
            }
        }
        // Every table scales to a total power of 1, or less where that would give a port more than its share.
        let nonzero = entries.as_flattened().iter().filter(|&&entry| entry != b'0').count();
        Ok(Self { entries, scale: (nonzero.max(ports.into()) as f32).sqrt().recip(), ports })
    }

    /// The antenna ports.
    #[inline]
    pub fn ports(&self) -> usize {
        self.ports.into()
    }

    /// The entry of W, with its scale, for a port and a layer that the PDU has.
    #[inline]
    pub fn weight(&self, port: usize, layer: usize) -> Cf32 {
        self.unit(port, layer) * self.scale
    }

    /// The entry without the scale.
    #[inline]
    pub(super) fn unit(&self, port: usize, layer: usize) -> Cf32 {
        match self.entries[port][layer] {
            b'+' => Cf32::new(1.0, 0.0),
            b'-' => Cf32::new(-1.0, 0.0),
            b'j' => Cf32::new(0.0, 1.0),
            b'J' => Cf32::new(0.0, -1.0),
            _ => Cf32::ZERO,
        }
    }

    /// The magnitude of the entries that are not 0.
    #[inline]
    pub(super) fn scale(&self) -> f32 {
        self.scale
    }

    /// What a port sends, if anything.
    #[inline]
    pub(super) fn feed(&self, port: usize) -> Option<Feed> {
        Some(match &self.entries[port] {
            b"+000" => Feed::Layer(0),
            b"0+00" => Feed::Layer(1),
            b"00+0" => Feed::Layer(2),
            b"000+" => Feed::Layer(3),
            b"0000" => return None,
            _ => Feed::Mix,
        })
    }

    /// Writes a port's sum of `layers`, without the scale. The layers follow each other, each as long as `out`.
    pub(super) fn mix(&self, level: Level, port: usize, layers: &[Cf32], out: &mut [Cf32]) {
        let used = (0..MAX_LAYERS).filter(|&layer| self.entries[port][layer] != b'0');
        let terms: ArrayVec<_, MAX_LAYERS> =
            used.map(|layer| (self.unit(port, layer), &layers[layer * out.len()..])).collect();
        // The weights of a row are all real or all imaginary, so at most the sum is turned.
        let turned = terms.iter().any(|(weight, _)| weight.im != 0.0);
        let term = |i: usize| (terms[i].0.re + terms[i].0.im, bytemuck::cast_slice(terms[i].1));
        let out = bytemuck::cast_slice_mut(out);
        level.vectorize(
            #[inline(always)]
            || match terms.len() {
                1 => sum([term(0)], turned, out),
                2 => sum([term(0), term(1)], turned, out),
                3 => sum([term(0), term(1), term(2)], turned, out),
                _ => sum([term(0), term(1), term(2), term(3)], turned, out),
            },
        );
    }
}

/// The sum of `terms`, each with its sign, times j if `turned`.
#[inline(always)]
fn sum<const N: usize>(mut terms: [(f32, &[f32]); N], turned: bool, out: &mut [f32]) {
    for (_, values) in &mut terms {
        *values = &values[..out.len()];
    }
    for (i, out) in out.iter_mut().enumerate() {
        *out = terms[0].0 * terms[0].1[i];
        for (sign, values) in &terms[1..] {
            *out += sign * values[i];
        }
    }
    if turned {
        for value in bytemuck::cast_slice_mut::<_, [u8; 8]>(out) {
            // As one word, so that the swap vectorises: the imaginary part, negated, becomes the real one.
            *value =
                (u64::from_ne_bytes(*value).rotate_left(32) ^ bytemuck::cast::<_, u64>([-0f32, 0.0])).to_ne_bytes();
        }
    }
}

/// A row of W.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Feed {
    /// One layer, unturned.
    Layer(usize),
    Mix,
}
