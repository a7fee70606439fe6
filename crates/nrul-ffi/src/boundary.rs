//! From the caller's pointers to Rust values. Each function here is unsafe on the terms of the header.

use std::ffi::{CStr, c_char};
use std::slice;

use nrul_core::{BitArray, Slot};
use nrul_phy::PduError;

use crate::status::{Failed, NrulStatus, Outcome, guard};

/// Marks an optional number as absent.
pub const NRUL_NONE: u32 = 0xffff_ffff;

/// No struct of any version will be larger; a size above it was never initialised.
const MAX_STRUCT_BYTES: usize = 4096;

/// A `uci_packing`: each bit has a byte of its own.
pub const NRUL_UNPACKED: u32 = 0;
/// A `uci_packing`: eight to a byte, the first bit lowest. So is an integer on a little-endian machine.
pub const NRUL_PACKED_LSB_FIRST: u32 = 1;
/// A `uci_packing`: eight to a byte, the first bit highest.
pub const NRUL_PACKED_MSB_FIRST: u32 = 2;

/// A string of bits, first bit first. They are one to a byte, unless a `uci_packing` beside them says otherwise.
#[derive(Clone, Copy, Debug)]
#[repr(C)]
pub struct NrulBits {
    /// Each is 0 or 1, unless they are packed. It may be null if there are none.
    pub bits: *const u8,
    /// How many bits.
    pub count: usize,
}

impl NrulBits {
    pub(crate) const EMPTY: Self = Self { bits: std::ptr::null(), count: 0 };

    pub(crate) unsafe fn read<const WORDS: usize>(self, key: &'static str) -> Outcome<BitArray<WORDS>> {
        PduError::check_range(key, self.count, 0..=BitArray::<WORDS>::CAPACITY)?;
        // SAFETY: the caller's promise.
        let bits = unsafe { input(key, self.bits, self.count) }?;
        match bits.iter().find(|&&bit| bit > 1) {
            Some(&bit) => Err(PduError::of(key, bit, "is not a bit; give one bit in each byte").into()),
            None => Ok(bits.iter().map(|&bit| bit == 1).collect()),
        }
    }

    /// Reads them as a `uci_packing` says. The bits that fill up the last byte are ignored.
    pub(crate) unsafe fn unpack<const WORDS: usize>(self, key: &'static str, packing: u32) -> Outcome<BitArray<WORDS>> {
        PduError::check_range("uci_packing", packing, NRUL_UNPACKED..=NRUL_PACKED_MSB_FIRST)?;
        if packing == NRUL_UNPACKED {
            // SAFETY: the caller's promise.
            return unsafe { self.read(key) };
        }

        PduError::check_range(key, self.count, 0..=BitArray::<WORDS>::CAPACITY)?;
        // SAFETY: the caller's promise.
        let bytes = unsafe { input(key, self.bits, self.count.div_ceil(8)) }?;
        let place = |bit: usize| if packing == NRUL_PACKED_LSB_FIRST { bit % 8 } else { 7 - bit % 8 };
        Ok((0..self.count).map(|bit| bytes[bit / 8] >> place(bit) & 1 == 1).collect())
    }
}

/// A struct that opens with its size as a `u32`.
///
/// # Safety
/// It is `repr(C)`, opens so, and every bit pattern is a value of it.
pub(crate) unsafe trait Versioned: Copy {
    const NAME: &str;
    /// Its size in the release, if it has grown since. Such a struct has defaults for the rest. Nothing may go in its
    /// last padding, which an old program leaves undefined.
    const RELEASED_SIZE: usize = size_of::<Self>();

    /// With any `size`.
    fn defaults() -> Self;
}

fn check_size<T: Versioned>(size: usize) -> Outcome {
    if size == T::RELEASED_SIZE || (size_of::<T>()..=MAX_STRUCT_BYTES).contains(&size) {
        return Ok(());
    }
    let (name, ours) = (T::NAME, size_of::<T>());
    Err(NrulStatus::Misuse
        .because(format_args!("{name}: its size is {size}, not {ours}; give sizeof to its init call")))
}

/// The body of an init call. Fields of a later version than ours are zeroed.
pub(crate) unsafe fn init<T: Versioned>(out: *mut T, size: usize) -> NrulStatus {
    guard(|| {
        check_pointer(T::NAME, out)?;
        check_size::<T>(size)?;
        let defaults = T::defaults();
        // SAFETY: `out` has `size` bytes, no more than those of a T are copied, and a T opens with a u32.
        unsafe {
            out.cast::<u8>().write_bytes(0, size);
            out.cast::<u8>().copy_from_nonoverlapping((&raw const defaults).cast(), size.min(size_of::<T>()));
            out.cast::<u32>().write(size as u32);
        }
        Ok(())
    })
}

