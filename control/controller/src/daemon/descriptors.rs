//! Shares out the process's file descriptors. The switches come first.

use std::sync::Arc;

use twinpath_serve::{Credentials, Handler, Server};

use super::Daemon;

/// The API, the metrics and the page.
const SERVERS: usize = 3;
/// These are for the listeners, the runtime, and the files that are read.
const FIXED: usize = 32;
/// A connection may still be closing when the next one opens.
const PER_ADDRESS: usize = 2;

#[cfg(unix)]
fn limit() -> usize {
    rlimit::Resource::NOFILE.get_soft().map_or(usize::MAX, |limit| limit as usize)
}

#[cfg(not(unix))]
fn limit() -> usize {
    usize::MAX
}

/// The usual soft limit of 1,024 is there for programs that call `select`.
pub(super) fn raise_limit() {
    let _ = rlimit::increase_nofile_limit(u64::MAX);
}

impl Daemon {
    /// A server whose clients get only the descriptors that the switches and etcd cannot need.
    pub(crate) fn server(self: Arc<Self>, handler: Handler, tls: Option<Credentials>) -> Server {
        let room = move || {
            let network = self.config.borrow().network().clone();
            let switches = network.switches.iter().flat_map(|switch| switch.addresses());
            let members = self.election.iter().flat_map(|election| election.members());
            limit().saturating_sub(FIXED + PER_ADDRESS * (switches.count() + members.count()))
                / SERVERS
        };
        Server { handler, tls, free_paths: &[], room: Box::new(room) }
    }
}
