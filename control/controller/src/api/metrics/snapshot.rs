//! The status, as Prometheus metrics.

use std::{fmt, time::UNIX_EPOCH};

use prometheus_client::{
    collector::Collector,
    encoding::{DescriptorEncoder, EncodeCounterValue, EncodeGaugeValue, NoLabelSet, text},
    metrics::MetricType::{self, Counter, Gauge},
    registry::Registry,
};
use twinpath_pipeline::tables::Table;
use twinpath_proto::api::{Link, PairCopies, PathCopies, StatusResponse, Switch};

use super::{counters::Counted, exposure::Totals};
use crate::{
    daemon::{Daemon, Progress},
    meters::Meters,
};

#[derive(Debug, Default)]
pub struct Snapshot {
    pub status: StatusResponse,
    pub exposure: Totals,
    /// The entries of each table, and its size.
    pub tables: Samples<[u64; 2]>,
    pub counted: Counted,
    /// Each member's address, and whether it works.
    pub etcd: Vec<(String, bool)>,
    pub certificates: Samples,
    pub dropped_log_lines: u64,
}

type Samples<T = u64> = Vec<(Vec<(&'static str, String)>, T)>;
/// A name, a type, a help text and the samples.
type Family<T> = (&'static str, MetricType, &'static str, Samples<T>);

fn seconds(micros: u64) -> f64 {
    micros as f64 / 1e6
}

fn label(name: &'static str, value: impl ToString) -> (&'static str, String) {
    (name, value.to_string())
}

/// This leaves out the empty tables, and those that are full by design or have no stated size.
pub fn table_use(Progress { config, view, .. }: &Progress) -> Samples<[u64; 2]> {
    let (network, mut samples) = (config.network(), Vec::new());
    for (id, switch) in network.switch_ids().zip(view.iter().flat_map(|view| &view.switches)) {
        for (table, entries) in switch.tables().filter(|&(_, entries)| entries > 0) {
            if !matches!(table, Table::Identity | Table::Round | Table::Group) {
                let labels = vec![label("switch", network.name(id)), label("table", table.name())];
                samples
                    .push((labels, [entries, config.codec(id).capacity(table)].map(|n| n as u64)));
            }
        }
    }
    samples
}

pub fn certificate_ends(daemon: &Daemon) -> Samples {
    let mut samples = Vec::new();
    for (channel, credentials) in daemon.credentials() {
        for ((file, end), role) in credentials.ends().into_iter().zip(["own", "authority"]) {
            let labels =
                vec![label("channel", channel), label("role", role), label("file", file.display())];
            samples.push((labels, end.duration_since(UNIX_EPOCH).unwrap_or_default().as_secs()));
        }
    }
    samples
}

impl Snapshot {
    pub fn render(self, meters: &Meters) -> Result<String, fmt::Error> {
        let (mut registry, mut text) = (Registry::with_prefix("twinpath"), String::new());
        meters.register(&mut registry);
        registry.register_collector(Box::new(self));
        text::encode(&mut text, &registry).map(|()| text)
    }

    fn per_table(&self, part: usize) -> Samples {
        self.tables.iter().map(|(labels, values)| (labels.clone(), values[part])).collect()
    }

    /// `count` is given a link, and the end that sends.
    fn per_direction(&self, count: impl Fn(usize, usize) -> Option<u64> + Copy) -> Samples {
        let ends = self.per_link(|link| [link.a.clone(), link.b.clone()]).into_iter();
        let samples = ends.enumerate().flat_map(|(link, (labels, names))| {
            (0..2).filter_map(move |from| {
                Some(([&labels[..], &[label("from", &names[from])]].concat(), count(link, from)?))
            })
        });
        samples.collect()
    }

    /// What the sending end (0) or the receiving end (1) has counted.
    fn frames(&self, part: usize) -> Samples {
        self.per_direction(|link, from| Some(self.counted.frames.get(link)?[from ^ part]?[part]))
    }

    fn eliminated(&self) -> Samples {
        let samples = self.counted.eliminated.iter().flat_map(|(ends, counts)| {
            let [from, to] = ends.map(|end| &self.status.switches[end.index()].name);
            let labels =
                move |path| vec![label("from", from), label("to", to), label("path", path)];
            ["a", "b"].map(labels).into_iter().zip(*counts)
        });
        samples.collect()
    }

    fn per_pair(&self) -> impl Iterator<Item = (Vec<(&'static str, String)>, &PairCopies)> {
        self.status
            .copies
            .iter()
            .map(|pair| (vec![label("from", &pair.from), label("to", &pair.to)], pair))
    }

    fn per_path(&self, value: fn(&PathCopies) -> u64) -> Samples {
        let samples = self.per_pair().flat_map(|(labels, pair)| {
            pair.paths.iter().map(move |path| {
                ([&labels[..], &[label("path", &path.name)]].concat(), value(path))
            })
        });
        samples.collect()
    }

    fn etcd_members(&self) -> Samples {
        let sample =
            |(address, is_up): &(String, bool)| (vec![label("member", address)], u64::from(*is_up));
        self.etcd.iter().map(sample).collect()
    }

    fn per_switch(&self, value: fn(&Switch) -> u64) -> Samples {
        self.status
            .switches
            .iter()
            .map(|switch| (vec![label("switch", &switch.name)], value(switch)))
            .collect()
    }

    fn per_reason(
        &self,
        counts: fn(&Switch) -> &std::collections::BTreeMap<String, u64>,
    ) -> Samples {
        let samples = self.status.switches.iter().flat_map(|switch| {
            counts(switch).iter().map(|(reason, &count)| {
                (vec![label("switch", &switch.name), label("reason", reason)], count)
            })
        });
        samples.collect()
    }

    fn per_link<T>(&self, value: impl Fn(&Link) -> T) -> Samples<T> {
        let sample = |(index, link): (usize, &Link)| {
            (vec![label("link", index), label("a", &link.a), label("b", &link.b)], value(link))
        };
        self.status.links.iter().enumerate().map(sample).collect()
    }

    fn limits(&self) -> Samples<f64> {
        let ends =
            |link: &Link| [(link.a.clone(), link.a_limit_us), (link.b.clone(), link.b_limit_us)];
        let samples = self.per_link(ends).into_iter().flat_map(|(labels, ends)| {
            ends.map(|(name, limit)| {
                ([&labels[..], &[label("switch", name)]].concat(), seconds(limit))
            })
        });
        samples.collect()
    }

    fn agents(&self) -> Samples {
        let with_agents = self.status.switches.iter().filter(|switch| switch.agent != "none");
        let sample =
            |switch: &Switch| (vec![label("switch", &switch.name)], (switch.agent == "up").into());
        with_agents.map(sample).collect()
    }

    #[rustfmt::skip]
    fn fractional_families(&self) -> [Family<f64>; 5] {
        [
            ("unprotected_seconds", Gauge, "How long some pair has been unprotected, without a break.",
                vec![(Vec::new(), self.exposure.spell.as_secs_f64())]),
            ("unprotected_pair_seconds", Counter, "The time that each pair has been unprotected, summed.",
                vec![(Vec::new(), self.exposure.pair_seconds)]),
            ("link_round_trip_seconds", Gauge, "A link's round trip, without passing delays.",
                self.per_link(|link| seconds(link.round_trip_us))),
            ("link_loss_ratio", Gauge, "The share of its frames that a link loses in one direction.",
                self.per_link(|link| link.loss)),
            ("port_limit_seconds", Gauge, "The silence that makes a link suspect now, at one of its ends.",
                self.limits()),
        ]
    }

    /// The library adds `_total` to a counter's name.
    #[rustfmt::skip]
    fn families(&self) -> Vec<Family<u64>> {
        let (status, one) = (&self.status, |value: u64| vec![(Vec::new(), value)]);
        vec![
            ("leader", Gauge, "Whether this controller leads.", one(status.leader.into())),
            ("ready", Gauge, "Whether every switch has been programmed and every link probed.",
                one(status.ready.into())),
            ("unprotected_pairs", Gauge, "Pairs without a route, or with a link that has no repair.",
                one(status.unprotected_pairs)),
            ("plans", Counter, "Recomputations of the routes.", one(status.plans)),
            ("updates", Counter, "Entries inserted, modified or deleted.",
                one(status.updates_written)),
            ("path_computations", Counter, "Computations of on-demand paths.",
                one(status.path_computations)),
            ("switch_online", Gauge, "Whether a switch is under control.",
                self.per_switch(|switch| (switch.state == "online").into())),
            ("switch_entries", Gauge, "Entries that a switch should hold.",
                self.per_switch(|switch| switch.entries)),
            ("drops", Counter, "Packets dropped.", self.per_reason(|switch| &switch.drops)),
            ("detours", Counter, "Packets that left the path meant for them.",
                self.per_reason(|switch| &switch.detours)),
            ("link_up", Gauge, "Whether a link is in service. A mere suspicion leaves this at 1.",
                self.per_link(|link| matches!(&*link.state, "up" | "suspect").into())),
            ("link_drained", Gauge, "Whether the network file has a link drained.",
                self.per_link(|link| (link.state == "drained").into())),
            ("link_failures", Counter, "Times that a link has failed.",
                self.per_link(|link| link.failures)),
            ("link_suspicions", Counter, "Times that a link has fallen silent.",
                self.per_link(|link| link.suspicions)),
            ("link_lossy", Gauge, "Whether a link keeps losing frames.",
                self.per_link(|link| link.lossy.into())),
            ("agent_up", Gauge, "Whether a switch's agent is heard from.", self.agents()),
            ("table_entries", Gauge, "Entries that a table should hold.", self.per_table(0)),
            ("table_size", Gauge, "Entries that a table can hold, by its P4Info.", self.per_table(1)),
            ("link_frames_sent", Counter, "Frames sent into a link, probes included.", self.frames(0)),
            ("link_frames_received", Counter, "Frames that arrived at the other end.", self.frames(1)),
            ("link_bytes_sent", Counter, "The bytes of the frames sent into a link.",
                self.per_direction(|link, from| self.counted.bytes.get(link)?[from])),
            ("link_bandwidth_bits_per_second", Gauge, "A link's bandwidth, where the file gives one.",
                self.per_direction(|link, _| *self.counted.bandwidths.get(link)?)),
            ("copies_sent", Counter, "Duplicated packets.",
                self.per_pair().map(|(labels, pair)| (labels, pair.sent)).collect()),
            ("copies_received", Counter, "Their copies that came by a path.", self.per_path(|path| path.received)),
            ("copies_lost", Counter, "Those that the path is known to have lost.", self.per_path(|path| path.lost)),
            ("link_loses_copies", Gauge, "Whether a link is avoided for the copies that it lost.",
                self.per_link(|link| link.loses_copies.into())),
            ("copies_eliminated", Counter, "Copies that came second, by their path.", self.eliminated()),
            ("etcd_member_up", Gauge, "Whether a member of etcd answers this controller.",
                self.etcd_members()),
            ("certificate_expiry_seconds", Gauge, "When a certificate in use ends, in seconds since 1970.",
                self.certificates.clone()),
            ("log_lines_dropped", Counter, "Lines that standard error would not take.",
                one(self.dropped_log_lines)),
        ]
    }
}

fn encode<T: EncodeCounterValue + EncodeGaugeValue>(
    encoder: &mut DescriptorEncoder,
    (name, kind, help, samples): Family<T>,
) -> fmt::Result {
    let mut family = encoder.encode_descriptor(name, help, None, kind)?;
    samples.iter().try_for_each(|(labels, value)| {
        let mut sample = family.encode_family(labels)?;
        match kind {
            Counter => sample.encode_counter::<NoLabelSet, _, u64>(value, None),
            _ => sample.encode_gauge(value),
        }
    })
}

impl Collector for Snapshot {
    fn encode(&self, mut encoder: DescriptorEncoder) -> fmt::Result {
        self.families().into_iter().try_for_each(|family| encode(&mut encoder, family))?;
        self.fractional_families().into_iter().try_for_each(|family| encode(&mut encoder, family))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn samples_have_their_plain_names_and_escaped_labels() {
        let switch = Switch { name: "a\"b\\c".into(), entries: 7, ..Switch::default() };
        let status = StatusResponse { plans: 3, switches: vec![switch], ..Default::default() };
        let meters = Meters::new();
        meters.of_switch("a\"b").cut_punts.inc();
        let text = Snapshot { status, ..Snapshot::default() }.render(&meters).unwrap();
        for line in [
            "twinpath_plans_total 3",
            "twinpath_leader 0",
            r#"twinpath_cut_punts_total{switch="a\"b"} 1"#,
            r#"twinpath_switch_entries{switch="a\"b\\c"} 7"#,
        ] {
            assert!(text.lines().any(|found| found == line), "{text}");
        }
    }
}
