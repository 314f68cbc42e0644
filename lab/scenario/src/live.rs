//! A lab's part of the live page: it plots the flows, and takes the clicks on links.

use std::{
    sync::{Arc, mpsc},
    time::Duration,
};

use tokio::sync::watch;
use twinpath_controller::web::{FlowView, Lab, LabView};
use twinpath_model::LinkId;

use crate::{Scenario, schedule::Change, world::World};

const BIN: Duration = Duration::from_millis(100);
/// The page plots this many bins.
const BINS: usize = 200;
/// A packet that takes this much longer than all the links' delays is plotted as lost.
const PATIENCE: Duration = Duration::from_millis(200);
const MAX_WAITING_CLICKS: usize = 64;

pub struct Live {
    flows: Vec<FlowView>,
    view: watch::Sender<Arc<LabView>>,
    clicks: mpsc::Receiver<(LinkId, bool)>,
    patience: Duration,
    due_at: Duration,
}

impl Live {
    /// Also gives the page's end.
    pub fn new(scenario: &Scenario) -> (Self, Lab) {
        let network = &scenario.network;
        let flows = scenario.flows.iter().map(|flow| {
            let ends = match flow.streams[..] {
                [(from, Some(to))] => Some([from, to].map(|host| network.hosts[host].at.switch)),
                _ => None,
            };
            FlowView {
                name: flow.name.clone(),
                choice: flow.choice,
                ends,
                sent: 0,
                lost: 0,
                recent: Vec::new(),
            }
        });
        let flows: Vec<_> = flows.collect();
        let (view, seen) =
            watch::channel(Arc::new(LabView { cut: Vec::new(), flows: flows.clone() }));
        let (click, clicks) = mpsc::sync_channel(MAX_WAITING_CLICKS);
        let patience =
            PATIENCE + network.links.iter().filter_map(|link| link.delay).sum::<Duration>();
        (
            Self { flows, view, clicks, patience, due_at: Duration::ZERO },
            Lab { view: seen, clicks: click },
        )
    }

    /// Call this often, once the scenario has begun.
    pub fn follow(&mut self, world: &mut World<'_>, now: Duration) {
        for (link, cuts) in self.clicks.try_iter() {
            world.change_by_hand(now, if cuts { Change::Cut(link) } else { Change::Restore(link) });
        }
        if now < self.due_at {
            return;
        }
        self.due_at = (self.due_at + BIN).max(now);
        for (flow, bin @ [sent, received]) in
            self.flows.iter_mut().zip(world.traffic.settle(now.saturating_sub(self.patience)))
        {
            (flow.sent, flow.lost) =
                (flow.sent + u64::from(sent), flow.lost + u64::from(sent - received));
            flow.recent.push(bin);
            flow.recent.drain(..flow.recent.len().saturating_sub(BINS));
        }
        self.view
            .send_replace(Arc::new(LabView { cut: world.cut_links(), flows: self.flows.clone() }));
    }
}
