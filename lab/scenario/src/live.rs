//! A lab's part of the live page: it plots the flows, and takes the clicks on links.
//!
//! Every view is counted afresh from the arrivals, so a packet that was shown as lost is put right when it comes.

use std::{
    collections::VecDeque,
    sync::{Arc, mpsc},
    time::Duration,
};

use tokio::sync::watch;
use twinpath_controller::web::{Click, FlowView, Lab, LabView};
use twinpath_model::LinkId;

use crate::{Scenario, traffic::Mark, world::World};

const BIN: Duration = Duration::from_millis(100);
/// The page plots this many bins.
const BINS: usize = 200;
/// A packet is plotted this long after all the links' delays would have let it arrive.
const PATIENCE: Duration = Duration::from_millis(200);
const MAX_WAITING_CLICKS: usize = 64;

pub struct Live {
    flows: Vec<FlowView>,
    view: watch::Sender<Arc<LabView>>,
    clicks: mpsc::Receiver<(LinkId, Click)>,
    /// What had been sent at the end of each bin.
    marks: VecDeque<Mark>,
    /// This many of the latest bins are not plotted yet.
    patience: usize,
    due_at: Option<Duration>,
}

impl Live {
    /// Also gives the page's end.
    pub fn new(scenario: &Scenario) -> (Self, Lab) {
        let network = &scenario.network;
        let flows = scenario.flows.iter().map(|flow| {
            let switch = |host: usize| network.hosts[host].at.switch;
            let name = |host| network.name(switch(host));
            let (ends, between) = match flow.streams[..] {
                [(from, Some(to))] => {
                    (Some([from, to].map(switch)), format!("{} to {}", name(from), name(to)))
                }
                [(from, None)] => (None, format!("{} to any other", name(from))),
                _ => (None, format!("{} streams", flow.streams.len())),
            };
            let (name, choice) = (flow.name.clone(), flow.choice);
            FlowView { name, choice, ends, between, sent: 0, lost: 0, recent: Vec::new() }
        });
        let flows: Vec<_> = flows.collect();
        let first = LabView { flows: flows.clone(), ..LabView::default() };
        let (view, seen) = watch::channel(Arc::new(first));
        let (click, clicks) = mpsc::sync_channel(MAX_WAITING_CLICKS);
        let delays: Duration = network.links.iter().filter_map(|link| link.delay).sum();
        let patience = (PATIENCE + delays).div_duration_f64(BIN).ceil() as usize;
        (
            Self { flows, view, clicks, marks: VecDeque::new(), patience, due_at: None },
            Lab { view: seen, clicks: click },
        )
    }

    /// Call this often, once the scenario has begun.
    pub fn follow(&mut self, world: &mut World<'_>, now: Duration) {
        self.clicks.try_iter().for_each(|(link, click)| world.click(link, click, now));
        let due_at = self.due_at.get_or_insert(now);
        if now < *due_at {
            return;
        }
        // A program that was suspended has sent nothing in the bins that it missed.
        while *due_at <= now {
            *due_at += BIN;
            self.marks.push_back(world.traffic.mark());
            self.marks.drain(..self.marks.len().saturating_sub(1 + BINS + self.patience));
        }
        let marks = self.marks.make_contiguous();
        let marks = &marks[..marks.len().saturating_sub(self.patience)];
        let mut flows = self.flows.clone();
        for ends in marks.windows(2) {
            let bins = world.traffic.between(&ends[0], &ends[1]);
            flows.iter_mut().zip(bins).for_each(|(flow, bin)| flow.recent.push(bin));
        }
        let totals = marks.last().map(|mark| world.traffic.until(mark)).unwrap_or_default();
        for (flow, [sent, received]) in flows.iter_mut().zip(totals) {
            (flow.sent, flow.lost) = (sent, sent - received);
        }
        let (cut, is_touring) = (world.cut_links(), world.is_touring());
        self.view.send_replace(Arc::new(LabView { cut, flows, is_touring }));
    }
}
