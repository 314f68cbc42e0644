//! What `twinpath node` and `twinpath switch` share: the thread that forwards, and the servers.

use std::{
    io,
    net::{SocketAddr, ToSocketAddrs},
};

use socket2::{Domain, Socket, Type};
use tokio::{net::TcpListener, task::spawn_blocking};
use tracing::{info, warn};
use twinpath_model::InputError;
use twinpath_netdev::Privileges;
use twinpath_node::Forwarder;
use twinpath_switch::Switch;

use crate::failure::{Failure, Result};

/// v1model's ports have nine bits, and the last one drops.
pub const PORTS: u16 = 511;

const BACKLOG: i32 = 128;

pub fn check_privileges() -> Result {
    match Privileges::own() {
        Privileges::None => {
            let help = "run as root, or with CAP_NET_RAW and CAP_NET_ADMIN";
            return Err(InputError::new("attaching interfaces takes CAP_NET_RAW")
                .help(help)
                .into());
        }
        Privileges::Raw => warn!(
            "without CAP_NET_ADMIN, buffers stay within net.core.rmem_max and wmem_max, and bursts may be lost"
        ),
        Privileges::All => {}
    }
    Ok(())
}

/// Ends only if forwarding fails. `ready` is as for [`Forwarder::run`].
pub async fn forward(forwarder: Forwarder, switch: Switch, ready: fn()) -> Result {
    match spawn_blocking(move || forwarder.run(&switch, ready)).await {
        Ok(ended) => Ok(ended?),
        Err(_) => Err(Failure::Run("the thread that forwards has panicked".into())),
    }
}

/// Listens for P4Runtime. With `may_come_late`, an address that the machine lacks is no error.
pub fn listen(address: &str, has_tls: bool, may_come_late: bool) -> Result<TcpListener> {
    let bind = || {
        let resolved = address.to_socket_addrs()?.next().ok_or(io::ErrorKind::NotFound)?;
        match bind(resolved, false) {
            Err(error) if may_come_late && error.kind() == io::ErrorKind::AddrNotAvailable => {
                warn!("no interface has the address {} yet", resolved.ip());
                bind(resolved, true)
            }
            bound => bound,
        }
    };
    let listener =
        bind().map_err(|error| Failure::Run(format!("cannot listen on {address}: {error}")))?;
    let bound = listener.local_addr()?;
    info!("serving P4Runtime on {bound}");
    if !has_tls && !bound.ip().is_loopback() {
        warn!(
            "P4Runtime on {bound} has no TLS with client certificates: whoever reaches it controls the switch"
        );
    }
    Ok(listener)
}

fn bind(address: SocketAddr, is_foreign: bool) -> io::Result<TcpListener> {
    let socket = Socket::new(Domain::for_address(address), Type::STREAM.nonblocking(), None)?;
    socket.set_reuse_address(true)?;
    // Linux takes this option for both families.
    socket.set_freebind_v4(is_foreign)?;
    socket.bind(&address.into())?;
    socket.listen(BACKLOG)?;
    TcpListener::from_std(socket.into())
}
