//! The gRPC API of a running controller, and its Prometheus metrics.

mod metrics;
pub(crate) mod paths;
pub(crate) mod status;

use std::{convert::Infallible, net::IpAddr, sync::Arc, time::Duration};

use tokio::{net::TcpListener, sync::Mutex, task::JoinSet, time::timeout};
use tonic::{Request, Response, Status};
use tracing::{error, info, warn};
use twinpath_core::CheckedConfig;
use twinpath_model::{InputError, Protocol};
use twinpath_pipeline::{
    Codec,
    destinations::Destinations,
    walk::{CopyTrace, Forwarding, Packet, Wires, as_held},
};
use twinpath_proto::{
    DESCRIPTORS,
    api::{
        control_server::{Control, ControlServer},
        *,
    },
    v1::Entity,
};
use twinpath_schemes::{Fate, Walk, discovery};
use twinpath_serve::{Handler, Server, Subject};

pub(crate) use self::metrics::bytes_sent;
use self::paths::{Seen, path};
use crate::daemon::{Daemon, Progress};

const READ_TIMEOUT: Duration = Duration::from_secs(2);
const DISCOVERY_POLL: Duration = Duration::from_millis(50);
const DISCOVERY_TIMEOUT: Duration = Duration::from_secs(100);
const RELOAD_TIMEOUT: Duration = Duration::from_secs(10);

/// Reads the network file, as it was read at the start.
pub type Loader = Arc<dyn Fn() -> Result<CheckedConfig, InputError> + Send + Sync>;

#[derive(Clone)]
pub struct Api {
    daemon: Arc<Daemon>,
    load: Loader,
    reloading: Arc<Mutex<()>>,
}

type Reply<T> = Result<Response<T>, Status>;

fn invalid(error: InputError) -> Status {
    Status::invalid_argument(error.to_string())
}

/// Runs slow work on a thread of its own, so that it delays no probe.
async fn run_blocking<T: Send + 'static>(
    work: impl FnOnce() -> T + Send + 'static,
) -> Result<T, Status> {
    tokio::task::spawn_blocking(work).await.map_err(|error| Status::internal(error.to_string()))
}

impl Api {
    pub fn new(daemon: Arc<Daemon>, load: Loader) -> Self {
        Self { daemon, load, reloading: Arc::default() }
    }

    pub async fn serve(self, listener: TcpListener) -> Infallible {
        let (daemon, tls) = (self.daemon.clone(), self.daemon.settings.api_tls.clone());
        let checked = daemon.clone();
        let is_serving = move |subject| match subject {
            Subject::Server => checked.health().is_ok(),
            Subject::Service => checked.readiness().is_ok(),
        };
        let handler = Handler::grpc(ControlServer::new(self), DESCRIPTORS, is_serving);
        let free_paths = &["/grpc.health.v1.Health/Check"];
        Server { free_paths, ..daemon.server(handler, tls) }.serve(listener).await
    }

    /// Logs what it does, or why it does nothing. A dry run logs neither.
    pub async fn reload_file(&self, dry_run: bool) -> Result<ReloadResponse, Status> {
        let _one_at_a_time = self.reloading.lock().await;
        let mut warnings = Vec::new();
        for (_, credentials) in self.daemon.credentials().filter(|_| !dry_run).collect::<Vec<_>>() {
            let refused = credentials.renew().await;
            warnings.extend(refused.map(|why| format!("{why}; the certificate in use stays")));
        }
        let load = self.load.clone();
        let (new, warning) = run_blocking(move || load())
            .await?
            .and_then(|new| self.check_splits(&new).map(|warning| (new, warning)))
            .inspect_err(|why| {
                if !dry_run {
                    error!(alarm = "reload_refused", "nothing is reloaded: {why}");
                }
            })
            .map_err(invalid)?;
        let changes = self.daemon.config.borrow().changes_to(&new);
        let applied = !dry_run && !changes.is_empty();
        if applied {
            info!("reloading: {}", changes.join("; "));
            warning.iter().for_each(|warning| warn!("{warning}"));
            self.daemon.config.send_replace(new.clone());
        }
        // A switch that does not answer is not waited for.
        let has_started = |progress: &Progress| {
            let has_converged = progress.view.as_ref().is_some_and(|view| {
                let mut switches = progress.config.network().switch_ids().zip(&view.switches);
                view.has_converged
                    && switches
                        .all(|(id, switch)| switch.is_online || progress.problems.contains_key(&id))
            });
            (progress.is_ready || has_converged)
                && (!applied || Arc::ptr_eq(progress.config.network(), new.network()))
        };
        let patience =
            if applied && self.daemon.is_leader() { RELOAD_TIMEOUT } else { Duration::ZERO };
        let started = timeout(patience, self.daemon.progress().wait_for(has_started)).await.is_ok();
        let ready = started && self.daemon.progress().borrow().is_ready;
        warnings.extend(warning);
        Ok(ReloadResponse { changes, applied, ready, converged: started, warnings })
    }

