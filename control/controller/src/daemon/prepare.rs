//! Makes sure that a switch runs the right pipeline, and reads what it holds.

use std::time::Duration;

use tonic::Code;
use twinpath_p4runtime::{Client, Error, Primary};
use twinpath_proto::v1::{self, update::Type};
use twinpath_topology::Switch;

use super::{
    ClientTlsConfig,
    problem::{Obstacle, Problem},
    session::{SLOW_TIMEOUT, Session, within},
};
use crate::{Blueprint, Codec, tables::Tables};

/// A chip is reset for it.
const PUSH_TIMEOUT: Duration = Duration::from_secs(120);

/// Reads the tables of a switch with the built-in BMv2 pipeline, without becoming its primary.
pub async fn inspect(switch: &Switch, tls: Option<&ClientTlsConfig>) -> Result<Tables, Problem> {
    look_at(switch, Codec::bundled(), tls).await.map_err(|obstacle| match obstacle {
        Obstacle::Problem(problem) => problem,
        _ => Problem::OtherPipeline,
    })
}

/// Like [`inspect`], for every switch, whatever its target. Fails with what is wrong, in words.
pub async fn inspect_all(
    blueprint: &Blueprint,
    tls: Option<&ClientTlsConfig>,
) -> Result<Vec<Tables>, String> {
    let mut tables = Vec::new();
    for (switch, codec) in blueprint.network().switches.iter().zip(&*blueprint.codecs) {
        let held = look_at(switch, codec, tls).await;
        tables.push(held.map_err(|why| why.describe(switch, blueprint.targets().of(switch)))?);
    }
    Ok(tables)
}

async fn look_at(
    switch: &Switch,
    codec: &Codec,
    tls: Option<&ClientTlsConfig>,
) -> Result<Tables, Obstacle> {
    let client =
        within(SLOW_TIMEOUT, Client::connect(&switch.address, switch.device_id, tls)).await?;
    if codec.cookie().is_some() && within(SLOW_TIMEOUT, client.cookie()).await? != codec.cookie() {
        return Err(Problem::OtherPipeline.into());
    }
    check_p4info(&client, codec).await?;
    Ok(read(&client, codec).await?)
}

async fn check_p4info(client: &Client, codec: &Codec) -> Result<(), Obstacle> {
    let running = within(SLOW_TIMEOUT, client.pipeline()).await?;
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
        let cookie = within(SLOW_TIMEOUT, client.cookie()).await?;
        if codec.cookie().is_some() && cookie != codec.cookie() {
            if cookie.is_some() {
                // On BMv2 replicas survive a push unseen, and would be doubled by the next insert.
                let groups = vec![v1::MulticastGroupEntry::default().into()];
                let groups = within(SLOW_TIMEOUT, client.read(groups)).await?;
                self.write_all(primary, Type::Delete, groups).await?;
            }
            self.as_leader(PUSH_TIMEOUT, primary.push_pipeline(codec.config().clone())).await?;
        }
        check_p4info(client, codec).await?;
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
