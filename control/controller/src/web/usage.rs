//! Each link's rate, from the bytes that its ends have sent. They are read only while a page is open.

use std::{
    sync::Arc,
    time::{Duration, Instant},
};

use serde_json::{Value, json};
use tokio::sync::{Mutex, watch};
use twinpath_model::{Network, Profile};

use crate::{api::bytes_sent, daemon::Progress};

const INTERVAL: Duration = Duration::from_secs(1);
/// An older reading says nothing about the present.
const LIFETIME: Duration = Duration::from_secs(5);

struct Reading {
    at: Instant,
    network: Arc<Network>,
    bytes: Vec<[Option<u64>; 2]>,
}

#[derive(Default)]
pub struct Usage {
    last: Arc<Mutex<Option<Reading>>>,
    rates: watch::Sender<Option<(Instant, Value)>>,
}

impl Usage {
    /// For each link its `bandwidth` and the `rates` from each end, in bits a second. This does not wait for
    /// the reading that it starts.
    pub fn of_links(&self, progress: &Progress) -> Value {
        let is_due =
            |last: &Option<Reading>| last.as_ref().is_none_or(|last| last.at.elapsed() >= INTERVAL);
        if let Some(mut last) = self.last.clone().try_lock_owned().ok().filter(|last| is_due(last))
        {
            let (progress, rates) =
                (progress.with_clients(Profile::scrapes_counters), self.rates.clone());
            tokio::spawn(async move {
                let (at, network) = (Instant::now(), progress.config.network().clone());
                let new = Reading { at, network, bytes: bytes_sent(&progress).await };
                rates.send_replace(last.as_ref().and_then(|old| Some((at, new.since(old)?))));
                *last = Some(new);
            });
        }
        let rates = self.rates.borrow().clone();
        rates.filter(|(at, _)| at.elapsed() < LIFETIME).map_or(Value::Null, |(_, rates)| rates)
    }
}

impl Reading {
    fn since(&self, old: &Self) -> Option<Value> {
        let time = Some(self.at - old.at)
            .filter(|&time| time < LIFETIME && Arc::ptr_eq(&self.network, &old.network))?;
        let links = self.network.links.iter().zip(self.bytes.iter().zip(&old.bytes)).map(|(link, (new, old))| {
            let rates = [0, 1].map(|end| Some(8.0 * new[end]?.checked_sub(old[end]?)? as f64 / time.as_secs_f64()));
            json!({ "rates": rates, "bandwidth": link.bandwidth.map(|rate| rate.bits_per_second()) })
        });
        Some(links.collect())
    }
}
