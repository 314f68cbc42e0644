//! Plain HTTP for monitoring: Prometheus metrics, health and readiness.

mod counters;
mod exposure;
mod snapshot;

use std::{convert::Infallible, sync::Arc};

use axum::{
    Router, body::Bytes, extract::State, http::StatusCode, response::IntoResponse, routing::get,
};
use tokio::{net::TcpListener, sync::Mutex, time::Instant};
use twinpath_model::Profile;
use twinpath_serve::{Handler, OPENMETRICS, Server};

pub use self::counters::bytes_sent;
use self::{exposure::Exposure, snapshot::Snapshot};
use super::{Api, run_blocking, status};
use crate::daemon::Daemon;

struct Monitor {
    daemon: Arc<Daemon>,
    exposure: Exposure,
    /// The latest text, and when its gathering began. Whoever gathers the next holds the lock.
    latest: Mutex<Option<(Instant, Bytes)>>,
}

type Shared = State<Arc<Monitor>>;

impl Api {
    /// Serves `/metrics`, `/healthz` and `/readyz`.
    pub async fn serve_metrics(self, listener: TcpListener) -> Infallible {
        let (daemon, exposure) = (self.daemon.clone(), Exposure::default());
        let monitor = Arc::new(Monitor { daemon, exposure, latest: Mutex::default() });
        let router = Router::new()
            .route("/metrics", get(scrape))
            .route("/healthz", get(async |State(it): Shared| verdict(it.daemon.health())))
            .route("/readyz", get(async |State(it): Shared| verdict(it.daemon.readiness())))
            .with_state(monitor.clone());
        let server = self.daemon.server(Handler::new::<Router, _>(router), None);
        let server = Server { free_paths: &["/healthz", "/readyz"], ..server };
        tokio::select! {
            never = server.serve(listener) => never,
            never = monitor.exposure.follow(&monitor.daemon) => never,
        }
    }
}

fn verdict(verdict: Result<&str, &str>) -> (StatusCode, String) {
    match verdict {
        Ok(text) => (StatusCode::OK, format!("{text}\n")),
        Err(text) => (StatusCode::SERVICE_UNAVAILABLE, format!("{text}\n")),
    }
}

/// The scrapes that wait for one gathering share the next, so none gets a text from before it asked.
async fn scrape(State(monitor): Shared) -> Result<impl IntoResponse, StatusCode> {
    let asked_at = Instant::now();
    let mut latest = monitor.latest.lock().await;
    let text = match latest.clone().filter(|&(began_at, _)| began_at >= asked_at) {
        Some((_, text)) => text,
        None => {
            let began_at = Instant::now();
            let text = monitor.gather().await.ok_or(StatusCode::INTERNAL_SERVER_ERROR)?;
            latest.insert((began_at, text.into())).1.clone()
        }
    };
    Ok(([("content-type", OPENMETRICS)], text))
}

impl Monitor {
    async fn gather(&self) -> Option<String> {
        let daemon = self.daemon.clone();
        let progress = daemon.progress().borrow().with_clients(Profile::scrapes_counters);
        let (status, counted) = tokio::join!(
            status::gather(&daemon, Profile::scrapes_counters),
            counters::read(&progress)
        );
        let status = status.ok()?;
        let snapshot = Snapshot {
            exposure: self.exposure.note(status.unprotected_pairs),
            tables: snapshot::table_use(&progress),
            etcd: daemon.etcd_members(),
            certificates: snapshot::certificate_ends(&daemon),
            dropped_log_lines: daemon.settings.dropped_log_lines.map_or(0, |count| count()),
            status,
            counted,
        };
        run_blocking(move || snapshot.render(&daemon.meters).ok()).await.ok()?
    }
}
