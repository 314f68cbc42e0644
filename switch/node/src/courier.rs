//! A thread that sends one port's packets, so that two copies can leave side by side.

use std::sync::mpsc::{self, Receiver, SyncSender};

use twinpath_netdev::{Sender, is_ip};

use crate::{drops::PortDrops, offload::Batch};

/// With more batches than this waiting, the loop waits too.
const BACKLOG: usize = 4;

pub struct Courier {
    batches: SyncSender<Batch>,
    emptied: Receiver<Batch>,
    spare: Vec<Batch>,
    away: usize,
}

impl Courier {
    /// The thread ends with this value.
    pub fn new(sender: Sender, drops: PortDrops) -> Self {
        let ((batches, queue), (done, emptied)) =
            (mpsc::sync_channel::<Batch>(BACKLOG), mpsc::channel());
        std::thread::spawn(move || {
            for mut batch in queue {
                sender.send(batch.frames().filter(|frame| is_ip(frame)), |_, loss| {
                    drops.add(loss.into(), 1)
                });
                batch.clear();
                let _ = done.send(batch);
            }
        });
        Self { batches, emptied, spare: Vec::new(), away: 0 }
    }

    /// While it is, later packets must go the same way, or they could overtake.
    pub fn is_busy(&mut self) -> bool {
        for batch in self.emptied.try_iter() {
            self.away -= 1;
            self.spare.push(batch);
        }
        self.away > 0
    }

    /// Sends the batch's IP packets, and leaves an empty batch in its place.
    pub fn take(&mut self, batch: &mut Batch) {
        let mut empty = self.spare.pop().unwrap_or_default();
        empty.joins_up_to = batch.joins_up_to;
        self.away += 1;
        let _ = self.batches.send(std::mem::replace(batch, empty));
    }
}
