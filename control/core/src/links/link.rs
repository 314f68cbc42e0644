//! One link, as its two ends see it. This is where its alarms are raised and its failures counted.

use std::time::Duration;

use tracing::{debug, info, warn};
use twinpath_model::LinkId;
use twinpath_pipeline::frames::{
    probe::Sender,
    relay::{PortStatus, Verdict},
};

use super::Trust;
use crate::numbering::Numbering;

/// How a link is, for an operator.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq, strum::Display)]
#[strum(serialize_all = "snake_case")]
pub enum Health {
    #[default]
    Unknown,
    Up,
    /// It has fallen silent, and may only be slow.
    Suspect,
    Down,
    /// It works again, and is being held.
    Damped,
    Miswired,
    Drained,
}

#[derive(Debug, Clone, Copy, Default)]
pub struct LinkView {
    pub state: Health,
    /// Whether it is suspect, and the controller takes that for load.
    pub is_slow: bool,
    /// Per end, whether its switch leads traffic that is not duplicated around it.
    pub is_avoided: [bool; 2],
    /// The same for the copies of duplicated packets.
    pub is_confirmed_down: [bool; 2],
    pub failures: u64,
    pub suspicions: u64,
    pub round_trip: Duration,
    /// The silence that makes each end suspect now.
    pub limits: [Duration; 2],
    /// The share of its frames that it loses in one direction.
    pub loss: f64,
    pub is_lossy: bool,
}

#[derive(Default)]
pub struct Link {
    /// An end is `None` while its switch is not being probed.
    pub ends: [Option<PortStatus>; 2],
    /// Who has last spoken for each end. Each prober keeps counts of its own.
    probers: [Option<Sender>; 2],
    is_miswired: [bool; 2],
    pub health: Health,
    pub is_lossy: bool,
    /// A link that has never worked cannot fail.
    has_worked: bool,
    /// This is set from a failure's alarm until the link is up again.
    pub has_failed: bool,
    /// Per end, the link's failures that it has confirmed or was not there to see.
    confirmed: [u64; 2],
    pub failures: u64,
    pub suspicions: u64,
}

impl Link {
    fn known_ends(&self) -> impl Iterator<Item = &PortStatus> {
        self.ends.iter().flatten()
    }

    /// Whether load may explain a silence. A cut silences both ends, even if it is one way. A switch
    /// that stalls sends no probes, so only its neighbours find a silence.
    pub fn may_be_slow(&self) -> bool {
        self.known_ends().any(|end| end.verdict == Verdict::Up || end.is_overloaded)
    }

    pub fn view(&self, is_drained: bool, trust: Trust) -> LinkView {
        let is_idle = is_drained && matches!(self.health, Health::Up | Health::Unknown);
        LinkView {
            state: if is_idle { Health::Drained } else { self.health },
            is_slow: self.health == Health::Suspect && trust < Trust::Suspect,
            is_avoided: self.ends.map(|end| end.is_some_and(|end| end.is_avoided)),
            is_confirmed_down: self
                .ends
                .map(|end| end.is_some_and(|end| end.verdict == Verdict::Down)),
            failures: self.failures,
            suspicions: self.suspicions,
            round_trip: self
                .known_ends()
                .filter_map(|end| end.round_trip)
                .min()
                .unwrap_or_default(),
            limits: self.ends.map(|end| end.map(|end| end.limit).unwrap_or_default()),
            loss: self.loss(),
            is_lossy: self.is_lossy,
        }
    }

    fn loss(&self) -> f64 {
        f64::from(self.known_ends().map(|end| end.loss).max().unwrap_or(0)) / 1e6
    }

    /// Takes one end's latest status.
    pub fn update(
        &mut self,
        numbering: &Numbering,
        id: LinkId,
        end: usize,
        word: Option<(Sender, PortStatus)>,
    ) {
        let (prober, status) = word.unzip();
        let is_same_prober = std::mem::replace(&mut self.probers[end], prober) == prober;
        let before = std::mem::replace(&mut self.ends[end], status).filter(|_| is_same_prober);
        let has_more = |count: fn(&PortStatus) -> u32| {
            before.zip(status).is_some_and(|(before, after)| count(&after) > count(&before))
        };
        self.check_wiring(numbering, id, end);
        let (old, new) = (self.health, self.judge());
        let name = || numbering.network.link_name(id);
        self.health = new;
        let is_false_alarm = has_more(|end| end.false_alarms);
        if old == Health::Up && (new == Health::Suspect || is_false_alarm) {
            self.suspicions += 1;
            debug!("link {} is suspect", name());
        }
        // A failure that is confirmed only when it ends shows in nothing but the end's count. Both
        // ends count it, and the first to do so raises the alarm.
        self.confirmed[end] += u64::from(has_more(|end| end.failures));
        let is_out = matches!(new, Health::Down | Health::Miswired);
        if self.has_worked && (self.confirmed[end] > self.failures || is_out && !self.has_failed) {
            (self.has_failed, self.failures) = (true, self.failures + 1);
            match status.map(|status| status.hold).filter(|hold| !hold.is_zero()) {
                Some(hold) => warn!(
                    alarm = "link_flapping",
                    "link {} is down again, and must work for {hold:?} before it is trusted",
                    name()
                ),
                None => warn!(alarm = "link_down", "link {} is down", name()),
            }
        }
        if new == Health::Up {
            if std::mem::take(&mut self.has_failed) {
                info!(alarm = "link_up", "link {} is back", name());
            }
            (self.has_worked, self.confirmed) = (true, [self.failures; 2]);
        }
        self.check_loss(numbering, id);
    }

    /// An echo proves both directions, so one end's word is enough unless the other objects.
    fn judge(&self) -> Health {
        let any = |verdict| self.known_ends().any(|end| end.verdict == verdict);
        match () {
            () if self.is_miswired.contains(&true) => Health::Miswired,
            () if any(Verdict::Down) => Health::Down,
            () if any(Verdict::Held) => Health::Damped,
            () if any(Verdict::Suspect) => Health::Suspect,
            () if any(Verdict::Up) => Health::Up,
            () => Health::Unknown,
        }
    }

    fn check_wiring(&mut self, numbering: &Numbering, id: LinkId, end: usize) {
        let network = &numbering.network;
        let [near, far] = [end, 1 - end].map(|end| network.link(id).ends[end]);
        let wrong = self.ends[end]
            .and_then(|status| status.peer)
            .filter(|&peer| peer != (numbering.node_id(far.switch), far.port));
        let was_miswired = std::mem::replace(&mut self.is_miswired[end], wrong.is_some());
        let Some((peer, peer_port)) = wrong.filter(|_| !was_miswired) else { return };
        let peer = numbering.switch(peer).map_or("a switch of another network".into(), |peer| {
            format!("{:?}", network.name(peer))
        });
        warn!(
            alarm = "miswired",
            "port {} of {:?} is wired to port {peer_port} of {peer}, not to port {} of {:?}; the link is not used",
            near.port,
            network.name(near.switch),
            far.port,
            network.name(far.switch),
        );
    }

    fn check_loss(&mut self, numbering: &Numbering, id: LinkId) {
        let is_lossy = self.known_ends().any(|end| end.is_lossy);
        if std::mem::replace(&mut self.is_lossy, is_lossy) == is_lossy {
            return;
        }
        let (name, percent) = (numbering.network.link_name(id), 100.0 * self.loss());
        match is_lossy {
            true => warn!(
                alarm = "link_lossy",
                "link {name} loses frames, {percent:.1}% of them so far"
            ),
            false => info!("link {name} no longer loses frames"),
        }
    }
}
