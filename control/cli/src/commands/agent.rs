//! `twinpath agent`.

use std::time::Duration;

use twinpath_agent::{Agent, linux};
use twinpath_model::{InputError, Port};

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

pub fn agent(args: Args) -> Result {
    let network = args.network.load()?;
    let in_file = |error: InputError| error.in_file(&args.network.name);
    let switch = network.find(&args.switch, 0).map_err(in_file)?;
    let target = network.target(switch);
    // The flag gives device ports, as it does for the switch.
    let mut watched: Vec<(Port, String)> = Vec::new();
    for (device_port, name) in args.interfaces {
        let renumbered = target.renumbered().find(|&(_, id)| id == u32::from(device_port));
        let port = renumbered.map_or(Port(device_port), |(port, _)| port);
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
    let agent = Agent::new(&network, switch, &ports, Duration::ZERO).map_err(in_file)?;

    let (stopped, failure) = tokio::sync::oneshot::channel();
    std::thread::spawn(move || {
        let ready = || drop(crate::output::emit("ready\n"));
        let Err(error) = linux::run(agent, &args.via, &watched, ready);
        stopped.send(error)
    });
    tokio::runtime::Builder::new_current_thread().enable_all().build()?.block_on(async {
        tokio::select! {
            result = super::interrupted() => Ok(result?),
            failure = failure => Err(match failure {
                Ok(linux::AgentError::Input(error)) => error.into(),
                Ok(error) => Failure::Run(error.to_string()),
                Err(_) => Failure::Run("the agent has panicked".into()),
            }),
        }
    })
}