/// Copies a struct in. One of a later version is taken if it leaves alone what we do not know.
pub(crate) unsafe fn read<T: Versioned>(from: *const T) -> Outcome<T> {
    check_pointer(T::NAME, from)?;
    // SAFETY: every version opens with its size.
    let size = unsafe { from.cast::<u32>().read() } as usize;
    check_size::<T>(size)?;

    let known = size.min(size_of::<T>());
    let mut value = T::defaults();
    // SAFETY: it has `size` bytes, and any bytes make a T.
    unsafe { (&raw mut value).cast::<u8>().copy_from_nonoverlapping(from.cast(), known) };

    // SAFETY: its init call wrote the bytes beyond those that we know.
    let later = unsafe { slice::from_raw_parts(from.cast::<u8>().add(known), size - known) };
    if later.iter().any(|&byte| byte != 0) {
        return Err(
            NrulStatus::Misuse.because(format_args!("{}: it sets fields that this version of nrul lacks", T::NAME))
        );
    }
    Ok(value)
}

pub(crate) fn check_pointer<T>(name: &str, pointer: *const T) -> Outcome {
    match pointer {
        _ if pointer.is_null() => Err(NrulStatus::Misuse.because(format_args!("{name} is null"))),
        _ if !pointer.is_aligned() => {
            Err(NrulStatus::Misuse.because(format_args!("{name} is not aligned for its type")))
        }
        _ => Ok(()),
    }
}

pub(crate) unsafe fn input<'a, T>(name: &str, pointer: *const T, len: usize) -> Outcome<&'a [T]> {
    if len == 0 {
        return Ok(&[]);
    }
    check_pointer(name, pointer)?;
    // SAFETY: the caller's promise.
    Ok(unsafe { slice::from_raw_parts(pointer, len) })
}

pub(crate) unsafe fn text<'a>(name: &str, pointer: *const c_char) -> Outcome<&'a str> {
    check_pointer(name, pointer)?;
    // SAFETY: the caller's promise.
    unsafe { CStr::from_ptr(pointer) }
        .to_str()
        .map_err(|_| NrulStatus::Invalid.because(format_args!("{name} is not UTF-8")))
}

/// The first `needed` elements of a buffer that has room for `capacity`.
pub(crate) unsafe fn output<'a, T>(
    name: &str,
    pointer: *mut T,
    capacity: usize,
    needed: usize,
) -> Outcome<&'a mut [T]> {
    check_pointer(name, pointer)?;
    if capacity < needed {
        return Err(NrulStatus::TooSmall.because(format_args!("{name} has room for {capacity}; {needed} are needed")));
    }
    // SAFETY: the caller's promise.
    Ok(unsafe { slice::from_raw_parts_mut(pointer, needed) })
}

pub(crate) unsafe fn store<T>(name: &str, pointer: *mut T, value: T) -> Outcome {
    check_pointer(name, pointer)?;
    // SAFETY: the caller's promise.
    unsafe { pointer.write(value) };
    Ok(())
}

/// What an opaque handle holds. After a panic its state cannot be trusted, so it refuses further work.
pub(crate) struct Guarded<T> {
    state: T,
    broken: bool,
}

impl<T> Guarded<T> {
    pub fn new(state: T) -> Self {
        Self { state, broken: false }
    }

    pub fn check_intact(&self) -> Outcome {
        if self.broken {
            return Err(NrulStatus::Internal.because("the handle met a fault in nrul earlier; free it"));
        }
        Ok(())
    }

    pub fn with(handle: Option<&mut Self>, body: impl FnOnce(&mut T) -> Outcome) -> NrulStatus {
        guard(|| {
            let handle = handle.ok_or_else(|| NrulStatus::Misuse.because("the handle is null"))?;
            handle.check_intact()?;
            handle.broken = true;
            let outcome = body(&mut handle.state);
            handle.broken = false;
            outcome
        })
    }
}

/// A number in the narrower type of its field. Its real range is checked where it is used.
pub(crate) fn narrow<T: TryFrom<u32>>(key: &'static str, value: u32) -> Outcome<T> {
    T::try_from(value).map_err(|_| invalid(key, value, "is out of range"))
}

pub(crate) fn optional<T: TryFrom<u32>>(key: &'static str, value: u32) -> Outcome<Option<T>> {
    (value != NRUL_NONE).then(|| narrow(key, value)).transpose()
}

/// The choice that a number stands for, counting from 0.
pub(crate) fn choose<T: Copy>(key: &'static str, value: u32, choices: &[T]) -> Outcome<T> {
    PduError::check_range(key, value as usize, 0..=choices.len() - 1)?;
    Ok(choices[value as usize])
}

pub(crate) fn invalid(key: &'static str, value: u32, reason: &'static str) -> Failed {
    PduError::of(key, value, reason).into()
}

/// The limit is far beyond any run, and low enough that its time in T_c fits 64 bits.
pub(crate) fn slot(slot: u64) -> Outcome<Slot> {
    PduError::check_range("slot", slot, 0..=1 << 40)?;
    Ok(Slot(slot))
}
