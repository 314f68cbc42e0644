//! `twinpath run`.

use std::{
    backtrace::{Backtrace, BacktraceStatus},
    convert::Infallible,
    net::SocketAddr,
    sync::Arc,
    time::Duration,
};

use tokio::{net::TcpListener, task::JoinSet};
use tracing::{error, info, warn};
use twinpath_controller::{
    Etcd,
    api::Api,
    daemon::{Daemon, Settings},
};
use twinpath_model::{InputError, units::parse_duration};

use super::remote::DEFAULT_API;
use crate::{
    args::NetworkArgs,
    failure::{Failure, Result},
    logs, output,
    tls::{ApiTls, EtcdTls, SwitchTls},
    web::WebArgs,
};

#[derive(Debug, clap::Args)]
pub struct Args {
    /// Where to serve the API; beyond loopback it needs TLS [default: 127.0.0.1:9550]
    #[arg(long, value_name = "IP:PORT")]
    api: Option<SocketAddr>,
    /// Where to serve Prometheus metrics at /metrics, with /healthz and /readyz
    #[arg(long, value_name = "IP:PORT")]
    metrics: Option<SocketAddr>,
    #[command(flatten)]
    pub page: WebArgs,
    /// Elect a leader among standby controllers through these etcd members
    #[arg(long, value_name = "HOST:PORT", value_delimiter = ',', value_parser = crate::args::address)]
    etcd: Vec<String>,
    /// The election's name, which the controllers of one network share
    #[arg(long, value_name = "NAME", default_value = "twinpath", requires = "etcd")]
    election: String,
    /// How long a leader's lease lasts, and so how long a dead leader holds up a standby
    #[arg(long, value_name = "DURATION", default_value = "5s", value_parser = parse_lease, requires = "etcd")]
    lease: Duration,
    #[command(flatten)]
    network: NetworkArgs,
    #[command(flatten)]
    switch_tls: SwitchTls,
    #[command(flatten)]
    api_tls: ApiTls,
    #[command(flatten)]
    etcd_tls: EtcdTls,
}

/// etcd counts a lease in seconds, and with its default settings grants none below two.
fn parse_lease(text: &str) -> std::result::Result<Duration, String> {
    let is_valid =
        |lease: &Duration| lease.subsec_nanos() == 0 && (2..=3600).contains(&lease.as_secs());
    Ok(Some(parse_duration(text)?)
        .filter(is_valid)
        .ok_or("a lease is whole seconds, from 2s to 60m")?)
}

pub fn run(args: Args) -> Result {
    let api_tls = args.api_tls.read()?;
    if let Some(address) =
        args.api.filter(|address| !address.ip().is_loopback() && api_tls.is_none())
    {
        return Err(InputError::new(format!("the API does not listen on {address} without TLS"))
            .help("give --api-ca, --api-cert and --api-key, or a loopback address")
            .into());
    }
    let etcd = Etcd {
        endpoints: args.etcd,
        election: args.election,
        lease: args.lease,
        tls: args.etcd_tls.read()?,
    };
    let settings = Settings {
        tls: args.switch_tls.read()?,
        api_tls,
        etcd: Some(etcd).filter(|etcd| !etcd.endpoints.is_empty()),
        has_embedded_switches: false,
        dropped_log_lines: Some(logs::dropped_lines),
    };
    log_panics();
    let network = args.network;
    let load = Arc::new(move || network.config());
    let daemon = Daemon::new(load()?, settings);
    let api = Api::new(daemon.clone(), load);

    let runtime = tokio::runtime::Runtime::new()?;
    let result = runtime.block_on(async {
        let mut tasks = JoinSet::new();
        for (_, credentials) in daemon.credentials() {
            tasks.spawn(forever(credentials.clone().watch()));
        }
        if let Some(listener) = listen_for_api(args.api).await? {
            tasks.spawn(forever(api.clone().serve(listener)));
        }
        if let Some(address) = args.metrics {
            tasks.spawn(forever(api.clone().serve_metrics(listen("the metrics", address).await?)));
        }
        if let Some(site) = args.page.open()? {
            let serving = site.serve(daemon.clone(), None);
            tasks.spawn(async { match serving.await? {} });
        }
        #[cfg(unix)]
        tasks.spawn(reload_on(tokio::signal::unix::signal(tokio::signal::unix::SignalKind::hangup())?, api));
        let mut progress = daemon.progress();
        tasks.spawn(async move {
            if progress.wait_for(|progress| progress.is_ready).await.is_ok() {
                output::say_ready();
            }
            std::future::pending().await
        });

        let result = tokio::select! {
            biased;
            result = super::interrupted() => Ok(result?),
            Some(ended) = tasks.join_next() => ended.unwrap_or_else(|error| Err(Failure::Run(error.to_string()))),
            crash = daemon.clone().run() => Err(Failure::Run(crash.to_string())),
        };
        daemon.resign().await;
        info!("stopped; the switches forward on with what they hold");
        result
    });
    runtime.shutdown_background();
    result
}

async fn forever(work: impl Future<Output = Infallible>) -> Result {
    match work.await {}
}

/// A panic is an alarm like any other, also where only one request to the API fails of it.
fn log_panics() {
    std::panic::set_hook(Box::new(|panic| {
        let backtrace = Backtrace::capture();
        match backtrace.status() {
            BacktraceStatus::Captured => error!(alarm = "panic", "{panic}\n{backtrace}"),
            _ => error!(alarm = "panic", "{panic}"),
        }
    }));
}

pub async fn listen(what: &str, address: SocketAddr) -> Result<TcpListener> {
    let listener = TcpListener::bind(address)
        .await
        .map_err(|error| Failure::Run(format!("cannot serve {what} on {address}: {error}")))?;
    info!("serving {what} on {}", listener.local_addr()?);
    Ok(listener)
}

/// An address that no one asked for is no reason not to run, as a second controller would find.
async fn listen_for_api(given: Option<SocketAddr>) -> Result<Option<TcpListener>> {
    match listen("the API", given.unwrap_or(DEFAULT_API)).await {
        Err(error) if given.is_none() => {
            warn!("{error}; give this controller another address with --api");
            Ok(None)
        }
        listener => listener.map(Some),
    }
}

#[cfg(unix)]
async fn reload_on(mut signal: tokio::signal::unix::Signal, api: Api) -> Result {
    while signal.recv().await.is_some() {
        if api.reload_file(false).await.is_ok_and(|reloaded| !reloaded.applied) {
            info!("the network file has not changed");
        }
    }
    Ok(())
}
