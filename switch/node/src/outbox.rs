//! The frames that wait to leave the switch.

use twinpath_pipeline::frames::is_plain_traffic;

use crate::offload::Batch;

#[derive(Default)]
pub struct Outbox {
    pub batch: Batch,
    /// A packet without a copy has left since the agent last asked.
    pub has_plain_traffic: bool,
}

/// These are by device port.
#[derive(Default)]
pub struct Outboxes(Vec<Option<Outbox>>);

impl Outboxes {
    pub fn new(ports: impl Iterator<Item = u16>) -> Self {
        let mut this = Self::default();
        for port in ports.map(usize::from) {
            this.0.resize_with(this.0.len().max(port + 1), || None);
            this.0[port] = Some(Outbox::default());
        }
        this
    }

    pub fn of(&mut self, port: u16) -> Option<&mut Outbox> {
        self.0.get_mut(usize::from(port))?.as_mut()
    }

    /// A frame for a port that the switch lacks vanishes, as on BMv2.
    pub fn push(&mut self, port: u16, headers: &[u8], payload: &[u8]) {
        if let Some(outbox) = self.of(port) {
            outbox.has_plain_traffic |= is_plain_traffic(headers);
            outbox.batch.push(headers, payload);
        }
    }
}
