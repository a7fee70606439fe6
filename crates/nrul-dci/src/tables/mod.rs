//! The tables that give codepoints their meaning.

pub(crate) mod antenna_ports;
pub(crate) mod default_tdra;
pub(crate) mod pdsch_antenna_ports;
pub(crate) mod precoding;

/// The bits that tell `count` things apart: ceil(log2(count)).
#[inline]
pub(crate) fn bits_for(count: usize) -> u8 {
    count.next_power_of_two().ilog2() as u8
}
