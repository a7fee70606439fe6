//! DCI sizes and fields, and what a grant means.

mod dai;
mod dci;
mod field;

pub use dai::{DaiCodepoint, DaiValue};
pub use dci::{Dci, DciFormat, RntiKind};
pub use field::Field;
