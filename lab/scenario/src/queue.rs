//! An event queue, in order of time and then of scheduling.

use std::{
    cmp::Reverse,
    collections::{BinaryHeap, VecDeque},
    time::Duration,
};

/// Nanoseconds, a serial number and the item's place in `items`.
type Ticket = (u64, u64, u32);

pub struct EventQueue<T> {
    heap: BinaryHeap<Reverse<Ticket>>,
    /// Most frames take equally long, and so arrive in the order in which they were sent.
    in_order: VecDeque<Ticket>,
    items: Vec<Option<T>>,
    free: Vec<u32>,
    serial: u64,
}

impl<T> EventQueue<T> {
    pub fn new() -> Self {
        let (heap, in_order) = Default::default();
        Self { heap, in_order, items: Vec::new(), free: Vec::new(), serial: 0 }
    }

    fn ticket(&mut self, at: Duration, item: T) -> Ticket {
        let place = self.free.pop().unwrap_or_else(|| {
            self.items.push(None);
            self.items.len() as u32 - 1
        });
        self.items[place as usize] = Some(item);
        self.serial += 1;
        (at.as_nanos() as u64, self.serial, place)
    }

    pub fn add(&mut self, at: Duration, item: T) {
        let ticket = self.ticket(at, item);
        self.heap.push(Reverse(ticket));
    }

    /// The same, but quicker if the item is due no sooner than the last one that was added so.
    pub fn add_soon(&mut self, at: Duration, item: T) {
        match self.ticket(at, item) {
            ticket if self.in_order.back() < Some(&ticket) => self.in_order.push_back(ticket),
            ticket => self.heap.push(Reverse(ticket)),
        }
    }

    fn first(&self) -> Option<Ticket> {
        let of_heap = self.heap.peek().map(|Reverse(ticket)| ticket);
        of_heap.into_iter().chain(self.in_order.front()).min().copied()
    }

    pub fn next_time(&self) -> Option<Duration> {
        self.first().map(|(nanos, ..)| Duration::from_nanos(nanos))
    }

    pub fn pop(&mut self) -> Option<T> {
        let first @ (_, _, place) = self.first()?;
        match self.in_order.front() == Some(&first) {
            true => drop(self.in_order.pop_front()),
            false => drop(self.heap.pop()),
        }
        self.free.push(place);
        self.items[place as usize].take()
    }
}
