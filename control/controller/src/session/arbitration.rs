//! Becomes a switch's primary.

use std::sync::atomic::Ordering;

use tracing::warn;
use twinpath_core::session::{SessionError, WRITE_TIMEOUT};
use twinpath_p4runtime::{Client, Outranked, Primary, Updates};

use super::{Session, calls::as_leader};

impl Session {
    pub(super) async fn arbitrate(
        &self,
        client: &Client,
    ) -> Result<(Primary, Updates), SessionError> {
        let (switch, rank) = (self.switch(), self.term.rank(self.switch()));
        let outranked = match self.claim(client, rank).await? {
            Ok(primary) => return Ok(primary),
            Err(outranked) => outranked,
        };
        let error = |outranked: Outranked| match outranked.is_connected {
            true => SessionError::NotPrimary,
            false => SessionError::LowElectionId,
        };
        let raised = self.term.outbid(switch, outranked).await.ok_or(error(outranked))?;
        let primary = self.claim(client, raised).await?.map_err(error)?;
        warn!(
            alarm = "election_id_raised",
            "switch {:?} has seen the election ID {}, which is above this controller's {rank}, probably because {}; it is now {raised}",
            switch.name,
            outranked.by >> 64,
            self.term.likely_cause()
        );
        Ok(primary)
    }

    async fn claim(
        &self,
        client: &Client,
        rank: u64,
    ) -> Result<Result<(Primary, Updates), Outranked>, SessionError> {
        let connection = self.connections_made.fetch_add(1, Ordering::Relaxed);
        let claim = client.claim(u128::from(rank) << 64 | u128::from(connection));
        let verdict = as_leader(&self.term, WRITE_TIMEOUT, claim).await?;
        Ok(verdict.inspect(|_| self.term.note_accepted(self.switch(), rank)))
    }
}
