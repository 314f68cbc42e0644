//! The status, as Prometheus metrics.

use std::fmt;

use axum::{Router, http::StatusCode, routing::get};
use prometheus_client::{
    collector::Collector,
    encoding::{DescriptorEncoder, text},
    metrics::MetricType::{self, Counter, Gauge},
    registry::Registry,
};
use tokio::net::TcpListener;
use twinpath_proto::api::{Link, StatusResponse, Switch};

use super::{Api, status};

const CONTENT_TYPE: &str = "application/openmetrics-text; version=1.0.0; charset=utf-8";

impl Api {
    /// Serves `/metrics` over plain HTTP.
    pub async fn serve_metrics(self, listener: TcpListener) -> std::io::Result<()> {
        let scrape = move || async move {
            let status = status::gather(&self.daemon).await.ok();
            let text = status.and_then(|status| render(status).ok());
            text.map(|text| ([("content-type", CONTENT_TYPE)], text))
                .ok_or(StatusCode::INTERNAL_SERVER_ERROR)
        };
        axum::serve(listener, Router::new().route("/metrics", get(scrape))).await
    }
}

fn render(status: StatusResponse) -> Result<String, fmt::Error> {
    let (mut registry, mut text) = (Registry::with_prefix("twinpath"), String::new());
    registry.register_collector(Box::new(Snapshot(status)));
    text::encode(&mut text, &registry).map(|()| text)
}

#[derive(Debug)]
struct Snapshot(StatusResponse);

type Samples<T = u64> = Vec<(Vec<(&'static str, String)>, T)>;

fn seconds(micros: u64) -> f64 {
    micros as f64 / 1e6
}

fn label(name: &'static str, value: impl ToString) -> (&'static str, String) {
    (name, value.to_string())
}

impl Snapshot {
    fn per_switch(&self, value: fn(&Switch) -> u64) -> Samples {
        self.0
            .switches
            .iter()
            .map(|switch| (vec![label("switch", &switch.name)], value(switch)))
            .collect()
    }

    fn per_reason(
        &self,
        counts: fn(&Switch) -> &std::collections::BTreeMap<String, u64>,
    ) -> Samples {
        let samples = self.0.switches.iter().flat_map(|switch| {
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
        self.0.links.iter().enumerate().map(sample).collect()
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
        let with_agents = self.0.switches.iter().filter(|switch| switch.agent != "none");
        let sample =
            |switch: &Switch| (vec![label("switch", &switch.name)], (switch.agent == "up").into());
        with_agents.map(sample).collect()
    }

    #[rustfmt::skip]
    fn fractional_gauges(&self) -> [(&'static str, &'static str, Samples<f64>); 3] {
        [
            ("link_round_trip_seconds", "A link's shortest round trip of late.",
                self.per_link(|link| seconds(link.round_trip_us))),
            ("link_loss_ratio", "The share of its frames that a link loses in one direction.",
                self.per_link(|link| link.loss)),
            ("port_limit_seconds", "The silence that makes a link suspect now, at one of its ends.",
                self.limits()),
        ]
    }

    /// The library adds `_total` to a counter's name.
    #[rustfmt::skip]
    fn families(&self) -> Vec<(&'static str, MetricType, &'static str, Samples)> {
        let (status, one) = (&self.0, |value: u64| vec![(Vec::new(), value)]);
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
            ("link_failures", Counter, "Times that a link has failed.",
                self.per_link(|link| link.failures)),
            ("link_suspicions", Counter, "Times that a link has fallen silent.",
                self.per_link(|link| link.suspicions)),
            ("link_lossy", Gauge, "Whether a link keeps losing frames.",
                self.per_link(|link| link.lossy.into())),
            ("agent_up", Gauge, "Whether a switch's agent is heard from.", self.agents()),
        ]
    }
}

impl Collector for Snapshot {
    fn encode(&self, mut encoder: DescriptorEncoder) -> fmt::Result {
        for (name, kind, help, samples) in self.families() {
            let mut family = encoder.encode_descriptor(name, help, None, kind)?;
            for (labels, value) in &samples {
                let mut sample = family.encode_family(labels)?;
                match kind {
                    Counter => sample
                        .encode_counter::<prometheus_client::encoding::NoLabelSet, _, u64>(
                            value, None,
                        )?,
                    _ => sample.encode_gauge(value)?,
                }
            }
        }
        for (name, help, samples) in self.fractional_gauges() {
            let mut family = encoder.encode_descriptor(name, help, None, Gauge)?;
            for (labels, value) in &samples {
                family.encode_family(labels)?.encode_gauge(value)?;
            }
        }
        Ok(())
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn samples_have_their_plain_names_and_escaped_labels() {
        let switch = Switch { name: "a\"b\\c".into(), entries: 7, ..Switch::default() };
        let text =
            render(StatusResponse { plans: 3, switches: vec![switch], ..Default::default() })
                .unwrap();
        for line in [
            "twinpath_plans_total 3",
            "twinpath_leader 0",
            r#"twinpath_switch_entries{switch="a\"b\\c"} 7"#,
        ] {
            assert!(text.lines().any(|found| found == line), "{text}");
        }
    }
}
