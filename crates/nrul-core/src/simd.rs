//! The vector instruction level, chosen at run time.
//!
//! Every kernel is picked by [`dispatch!`]: directly if it is written in intrinsics, or through [`Level::vectorize`]
//! if it is plain loops.

use std::fmt;
use std::sync::OnceLock;

/// Calls the first kernel whose [`Isa`] a [`Level`] includes and whose guard holds, or else the portable one.
///
/// The `unsafe` is the caller's promise that each kernel needs nothing but the instructions of its arm. The arms of an
/// [`Isa`] exist on x86-64 only. An arm named `Neon` may come before them, and exists on AArch64 only.
///
/// ```
/// use nrul_core::simd::{Level, dispatch};
///
/// let (bits, mask) = (0b11, 0b1010);
/// // SAFETY: the AVX2 level includes BMI2.
/// let spread = dispatch!(Level::selected(), unsafe { Avx2 => std::arch::x86_64::_pdep_u64(bits, mask) } else { mask });
/// assert_eq!(spread, 0b1010);
/// ```
#[doc(hidden)]
#[macro_export]
macro_rules! simd_dispatch {
    ($level:expr, unsafe { Neon $(if $guard:expr)? => $kernel:expr, $($others:tt)+ } else $portable:block) => {
        match $level {
            #[cfg(target_arch = "aarch64")]
            level if $crate::simd::Level::is_neon(level) $(&& $guard)? => {
                // SAFETY: a `Level` holds only an instruction set that was detected.
                unsafe { $kernel }
            }
            level => $crate::simd::dispatch!(level, unsafe { $($others)+ } else $portable),
        }
    };
    ($level:expr, unsafe { $($isa:ident $(if $guard:expr)? => $kernel:expr),+ $(,)? } else $portable:block) => {
        match $crate::simd::Level::isa($level) {
            $(#[cfg(target_arch = "x86_64")]
            isa if isa >= $crate::simd::Isa::$isa $(&& $guard)? => {
                // SAFETY: a `Level` holds only an instruction set that was detected, which includes those before it.
                unsafe { $kernel }
            })+
            _ => $portable,
        }
    };
}
#[doc(inline)]
pub use simd_dispatch as dispatch;

/// A family of x86-64 kernels. NEON has no place in their order: see [`Level::is_neon`].
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Isa {
    /// Plain Rust, which the compiler vectorises for the target's baseline.
    Portable,
    /// `avx2,fma,bmi1,bmi2,lzcnt,popcnt,pclmulqdq`.
    Avx2,
    /// Those, and `avx512f,avx512bw,avx512dq,avx512vl,avx512vbmi,avx512vbmi2,avx512bitalg,gfni,vpclmulqdq`.
    Avx512,
}

impl Isa {
    /// Its name in `NRUL_SIMD`.
    pub const fn name(self) -> &'static str {
        match self {
            Self::Portable => "portable",
            Self::Avx2 => "avx2",
            Self::Avx512 => "avx512",
        }
    }
}

/// The instruction sets of every architecture.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
enum Instructions {
    Portable,
    Neon,
    Avx2,
    Avx512,
}

impl Instructions {
    const ALL: [Self; 4] = [Self::Portable, Self::Neon, Self::Avx2, Self::Avx512];

    #[cfg(target_arch = "x86_64")]
    fn is_present(self) -> bool {
        macro_rules! has {
            ($($feature:tt),+) => { $(std::arch::is_x86_feature_detected!($feature))&&+ };
        }
        match self {
            Self::Portable => true,
            Self::Neon => false,
            Self::Avx2 => has!("avx2", "fma", "bmi1", "bmi2", "lzcnt", "popcnt", "pclmulqdq"),
            Self::Avx512 => {
                Self::Avx2.is_present()
                    && has!("avx512f", "avx512bw", "avx512dq", "avx512vl", "avx512vbmi", "avx512vbmi2")
                    && has!("avx512bitalg", "gfni", "vpclmulqdq")
            }
        }
    }

    #[cfg(not(target_arch = "x86_64"))]
    fn is_present(self) -> bool {
        self == Self::Portable || self == Self::Neon && cfg!(all(target_arch = "aarch64", target_feature = "neon"))
    }
}

