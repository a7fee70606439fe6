//! The vector instruction level, chosen at run time.

use std::fmt;
use std::sync::OnceLock;

/// A family of kernels.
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
    const ALL: [Self; 3] = [Self::Portable, Self::Avx2, Self::Avx512];

    /// Its name in `NRUL_SIMD`.
    pub const fn name(self) -> &'static str {
        match self {
            Self::Portable => "portable",
            Self::Avx2 => "avx2",
            Self::Avx512 => "avx512",
        }
    }

    #[cfg(target_arch = "x86_64")]
    fn is_present(self) -> bool {
        macro_rules! has {
            ($($feature:tt),+) => { $(std::arch::is_x86_feature_detected!($feature))&&+ };
        }
        match self {
            Self::Portable => true,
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
        self == Self::Portable
    }
}

/// Proof that this CPU runs an [`Isa`]: a value exists only for one that was detected.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub struct Level(Isa);

/// `NRUL_SIMD` names a level that is unknown, or that this CPU lacks.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[error("NRUL_SIMD={asked} is not a level that this CPU has: unset it, or use one of {available}")]
pub struct LevelError {
    asked: String,
    available: String,
}

impl Level {
    /// The level that every CPU has.
    pub const PORTABLE: Self = Self(Isa::Portable);

    /// Every level of this CPU, slowest first.
    pub fn available() -> impl Iterator<Item = Self> + Clone {
        Isa::ALL.into_iter().filter(|isa| isa.is_present()).map(Self)
    }

    /// The level that `NRUL_SIMD` forces, or else the best. Programs call this once, to refuse a wrong value.
    pub fn from_env() -> Result<Self, LevelError> {
        let asked = std::env::var_os("NRUL_SIMD").unwrap_or_default().to_string_lossy().trim().to_lowercase();
        Self::available().filter(|level| asked.is_empty() || level.0.name() == asked).last().ok_or_else(|| {
            let available = Self::available().map(|level| level.0.name()).collect::<Vec<_>>().join(", ");
            LevelError { asked, available }
        })
    }

    /// [`Self::from_env`], read once; portable if that fails.
    #[inline]
    pub fn selected() -> Self {
        static SELECTED: OnceLock<Level> = OnceLock::new();
        *SELECTED.get_or_init(|| Self::from_env().unwrap_or(Self::PORTABLE))
    }

    /// Which kernels may be called.
    #[inline]
    pub const fn isa(self) -> Isa {
        self.0
    }

    /// Runs `kernel` compiled for this level, so that plain loops use its vectors.
    ///
    /// Mark the closure, and what it calls, `#[inline(always)]`: only inlined code gets the wider instructions.
    #[inline(always)]
    #[allow(unsafe_code)]
    pub fn vectorize<R>(self, kernel: impl FnOnce() -> R) -> R {
        match self.0 {
            // SAFETY: a `Level` holds only an instruction set that was detected.
            #[cfg(target_arch = "x86_64")]
            Isa::Avx512 => unsafe { with_avx512(kernel) },
            // SAFETY: as above.
            #[cfg(target_arch = "x86_64")]
            Isa::Avx2 => unsafe { with_avx2(kernel) },
            _ => kernel(),
        }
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
        f.pad(self.0.name())
    }
}
