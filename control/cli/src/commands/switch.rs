//! `twinpath switch`.

use std::{path::PathBuf, sync::Arc, time::Duration};

use clap::{Parser, ValueEnum};
use twinpath_model::{InputError, Port, units::parse_duration};
use twinpath_node::{Drops, Forwarder, Setup, Wiring};
use twinpath_proto::{parse_p4info, v1::ForwardingPipelineConfig};
use twinpath_stand_in::{Chip, Limits, StandIn, switch_around};
use twinpath_switch::{Target, serve};

use crate::{
    failure::{Failure, Result},
    forwarding::{PORTS, check_privileges, forward, listen},
    tls::{self, Credentials},
};

#[derive(Debug, clap::Args)]
pub struct Args {
    /// Attach a network interface as a port; may be repeated
    #[arg(short, long = "interface", value_name = "PORT@NAME", value_parser = parse_interface)]
    interfaces: Vec<(u16, String)>,
    /// The P4Runtime device ID
    #[arg(long, default_value_t = 0)]
    device_id: u64,
    /// Start a stand-in without a pipeline; any other switch always waits for one
    #[arg(long)]
    no_p4: bool,
    /// Answer as this P4Runtime server for Tofino does, starting with the built-in P4Info
    #[arg(long, value_enum, value_name = "SERVER")]
    stand_in: Option<Server>,
    /// Translate ports, as Stratum does: the ID of a port; may be repeated
    #[arg(long = "port-id", value_name = "PORT=ID", value_parser = parse_port_id, requires = "stand_in")]
    port_ids: Vec<(u32, u16)>,
    /// Accepted for compatibility: logs always go to standard error
    #[arg(long)]
    log_console: bool,
    /// Accepted for compatibility, and ignored
    #[arg(short = 'L', long, value_name = "LEVEL")]
    log_level: Option<String>,
    /// Accepted for compatibility, and ignored
    #[arg(long, value_name = "PORT")]
    thrift_port: Option<u16>,
    #[command(flatten)]
    target: TargetArgs,
    /// --cpu-port and the --grpc-server flags, where simple_switch_grpc takes them
    #[arg(last = true, value_name = "TARGET FLAGS")]
    after_dashes: Vec<String>,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq, ValueEnum)]
enum Server {
    Stratum,
    TofinoPi,
}

#[derive(Debug, Parser)]
#[command(no_binary_name = true, about = None, name = "twinpath switch --")]
struct TargetArgs {
    /// Where to serve P4Runtime [default: 127.0.0.1:9559]
    #[arg(long, value_name = "HOST:PORT")]
    grpc_server_addr: Option<String>,
    /// The port that leads to the controller; without one, packet I/O is dropped
    #[arg(long, value_name = "PORT", value_parser = parse_port)]
    cpu_port: Option<u16>,
    /// How long a stand-in for Stratum takes to fetch a counter; beyond 1s the read fails
    #[arg(long, value_name = "DURATION", value_parser = parse_duration)]
    counter_sync: Option<Duration>,
    /// A push removes the ports of a stand-in for the PI server; add them again after this long [default: 0s]
    #[arg(long, value_name = "DURATION", value_parser = parse_duration)]
    add_ports_after: Option<Duration>,
    /// Serve TLS
    #[arg(long, requires_all = ["grpc_server_cert", "grpc_server_key"])]
    grpc_server_ssl: bool,
    /// The switch's certificate
    #[arg(long, value_name = "FILE", requires = "grpc_server_ssl")]
    grpc_server_cert: Option<PathBuf>,
    /// Its private key
    #[arg(long, value_name = "FILE", requires = "grpc_server_ssl")]
    grpc_server_key: Option<PathBuf>,
    /// The authority of the clients' certificates
    #[arg(long, value_name = "FILE", requires = "grpc_server_ssl")]
    grpc_server_cacert: Option<PathBuf>,
    /// Refuse clients without a certificate
    #[arg(long, requires = "grpc_server_cacert")]
    grpc_server_with_client_auth: bool,
}

impl TargetArgs {
    fn credentials(&self) -> std::result::Result<Option<Credentials>, InputError> {
        let authority =
            self.grpc_server_cacert.as_deref().filter(|_| self.grpc_server_with_client_auth);
        let files = self.grpc_server_cert.as_deref().zip(self.grpc_server_key.as_deref());
        files.map(|(certificate, key)| tls::read(authority, certificate, key)).transpose()
    }
}

fn parse_port(text: &str) -> std::result::Result<u16, String> {
    Ok(text.parse().ok().filter(|&port| port < PORTS).ok_or("a port is a number from 0 to 510")?)
}

pub fn parse_interface(text: &str) -> std::result::Result<(u16, String), String> {
    let (port, name) =
        text.split_once('@').ok_or("write a port, @ and an interface, as in 1@eth0")?;
    Ok((parse_port(port)?, name.to_owned()))
}

fn parse_port_id(text: &str) -> std::result::Result<(u32, u16), String> {
    let (port, id) = text.split_once('=').ok_or("write a port, = and its ID, as in 132=1")?;
    Ok((
        id.parse().ok().filter(|&id| id != 0).ok_or("an ID is a number of 32 bits, above 0")?,
        parse_port(port)?,
    ))
}

