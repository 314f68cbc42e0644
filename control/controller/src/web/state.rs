//! What the page is told. What is slow to work out is kept, and one browser at a time may work it out.

use std::{
    hash::{BuildHasher, BuildHasherDefault, DefaultHasher},
    sync::{Arc, Weak},
};

use serde_json::{Value, json};
use tokio::{sync::Mutex, task::spawn_blocking};
use twinpath_analysis::picture::describe_map;
use twinpath_core::{Plan, View};
use twinpath_model::{Network, SwitchId};

use super::{Page, usage::Usage};
use crate::api::{
    paths,
    status::{self, Unprotected},
};

const MAX_LISTED_PAIRS: usize = 8;

/// A value that was worked out from something, and holds while that stays the same.
struct Kept<T>(Arc<Mutex<(Weak<T>, Value)>>);

impl<T> Default for Kept<T> {
    fn default() -> Self {
        Self(Arc::default())
    }
}

impl<T: Send + Sync + 'static> Kept<T> {
    async fn of(
        &self,
        source: &Arc<T>,
        work: impl FnOnce() -> Value + Send + 'static,
    ) -> Option<Value> {
        let (mut kept, source) = (self.0.clone().lock_owned().await, Arc::downgrade(source));
        // The work keeps the lock, so a browser that hangs up cannot start a second run beside it.
        let refresh = move || {
            if !kept.0.ptr_eq(&source) {
                *kept = (source, work());
            }
            kept.1.clone()
        };
        spawn_blocking(refresh).await.ok()
    }
}

#[derive(Default)]
pub struct Cache {
    map: Kept<Network>,
    unprotected: Kept<Plan>,
    usage: Usage,
}

/// The page asks for the map again when this changes.
fn revision(network: &Network) -> u32 {
    let switches = network.switches.iter().map(|switch| &switch.name);
    let links = network.links.iter().map(|link| link.ends);
    let hasher = BuildHasherDefault::<DefaultHasher>::default();
    hasher.hash_one((switches.collect::<Vec<_>>(), links.collect::<Vec<_>>())) as u32
}

fn unprotected(network: &Network, view: &View) -> Value {
    let mut exposed = status::exposed(network, view);
    let listed = exposed.by_ref().take(MAX_LISTED_PAIRS).map(|(from, to, why)| match why {
        Unprotected::NoRepair(link) => json!([from, to, link]),
        Unprotected::NoRoute => json!([from, to, null]),
        Unprotected::Unknown => json!([from, to, "unknown"]),
    });
    let listed: Vec<_> = listed.collect();
    json!({ "count": listed.len() + exposed.count(), "pairs": listed })
}

impl Page {
    pub(super) async fn map(&self) -> Option<Value> {
        let network = self.daemon.progress().borrow().config.network().clone();
        let drawn = network.clone();
        let mut map = self.cache.map.of(&network, move || describe_map(&drawn)).await?;
        map["revision"] = revision(&network).into();
        Some(map)
    }

    /// `ends` is the pair whose paths are shown.
    pub(super) async fn state(&self, ends: [SwitchId; 2]) -> Option<Value> {
        let progress = self.daemon.progress().borrow().clone();
        let (network, view) = (progress.config.network(), progress.view.as_deref());
        let unprotected = match progress.view.clone().zip(view.and_then(|view| view.plan.as_ref()))
        {
            Some((view, plan)) => {
                let network = network.clone();
                self.cache.unprotected.of(plan, move || unprotected(&network, &view)).await?
            }
            None => Value::Null,
        };
        let switches = network.switch_ids().map(|id| {
            let is_online = view.is_some_and(|view| view.switches[id.index()].is_online);
            let agent = view.map(|view| view.agents[id.index()]).unwrap_or_default();
            let problem = progress.problems.get(&id).filter(|_| !is_online);
            json!({ "online": is_online, "agent": agent.to_string(), "problem": problem })
        });
        let links = status::links(network, view).into_iter().map(|link| {
            json!({
                "state": link.state, "lossy": link.lossy, "loses_copies": link.loses_copies, "shrunk": link.shrunk,
                "round_trip_us": link.round_trip_us,
            })
        });
        let is_pair = ends.iter().all(|end| end.index() < network.switches.len());
        let copies = view.and_then(|view| view.copies.iter().find(|pair| pair.ends == ends));
        Some(json!({
            "copies": copies.map(|pair| status::copies(network, pair)),
            "revision": revision(network),
            "scheme": network.routing.scheme_name(),
            "leader": self.daemon.is_leader(),
            "silence_ms": self.daemon.silence().as_millis() as u64,
            "ready": progress.is_ready,
            "switches": switches.collect::<Vec<_>>(),
            "links": links.collect::<Vec<_>>(),
            "paths": is_pair.then(|| paths::planned(&progress, ends[0], ends[1]).ok()).flatten(),
            "unprotected": unprotected,
            "usage": self.cache.usage.of_links(&progress),
            "timeline": self.journal.latest(),
            "lab": self.lab.as_ref().map(|lab| json!(*lab.view.borrow().clone())),
        }))
    }
}
