//! `twinpath agent`.

use std::{
    sync::{Arc, Once},
    time::Duration,
};

use tokio::{
    signal::unix::{SignalKind, signal},
    sync::mpsc,
    task::spawn_blocking,
};
use tracing::{error, info};
use twinpath_agent::{Agent, linux};
use twinpath_model::{InputError, Network, Port};

use super::switch::parse_interface;
use crate::{
    args::NetworkArgs,
    failure::{Failure, Result},
};

#[derive(Debug, clap::Args)]
pub struct Args {
    /// The switch to probe for
    #[arg(long, value_name = "NAME")]
    switch: String,
    /// The far end of the veth on the switch's agent_port
    #[arg(long, value_name = "INTERFACE")]
    via: String,
    /// An interface of the switch, whose carrier and traffic to watch; may be repeated
    #[arg(short, long = "interface", value_name = "PORT@NAME", value_parser = parse_interface)]
    interfaces: Vec<(u16, String)>,
    #[command(flatten)]
    network: NetworkArgs,
}

/// An agent, and the interfaces that it watches.
type Prepared = (Agent, Vec<(Port, String)>);

fn prepare(args: &Args, network: &Network) -> Result<Prepared> {
    let in_file = |error: InputError| error.in_file(&args.network.name);
    let switch = network.find(&args.switch, 0).map_err(in_file)?;
    let target = network.target(switch);
    // The flag gives device ports, as it does for the switch.
    let mut watched: Vec<(Port, String)> = Vec::new();
    for (device_port, name) in args.interfaces.iter().cloned() {
        let port = target.port_of(device_port);
        if watched.iter().any(|(known, _)| *known == port) {
            return Err(InputError::new(format!("port {device_port} is given twice")).into());
        }
        if name == args.via {
            let error = InputError::new(format!("{name:?} is the switch's own interface"));
            return Err(error.help("give --via the other end of that veth").into());
        }
        watched.push((port, name));
    }
    let ports: Vec<_> = watched.iter().map(|&(port, _)| port).collect();
    let agent = Agent::new(network, switch, &ports, Duration::ZERO).map_err(in_file)?;
    Ok((agent, watched))
}

/// Runs each agent until the next one comes.
fn probe(via: &str, mut agents: mpsc::UnboundedReceiver<Prepared>) -> Result {
    let ready = Once::new();
    while let Some((agent, watched)) = agents.blocking_recv() {
        let say_ready = || ready.call_once(crate::output::say_ready);
        linux::run(agent, via, &watched, say_ready, || !agents.is_empty()).map_err(|error| {
            match error {
                linux::AgentError::Input(error) => error.into(),
                error => Failure::Run(error.to_string()),
            }
        })?;
    }
    Ok(())
}

/// Gives the new agent, if the file has changed.
fn reload(args: &Args, in_use: &mut Network) -> Result<Option<Prepared>> {
    let network = args.network.load()?;
    let changes = twinpath_formats::changes(in_use, &network);
    if changes.is_empty() {
        info!("the network file has not changed");
        return Ok(None);
    }
    let prepared = prepare(args, &network)?;
    info!("reloading: {}", changes.join("; "));
    *in_use = network;
    Ok(Some(prepared))
}

pub fn agent(args: Args) -> Result {
    let runtime = tokio::runtime::Builder::new_current_thread().enable_all().build()?;
    let result = runtime.block_on(async {
        let (args, mut hang_ups) = (Arc::new(args), signal(SignalKind::hangup())?);
        let (mut network, (agents, queue)) = (args.network.load()?, mpsc::unbounded_channel());
        let _ = agents.send(prepare(&args, &network)?);
        let via = args.via.clone();
        let probing = spawn_blocking(move || probe(&via, queue));
        let reloading = async {
            while hang_ups.recv().await.is_some() {
                let (args, agents) = (args.clone(), agents.clone());
                let read_again = move || {
                    match reload(&args, &mut network) {
                        Ok(None) => {}
                        Ok(Some(prepared)) => drop(agents.send(prepared)),
                        Err(why) => error!(alarm = "reload_refused", "nothing is reloaded: {why}"),
                    }
                    network
                };
                network = spawn_blocking(read_again).await?;
            }
            Ok(Ok(()))
        };
        let ended = tokio::select! {
            result = super::interrupted() => return Ok(result?),
            ended = probing => ended,
            ended = reloading => ended,
        };
        ended.unwrap_or_else(|_| Err(Failure::Run("the agent has panicked".into())))
    });
    runtime.shutdown_background();
    result
}
