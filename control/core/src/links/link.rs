//! One link, as its two ends see it. This is where its alarms are raised and its failures counted.

use std::time::Duration;

use tracing::{debug, info};
use twinpath_model::{LinkId, Port};
use twinpath_pipeline::{
    NodeId,
    frames::{
        probe::Sender,
        relay::{PortStatus, Verdict},
    },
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
    /// Per end, the link's failures that it has confirmed or was not there to see. The two ends' words come
    /// in any order, as after a pause, so only their counts show that they speak of one failure.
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
        let added = |count: fn(&PortStatus) -> u32| {
            before
                .zip(status)
                .map_or(0, |(before, after)| count(&after).saturating_sub(count(&before)))
        };
        if !is_same_prober {
            self.confirmed = [self.failures; 2];
        }
        self.check_wiring(numbering, id, end, before.and_then(|before| before.peer));
        let (old, new) = (self.health, self.judge());
        let name = || numbering.network.link_name(id);
        self.health = new;
        let is_false_alarm = added(|end| end.false_alarms) > 0;
        if old == Health::Up && (new == Health::Suspect || is_false_alarm) {
            self.suspicions += 1;
            debug!("link {} is suspect", name());
        }
        // A failure that is confirmed only when it ends shows in nothing but the end's count. Both
        // ends count it, and the first to do so raises the alarm.
        self.confirmed[end] += u64::from(added(|end| end.failures));
        // A prober counts no failure from before it started, or of a link that it has never seen work.
        let is_uncounted = before.is_none_or(|before| before.peer.is_none());
        let is_found_out = new == Health::Miswired || new == Health::Down && is_uncounted;
        let failures =
            self.confirmed[end].max(self.failures + u64::from(is_found_out && !self.has_failed));
        if self.has_worked && failures > self.failures {
            (self.has_failed, self.failures, self.confirmed[end]) = (true, failures, failures);
            let (alarms, name) = (&numbering.alarms, name());
            match status.map(|status| status.hold).filter(|hold| !hold.is_zero()) {
                Some(hold) => alarms.raise(
                    "link_flapping",
                    &name,
                    format_args!(
                        "link {name} is down again, and must work for {hold:?} before it is trusted"
                    ),
                ),
                None => alarms.raise("link_down", &name, format_args!("link {name} is down")),
            }
        }
        if new == Health::Up && (std::mem::take(&mut self.has_failed) || old != new) {
            self.has_worked = true;
            let name = name();
            let [down, flapping] =
                ["link_down", "link_flapping"].map(|alarm| numbering.alarms.end(alarm, &name));
            if down || flapping {
                let cleared = if down { "link_down" } else { "link_flapping" };
                info!(alarm = "link_up", cleared, "link {name} is back");
            }
        }
        self.check_loss(numbering, id, before.is_none());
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

    fn check_wiring(
        &mut self,
        numbering: &Numbering,
        id: LinkId,
        end: usize,
        known_peer: Option<(NodeId, Port)>,
    ) {
        let network = &numbering.network;
        let [near, far] = [end, 1 - end].map(|end| network.link(id).ends[end]);
        let (peer, expected) =
            (self.ends[end].and_then(|it| it.peer), (numbering.node_id(far.switch), far.port));
        self.is_miswired[end] = peer.is_some_and(|peer| peer != expected);
        let Some((peer, peer_port)) = peer.filter(|&peer| Some(peer) != known_peer) else { return };
        let port = format!("port {} of {:?}", near.port, network.name(near.switch));
        if !self.is_miswired[end] {
            return numbering.alarms.clear(
                "miswired",
                &port,
                format_args!("{port} is wired as the file says"),
            );
        }
        let peer = numbering.switch(peer).map_or("a switch of another network".into(), |peer| {
            format!("{:?}", network.name(peer))
        });
        let text = format!(
            "{port} is wired to port {peer_port} of {peer}, not to port {} of {:?}; the link is not used",
            far.port,
            network.name(far.switch),
        );
        numbering.alarms.raise("miswired", &port, text);
    }

    fn check_loss(&mut self, numbering: &Numbering, id: LinkId, has_new_prober: bool) {
        let is_lossy = self.known_ends().any(|end| end.is_lossy);
        if std::mem::replace(&mut self.is_lossy, is_lossy) == is_lossy && !has_new_prober {
            return;
        }
        let (name, percent) = (numbering.network.link_name(id), 100.0 * self.loss());
        if is_lossy {
            let text = format!("link {name} loses frames, {percent:.1}% of them so far");
            numbering.alarms.raise("link_lossy", &name, text);
        } else if self.known_ends().count() == 2 {
            numbering.alarms.clear(
                "link_lossy",
                &name,
                format_args!("link {name} no longer loses frames"),
            );
        }
    }
}
