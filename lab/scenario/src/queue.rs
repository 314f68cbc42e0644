//! An event queue, in order of time and then of scheduling.

use std::{cmp::Reverse, collections::BinaryHeap, time::Duration};

pub struct EventQueue<T> {
    /// Nanoseconds, a serial number and the item's place in `items`.
    order: BinaryHeap<Reverse<(u64, u64, u32)>>,
    items: Vec<Option<T>>,
    free: Vec<u32>,
    serial: u64,
}

impl<T> EventQueue<T> {
    pub fn new() -> Self {
        Self { order: BinaryHeap::new(), items: Vec::new(), free: Vec::new(), serial: 0 }
    }

    pub fn add(&mut self, at: Duration, item: T) {
        let place = self.free.pop().unwrap_or_else(|| {
            self.items.push(None);
            self.items.len() as u32 - 1
        });
        self.items[place as usize] = Some(item);
        self.serial += 1;
        self.order.push(Reverse((at.as_nanos() as u64, self.serial, place)));
    }

    pub fn next_time(&self) -> Option<Duration> {
        self.order.peek().map(|Reverse((nanos, ..))| Duration::from_nanos(*nanos))
    }

    pub fn pop(&mut self) -> Option<T> {
        let Reverse((_, _, place)) = self.order.pop()?;
        self.free.push(place);
        self.items[place as usize].take()
    }
}
