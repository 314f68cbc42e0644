//! `twinpath node`.

use std::{collections::BTreeMap, net::SocketAddr, path::Path, sync::Arc, time::Duration};

use axum::{Router, routing::get};
use prometheus_client::{encoding::text::encode, registry::Registry};
use tokio::{
    signal::unix::{SignalKind, signal},
    task::{AbortHandle, spawn_blocking},
};
use tracing::{error, info};
use twinpath_agent::Agent;
use twinpath_formats::ReadOptions;
use twinpath_model::{InputError, Network, Port};
use twinpath_node::{Drops, Forwarder, Setup, Wiring};
use twinpath_serve::{Handler, MAX_CONNECTIONS, OPENMETRICS, Server};
use twinpath_switch::{Switch, serve};

use crate::{
    failure::{Failure, Result},
    forwarding::{PORTS, check_privileges, forward, listen},
    output::say_ready,
    tls::{Credentials, NodeTls},
};

#[derive(Debug, clap::Args)]
pub struct Args {
    /// The network file
    #[arg(value_name = "NETWORK")]
    file: String,
    /// The switch to be; the file gives its `interfaces`
    #[arg(long, value_name = "NAME")]
    switch: String,
    /// Serve P4Runtime here, as behind NAT; may be repeated [default: the switch's `address`]
    #[arg(long, value_name = "HOST:PORT", value_parser = crate::args::address)]
    listen: Vec<String>,
    /// Where to serve Prometheus metrics at /metrics
    #[arg(long, value_name = "IP:PORT")]
    metrics: Option<SocketAddr>,
    #[command(flatten)]
    tls: NodeTls,
}

/// What the file says of this node.
struct Role {
    network: Network,
    /// The device ID and the CPU port, which only a restart can change.
    identity: (u64, u16),
    addresses: Vec<String>,
    setup: Setup,
}

impl Args {
    fn role(&self) -> std::result::Result<Role, InputError> {
        let mut options = ReadOptions::default();
        // A survey needs running switches.
        options.may_lack_links = true;
        let network = twinpath_formats::load_beside(Path::new(""), &self.file, 0, &options)?;
        self.role_in(network).map_err(|error| error.in_file(&self.file))
    }

    fn role_in(&self, network: Network) -> std::result::Result<Role, InputError> {
        let (id, name) = (network.find(&self.switch, 0)?, &self.switch);
        let (switch, target) = (network.switch(id), network.target(id));
        let refuse =
            |message: String, help: &str| target.at_switch(InputError::new(message).help(help));
        if target.profile.is_tofino() {
            return Err(refuse(format!("switch {name:?} is a Tofino"), "leave out its `target`"));
        }
        let help = "name one for each port, as in `interfaces: { 1: eth1, 2: eth2 }`";
        if switch.interfaces.is_empty() {
            return Err(refuse(format!("switch {name:?} has no `interfaces`"), help));
        }
        let cabled = &network.cabled_ports()[id.index()];
        if let Some(port) = cabled.iter().find(|port| !switch.interfaces.contains_key(port)) {
            return Err(refuse(format!("port {port} of switch {name:?} has no interface"), help));
        }
        let on_device = |port: Port| match target.port_id(port) {
            id if id < PORTS.into() => Ok(id as u16),
            id => Err(refuse(
                format!("switch {name:?} cannot have a port {id}"),
                "ports are from 0 to 510",
            )),
        };
        let ports = switch.interfaces.iter().map(|(&port, interface)| {
            let leads_to_hosts =
                network.hosts.iter().any(|host| (host.at.switch, host.at.port) == (id, port));
            Ok(Wiring {
                port,
                device_port: on_device(port)?,
                interface: interface.clone(),
                leads_to_hosts,
            })
        });
        let setup = Setup {
            ports: ports.collect::<std::result::Result<_, InputError>>()?,
            agent: Some(Agent::new(&network, id, &[], Duration::ZERO)?),
        };
        let addresses = match &self.listen[..] {
            [] => switch.addresses().cloned().collect(),
            given => given.to_vec(),
        };
        let identity = (switch.device_id, on_device(switch.cpu_port)?);
        Ok(Role { network, identity, addresses, setup })
    }
}

