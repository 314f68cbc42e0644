//! The cells of a register or a counter. The large ones are mostly unused, so each page of cells takes
//! memory only once it is written.

const PAGE_CELLS: usize = 64;

pub struct Cells<T> {
    size: usize,
    pages: Vec<Option<Box<[T; PAGE_CELLS]>>>,
}

impl<T: Copy + Default> Cells<T> {
    pub fn new(size: usize) -> Self {
        Self { size, pages: Vec::new() }
    }

    pub fn size(&self) -> usize {
        self.size
    }

    /// Gives `None` past the end.
    pub fn read(&self, index: usize) -> Option<T> {
        let page = self.pages.get(index / PAGE_CELLS).and_then(Option::as_ref);
        (index < self.size).then(|| page.map_or(T::default(), |page| page[index % PAGE_CELLS]))
    }

    /// Gives a cell to write, or `None` past the end.
    pub fn cell(&mut self, index: usize) -> Option<&mut T> {
        let page = (index < self.size).then_some(index / PAGE_CELLS)?;
        if page >= self.pages.len() {
            self.pages.resize(page + 1, None);
        }
        let page = self.pages[page].get_or_insert_with(|| Box::new([T::default(); PAGE_CELLS]));
        Some(&mut page[index % PAGE_CELLS])
    }
}
