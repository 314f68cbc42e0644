//! The switches' counters that only a scrape or the live page reads.

use std::collections::BTreeMap;

use futures_util::future::join_all;
use twinpath_model::{Choice, End, Network, Port, SwitchId};
use twinpath_pipeline::Cell;

use crate::{daemon::Progress, session::read_cells};

#[derive(Debug, Default)]
pub struct Counted {
    /// The frames sent and received, at each end of each link. An end that was not read has none.
    pub frames: Vec<[Option<[u64; 2]>; 2]>,
    /// The bytes that each end of each link has sent.
    pub bytes: Vec<[Option<u64>; 2]>,
    /// Each link's, in bits a second.
    pub bandwidths: Vec<Option<u64>>,
    /// The first and the last switch, and the copies of paths a and b that came second, where any have.
    pub eliminated: Vec<([SwitchId; 2], [u64; 2])>,
}

type Found = BTreeMap<SwitchId, BTreeMap<Cell, u64>>;

/// Reads the cells of each link's ends, and the `common` ones of every switch.
async fn read_all(progress: &Progress, of_port: &[fn(Port) -> Cell], common: Vec<Cell>) -> Found {
    let (config, network) = (&progress.config, progress.config.network());
    let mut cells = vec![common; network.switches.len()];
    for end in network.links.iter().flat_map(|link| link.ends) {
        cells[end.switch.index()].extend(of_port.iter().map(|cell| cell(end.port)));
    }
    let reads = progress.clients.iter().map(async |(&switch, client)| {
        let kind = network.target(switch).profile.kind;
        (switch, read_cells(client, config.codec(switch), kind, &cells[switch.index()]).await)
    });
    join_all(reads).await.into_iter().collect()
}

fn by_end<T>(network: &Network, count: impl Fn(End) -> T + Copy) -> Vec<[T; 2]> {
    network.links.iter().map(|link| link.ends.map(count)).collect()
}

fn bytes_in(network: &Network, found: &Found) -> Vec<[Option<u64>; 2]> {
    by_end(network, |end| found.get(&end.switch)?.get(&Cell::SentBytes(end.port)).copied())
}

pub async fn bytes_sent(progress: &Progress) -> Vec<[Option<u64>; 2]> {
    bytes_in(progress.config.network(), &read_all(progress, &[Cell::SentBytes], Vec::new()).await)
}

pub async fn read(progress: &Progress) -> Counted {
    let (network, node_ids) =
        (progress.config.network(), progress.view.iter().flat_map(|view| &view.node_ids));
    let duplicates = network.policies.iter().any(|policy| policy.choice == Choice::Both);
    let firsts = network.switch_ids().zip(node_ids).filter(|_| duplicates);
    let firsts: Vec<_> = firsts
        .map(|(first, &id)| (first, [0, 1].map(|path| Cell::CopiesEliminated(id, path))))
        .collect();
    let common = firsts.iter().flat_map(|&(_, cells)| cells).collect();
    let found = read_all(progress, &[Cell::Sent, Cell::Received, Cell::SentBytes], common).await;
    let both =
        |switch, [a, b]: [Cell; 2]| Some([*found.get(&switch)?.get(&a)?, *found[&switch].get(&b)?]);
    let pairs = found
        .keys()
        .flat_map(|&last| firsts.iter().map(move |&(first, cells)| ([first, last], cells)));
    let eliminated = pairs.filter_map(|(ends, cells)| {
        Some((ends, both(ends[1], cells).filter(|&counts| counts != [0; 2])?))
    });
    Counted {
        frames: by_end(network, |end| {
            both(end.switch, [Cell::Sent(end.port), Cell::Received(end.port)])
        }),
        bytes: bytes_in(network, &found),
        bandwidths: network
            .links
            .iter()
            .map(|link| Some(link.bandwidth?.bits_per_second()))
            .collect(),
        eliminated: eliminated.collect(),
    }
}
