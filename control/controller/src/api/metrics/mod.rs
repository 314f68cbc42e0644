//! Plain HTTP for monitoring: Prometheus metrics, health and readiness.

mod copies;
mod exposure;
mod snapshot;
mod traffic;

use std::sync::Arc;

use axum::{Router, extract::State, http::StatusCode, response::IntoResponse, routing::get};
use tokio::net::TcpListener;
use twinpath_model::Profile;

use self::{exposure::Exposure, snapshot::Snapshot};
use super::{Api, run_blocking, status};
use crate::daemon::Daemon;

const CONTENT_TYPE: &str = "application/openmetrics-text; version=1.0.0; charset=utf-8";

type Shared = State<(Arc<Daemon>, Arc<Exposure>)>;

impl Api {
    /// Serves `/metrics`, `/healthz` and `/readyz`.
    pub async fn serve_metrics(self, listener: TcpListener) -> std::io::Result<()> {
        let exposure = Arc::new(Exposure::default());
        let router = Router::new()
            .route("/metrics", get(scrape))
            .route("/healthz", get(async |State((daemon, _)): Shared| verdict(daemon.health())))
            .route("/readyz", get(async |State((daemon, _)): Shared| verdict(daemon.readiness())))
            .with_state((self.daemon.clone(), exposure.clone()));
        tokio::select! {
            ended = axum::serve(listener, router) => ended,
            never = exposure.follow(&self.daemon) => match never {},
        }
    }
}

fn verdict(verdict: Result<&str, &str>) -> (StatusCode, String) {
    match verdict {
        Ok(text) => (StatusCode::OK, format!("{text}\n")),
        Err(text) => (StatusCode::SERVICE_UNAVAILABLE, format!("{text}\n")),
    }
}

async fn scrape(State((daemon, exposure)): Shared) -> Result<impl IntoResponse, StatusCode> {
    let progress = daemon.progress().borrow().with_clients(Profile::scrapes_counters);
    let (status, traffic, eliminated) = tokio::join!(
        status::gather(&daemon, Profile::scrapes_counters),
        traffic::read(&progress),
        copies::read(&progress)
    );
    let status = status.map_err(|_| StatusCode::INTERNAL_SERVER_ERROR)?;
    let snapshot = Snapshot {
        exposure: exposure.note(status.unprotected_pairs),
        tables: snapshot::table_use(&progress),
        etcd: daemon.etcd_members(),
        status,
        traffic,
        eliminated,
    };
    let text = run_blocking(move || snapshot.render(&daemon.meters).ok()).await.ok().flatten();
    text.map(|text| ([("content-type", CONTENT_TYPE)], text))
        .ok_or(StatusCode::INTERNAL_SERVER_ERROR)
}