    fn check_splits(&self, new: &CheckedConfig) -> Result<Option<String>, InputError> {
        let Progress { config, view, .. } = self.daemon.progress().borrow().clone();
        let wires = Seen { network: config.network(), view: view.as_deref() };
        config.check_splits(new, |link| wires.works(link))
    }

    fn leading(&self) -> Result<Progress, Status> {
        match self.daemon.is_leader() {
            true => Ok(self.daemon.progress().borrow().clone()),
            false => {
                Err(Status::failed_precondition("this controller is a standby; ask the leader"))
            }
        }
    }
}

/// Reads from all connected switches at once. The others, and the slow, give nothing.
async fn read_all(
    progress: &Progress,
    wanted: fn(&Codec) -> Vec<Entity>,
) -> Vec<Option<Vec<Entity>>> {
    let mut reads = JoinSet::new();
    for (&switch, client) in &progress.clients {
        let (client, wanted) = (client.clone(), wanted(progress.config.codec(switch)));
        reads.spawn(async move {
            (switch, timeout(READ_TIMEOUT, client.read(wanted)).await.ok().and_then(Result::ok))
        });
    }
    let mut found = vec![None; progress.config.network().switches.len()];
    reads
        .join_all()
        .await
        .into_iter()
        .for_each(|(switch, entities)| found[switch.index()] = entities);
    found
}

/// Each is an address, a host's name, or the name of a switch with a host. A name stands for an IPv4
/// address, unless the other is an IPv6 address.
fn addresses(config: &CheckedConfig, texts: [&str; 2]) -> Result<[IpAddr; 2], Status> {
    let network = config.network();
    let is_ipv6 = texts.iter().any(|text| matches!(text.parse(), Ok(IpAddr::V6(_))));
    let address = |text: &str| {
        if let Ok(address) = text.parse::<IpAddr>() {
            return Some(address).filter(|address| address.is_ipv6() == is_ipv6).ok_or_else(|| {
                InputError::new("the source and the destination are of different families")
            });
        }
        let hosts = || network.hosts.iter();
        let host = hosts()
            .find(|host| host.name == text)
            .or_else(|| hosts().find(|host| network.name(host.at.switch) == text))
            .ok_or_else(|| {
                InputError::unknown(0, "address or host", text, hosts().map(|host| &*host.name))
            })?;
        host.address(is_ipv6).ok_or_else(|| {
            InputError::new(format!(
                "{} has no `{}`",
                host.title(),
                if host.is_lan { "gateway6" } else { "ip6" }
            ))
        })
    };
    Ok([address(texts[0]).map_err(invalid)?, address(texts[1]).map_err(invalid)?])
}

#[tonic::async_trait]
impl Control for Api {
    async fn status(&self, _: Request<StatusRequest>) -> Reply<StatusResponse> {
        status::gather(&self.daemon, |_| true).await.map(Response::new)
    }

    async fn paths(&self, request: Request<PathsRequest>) -> Reply<PathsResponse> {
        let (progress, request) = (self.leading()?, request.into_inner());
        let network = progress.config.network();
        let destinations = progress.config.destinations();
        let proxy = |error| destinations.find_proxy(&request.to).map(|(node, _)| node).ok_or(error);
        let (from, to) = (
            network.find(&request.from, 0).map_err(invalid)?,
            network.find(&request.to, 0).or_else(proxy).map_err(invalid)?,
        );
        let paths = paths::planned(&progress, from, to).map_err(Status::unavailable)?;
        Ok(Response::new(PathsResponse { paths }))
    }

