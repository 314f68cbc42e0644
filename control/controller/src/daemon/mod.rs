//! Leads when it may, and restarts the control loop for each reload.

mod descriptors;
mod driver;
mod health;

use std::{
    collections::BTreeMap,
    sync::{Arc, atomic::AtomicU64},
};

use futures_util::future::{BoxFuture, OptionFuture};
use tokio::{
    sync::{Notify, watch},
    time::Instant,
};
use tracing::{info, warn};
use twinpath_core::{Alarms, CheckedConfig, Statistics, View};
use twinpath_model::{Profile, SwitchId};
use twinpath_serve::Credentials;

use crate::{
    election::{Election, Etcd, Term},
    meters::Meters,
    panics,
    session::Turns,
};

/// A task that the daemon cannot do without has panicked.
#[derive(Debug, thiserror::Error)]
#[error("{task} panicked, so this controller stops: {message}")]
pub struct Crash {
    task: &'static str,
    message: String,
}

#[derive(Debug, Clone, Default)]
pub struct Settings {
    /// This secures the connections to the switches.
    pub tls: Option<Credentials>,
    /// This secures the API.
    pub api_tls: Option<Credentials>,
    pub etcd: Option<Etcd>,
    /// The switches are in this process. One thread forwards for them all, which writes do not crowd out.
    pub has_embedded_switches: bool,
    /// This counts the lines that the log has dropped.
    pub dropped_log_lines: Option<fn() -> u64>,
}

/// How a controller is getting on, since it last started, reloaded or came to lead.
#[derive(Clone)]
pub struct Progress {
    pub is_ready: bool,
    pub statistics: Statistics,
    pub(crate) config: CheckedConfig,
    pub(crate) view: Option<Arc<View>>,
    /// What was last wrong with each switch.
    pub(crate) problems: BTreeMap<SwitchId, String>,
    /// The address at which each switch was last reached.
    pub(crate) addresses: BTreeMap<SwitchId, String>,
    /// The connections that are open.
    pub(crate) clients: BTreeMap<SwitchId, twinpath_p4runtime::Client>,
}

impl Progress {
    /// The same, with the connections to only some targets.
    pub(crate) fn with_clients(&self, is_wanted: fn(&Profile) -> bool) -> Self {
        let (mut this, switches) = (self.clone(), &self.config.network().switches);
        let profile =
            |id: &SwitchId| self.config.network().target_of(&switches[id.index()]).profile;
        this.clients.retain(|id, _| is_wanted(profile(id)));
        this
    }
}

pub struct Daemon {
    pub(crate) settings: Settings,
    alarms: Alarms,
    election: Option<Election>,
    turns: Option<Arc<Turns>>,
    pub(crate) meters: Meters,
    /// When the daemon's task last ran.
    pulse: watch::Sender<Instant>,
    pub(crate) config: watch::Sender<CheckedConfig>,
    progress: watch::Sender<Progress>,
    term: watch::Sender<Option<Term>>,
    pub(crate) discovery_wanted: Notify,
    connections_made: Arc<AtomicU64>,
}

impl Progress {
    fn new(config: CheckedConfig) -> Self {
        Self {
            is_ready: false,
            statistics: Statistics::default(),
            config,
            view: None,
            problems: BTreeMap::new(),
            addresses: BTreeMap::new(),
            clients: BTreeMap::new(),
        }
    }
}

impl Daemon {
    pub fn new(config: CheckedConfig, settings: Settings) -> Arc<Self> {
        descriptors::raise_limit();
        let alarms = Alarms::default();
        Arc::new(Self {
            election: settings.etcd.clone().map(|etcd| Election::new(etcd, &alarms)),
            turns: (!settings.has_embedded_switches).then(|| Arc::new(Turns::for_this_machine())),
            meters: Meters::new(),
            pulse: watch::Sender::new(Instant::now()),
            progress: watch::Sender::new(Progress::new(config.clone())),
            config: watch::Sender::new(config),
            term: watch::Sender::new(None),
            discovery_wanted: Notify::new(),
            connections_made: Arc::new(AtomicU64::new(1)),
            settings,
            alarms,
        })
    }

    pub fn progress(&self) -> watch::Receiver<Progress> {
        self.progress.subscribe()
    }

    /// The certificates of each channel that has TLS.
    pub fn credentials(&self) -> impl Iterator<Item = (&'static str, &Credentials)> {
        let Settings { tls, api_tls, etcd, .. } = &self.settings;
        let etcd = etcd.as_ref().and_then(|etcd| etcd.tls.as_ref());
        let all = [("switch", tls.as_ref()), ("api", api_tls.as_ref()), ("etcd", etcd)];
        all.into_iter().filter_map(|(channel, credentials)| Some((channel, credentials?)))
    }

    pub fn is_leader(&self) -> bool {
        self.term.borrow().as_ref().is_some_and(Term::is_valid)
    }

    /// Controls the network until the future is dropped, or until a panic, after which it resigns
    /// at once. Either way the switches forward on by themselves.
    pub fn run(self: Arc<Self>) -> BoxFuture<'static, Crash> {
        Box::pin(async move {
            let ended = tokio::select! {
                ended = panics::catch(self.campaign_and_lead()) => ended,
                never = self.beat() => match never {},
            };
            self.resign().await;
            ended.unwrap_or_else(|message| Crash { task: "the control loop", message })
        })
    }

    /// One task renews the lease and runs the control loop, so a loop that hangs loses the lease.
    async fn campaign_and_lead(&self) -> Crash {
        loop {
            let term = match &self.election {
                Some(election) => {
                    info!("standing by for the election {:?}", election.name());
                    let term = election.campaign().await;
                    info!("this controller is the leader");
                    term
                }
                None => Term::unopposed(),
            };
            self.term.send_replace(Some(term.clone()));
            tokio::select! {
                biased;
                Some(()) = OptionFuture::from(self.election.as_ref().map(Election::keep)) => warn!(alarm = "leadership_lost", "the lease from etcd has run out, so this controller stops leading"),
                crash = self.lead(&term) => return crash,
            }
            self.term.send_replace(None);
            self.progress.send_replace(Progress::new(self.config.borrow().clone()));
        }
    }

    /// A reload is a restart: a new control loop adopts what the switches hold, and moves on from it.
    async fn lead(&self, term: &Term) -> Crash {
        let mut configs = self.config.subscribe();
        loop {
            let config = configs.borrow_and_update().clone();
            self.progress.send_replace(Progress::new(config.clone()));
            tokio::select! {
                _ = configs.changed() => {}
                crash = driver::drive(self, config, term) => return crash,
            }
        }
    }

    /// Gives up the lease. Call this after dropping the future of [`Self::run`].
    pub async fn resign(&self) {
        self.term.send_replace(None);
        if let Some(election) = &self.election {
            election.resign().await;
        }
    }
}
