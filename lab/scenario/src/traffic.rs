//! The hosts: what they send, and the tally of what they receive.

use std::{collections::BTreeMap, net::IpAddr, time::Duration};

use etherparse::{IpHeaders, IpNumber, Ipv4Header, PacketBuilder};
use rand::{RngExt, SeedableRng};
use rand_chacha::ChaCha8Rng;
use twinpath_model::{Choice, End, Mac};
use twinpath_pipeline::frames::{GATEWAY_MAC, OPTION_REQUEST, arp, ipv6, neighbour};

use crate::{
    FlowReport, Outage, Scenario,
    flows::{Flow, min_size},
    report::{BINS, ratio},
};

/// One source of one flow.
struct Stream {
    flow: usize,
    from: usize,
    to: Option<usize>,
    /// Streams of one rate take turns. All sending at once would make a burst that no real hosts make.
    phase: f64,
    /// For each packet sent, how often it has arrived.
    arrivals: Vec<u8>,
    /// The latest packet to have arrived at each host.
    latest: BTreeMap<usize, usize>,
    reordered: u64,
    /// The packets that have arrived at least once.
    received: u64,
    last_arrival: Option<Duration>,
    longest_delay: Duration,
    /// The longest gap of each failure that has had one.
    gaps: BTreeMap<usize, Duration>,
}

/// How many packets each stream had sent at some moment.
pub struct Mark(Vec<usize>);

pub struct Traffic<'a> {
    scenario: &'a Scenario,
    streams: Vec<Stream>,
    rng: ChaCha8Rng,
    /// Per flow: its packets on links between switches, and the bytes of their options.
    carried: Vec<[u64; 2]>,
    failures: Vec<(Duration, String)>,
    /// When sending began.
    start: Duration,
    /// How long it goes on.
    pub duration: Duration,
    /// Packets that reached another host than theirs, or with options or another length.
    pub misdelivered: u64,
}

/// The failure that is to blame for a gap: the first within it, or else the last before it.
fn to_blame(failures: &[(Duration, String)], [from, until]: [Duration; 2]) -> usize {
    let next = failures.partition_point(|&(at, _)| at <= from);
    if failures.get(next).is_some_and(|&(at, _)| at <= until) {
        next
    } else {
        next.saturating_sub(1)
    }
}

impl Stream {
    /// Its times count from the start of sending.
    fn due(&self, scenario: &Scenario, packet: usize) -> Duration {
        Duration::from_secs_f64((packet as f64 + self.phase) / scenario.flows[self.flow].rate)
    }
}

impl<'a> Traffic<'a> {
    pub fn new(scenario: &'a Scenario) -> Self {
        let streams = scenario.flows.iter().enumerate().flat_map(|(flow, spec)| {
            let peers =
                |flows: &[Flow]| flows.iter().filter(|it| it.rate == spec.rate).count() as f64;
            let turn = peers(&scenario.flows[..flow]) / peers(&scenario.flows);
            spec.streams.iter().enumerate().map(move |(place, &(from, to))| Stream {
                flow,
                from,
                to,
                phase: (place as f64 + turn) / spec.streams.len() as f64,
                arrivals: Vec::new(),
                latest: BTreeMap::new(),
                reordered: 0,
                received: 0,
                last_arrival: None,
                longest_delay: Duration::ZERO,
                gaps: BTreeMap::new(),
            })
        });
        Self {
            scenario,
            streams: streams.collect(),
            rng: ChaCha8Rng::seed_from_u64(scenario.seed),
            failures: scenario.failures(),
            start: Duration::ZERO,
            duration: scenario.duration,
            misdelivered: 0,
            carried: vec![[0; 2]; scenario.flows.len()],
        }
    }

    /// Returns the number of streams.
    pub fn begin(&mut self, now: Duration) -> usize {
        self.start = now;
        self.streams.len()
    }

