//! A register array. The large ones are mostly unused, so each page takes memory only once it is written.

const PAGE_CELLS: usize = 64;

pub struct Register {
    size: usize,
    pages: Vec<Option<Box<[u64; PAGE_CELLS]>>>,
}

impl Register {
    pub fn new(size: usize) -> Self {
        Self { size, pages: Vec::new() }
    }

    /// Gives `None` past the end.
    pub fn read(&self, index: usize) -> Option<u64> {
        let page = self.pages.get(index / PAGE_CELLS).and_then(Option::as_ref);
        (index < self.size).then(|| page.map_or(0, |page| page[index % PAGE_CELLS]))
    }

    /// Gives a cell to write, or `None` past the end.
    pub fn cell(&mut self, index: usize) -> Option<&mut u64> {
        let page = (index < self.size).then_some(index / PAGE_CELLS)?;
        if page >= self.pages.len() {
            self.pages.resize(page + 1, None);
        }
        let page = self.pages[page].get_or_insert_with(|| Box::new([0; PAGE_CELLS]));
        Some(&mut page[index % PAGE_CELLS])
    }
}
