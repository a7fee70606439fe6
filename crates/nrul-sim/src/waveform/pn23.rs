//! The sequence of x^23 + x^18 + 1, from all ones.

#[derive(Clone, Copy, Debug)]
pub(super) struct Pn23 {
    /// The next 23 bits, the first one highest.
    state: u32,
}

impl Pn23 {
    const MASK: u32 = (1 << 23) - 1;
    /// The bits after which it repeats.
    const PERIOD: u64 = Self::MASK as u64;

    /// The sequence after so many bytes.
    pub fn after(bytes: u64) -> Self {
        let mut sequence = Self { state: Self::MASK };
        for _ in 0..bytes % Self::PERIOD {
            sequence.next_byte();
        }
        sequence
    }

    /// Its first bit is the highest.
    pub const fn next_byte(&mut self) -> u8 {
        let byte = (self.state >> 15) as u8;
        let fed_back = byte ^ (self.state >> 10) as u8;
        self.state = (self.state << 8 | fed_back as u32) & Self::MASK;
        byte
    }
}