    /// Sends no more, and forgets the failures that were still to come.
    pub fn stop(&mut self, now: Duration) {
        self.duration = self.duration.min(now - self.start);
        let happened = self.failures.partition_point(|&(at, _)| at <= self.duration);
        self.failures.truncate(happened);
        if self.failures.is_empty() {
            self.failures.push((Duration::ZERO, "none".into()));
        }
    }

    pub fn since_start(&self, now: Duration) -> Duration {
        now - self.start
    }

    fn due(&self, stream: &Stream, packet: usize) -> Duration {
        self.start + stream.due(self.scenario, packet)
    }

    /// When a stream's next packet is due, if it has any left.
    pub fn next_due(&self, stream: usize) -> Option<Duration> {
        let stream = &self.streams[stream];
        let total = self.scenario.flows[stream.flow].packets(self.duration) as usize;
        (stream.arrivals.len() < total).then(|| self.due(stream, stream.arrivals.len()))
    }

    /// Sends a stream's next packet: twice, if the host asks for both paths itself.
    pub fn send(&mut self, index: usize, mut transmit: impl FnMut(End, Vec<u8>)) {
        let (stream, hosts) = (&mut self.streams[index], &self.scenario.network.hosts);
        let flow = &self.scenario.flows[stream.flow];
        let to = stream
            .to
            .unwrap_or_else(|| (stream.from + self.rng.random_range(1..hosts.len())) % hosts.len());
        let ends = flow.addresses(hosts, (stream.from, Some(to)));
        let mut payload = vec![0; usize::from(flow.size - min_size(flow.is_ipv6)) + 8];
        payload[..4].copy_from_slice(&(index as u32).to_be_bytes());
        payload[4..8].copy_from_slice(&(stream.arrivals.len() as u32).to_be_bytes());
        stream.arrivals.push(0);
        let selectors: &[Option<u8>] = match (flow.request, flow.choice) {
            (true, Choice::A) => &[Some(0)],
            (true, Choice::B) => &[Some(1)],
            (true, Choice::Both) => &[Some(0), Some(1)],
            _ => &[None],
        };
        for &selector in selectors {
            transmit(
                hosts[stream.from].at,
                datagram(hosts[stream.from].mac, ends, flow.port, selector, &payload),
            );
        }
    }

    /// An IP packet crosses a link between switches.
    pub fn note_carried(&mut self, frame: &[u8]) {
        let header = 4 * usize::from(frame[14] & 15);
        let inner = if ipv6::wrapper_length(frame).is_some() { 40 } else { 0 };
        if let Some(stream) =
            word(frame, 14 + header + inner + 8).and_then(|stream| self.streams.get(stream))
        {
            let [packets, bytes] = &mut self.carried[stream.flow];
            *packets += 1;
            *bytes += header.saturating_sub(20) as u64;
        }
    }

    /// A host's answer, if `frame` asks for its address. One host stands for all those of a LAN.
    pub fn answer(&self, index: usize, frame: &[u8]) -> Option<Vec<u8>> {
        // Every request goes to a group address.
        frame.first().filter(|&first| first & 1 == 1)?;
        let host = &self.scenario.network.hosts[index];
        let flows = self.scenario.flows.iter().filter(|flow| host.is_lan && flow.owners == [index]);
        let own = [false, true].into_iter().filter_map(|is_ipv6| host.address(is_ipv6));
        own.chain(flows.filter_map(|flow| flow.address)).find_map(|address| match address {
            IpAddr::V4(address) => arp::reply(frame, address, host.mac),
            IpAddr::V6(address) => neighbour::reply(frame, address, host.mac),
        })
    }

