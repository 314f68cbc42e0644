//! A prober on the switch's agent port, which also tells the controller what it finds.

use std::{collections::BTreeMap, time::Duration};

use tracing::info;
use twinpath_core::{
    Timer,
    probing::{Injection, Prober},
};
use twinpath_model::{InputError, Network, Port, SwitchId};
use twinpath_pipeline::frames::{
    self, AgentPunt,
    probe::{Report, Sender},
    relay::{self, PortStatus, Relay, Verdict},
};

use crate::{hosts::Hosts, owners::OwnerPorts};

/// Ports are as the network file numbers them. All frames go to and come from the agent port.
pub struct Agent {
    prober: Prober,
    owners: OwnerPorts,
    hosts: Hosts,
    rounds: Timer,
    agent_port: Port,
    /// The ports that have another number on the device.
    device_ports: Vec<(Port, u32)>,
    /// What the controller was last told.
    relayed: Vec<PortStatus>,
}

impl Agent {
    /// It probes the switch's links, and any of `more_ports` that a reload makes a link's.
    pub fn new(
        network: &Network,
        switch: SwitchId,
        more_ports: &[Port],
        now: Duration,
    ) -> Result<Self, InputError> {
        let target = network.target(switch);
        let agent_port = network.switch(switch).agent_port.ok_or_else(|| {
            let message = format!("switch {:?} has no `agent_port`", network.name(switch));
            target.at_switch(InputError::new(message).help(
                "give it one in the network file, such as 254, and start the switch with an interface on that port",
            ))
        })?;
        let mut ports: BTreeMap<_, _> = more_ports.iter().map(|&port| (port, None)).collect();
        for link in &network.links {
            let ends = link.ends.iter().filter(|end| end.switch == switch);
            ports.extend(ends.map(|end| (end.port, link.delay)));
        }
        ports.remove(&agent_port);
        Ok(Self {
            prober: Prober::new(Sender::Agent, &network.routing, ports),
            owners: OwnerPorts::new(network, switch),
            hosts: Hosts::new(network, switch, now),
            rounds: Timer::new(network.routing.probe_interval, now),
            agent_port,
            device_ports: target.renumbered().collect(),
            relayed: Vec::new(),
        })
    }

    /// The agent port, as the device numbers it.
    pub fn device_port(&self) -> u16 {
        self.on_device(self.agent_port)
    }

    fn on_device(&self, port: Port) -> u16 {
        let renumbered = self.device_ports.iter().find(|(known, _)| *known == port);
        renumbered.map_or(port.0, |&(_, id)| id as u16)
    }

    /// When it next needs [`Self::tick`].
    pub fn wake_at(&self) -> Duration {
        self.rounds.due_at
    }

    /// Whether the switch has been programmed, and each of its links has a verdict.
    pub fn is_ready(&self) -> bool {
        self.prober.knows_every_port()
    }

    /// `busy` are the ports that traffic has left by. It is read only if a round is due.
    pub fn tick(
        &mut self,
        now: Duration,
        busy: impl IntoIterator<Item = Port>,
        out: &mut Vec<Vec<u8>>,
    ) {
        let mut probes = Vec::new();
        if self.rounds.fires(now) {
            busy.into_iter().for_each(|port| self.traffic(port, now));
            let is_heartbeat = self.prober.tick(now, &mut probes);
            if is_heartbeat {
                self.owners.mark(&mut probes);
            }
            self.hosts.tick(now, &mut probes);
            self.send(probes, is_heartbeat, out);
        }
    }

    pub fn receive(&mut self, frame: &[u8], now: Duration, out: &mut Vec<Vec<u8>>) {
        if let Some(report) = Report::parse(frame) {
            let mut probes = Vec::new();
            self.prober.report(report, now, &mut probes);
            self.send(probes, false, out);
        } else if let Some(AgentPunt { device_port, limit, frame }) = AgentPunt::parse(frame) {
            let renumbered = self.device_ports.iter().find(|(_, id)| *id == u32::from(device_port));
            let port = renumbered.map_or(Port(device_port), |&(port, _)| port);
            self.send(self.hosts.answer(port, &frame, limit).into_iter().collect(), false, out);
        }
    }

    pub fn carrier(&mut self, port: Port, is_on: bool, now: Duration, out: &mut Vec<Vec<u8>>) {
        let mut probes = Vec::new();
        self.prober.carrier(port, is_on, now, &mut probes);
        self.owners.carrier(port, is_on, &mut probes);
        self.send(probes, false, out);
    }

    /// See [`Prober::traffic`].
    pub fn traffic(&mut self, port: Port, now: Duration) {
        self.prober.traffic(port, now);
    }

    /// Sends the frames, and then the ports' states if they are due or have changed.
    fn send(&mut self, mut frames: Vec<Injection>, is_heartbeat: bool, out: &mut Vec<Vec<u8>>) {
        let news = |status: PortStatus| {
            (status.port, status.verdict, status.failures, status.false_alarms, status.is_lossy)
        };
        if is_heartbeat
            || !self.prober.statuses().map(news).eq(self.relayed.iter().copied().map(news))
        {
            let before = std::mem::replace(&mut self.relayed, self.prober.statuses().collect());
            self.log_changes(&before);
            let period = self.prober.heartbeat_period();
            frames.extend(self.relayed.chunks(relay::MAX_PORTS).map(|ports| {
                (self.agent_port, Relay { period, ports: ports.to_vec() }.frame(self.agent_port))
            }));
        }
        out.extend(
            frames.iter().map(|(port, frame)| frames::injected(self.on_device(*port), frame)),
        );
    }

    /// The alarms are the controller's. These lines are the record of a time without one.
    fn log_changes(&self, before: &[PortStatus]) {
        for &PortStatus { port, verdict, hold, .. } in &self.relayed {
            match (before.iter().find(|old| old.port == port).map(|old| old.verdict), verdict) {
                (Some(old), new) if old == new => {}
                (_, Verdict::Down) => info!("port {port} is down"),
                (_, Verdict::Held) => info!("port {port} flaps, and is held for {hold:?}"),
                (Some(Verdict::Down | Verdict::Held), Verdict::Up) => info!("port {port} is back"),
                _ => {}
            }
        }
    }
}
