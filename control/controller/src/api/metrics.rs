//! The status, in Prometheus's text format.

use axum::{Router, http::StatusCode, routing::get};
use tokio::net::TcpListener;
use twinpath_proto::api::{StatusResponse, Switch};

use super::{Api, status};

impl Api {
    /// Serves `/metrics` over plain HTTP.
    pub async fn serve_metrics(self, listener: TcpListener) -> std::io::Result<()> {
        let scrape = move || async move {
            let status = status::gather(&self.daemon)
                .await
                .map_err(|_| StatusCode::INTERNAL_SERVER_ERROR)?;
            Ok::<_, StatusCode>(([("content-type", "text/plain; version=0.0.4")], render(&status)))
        };
        axum::serve(listener, Router::new().route("/metrics", get(scrape))).await
    }
}

fn label(name: &str, value: &str) -> String {
    format!("{name}=\"{}\"", value.replace('\\', "\\\\").replace('"', "\\\""))
}

fn render(status: &StatusResponse) -> String {
    let mut text = String::new();
    let mut family = |name: &str, help: &str, samples: Vec<(String, u64)>| {
        let kind = if name.ends_with("_total") { "counter" } else { "gauge" };
        text += &format!("# HELP twinpath_{name} {help}\n# TYPE twinpath_{name} {kind}\n");
        for (labels, value) in samples {
            let labels = if labels.is_empty() { labels } else { format!("{{{labels}}}") };
            text += &format!("twinpath_{name}{labels} {value}\n");
        }
    };
    let one = |value: u64| vec![(String::new(), value)];
    family("leader", "Whether this controller leads.", one(status.leader.into()));
    family(
        "ready",
        "Whether every switch has been programmed and every link probed.",
        one(status.ready.into()),
    );
    family(
        "unprotected_pairs",
        "Pairs without a route, or with a link that has no repair.",
        one(status.unprotected_pairs),
    );
    family("plans_total", "Recomputations of the routes.", one(status.plans));
    family("updates_total", "Entries inserted, modified or deleted.", one(status.updates_written));
    family(
        "path_computations_total",
        "Computations of on-demand paths.",
        one(status.path_computations),
    );

    let switches = || status.switches.iter().map(|switch| (label("switch", &switch.name), switch));
    family(
        "switch_online",
        "Whether a switch is under control.",
        switches().map(|(labels, switch)| (labels, (switch.state == "online").into())).collect(),
    );
    family(
        "switch_entries",
        "Entries that a switch should hold.",
        switches().map(|(labels, switch)| (labels, switch.entries)).collect(),
    );
    let by_reason = |counts: fn(&Switch) -> &std::collections::BTreeMap<String, u64>| {
        let samples = switches().flat_map(|(labels, switch)| {
            counts(switch).iter().map(move |(reason, &count)| {
                (format!("{labels},{}", label("reason", reason)), count)
            })
        });
        samples.collect()
    };
    family("drops_total", "Packets dropped.", by_reason(|switch| &switch.drops));
    family(
        "detours_total",
        "Packets that left the path meant for them.",
        by_reason(|switch| &switch.detours),
    );

    let links = || {
        status.links.iter().enumerate().map(|(index, link)| {
            (format!("link=\"{index}\",{},{}", label("a", &link.a), label("b", &link.b)), link)
        })
    };
    family(
        "link_up",
        "Whether a link carries traffic.",
        links().map(|(labels, link)| (labels, (link.state == "up").into())).collect(),
    );
    family(
        "link_failures_total",
        "Times that a link has failed.",
        links().map(|(labels, link)| (labels, link.failures)).collect(),
    );
    text
}
