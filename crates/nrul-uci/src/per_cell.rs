//! A table by cell index that holds only the cells in use, since one radio may have thousands of UEs.

use std::ops::{Index, IndexMut};

use nrul_core::CellIndex;

/// A cell that was never written has the initial value. Writing one beyond the first `cells` allocates.
#[derive(Clone, Debug)]
pub(crate) struct PerCell<T> {
    values: Vec<T>,
    initial: T,
}

impl<T: Clone> PerCell<T> {
    pub fn new(initial: T, cells: usize) -> Self {
        Self { values: vec![initial.clone(); cells], initial }
    }

    pub fn iter_mut(&mut self) -> impl Iterator<Item = &mut T> {
        self.values.iter_mut()
    }

    #[cold]
    fn grow_to(&mut self, cell: CellIndex) {
        self.values.resize(cell.index() + 1, self.initial.clone());
    }
}

impl<T> Index<CellIndex> for PerCell<T> {
    type Output = T;

    #[inline]
    fn index(&self, cell: CellIndex) -> &T {
        self.values.get(cell.index()).unwrap_or(&self.initial)
    }
}

impl<T: Clone> IndexMut<CellIndex> for PerCell<T> {
    #[inline]
    fn index_mut(&mut self, cell: CellIndex) -> &mut T {
        if cell.index() >= self.values.len() {
            self.grow_to(cell);
        }
        &mut self.values[cell.index()]
    }
}
