//! Buffers that begin on a cache line, so that no vector access to them straddles two.

use std::ops::{Deref, DerefMut};

const LINE: usize = 64;

/// A slice of fixed length on the heap that begins on a cache line.
#[derive(Debug)]
pub struct Aligned<T> {
    storage: Box<[T]>,
    start: usize,
    len: usize,
}

impl<T: Copy + Default> Aligned<T> {
    /// `len` default values.
    pub fn new(len: usize) -> Self {
        let spare = LINE / size_of::<T>().max(1);
        // Hiding the value makes every page be written now, so that none faults on a slot's path.
        let mut storage: Box<[T]> = vec![T::default(); len + spare].into();
        storage.fill(std::hint::black_box(T::default()));
        Self { start: storage.as_ptr().align_offset(LINE).min(spare), storage, len }
    }
}

impl<T> Deref for Aligned<T> {
    type Target = [T];
    #[inline(always)]
    fn deref(&self) -> &[T] {
        &self.storage[self.start..self.start + self.len]
    }
}

impl<T> DerefMut for Aligned<T> {
    #[inline(always)]
    fn deref_mut(&mut self) -> &mut [T] {
        &mut self.storage[self.start..self.start + self.len]
    }
}