/// Proof that this CPU runs an [`Isa`], or NEON: a value exists only for one that was detected.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub struct Level(Instructions);

/// `NRUL_SIMD` names a level that is unknown, or that this CPU lacks.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[error("NRUL_SIMD={asked} is not a level that this CPU has: unset it, or use one of {available}")]
pub struct LevelError {
    asked: String,
    available: String,
}

impl Level {
    /// The level that every CPU has.
    pub const PORTABLE: Self = Self(Instructions::Portable);

    /// Every level of this CPU, slowest first.
    pub fn available() -> impl Iterator<Item = Self> + Clone {
        Instructions::ALL.into_iter().filter(|set| set.is_present()).map(Self)
    }

    /// The level that `NRUL_SIMD` forces, or else the best. Programs call this once, to refuse a wrong value.
    pub fn from_env() -> Result<Self, LevelError> {
        let asked = std::env::var_os("NRUL_SIMD").unwrap_or_default().to_string_lossy().trim().to_lowercase();
        Self::available().filter(|level| asked.is_empty() || level.name() == asked).last().ok_or_else(|| {
            let available = Self::available().map(Self::name).collect::<Vec<_>>().join(", ");
            LevelError { asked, available }
        })
    }

    /// [`Self::from_env`], read once; portable if that fails.
    #[inline]
    pub fn selected() -> Self {
        static SELECTED: OnceLock<Level> = OnceLock::new();
        *SELECTED.get_or_init(|| Self::from_env().unwrap_or(Self::PORTABLE))
    }

    /// Which x86-64 kernels may be called.
    #[inline]
    pub const fn isa(self) -> Isa {
        match self.0 {
            Instructions::Portable | Instructions::Neon => Isa::Portable,
            Instructions::Avx2 => Isa::Avx2,
            Instructions::Avx512 => Isa::Avx512,
        }
    }

    /// Whether the NEON kernels of AArch64 may be called.
    #[inline]
    pub const fn is_neon(self) -> bool {
        matches!(self.0, Instructions::Neon)
    }

    /// Its name in `NRUL_SIMD`.
    const fn name(self) -> &'static str {
        if self.is_neon() { "neon" } else { self.isa().name() }
    }

    /// Runs `kernel` compiled for this level, so that plain loops use its vectors.
    ///
    /// Mark the closure, and what it calls, `#[inline(always)]`: only inlined code gets the wider instructions.
    #[inline(always)]
    #[allow(unsafe_code)]
    pub fn vectorize<R>(self, kernel: impl FnOnce() -> R) -> R {
        // SAFETY: each kernel needs only the instructions of its level.
        dispatch!(self, unsafe {
            Avx512 => with_avx512(kernel),
            Avx2 => with_avx2(kernel),
        } else {
            kernel()
        })
    }
}

#[cfg(target_arch = "x86_64")]
#[target_feature(enable = "avx2,fma,bmi1,bmi2,lzcnt,popcnt,pclmulqdq")]
fn with_avx2<R>(kernel: impl FnOnce() -> R) -> R {
    kernel()
}

#[cfg(target_arch = "x86_64")]
#[target_feature(enable = "avx2,fma,bmi1,bmi2,lzcnt,popcnt,pclmulqdq")]
#[target_feature(enable = "avx512f,avx512bw,avx512dq,avx512vl,avx512vbmi,avx512vbmi2,avx512bitalg,gfni,vpclmulqdq")]
fn with_avx512<R>(kernel: impl FnOnce() -> R) -> R {
    kernel()
}

impl fmt::Display for Level {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(self.name())
    }
}

#[cfg(test)]
#[allow(unsafe_code, unused_unsafe)]
mod tests {
    use super::*;

    #[test]
    fn each_level_reaches_its_own_arm() {
        for level in Level::available() {
            // SAFETY: no arm has an instruction.
            let arm = dispatch!(level, unsafe {
                Neon => "neon",
                Avx512 => "avx512",
                Avx2 => "avx2",
            } else {
                "portable"
            });
            assert_eq!(arm, level.to_string());
        }
        assert_eq!(Level::available().any(Level::is_neon), cfg!(target_arch = "aarch64"));
    }
}
