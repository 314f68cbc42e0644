//! Whether the daemon runs, and whether it does its job.

use std::{convert::Infallible, time::Duration};

use tokio::time::{Instant, sleep};

use super::Daemon;

const PULSE_INTERVAL: Duration = Duration::from_millis(200);
/// No step of the control loop takes this long, even in the largest network.
const STUCK_AFTER: Duration = Duration::from_secs(30);

impl Daemon {
    /// This shares the control loop's task, so it stops when that does.
    pub(super) async fn beat(&self) -> Infallible {
        loop {
            self.pulse.send_replace(Instant::now());
            sleep(PULSE_INTERVAL).await;
        }
    }

    /// How long the control loop has been stopped or stuck, to within a pulse.
    pub(crate) fn silence(&self) -> Duration {
        self.pulse.borrow().elapsed()
    }

    /// This fails only where a restart would help, so not for a lost switch or a lost etcd.
    pub fn health(&self) -> Result<&'static str, &'static str> {
        match self.silence() < STUCK_AFTER {
            true => Ok("running"),
            false => Err("the control loop is stuck"),
        }
    }

    pub fn readiness(&self) -> Result<&'static str, &'static str> {
        self.health()?;
        match &self.election {
            _ if self.is_leader() && self.progress.borrow().is_ready => Ok("leading"),
            Some(election) if !election.is_entered() => {
                Err("not in the election: etcd does not answer")
            }
            Some(_) if !self.is_leader() => Ok("standing by"),
            _ => Err("not every switch is programmed and probed yet"),
        }
    }

    /// Each member's address, and whether it works.
    pub(crate) fn etcd_members(&self) -> Vec<(String, bool)> {
        let members = self.election.iter().flat_map(|election| election.members());
        members.map(|(address, is_up)| (address.to_owned(), is_up)).collect()
    }
}