    async fn trace(&self, request: Request<TraceRequest>) -> Reply<TraceResponse> {
        let (progress, request) = (self.leading()?, request.into_inner());
        let network = progress.config.network().clone();
        let out_of_range = |_| Status::invalid_argument("a protocol or a port is out of range");
        let [src, dst] = addresses(&progress.config, [&request.src, &request.dst])?;
        let packet = Packet {
            src,
            dst,
            protocol: match Protocol(request.protocol.try_into().map_err(out_of_range)?) {
                Protocol::ICMP if dst.is_ipv6() => Protocol::ICMPV6.0,
                other => other.0,
            },
            ports: [
                request.src_port.try_into().map_err(out_of_range)?,
                request.dst_port.try_into().map_err(out_of_range)?,
            ],
            dscp: u8::try_from(request.dscp)
                .ok()
                .filter(|&dscp| dscp < 64)
                .ok_or_else(|| Status::invalid_argument("dscp is from 0 to 63"))?,
        };
        let from = match progress.config.destinations().covering(src) {
            Some((_, owners)) => network.hosts[owners[0]].at.switch,
            None => return Err(Status::invalid_argument(format!("no host has the address {src}"))),
        };
        let installed = read_all(&progress, Codec::all_entries).await;
        run_blocking(move || {
            let tables: Vec<_> = installed
                .iter()
                .zip(network.switch_ids().map(|switch| progress.config.codec(switch)))
                .map(|(entities, codec)| {
                    codec.decode_tables(entities.as_deref().unwrap_or_default())
                })
                .collect();
            let wires = Seen { network: &network, view: progress.view.as_deref() };
            let (choice, copies) = Forwarding::new(&network, &tables).trace(
                &Destinations::new(&as_held((*network).clone(), &tables)),
                from,
                &packet,
                wires,
                |host| progress.view.as_ref().is_none_or(|view| !view.unplugged.contains(&host)),
            );
            let paths = copies.into_iter().map(|CopyTrace { name, tag, walk }| {
                let last = network.switches_along(from, &walk.links).pop().unwrap_or(from);
                let path = path(&network, from, name, tag, walk);
                if installed[last.index()].is_some() {
                    path
                } else {
                    Path { fate: "switch_not_answering".into(), ..path }
                }
            });
            Response::new(TraceResponse { r#use: choice.to_string(), paths: paths.collect() })
        })
        .await
    }

    async fn discover(&self, _: Request<DiscoverRequest>) -> Reply<DiscoverResponse> {
        let result = |progress: &Progress| progress.view.as_ref()?.discovered.clone();
        let before = self.leading()?;
        discovery::check_size(before.config.network()).map_err(invalid)?;
        before.view.as_ref().ok_or_else(|| Status::unavailable("no switch is connected"))?;
        self.daemon.discovery_wanted.notify_one();
        let round = async {
            loop {
                tokio::time::sleep(DISCOVERY_POLL).await;
                let now = self.leading()?;
                if let Some(found) = result(&now)
                    .filter(|found| result(&before).is_none_or(|old| !Arc::ptr_eq(&old, found)))
                {
                    return Ok::<_, Status>((now, found));
                }
            }
        };
        let (progress, found) = timeout(DISCOVERY_TIMEOUT, round).await.map_err(|_| {
            Status::deadline_exceeded("no round has ended; links may be flapping")
        })??;
        let network = progress.config.network();
        let paths = found.paths.iter().flat_map(|(&[from, _], paths)| {
            paths.iter().zip(0..).map(move |(links, rank): (_, u8)| {
                path(
                    network,
                    from,
                    &rank.to_string(),
                    None,
                    Walk { links: links.clone(), fate: Fate::Delivered },
                )
            })
        });
        Ok(Response::new(DiscoverResponse {
            paths: paths.collect(),
            links: status::links(network, progress.view.as_deref()),
            disjoint: twinpath_schemes::discovery::disjointness(network).to_string(),
            convergence_us: found.convergence.as_micros() as u64,
            frames: found.frames,
        }))
    }

    async fn reload(&self, request: Request<ReloadRequest>) -> Reply<ReloadResponse> {
        self.reload_file(request.into_inner().dry_run).await.map(Response::new)
    }
}
