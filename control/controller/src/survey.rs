//! Runs a survey against real switches, and leaves their entries as it found them.

use std::collections::BTreeSet;

use futures_util::{
    StreamExt,
    future::{join_all, try_join_all},
    stream,
};
use tokio::time::{MissedTickBehavior, interval};
use twinpath_core::{
    PacketOut,
    session::SessionError,
    survey::{ROUND, Survey},
};
use twinpath_model::{Network, Port, SwitchId};
use twinpath_p4runtime::{Outranked, Primary, Updates};
use twinpath_pipeline::{
    Codec,
    tables::{Entry, Update},
};
use twinpath_serve::Credentials;

use crate::session::{SLOW_TIMEOUT, Writer, connect_any, session_error, set_up, within};

/// No controller's election ID is lower, so this claim displaces none.
const LOWEST_ELECTION_ID: u128 = 1;

struct Switches<'a> {
    network: &'a Network,
    codecs: &'a [Codec],
    primaries: Vec<Primary>,
}

fn describe(network: &Network, switch: SwitchId, error: SessionError) -> String {
    match error {
        SessionError::NotPrimary => format!(
            "a controller leads switch {:?}, and a survey would disturb it\n help: stop the controller \
             first; `twinpath status` shows the links that it sees",
            network.name(switch)
        ),
        _ => error.describe(network.switch(switch), network.target(switch)),
    }
}

async fn claim(
    network: &Network,
    id: SwitchId,
    tls: Option<&Credentials>,
) -> Result<(Primary, Updates), SessionError> {
    let switch = network.switch(id);
    let (_, client) = connect_any(switch, switch.addresses(), tls).await?;
    match within(SLOW_TIMEOUT, client.claim(LOWEST_ELECTION_ID)).await? {
        Ok(claimed) => Ok(claimed),
        Err(Outranked { is_connected: true, .. }) => Err(SessionError::NotPrimary),
        Err(Outranked { by, .. }) => {
            within(SLOW_TIMEOUT, client.arbitrate(by.saturating_add(1))).await
        }
    }
}

impl Switches<'_> {
    async fn write(
        &self,
        switch: SwitchId,
        updates: impl Iterator<Item = Update>,
    ) -> Result<(), String> {
        let updates: Vec<_> =
            updates.map(|update| self.codecs[switch.index()].encode(&update)).collect();
        if updates.is_empty() {
            return Ok(());
        }
        let written = within(SLOW_TIMEOUT, self.primaries[switch.index()].write(updates)).await;
        written.map_err(|error| describe(self.network, switch, error))
    }

    /// `added` gets each switch's temporary entries before they are written.
    async fn prepare(
        &self,
        survey: &mut Survey<'_>,
        ports: &BTreeSet<Port>,
        added: &mut Vec<Vec<Entry>>,
    ) -> Result<(), String> {
        let cabled = self.network.cabled_ports();
        for (id, primary) in self.network.switch_ids().zip(&self.primaries) {
            let writer = Writer {
                primary,
                term: None,
                switch: self.network.switch(id),
                target: self.network.target(id),
            };
            let installed = set_up(primary.client(), &self.codecs[id.index()], Some(writer)).await;
            let installed = installed.map_err(|error| describe(self.network, id, error))?;
            let ports: BTreeSet<_> = ports.iter().chain(&cabled[id.index()]).copied().collect();
            added.push(survey.add(id, ports, &installed));
            let inserts =
                added[id.index()].iter().cloned().map(|(key, value)| Update::Insert(key, value));
            self.write(id, inserts).await?;
        }
        Ok(())
    }

    async fn probe(&self, survey: &mut Survey<'_>, streams: &mut [Updates]) -> Result<(), String> {
        let mut heard =
            stream::select_all(self.network.switch_ids().zip(streams).map(|(id, updates)| {
                stream::unfold(updates, move |updates| async move {
                    Some(((id, updates.next().await), updates))
                })
                .boxed()
            }));
        let (mut rounds, mut out) = (interval(ROUND), Vec::new());
        rounds.set_missed_tick_behavior(MissedTickBehavior::Delay);
        loop {
            tokio::select! {
                _ = rounds.tick() => if !survey.tick(&mut out) {
                    return Ok(());
                },
                Some((id, update)) = heard.next() => {
                    let update = update.map_err(|error| describe(self.network, id, session_error(error)))?;
                    for message in self.codecs[id.index()].decode_stream(update) {
                        survey.receive(id, &message, &mut out);
                    }
                }
            }
            for PacketOut { switch, port, frame } in out.drain(..) {
                self.primaries[switch.index()]
                    .send_packet(self.codecs[switch.index()].packet_out(port, frame));
            }
        }
    }
}

/// Tries `ports`, and those that the network has, on every switch. No switch is changed unless all are
/// free. This fails with what is wrong, in words, also if it is `interrupted`.
pub async fn run<'a>(
    network: &'a Network,
    codecs: &[Codec],
    ports: &BTreeSet<Port>,
    tls: Option<&Credentials>,
    interrupted: impl Future,
) -> Result<Survey<'a>, String> {
    let claims = network.switch_ids().map(async |id| {
        claim(network, id, tls).await.map_err(|error| describe(network, id, error))
    });
    let (primaries, mut streams): (_, Vec<_>) = try_join_all(claims).await?.into_iter().unzip();
    let switches = Switches { network, codecs, primaries };
    let (mut survey, mut added) = (Survey::new(network), Vec::new());
    let work = async {
        switches.prepare(&mut survey, ports, &mut added).await?;
        switches.probe(&mut survey, &mut streams).await
    };
    let result = tokio::select! {
        result = work => result,
        _ = interrupted => Err("the survey was interrupted".into()),
    };
    let removals = network.switch_ids().zip(&added).map(|(id, entries)| {
        switches.write(id, entries.iter().rev().map(|(key, _)| Update::Delete(*key)))
    });
    let removed: Result<(), _> = join_all(removals).await.into_iter().collect();
    result.and(removed).map(|()| survey)
}