    /// These hosts have the MAC addresses that stand in for learned ones, and count no ARP or ICMP.
    pub fn receive(&mut self, host: usize, frame: &[u8], now: Duration) {
        let may_be_owner = !self.scenario.network.hosts[host].prefixes.is_empty();
        let (to, payload) = match frame.get(12..).unwrap_or_default() {
            [8, 6, ..] => return,
            // The probe that marks an owner's port dead arrives if the cable is back just then.
            [0x88, 0xb5, ..] if may_be_owner => return,
            [8, 0, header @ ..] if header.get(9) == Some(&IpNumber::ICMP.0) => return,
            [0x86, 0xdd, header @ ..] if header.get(6) == Some(&IpNumber::IPV6_ICMP.0) => return,
            [8, 0, 0x45, ..] => (bytes::<4>(frame, 30).map(IpAddr::from), 42),
            [0x86, 0xdd, ..] => (bytes::<16>(frame, 38).map(IpAddr::from), 62),
            _ => (None, 0),
        };
        let Self { scenario, .. } = self;
        let stream = word(frame, payload).and_then(|stream| self.streams.get_mut(stream));
        let stream = stream.filter(|stream| {
            let flow = &scenario.flows[stream.flow];
            let own = match flow.address {
                Some(address) => {
                    scenario.flows[stream.flow].owners.contains(&host).then_some(address)
                }
                None => scenario.network.hosts[host].address(flow.is_ipv6),
            };
            frame.starts_with(&scenario.network.hosts[host].mac.0)
                && to.is_some_and(|to| Some(to) == own)
                && frame.len() == 14 + usize::from(flow.size)
        });
        let Some((packet, stream)) = word(frame, payload + 4)
            .zip(stream)
            .filter(|(packet, stream)| *packet < stream.arrivals.len())
        else {
            self.misdelivered += 1;
            return;
        };
        stream.arrivals[packet] = stream.arrivals[packet].saturating_add(1);
        if stream.arrivals[packet] == 1 {
            stream.received += 1;
            let latest = stream.latest.entry(host).or_default();
            stream.reordered += u64::from(packet < *latest);
            *latest = packet.max(*latest);
            let now = now.saturating_sub(self.start);
            let before = stream.last_arrival.replace(now).unwrap_or(if packet == 0 {
                now
            } else {
                Duration::ZERO
            });
            let gap = stream.gaps.entry(to_blame(&self.failures, [before, now])).or_default();
            *gap = now.saturating_sub(before).max(*gap);
            stream.longest_delay =
                stream.longest_delay.max(now.saturating_sub(stream.due(scenario, packet)));
        }
    }

    /// A stream's gaps, each with its failure. One that never recovers has a gap until the end.
    fn gaps(&self, stream: &Stream) -> impl Iterator<Item = (usize, f64)> {
        let ends @ [last, end] = [stream.last_arrival.unwrap_or_default(), self.duration];
        let tail = (stream.arrivals.last() == Some(&0))
            .then(|| (to_blame(&self.failures, ends), end.saturating_sub(last)));
        let gaps = stream.gaps.iter().map(|(&failure, &gap)| (failure, gap)).chain(tail);
        gaps.map(|(failure, gap)| (failure, gap.as_micros() as f64 / 1e3))
    }

    /// A lost packet counts for the last failure before it would have arrived.
    pub fn outages(&self) -> Vec<Outage> {
        let (flows, scheme, seed) =
            (&self.scenario.flows, &self.scenario.scheme(), self.scenario.seed);
        let outages = self.failures.iter().flat_map(|(at, failure)| {
            flows.iter().map(move |flow| Outage {
                scheme: scheme.clone(),
                seed,
                failure: failure.clone(),
                at_s: at.as_secs_f64(),
                flow: flow.name.clone(),
                lost: 0,
                gap_ms: 0.0,
            })
        });
        let mut outages: Vec<_> = outages.collect();
        for stream in &self.streams {
            let place = |failure: usize| failure * flows.len() + stream.flow;
            for packet in (0..stream.arrivals.len()).filter(|&packet| stream.arrivals[packet] == 0)
            {
                let latest = stream.due(self.scenario, packet) + stream.longest_delay;
                outages[place(to_blame(&self.failures, [latest; 2]))].lost += 1;
            }
            for (failure, gap) in self.gaps(stream) {
                outages[place(failure)].gap_ms = gap.max(outages[place(failure)].gap_ms);
            }
        }
        outages
    }

    pub fn mark(&self) -> Mark {
        Mark(self.streams.iter().map(|stream| stream.arrivals.len()).collect())
    }

