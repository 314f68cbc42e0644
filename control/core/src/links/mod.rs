//! Knows how far each link can be trusted, from what the probers of its two ends say.

mod link;
mod source;

use std::time::Duration;

use twinpath_model::{End, LinkId, SwitchId};
use twinpath_pipeline::frames::{
    probe::{self, MAX_LIMIT, Report, Sender, Vector},
    relay::{PortStatus, Relay, Verdict},
};

use self::{link::Link, source::Source};
pub use self::{
    link::{Health, LinkView},
    source::AgentHealth,
};
use crate::{numbering::Numbering, probing::Injection, switches::PacketOut};

/// How far a plan may rely on a link. The better comes first.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub enum Trust {
    Full,
    /// It works, but it flaps, loses frames or has shrunk.
    Impaired,
    Suspect,
    None,
}

/// What other jobs hold against a link whose probes come back. Plans treat it as a lossy one.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
pub struct Doubts {
    pub loses_copies: bool,
    pub has_shrunk: bool,
}

impl Doubts {
    pub fn lower(self, trust: Trust) -> Trust {
        if self == Self::default() { trust } else { trust.max(Trust::Impaired) }
    }
}

pub struct Links {
    sources: Vec<Source>,
    links: Vec<Link>,
    trust: Vec<Trust>,
    /// These are the sums over all links.
    pub failures: u64,
    pub suspicions: u64,
}

impl Links {
    pub fn new(numbering: &Numbering) -> Self {
        let network = &numbering.network;
        Self {
            sources: network.switch_ids().map(|switch| Source::new(numbering, switch)).collect(),
            links: network.link_ids().map(|_| Link::default()).collect(),
            trust: vec![Trust::None; network.links.len()],
            failures: 0,
            suspicions: 0,
        }
    }

    /// By the probes alone.
    pub fn trust(&self) -> &[Trust] {
        &self.trust
    }

    pub fn view(&self, numbering: &Numbering, link: LinkId) -> LinkView {
        self.links[link.index()]
            .view(numbering.network.link(link).drained, self.trust[link.index()])
    }

    pub fn agent(&self, switch: SwitchId) -> AgentHealth {
        self.sources[switch.index()].agent()
    }

    /// Whether each of the switch's ports has a verdict, and that is more than a suspicion.
    pub fn knows_all_ports_of(&self, numbering: &Numbering, switch: SwitchId) -> bool {
        numbering.ports(switch).iter().all(|&(link, _)| {
            let end = self.links[link.index()].ends[side(numbering, switch, link)];
            end.is_some_and(|end| end.verdict != Verdict::Suspect)
        })
    }

    /// Whether every end at a switch that `is_there` is known, and no link is up at one end only, as one
    /// that is coming up is.
    pub fn ends_agree(&self, numbering: &Numbering, is_there: impl Fn(SwitchId) -> bool) -> bool {
        self.links.iter().zip(&numbering.network.links).all(|(link, spec)| {
            let mut ends = link.ends.iter().zip(spec.switches());
            ends.all(|(end, switch)| end.is_some() || !is_there(switch))
                && match (link.health, link.ends) {
                    (Health::Suspect, _) => false,
                    (Health::Miswired, _) | (_, [None, _] | [_, None]) => true,
                    (_, [Some(a), Some(b)]) => {
                        (a.verdict == Verdict::Down) == (b.verdict == Verdict::Down)
                    }
                }
        })
    }

    /// Raises the alarm for each link that does not work, and has none because it never did.
    pub fn report_dead(&mut self, numbering: &Numbering) {
        for (id, link) in numbering.network.link_ids().zip(&mut self.links) {
            let is_dead = matches!(link.health, Health::Down | Health::Miswired);
            if is_dead && !std::mem::replace(&mut link.has_failed, true) {
                let name = numbering.network.link_name(id);
                let text = format!("link {name} does not work: check its cable and its ports");
                numbering.alarms.raise("link_down", &name, text);
            }
        }
    }

