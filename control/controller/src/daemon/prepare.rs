//! Makes sure that a switch runs the right pipeline, and reads what it holds.

use std::time::Duration;

use tonic::Code;
use twinpath_p4runtime::{Client, Error, Primary};
use twinpath_proto::v1::{self, update::Type};
use twinpath_topology::{InputError, Network, Switch, Targets};

use super::{
    ClientTlsConfig,
    problem::{Obstacle, Problem},
    session::{SLOW_TIMEOUT, Session, within},
};
use crate::{Codec, tables::Tables, target};

/// A chip is reset for it.
const PUSH_TIMEOUT: Duration = Duration::from_secs(120);

/// Reads the tables of a switch with the built-in BMv2 pipeline, without becoming its primary.
pub async fn inspect(switch: &Switch, tls: Option<&ClientTlsConfig>) -> Result<Tables, Problem> {
    look_at(switch, Codec::bundled(), tls).await.map_err(|obstacle| match obstacle {
        Obstacle::Problem(problem) => problem,
        _ => Problem::OtherPipeline,
    })
}

/// Like [`inspect`], for every switch, whatever its target. The targets' files are read at once.
/// The reading of the switches fails with what is wrong, in words.
pub fn inspect_all(
    network: &Network,
    targets: &Targets,
    tls: Option<&ClientTlsConfig>,
) -> Result<impl Future<Output = Result<Vec<Tables>, String>>, InputError> {
    let codecs = target::codecs(network, targets)?;
    Ok(async move {
        let mut tables = Vec::new();
        for (switch, codec) in network.switches.iter().zip(&codecs) {
            let held = look_at(switch, codec, tls).await;
            tables.push(held.map_err(|why| why.describe(switch, targets.of(switch)))?);
        }
        Ok(tables)
    })
}

async fn look_at(
    switch: &Switch,
    codec: &Codec,
    tls: Option<&ClientTlsConfig>,
) -> Result<Tables, Obstacle> {
    let client =
        within(SLOW_TIMEOUT, Client::connect(&switch.address, switch.device_id, tls)).await?;
    let running = within(SLOW_TIMEOUT, client.pipeline()).await?;
    if needs_push(running.as_ref(), codec) {
        return Err(Problem::OtherPipeline.into());
    }
    check_p4info(running, codec)?;
    Ok(read(&client, codec).await?)
}

fn needs_push(running: Option<&v1::ForwardingPipelineConfig>, codec: &Codec) -> bool {
    let cookie = running.and_then(|config| config.cookie).map(|given| given.cookie);
    codec.cookie().is_some_and(|wanted| cookie != Some(wanted))
}

fn check_p4info(
    running: Option<v1::ForwardingPipelineConfig>,
    codec: &Codec,
) -> Result<(), Obstacle> {
    let p4info = running.and_then(|config| config.p4info).ok_or(Obstacle::NoPipeline)?;
    match codec.differences_from(&p4info) {
        differences if differences.is_empty() => Ok(()),
        differences => Err(Obstacle::Differences(differences)),
    }
}

pub async fn read(client: &Client, codec: &Codec) -> Result<Tables, Error> {
    Ok(codec.decode_tables(&within(SLOW_TIMEOUT, client.read(codec.all_entries())).await?))
}

impl Session {
    /// Pushes the pipeline if the switch has another, checks it, and switches digests on.
    pub async fn prepare(&self, primary: &Primary) -> Result<Tables, Obstacle> {
        let (codec, client) = (self.codec(), primary.client());
        let mut running = within(SLOW_TIMEOUT, client.pipeline()).await?;
        if needs_push(running.as_ref(), codec) {
            if running.is_some() {
                // On BMv2 replicas survive a push unseen, and would be doubled by the next insert.
                let groups = vec![v1::MulticastGroupEntry::default().into()];
                let groups = within(SLOW_TIMEOUT, client.read(groups)).await?;
                self.write_all(primary, Type::Delete, groups).await?;
            }
            self.as_leader(PUSH_TIMEOUT, primary.push_pipeline(codec.config().clone())).await?;
            running = within(SLOW_TIMEOUT, client.pipeline()).await?;
        }
        check_p4info(running, codec)?;
        // Reading would not tell: Stratum lists a digest whether it is switched on or not.
        match self.write_all(primary, Type::Insert, vec![codec.digest_entry()]).await {
            Err(Error::Refused(refusals)) if refusals[0].code == Code::AlreadyExists => {}
            written => written?,
        }
        let entities = within(SLOW_TIMEOUT, client.read(codec.all_entries())).await?;
        let held = codec.decode_tables(&entities);
        if held.len() < entities.len() {
            let strays = entities.into_iter().filter(|entity| codec.is_unreadable(entity));
            self.write_all(primary, Type::Delete, strays.collect()).await?;
        }
        Ok(held)
    }

    async fn write_all(
        &self,
        primary: &Primary,
        kind: Type,
        entities: Vec<v1::Entity>,
    ) -> Result<(), Error> {
        if entities.is_empty() {
            return Ok(());
        }
        let update = |entity| v1::Update { r#type: kind.into(), entity: Some(entity) };
        self.as_leader(SLOW_TIMEOUT, primary.write(entities.into_iter().map(update).collect()))
            .await
    }
}