    /// Per flow, the packets that were sent between two marks, and those of them that have arrived by now.
    pub fn between(&self, from: &Mark, until: &Mark) -> Vec<[u64; 2]> {
        self.per_flow(|index, stream| {
            let packets = &stream.arrivals[from.0[index]..until.0[index]];
            [packets.len() as u64, arrived(packets)]
        })
    }

    /// The same for all that were sent before a mark.
    pub fn until(&self, mark: &Mark) -> Vec<[u64; 2]> {
        self.per_flow(|index, stream| {
            let sent = mark.0[index];
            [sent as u64, stream.received - arrived(&stream.arrivals[sent..])]
        })
    }

    fn per_flow(&self, count: impl Fn(usize, &Stream) -> [u64; 2]) -> Vec<[u64; 2]> {
        let mut sums = vec![[0; 2]; self.scenario.flows.len()];
        for (index, stream) in self.streams.iter().enumerate() {
            let ([sent, received], sum) = (count(index, stream), &mut sums[stream.flow]);
            *sum = [sum[0] + sent, sum[1] + received];
        }
        sums
    }

    pub fn report(&self) -> Vec<FlowReport> {
        let mut reports: Vec<_> = self.scenario.flows.iter().map(FlowReport::new).collect();
        for stream in &self.streams {
            let (flow, report) = (&self.scenario.flows[stream.flow], &mut reports[stream.flow]);
            let copies = if flow.request && flow.choice == Choice::Both { 2 } else { 1 };
            for (packet, &arrivals) in stream.arrivals.iter().enumerate() {
                let bin = &mut report.over_time[packet * BINS / stream.arrivals.len()];
                *bin = [bin[0] + 1, bin[1] + u64::from(arrivals > 0)];
                report.sent += 1;
                report.received += u64::from(arrivals > 0);
                report.duplicates += u64::from(arrivals.saturating_sub(copies));
            }
            report.reordered += stream.reordered;
            report.longest_gap_ms =
                self.gaps(stream).map(|(_, gap)| gap).fold(report.longest_gap_ms, f64::max);
            report.option_bytes = ratio(self.carried[stream.flow][1], self.carried[stream.flow][0]);
            report.lost = report.sent - report.received;
        }
        reports
    }
}

fn arrived(packets: &[u8]) -> u64 {
    packets.iter().filter(|&&copies| copies > 0).count() as u64
}

fn bytes<const N: usize>(frame: &[u8], at: usize) -> Option<[u8; N]> {
    frame.get(at..)?.first_chunk().copied()
}

fn word(frame: &[u8], at: usize) -> Option<usize> {
    Some(u32::from_be_bytes(bytes(frame, at)?) as usize)
}

pub(crate) fn datagram(
    from: Mac,
    ends: [Option<IpAddr>; 2],
    port: u16,
    selector: Option<u8>,
    payload: &[u8],
) -> Vec<u8> {
    let ethernet = PacketBuilder::ethernet2(from.0, GATEWAY_MAC);
    let builder = match ends {
        [Some(IpAddr::V4(source)), Some(IpAddr::V4(destination))] => {
            let options = selector.map(|selector| [OPTION_REQUEST, 3, selector, 1].into());
            let header = Ipv4Header {
                source: source.octets(),
                destination: destination.octets(),
                time_to_live: u8::MAX,
                protocol: IpNumber::UDP,
                options: options.unwrap_or_default(),
                ..Default::default()
            };
            ethernet.ip(IpHeaders::Ipv4(header, Default::default()))
        }
        [Some(IpAddr::V6(source)), Some(IpAddr::V6(destination))] => {
            ethernet.ipv6(source.octets(), destination.octets(), u8::MAX)
        }
        _ => unreachable!("a flow's hosts have addresses of its family"),
    };
    let builder = builder.udp(port, port);
    let mut frame = Vec::with_capacity(builder.size(payload.len()));
    builder.write(&mut frame, payload).expect("a flow's size fits a datagram");
    frame
}
