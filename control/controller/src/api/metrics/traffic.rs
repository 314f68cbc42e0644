//! The frames that each end of a link has sent and received. A link that answers probes but loses
//! traffic, as one with too small an MTU does, shows in their difference.

use std::collections::BTreeMap;

use futures_util::future::join_all;
use tokio::time::timeout;
use twinpath_model::{End, Port, SwitchId, TargetKind};
use twinpath_p4runtime::Client;
use twinpath_proto::{
    Named,
    v1::{CounterEntry, Index, entity::Entity},
};

use crate::{api::READ_TIMEOUT, daemon::Progress};

/// The frames sent and received, at each end of each link. An end that was not read has none.
pub type Traffic = Vec<[Option<[u64; 2]>; 2]>;

pub async fn read(progress: &Progress) -> Traffic {
    let network = progress.config.network();
    let mut ports = vec![Vec::new(); network.switches.len()];
    for End { switch, port } in network.links.iter().flat_map(|link| link.ends) {
        ports[switch.index()].push(port);
    }
    let reads = progress.clients.iter().map(async |(&switch, client)| {
        (switch, read_ports(progress, switch, client, &ports[switch.index()]).await)
    });
    let found: BTreeMap<_, _> = join_all(reads).await.into_iter().collect();
    let of_end = |End { switch, port }| found.get(&switch)?.as_ref()?.get(&port).copied();
    network.links.iter().map(|link| link.ends.map(of_end)).collect()
}

async fn read_ports(
    progress: &Progress,
    switch: SwitchId,
    client: &Client,
    ports: &[Port],
) -> Option<BTreeMap<Port, [u64; 2]>> {
    let config = &progress.config;
    let target = config.network().target(switch);
    // The counters go by device port, which translation hides.
    if target.profile.translates_ports() {
        return None;
    }
    let counters = &config.codec(switch).config().p4info.as_ref()?.counters;
    let id = |name| counters.iter().find(|counter| counter.name() == name).map(Named::id);
    let ids = [id("sent")?, id("received")?];
    let index = |port: Port| Index { index: target.port_id(port).into() };
    // Stratum fetches a whole counter from the chip for each cell that is asked for.
    let cells = match target.profile.kind {
        TargetKind::Stratum => vec![None],
        _ => ports.iter().map(|&port| Some(index(port))).collect(),
    };
    let wanted = ids.into_iter().flat_map(|counter_id| {
        let cell = move |&index| CounterEntry { counter_id, index, data: None };
        cells.iter().map(cell).map(|cell| Entity::CounterEntry(cell).into())
    });
    let found = timeout(READ_TIMEOUT, client.read(wanted.collect())).await.ok()?.ok()?;
    let count = |id, port| {
        found.iter().find_map(|entity| match entity.entity.as_ref()? {
            Entity::CounterEntry(cell)
                if (cell.counter_id, cell.index) == (id, Some(index(port))) =>
            {
                Some(cell.data.unwrap_or_default().packet_count as u64)
            }
            _ => None,
        })
    };
    ports.iter().map(|&port| Some((port, [count(ids[0], port)?, count(ids[1], port)?]))).collect()
}
