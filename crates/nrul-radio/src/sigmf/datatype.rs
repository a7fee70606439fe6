//! SigMF's `core:datatype`: how a sample lies in bytes.

use std::fmt;
use std::str::FromStr;

use nrul_core::Cf32;

use crate::burst::FULL_SCALE;
use crate::error::{Error, Result};

/// A complex sample format, such as `ci16_le`.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Datatype {
    scalar: Scalar,
    big_endian: bool,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
enum Scalar {
    F64,
    F32,
    I32,
    I16,
    I8,
    U32,
    U16,
    U8,
}

/// Each scalar's SigMF name and size, then what other tools call it.
const SCALARS: [(Scalar, &str, usize, &[&str]); 8] = [
    (Scalar::F64, "cf64", 8, &["fc64"]),
    (Scalar::F32, "cf32", 4, &["fc32", "cfile"]),
    (Scalar::I32, "ci32", 4, &["cs32"]),
    (Scalar::I16, "ci16", 2, &["cs16", "sc16"]),
    (Scalar::I8, "ci8", 1, &["cs8", "sc8"]),
    (Scalar::U32, "cu32", 4, &[]),
    (Scalar::U16, "cu16", 2, &[]),
    (Scalar::U8, "cu8", 1, &[]),
];

impl Datatype {
    /// Two little-endian 32-bit floats.
    pub const CF32_LE: Self = Self { scalar: Scalar::F32, big_endian: false };
    /// Two little-endian 16-bit integers.
    pub const CI16_LE: Self = Self { scalar: Scalar::I16, big_endian: false };

    /// Bytes in one complex sample.
    pub const fn size(self) -> usize {
        2 * SCALARS[self.scalar as usize].2
    }

    /// Converts whole samples, so that full scale is 1.
    pub(crate) fn decode(self, bytes: &[u8], out: &mut [Cf32]) {
        const I32_SCALE: f32 = 2_147_483_648.0;
        let out: &mut [f32] = bytemuck::cast_slice_mut(out);
        match self.scalar {
            Scalar::F64 => self.each(bytes, out, |b| f64::from_le_bytes(b) as f32),
            Scalar::F32 => self.each(bytes, out, f32::from_le_bytes),
            Scalar::I32 => self.each(bytes, out, |b| i32::from_le_bytes(b) as f32 / I32_SCALE),
            Scalar::I16 => self.each(bytes, out, |b| f32::from(i16::from_le_bytes(b)) / FULL_SCALE),
            Scalar::I8 => self.each(bytes, out, |b| f32::from(i8::from_le_bytes(b)) / 128.0),
            Scalar::U32 => self.each(bytes, out, |b| (u32::from_le_bytes(b) ^ 1 << 31) as i32 as f32 / I32_SCALE),
            Scalar::U16 => self.each(bytes, out, |b| f32::from(u16::from_le_bytes(b)) / FULL_SCALE - 1.0),
            Scalar::U8 => self.each(bytes, out, |[b]| (f32::from(b) - 127.5) / 128.0),
        }
    }

    fn each<const N: usize>(self, bytes: &[u8], out: &mut [f32], from_le: impl Fn([u8; N]) -> f32) {
        let pairs = out.iter_mut().zip(bytes.as_chunks::<N>().0);
        if self.big_endian {
            for (out, bytes) in pairs {
                *out = from_le(std::array::from_fn(|i| bytes[N - 1 - i]));
            }
        } else {
            for (out, &bytes) in pairs {
                *out = from_le(bytes);
            }
        }
    }
}

impl FromStr for Datatype {
    type Err = Error;

    fn from_str(text: &str) -> Result<Self> {
        let lower = text.trim().to_ascii_lowercase();
        let name = lower.strip_suffix("_be").or(lower.strip_suffix("_le")).unwrap_or(&lower);
        match SCALARS.iter().find(|(_, known, _, aliases)| name == *known || aliases.contains(&name)) {
            Some(&(scalar, _, size, _)) => Ok(Self { scalar, big_endian: size > 1 && lower.ends_with("_be") }),
            None => Err(Error::Refused(format!(
                "`{text}` is not a complex sample format; use one of {}, with _le or _be for the byte order",
                SCALARS.map(|(_, name, ..)| name).join(", ")
            ))),
        }
    }
}

impl fmt::Display for Datatype {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match SCALARS[self.scalar as usize] {
            (_, name, 1, _) => f.write_str(name),
            (_, name, ..) => write!(f, "{name}_{}", if self.big_endian { "be" } else { "le" }),
        }
    }
}