/// A switch's P4Runtime servers, by address.
struct Servers {
    switch: Switch,
    tls: Option<Credentials>,
    running: BTreeMap<String, AbortHandle>,
}

impl Servers {
    /// Changes nothing if it cannot listen on one of them.
    fn listen_on(&mut self, addresses: &[String]) -> Result {
        let new = addresses.iter().filter(|address| !self.running.contains_key(*address));
        let new =
            new.map(|address| Ok((address.clone(), listen(address, self.tls.is_some(), true)?)));
        for (address, listener) in new.collect::<Result<Vec<_>>>()? {
            let serving =
                serve(self.switch.clone(), self.switch.handler(), listener, self.tls.clone());
            self.running.insert(address, tokio::spawn(serving).abort_handle());
        }
        let gone = self.running.iter().filter(|(address, _)| !addresses.contains(address));
        gone.for_each(|(_, server)| server.abort());
        self.running.retain(|address, _| addresses.contains(address));
        Ok(())
    }
}

async fn serve_metrics(address: SocketAddr, drops: Drops) -> Result {
    let mut registry = Registry::with_prefix("twinpath");
    registry.register(
        "port_dropped_frames",
        "Frames lost at a port's interface, outside the pipeline",
        drops,
    );
    let registry = Arc::new(registry);
    let scrape = async move || {
        let mut text = String::new();
        let _ = encode(&mut text, &registry);
        ([("content-type", OPENMETRICS)], text)
    };
    let handler = Handler::new::<Router, _>(Router::new().route("/metrics", get(scrape)));
    let server = Server { handler, tls: None, free_paths: &[], room: Box::new(|| MAX_CONNECTIONS) };
    tokio::spawn(server.serve(super::run::listen("the metrics", address).await?));
    Ok(())
}

pub fn node(args: Args) -> Result {
    let runtime = tokio::runtime::Builder::new_current_thread().enable_all().build()?;
    let result = runtime.block_on(run(Arc::new(args)));
    runtime.shutdown_background();
    result
}

async fn run(args: Arc<Args>) -> Result {
    let mut hang_ups = signal(SignalKind::hangup())?;
    let (Role { mut network, identity, addresses, setup }, tls) = (args.role()?, args.tls.read()?);
    check_privileges()?;
    let drops = Drops::default();
    let forwarder = Forwarder::new(setup, drops.clone())?;
    let (handle, transmitter) = (forwarder.handle(), forwarder.handle());
    let switch = Switch::new(identity.0, Some(identity.1), move |port, frame| {
        transmitter.transmit(port, frame)
    });
    tls.clone().map(Credentials::watch).map(tokio::spawn);
    let mut servers = Servers { switch: switch.clone(), tls, running: BTreeMap::new() };
    servers.listen_on(&addresses)?;
    if let Some(address) = args.metrics {
        serve_metrics(address, drops).await?;
    }

    let mut reload = |new: Role| {
        let changes = twinpath_formats::changes(&network, &new.network);
        if changes.is_empty() {
            info!("the network file has not changed");
        } else if new.identity != identity {
            return Err(Failure::Run("a new `device_id` or `cpu_port` takes a restart".into()));
        } else {
            servers.listen_on(&new.addresses)?;
            info!("reloading: {}", changes.join("; "));
            handle.set_up(new.setup);
            network = new.network;
        }
        Ok(())
    };
    let reloading = async {
        while hang_ups.recv().await.is_some() {
            let args = args.clone();
            let read = spawn_blocking(move || args.role()).await.map_err(std::io::Error::other)?;
            if let Err(why) = read.map_err(Failure::from).and_then(&mut reload) {
                error!(alarm = "reload_refused", "nothing is reloaded: {why}");
            }
        }
        Ok(())
    };
    tokio::select! {
        result = super::interrupted() => Ok(result?),
        result = forward(forwarder, switch, say_ready) => result,
        result = reloading => result,
    }
}
