//! The encoder against the specification's formulas, and the receiver against the encoder, on the grid.

mod literal;
mod random;
mod reception;
