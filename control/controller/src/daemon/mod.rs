//! The shell around the control loop: sockets, timers, threads and leadership.

mod election;
mod prepare;
mod problem;
mod session;
mod shell;

use std::{
    collections::BTreeMap,
    convert::Infallible,
    sync::{Arc, atomic::AtomicU64},
};

use tokio::sync::{Notify, watch};
pub use tonic::transport::ClientTlsConfig;
use tracing::{info, warn};
use twinpath_topology::SwitchId;

use self::election::Term;
pub use self::{
    election::Etcd,
    prepare::{inspect, inspect_all},
    problem::Problem,
};
use crate::{Blueprint, Statistics, control::View};

#[derive(Debug, Clone, Default)]
pub struct Settings {
    /// For the connections to the switches.
    pub tls: Option<ClientTlsConfig>,
    pub etcd: Option<Etcd>,
}

/// How a controller is getting on, since it last started, reloaded or came to lead.
#[derive(Clone)]
pub struct Progress {
    pub is_ready: bool,
    pub statistics: Statistics,
    pub(crate) blueprint: Blueprint,
    pub(crate) view: Option<Arc<View>>,
    /// What was last wrong with each switch.
    pub(crate) problems: BTreeMap<SwitchId, String>,
    /// The connections that are open.
    pub(crate) clients: BTreeMap<SwitchId, twinpath_p4runtime::Client>,
}

pub struct Daemon {
    settings: Settings,
    pub(crate) blueprint: watch::Sender<Blueprint>,
    progress: watch::Sender<Progress>,
    term: watch::Sender<Option<Term>>,
    pub(crate) discovery_wanted: Notify,
    /// The low half of the election ID. Each connection takes the next, so a write that an
    /// earlier one left under way is refused.
    connections_made: AtomicU64,
}

impl Progress {
    fn new(blueprint: Blueprint) -> Self {
        Self {
            is_ready: false,
            statistics: Statistics::default(),
            blueprint,
            view: None,
            problems: BTreeMap::new(),
            clients: BTreeMap::new(),
        }
    }
}

impl Daemon {
    pub fn new(blueprint: Blueprint, settings: Settings) -> Arc<Self> {
        Arc::new(Self {
            settings,
            progress: watch::Sender::new(Progress::new(blueprint.clone())),
            blueprint: watch::Sender::new(blueprint),
            term: watch::Sender::new(None),
            discovery_wanted: Notify::new(),
            connections_made: AtomicU64::new(1),
        })
    }

    pub fn progress(&self) -> watch::Receiver<Progress> {
        self.progress.subscribe()
    }

    pub(crate) fn is_leader(&self) -> bool {
        self.term.borrow().as_ref().is_some_and(Term::is_valid)
    }

    /// Controls the network until the future is dropped. The switches then forward on by themselves.
    pub async fn run(self: Arc<Self>) -> Infallible {
        loop {
            let term = match &self.settings.etcd {
                Some(etcd) => {
                    info!("standing by for the election {:?}", etcd.election);
                    let term = etcd.campaign().await;
                    info!("this controller is the leader");
                    term
                }
                None => Term::unopposed(),
            };
            self.term.send_replace(Some(term.clone()));
            tokio::select! {
                biased;
                () = term.keep() => warn!(alarm = "leadership_lost", "the lease from etcd has run out, so this controller stops leading"),
                never = self.lead(&term) => match never {},
            }
            self.term.send_replace(None);
            self.progress.send_replace(Progress::new(self.blueprint.borrow().clone()));
        }
    }

    /// A reload is a restart: a new control loop adopts what the switches hold, and moves on from it.
    async fn lead(self: &Arc<Self>, term: &Term) -> Infallible {
        let mut blueprints = self.blueprint.subscribe();
        loop {
            let blueprint = blueprints.borrow_and_update().clone();
            self.progress.send_replace(Progress::new(blueprint.clone()));
            tokio::select! {
                _ = blueprints.changed() => {}
                never = shell::control(self, blueprint, term) => match never {},
            }
        }
    }

    /// For after [`Self::run`] has been dropped.
    pub async fn resign(&self) {
        if let Some(term) = self.term.send_replace(None) {
            term.resign().await;
        }
    }
}
