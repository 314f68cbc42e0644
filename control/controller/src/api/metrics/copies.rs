//! The copies that each last switch has eliminated, for each first switch and path. The copy that
//! comes second is usually that of the slower path, so its count stands still when either path dies.

use std::collections::BTreeMap;

use futures_util::future::join_all;
use tokio::time::timeout;
use twinpath_model::{Choice, SwitchId, TargetKind};
use twinpath_p4runtime::Client;
use twinpath_pipeline::NodeId;
use twinpath_proto::{
    Named,
    v1::{CounterEntry, Index, entity::Entity},
};

use crate::{api::READ_TIMEOUT, daemon::Progress};

/// The counter has the cells of path b after those of path a.
const PATHS: [(Choice, i64); 2] = [(Choice::A, 0), (Choice::B, NodeId::MAX.0 as i64 + 1)];

#[derive(Debug, Clone)]
pub struct Eliminated {
    pub from: String,
    pub to: String,
    pub path: Choice,
    pub copies: u64,
}

/// This leaves out the pairs that have had no copy eliminated.
pub async fn read(progress: &Progress) -> Vec<Eliminated> {
    let duplicates = progress.config.network().policies.iter().any(|it| it.choice == Choice::Both);
    let clients = progress.clients.iter().filter(|_| duplicates);
    let reads = clients.map(|(&last, client)| read_switch(progress, last, client));
    join_all(reads).await.into_iter().flatten().flatten().collect()
}

async fn read_switch(
    progress: &Progress,
    last: SwitchId,
    client: &Client,
) -> Option<Vec<Eliminated>> {
    let (config, node_ids) = (&progress.config, &progress.view.as_ref()?.node_ids);
    let (network, counters) =
        (config.network(), &config.codec(last).config().p4info.as_ref()?.counters);
    let counter_id = counters.iter().find(|counter| counter.name() == "eliminated")?.id();
    let cell_of = |first: SwitchId, offset| i64::from(node_ids[first.index()].0) + offset;
    // Stratum fetches a whole counter from the chip for each cell that is asked for.
    let cells: Vec<_> = match network.target(last).profile.kind {
        TargetKind::Stratum => vec![None],
        _ => network
            .switch_ids()
            .flat_map(|first| {
                PATHS.map(|(_, offset)| Some(Index { index: cell_of(first, offset) }))
            })
            .collect(),
    };
    let wanted = cells
        .into_iter()
        .map(|index| Entity::CounterEntry(CounterEntry { counter_id, index, data: None }).into());
    let found = timeout(READ_TIMEOUT, client.read(wanted.collect())).await.ok()?.ok()?;
    let counts = found.into_iter().filter_map(|entity| match entity.entity? {
        Entity::CounterEntry(cell) => Some((cell.index?.index, cell.data?.packet_count as u64)),
        _ => None,
    });
    let counts: BTreeMap<_, _> = counts.filter(|&(_, copies)| copies > 0).collect();
    let of_pair = |first: SwitchId| {
        let paths = PATHS.map(|(path, offset)| Eliminated {
            from: network.name(first).into(),
            to: network.name(last).into(),
            path,
            copies: counts.get(&cell_of(first, offset)).copied().unwrap_or(0),
        });
        paths.iter().any(|path| path.copies > 0).then_some(paths)
    };
    Some(network.switch_ids().filter_map(of_pair).flatten().collect())
}