    /// Forgets what a switch has said, now that it can say no more.
    pub fn forget(&mut self, numbering: &Numbering, switch: SwitchId) {
        self.sources[switch.index()] = Source::new(numbering, switch);
        for &(link, _) in numbering.ports(switch) {
            self.update(numbering, switch, link, None);
        }
    }

    /// Sends a round of probes for those of a switch's ports that no agent probes.
    pub fn probe(
        &mut self,
        numbering: &Numbering,
        switch: SwitchId,
        now: Duration,
        out: &mut Vec<PacketOut>,
    ) {
        let mut frames = Vec::new();
        self.sources[switch.index()].tick(numbering, switch, now, &mut frames);
        send(switch, frames, out);
    }

    /// Takes one of the controller's own probes, which the switch has returned. Returns whether that
    /// has changed some link's trust.
    pub fn report(
        &mut self,
        numbering: &Numbering,
        switch: SwitchId,
        report: Report,
        now: Duration,
        out: &mut Vec<PacketOut>,
    ) -> bool {
        let (prober, mut frames) = (&mut self.sources[switch.index()].prober, Vec::new());
        prober.report(report, now, &mut frames);
        send(switch, frames, out);
        let mut has_changed = false;
        for status in prober.statuses().collect::<Vec<_>>() {
            if let Some(link) = numbering.link_at(switch, status.port) {
                has_changed |=
                    self.update(numbering, switch, link, Some((Sender::Controller, status)));
            }
        }
        has_changed
    }

    /// Takes the word of a switch's agent. Returns whether that has changed some link's trust.
    pub fn relayed(&mut self, numbering: &Numbering, switch: SwitchId, relay: Relay) -> bool {
        let mut has_changed = false;
        for status in relay.ports {
            if let Some(link) = numbering.link_at(switch, status.port) {
                let place = numbering.place(switch, link);
                self.sources[switch.index()].delegate(numbering, switch, place, relay.period);
                has_changed |= self.update(numbering, switch, link, Some((Sender::Agent, status)));
            }
        }
        has_changed
    }

    fn update(
        &mut self,
        numbering: &Numbering,
        switch: SwitchId,
        id: LinkId,
        word: Option<(Sender, PortStatus)>,
    ) -> bool {
        let (link, trust) = (&mut self.links[id.index()], &mut self.trust[id.index()]);
        let before = (link.failures, link.suspicions);
        link.update(numbering, id, side(numbering, switch, id), word);
        self.failures += link.failures - before.0;
        self.suspicions += link.suspicions - before.1;
        let new = match link.health {
            Health::Up if !link.is_lossy => Trust::Full,
            Health::Up | Health::Damped => Trust::Impaired,
            Health::Suspect if *trust == Trust::Full && !link.may_be_slow() => Trust::Suspect,
            Health::Suspect => *trust,
            Health::Down | Health::Miswired | Health::Unknown | Health::Drained => Trust::None,
        };
        std::mem::replace(trust, new) != new
    }

    /// Puts held ports back in service in the switches. Call this while the routes allow for the
    /// holds, and so use such a link only for those who would otherwise lack a second path.
    pub fn lift_holds(&self, numbering: &Numbering, out: &mut Vec<PacketOut>) {
        let request = probe::Request {
            vector: Vector::Suspect,
            report: false,
            revive: true,
            limit: MAX_LIMIT,
            spacing: numbering.network.routing.probe_interval / 2,
            round_trip: None,
        };
        for (link, spec) in self.links.iter().zip(&numbering.network.links) {
            for (status, End { switch, port }) in link.ends.iter().zip(spec.ends) {
                if status.is_some_and(|end| end.verdict == Verdict::Held && end.is_avoided) {
                    let frame = request.frame(Sender::Controller, port);
                    out.push(PacketOut { switch, port, frame });
                }
            }
        }
    }
}

fn side(numbering: &Numbering, switch: SwitchId, link: LinkId) -> usize {
    usize::from(numbering.network.link(link).ends[0].switch != switch)
}

fn send(switch: SwitchId, frames: Vec<Injection>, out: &mut Vec<PacketOut>) {
    out.extend(frames.into_iter().map(|(port, frame)| PacketOut { switch, port, frame }));
}
