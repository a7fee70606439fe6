//! Sample buffers that begin on a cache line, so that no vector straddles two.

use std::ops::{Deref, DerefMut};

use nrul_core::Cf32;

const LINE_BYTES: usize = 64;
const LINE: usize = LINE_BYTES / size_of::<Cf32>();

#[derive(Debug)]
pub(crate) struct Aligned {
    storage: Box<[Cf32]>,
    start: usize,
}

impl Aligned {
    pub fn zeros(len: usize) -> Self {
        let storage: Box<[Cf32]> = vec![Cf32::ZERO; len + LINE].into();
        Self { start: storage.as_ptr().align_offset(LINE_BYTES).min(LINE), storage }
    }
}

impl Deref for Aligned {
    type Target = [Cf32];
    #[inline]
    fn deref(&self) -> &[Cf32] {
        &self.storage[self.start..self.storage.len() - LINE + self.start]
    }
}

impl DerefMut for Aligned {
    #[inline]
    fn deref_mut(&mut self) -> &mut [Cf32] {
        let end = self.storage.len() - LINE + self.start;
        &mut self.storage[self.start..end]
    }
}