/// The stand-in, if the flags ask for one.
fn chip(args: &Args, later: &TargetArgs, cpu_port: Option<u16>) -> Result<Option<Chip>> {
    let counter_sync = later.counter_sync.or(args.target.counter_sync);
    if counter_sync.is_some() && args.stand_in != Some(Server::Stratum) {
        return Err(InputError::new("--counter-sync needs `--stand-in stratum`").into());
    }
    let ports_added_after = later.add_ports_after.or(args.target.add_ports_after);
    if ports_added_after.is_some() && args.stand_in != Some(Server::TofinoPi) {
        return Err(InputError::new("--add-ports-after needs `--stand-in tofino-pi`").into());
    }
    let Some(server) = args.stand_in else { return Ok(None) };
    let (program, translates) = (twinpath_p4::BMV2_JSON.into(), !args.port_ids.is_empty());
    let stand_in = match server {
        Server::Stratum if args.device_id == 0 => {
            return Err(InputError::new("Stratum has no device 0").help("give --device-id").into());
        }
        Server::Stratum if translates && cpu_port.is_none() => {
            let error = InputError::new("a stand-in that translates ports needs its CPU port");
            return Err(error.help("give the device port, as in `-- --cpu-port 192`").into());
        }
        Server::Stratum => {
            let cpu = cpu_port.filter(|_| translates).map(|port| (StandIn::CPU_PORT_ID, port));
            let chassis: Vec<_> = args.port_ids.iter().copied().chain(cpu).collect();
            let mut earlier =
                chassis.iter().enumerate().map(|(place, this)| (&chassis[..place], this));
            if let Some((_, (id, port))) = earlier.find(|(before, this)| {
                before.iter().any(|other| other.0 == this.0 || other.1 == this.1)
            }) {
                return Err(
                    InputError::new(format!("port {port} or the ID {id} is given twice")).into()
                );
            }
            StandIn::stratum(program, chassis)
        }
        Server::TofinoPi if translates => {
            return Err(InputError::new("only Stratum translates ports").into());
        }
        Server::TofinoPi => StandIn::pi(program),
    };
    let mut device = Chip::new(stand_in.clone(), cpu_port);
    device.limits = Limits {
        counter_sync: counter_sync.unwrap_or_default(),
        ports_added_after: ports_added_after.unwrap_or_default(),
        ..Limits::default()
    };
    if !args.no_p4 {
        let p4info = match translates {
            true => twinpath_p4::TOFINO_TRANSLATED_P4INFO,
            false => twinpath_p4::TOFINO_P4INFO,
        };
        let config =
            ForwardingPipelineConfig { p4info: parse_p4info(p4info).ok(), ..Default::default() };
        let pipeline =
            stand_in.preload(config).map_err(|status| Failure::Run(status.message().into()))?;
        device.install(Arc::new(pipeline));
    }
    Ok(Some(device))
}

fn ports(interfaces: &[(u16, String)]) -> Result<Vec<Wiring>> {
    if !interfaces.is_empty() {
        check_privileges()?;
    }
    let mut ports: Vec<Wiring> = Vec::new();
    for (device_port, interface) in interfaces.iter().cloned() {
        if twinpath_netdev::index_of(&interface).is_none() {
            let error =
                InputError::new(format!("cannot attach interface {interface:?}: there is none"));
            return Err(error.help("it must exist when the switch starts").into());
        }
        if ports
            .iter()
            .any(|known| known.device_port == device_port || known.interface == interface)
        {
            let message =
                format!("port {device_port} or the interface {interface:?} is given twice");
            return Err(InputError::new(message).into());
        }
        ports.push(Wiring {
            port: Port(device_port),
            device_port,
            interface,
            leads_to_hosts: false,
        });
    }
    Ok(ports)
}

pub fn switch(args: Args) -> Result {
    let later = TargetArgs::parse_from(&args.after_dashes);
    let tls = later.credentials()?.or(args.target.credentials()?);
    let checks_clients =
        later.grpc_server_with_client_auth || args.target.grpc_server_with_client_auth;
    let cpu_port = later.cpu_port.or(args.target.cpu_port);
    let chip = chip(&args, &later, cpu_port)?;
    let address = later.grpc_server_addr.or(args.target.grpc_server_addr);
    let setup = Setup { ports: ports(&args.interfaces)?, agent: None };
    let forwarder = Forwarder::new(setup, Drops::default())?;
    let handle = forwarder.handle();
    let transmit = move |port, frame| handle.transmit(port, frame);
    let (handler, switch) = switch_around(chip, args.device_id, cpu_port, transmit);

    let runtime = tokio::runtime::Builder::new_current_thread().enable_all().build()?;
    let result = runtime.block_on(async {
        let listener =
            listen(address.as_deref().unwrap_or("127.0.0.1:9559"), checks_clients, false)?;
        tls.clone().map(Credentials::watch).map(tokio::spawn);
        tokio::select! {
            result = super::interrupted() => Ok(result?),
            result = forward(forwarder, switch.clone(), || {}) => result,
            never = serve(switch, handler, listener, tls) => match never {},
        }
    });
    runtime.shutdown_background();
    result
}
