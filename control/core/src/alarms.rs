//! The alarms that stand. Each is logged once when its condition begins, and once when it ends.

use std::{
    collections::{BTreeMap, BTreeSet},
    fmt::Display,
    sync::{Arc, Mutex, MutexGuard, PoisonError},
};

use tracing::{info, warn};

/// By alarm and subject, the causes that have been logged.
type Standing = BTreeMap<&'static str, BTreeMap<String, BTreeSet<String>>>;

/// Its clones share the alarms, so these last through reloads.
#[derive(Debug, Clone, Default)]
pub struct Alarms(Arc<Mutex<Standing>>);

impl Alarms {
    fn standing(&self) -> MutexGuard<'_, Standing> {
        self.0.lock().unwrap_or_else(PoisonError::into_inner)
    }

    /// `subject` tells the alarms of one name apart, as a switch's name does.
    pub fn raise(&self, alarm: &'static str, subject: &str, text: impl Display) {
        self.raise_for(alarm, subject, "", text);
    }

    /// While the alarm stands, each further `cause` is logged once, and is no new alarm.
    pub fn raise_for(&self, alarm: &'static str, subject: &str, cause: &str, text: impl Display) {
        let mut standing = self.standing();
        let causes = standing.entry(alarm).or_default().entry(subject.into()).or_default();
        let news = (causes.is_empty(), causes.insert(cause.into()));
        drop(standing);
        match news {
            (true, _) => warn!(alarm, "{text}"),
            (false, true) => warn!("{text}"),
            (false, false) => {}
        }
    }

    pub fn clear(&self, alarm: &'static str, subject: &str, text: impl Display) {
        if self.end(alarm, subject) {
            info!(cleared = alarm, "{text}");
        }
    }

    /// Clears an alarm without a line. Returns whether it stood.
    pub fn end(&self, alarm: &'static str, subject: &str) -> bool {
        self.standing().get_mut(alarm).is_some_and(|all| all.remove(subject).is_some())
    }
}
