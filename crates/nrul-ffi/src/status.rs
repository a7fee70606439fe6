//! Error codes and their messages. No panic passes [`guard`].

use std::cell::Cell;
use std::ffi::c_char;
use std::fmt::Display;
use std::io::{Cursor, Write};
use std::panic::{AssertUnwindSafe, catch_unwind};

use nrul_phy::PduError;

/// How a call ended.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[repr(C)]
pub enum NrulStatus {
    /// It did what was asked.
    Ok = 0,
    /// A pointer is null, a struct's size is wrong, or calls came in the wrong order.
    Misuse = -1,
    /// A value is out of range, against the specification, or not supported.
    Invalid = -2,
    /// A buffer is too small. Nothing was written to it.
    TooSmall = -3,
    /// A fault in nrul. The handle can only be freed.
    Internal = -4,
}

/// A failure whose message has been stored for [`nrul_last_error`].
#[derive(Debug)]
pub(crate) struct Failed(NrulStatus);

pub(crate) type Outcome<T = ()> = Result<T, Failed>;

const MESSAGE_BYTES: usize = 1024;

thread_local! {
    static MESSAGE: Cell<[u8; MESSAGE_BYTES]> = const { Cell::new([0; MESSAGE_BYTES]) };
}

/// A C string that needs no heap.
pub(crate) fn c_text(text: impl Display) -> [u8; MESSAGE_BYTES] {
    let mut bytes = [0; MESSAGE_BYTES];
    // What does not fit before the last zero is cut off.
    let _ = write!(Cursor::new(&mut bytes[..MESSAGE_BYTES - 1]), "{text}");
    bytes
}

/// A short name as a C string, made without formatting.
pub(crate) struct Name([u8; 48]);

impl Name {
    pub fn new(name: &str) -> Self {
        let mut bytes = [0; _];
        let len = name.len().min(size_of::<Self>() - 1);
        bytes[..len].copy_from_slice(&name.as_bytes()[..len]);
        Self(bytes)
    }

    pub const fn as_ptr(&self) -> *const c_char {
        self.0.as_ptr().cast()
    }
}

impl NrulStatus {
    pub(crate) fn because(self, reason: impl Display) -> Failed {
        MESSAGE.set(c_text(reason));
        Failed(self)
    }
}

impl From<PduError> for Failed {
    fn from(error: PduError) -> Self {
        NrulStatus::Invalid.because(error)
    }
}

/// Runs the body of an exported call.
pub(crate) fn guard(body: impl FnOnce() -> Outcome) -> NrulStatus {
    let outcome = catch_unwind(AssertUnwindSafe(body)).unwrap_or_else(|panic| {
        let text = panic.downcast_ref::<String>().map(String::as_str).or(panic.downcast_ref::<&str>().copied());
        Err(NrulStatus::Internal.because(format_args!("a fault in nrul: {}", text.unwrap_or("no reason given"))))
    });
    outcome.map_or_else(|Failed(status)| status, |()| NrulStatus::Ok)
}

/// Why this thread's last failed call failed; empty if none has. The text lasts until the next one fails.
#[unsafe(no_mangle)]
pub extern "C" fn nrul_last_error() -> *const c_char {
    MESSAGE.with(|message| message.as_ptr().cast_const().cast())
}
