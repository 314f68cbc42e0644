//! The switches' counters that only a scrape reads.

use std::collections::BTreeMap;

use futures_util::future::join_all;
use twinpath_model::{Choice, End, SwitchId};
use twinpath_pipeline::Cell;

use crate::{daemon::Progress, session::read_cells};

#[derive(Debug, Default)]
pub struct Counted {
    /// The frames sent and received, at each end of each link. An end that was not read has none.
    pub frames: Vec<[Option<[u64; 2]>; 2]>,
    /// The first and the last switch, and the copies of paths a and b that came second, where any have.
    pub eliminated: Vec<([SwitchId; 2], [u64; 2])>,
}

pub async fn read(Progress { config, view, clients, .. }: &Progress) -> Counted {
    let (network, node_ids) = (config.network(), view.iter().flat_map(|view| &view.node_ids));
    let duplicates = network.policies.iter().any(|policy| policy.choice == Choice::Both);
    let firsts = network.switch_ids().zip(node_ids).filter(|_| duplicates);
    let firsts: Vec<_> = firsts
        .map(|(first, &id)| (first, [0, 1].map(|path| Cell::CopiesEliminated(id, path))))
        .collect();
    let of_end = |end: End| [Cell::Sent(end.port), Cell::Received(end.port)];
    let mut cells = vec![Vec::new(); network.switches.len()];
    network
        .links
        .iter()
        .flat_map(|link| link.ends)
        .for_each(|end| cells[end.switch.index()].extend(of_end(end)));
    let reads = clients.iter().map(async |(&switch, client)| {
        let cells = cells[switch.index()].iter().chain(firsts.iter().flat_map(|(_, cells)| cells));
        let (cells, kind) = (Vec::from_iter(cells.copied()), network.target(switch).profile.kind);
        (switch, read_cells(client, config.codec(switch), kind, &cells).await)
    });
    let found: BTreeMap<_, _> = join_all(reads).await.into_iter().collect();
    let both =
        |switch, [a, b]: [Cell; 2]| Some([*found.get(&switch)?.get(&a)?, *found[&switch].get(&b)?]);
    let pairs = found
        .keys()
        .flat_map(|&last| firsts.iter().map(move |&(first, cells)| ([first, last], cells)));
    let eliminated = pairs.filter_map(|(ends, cells)| {
        Some((ends, both(ends[1], cells).filter(|&counts| counts != [0; 2])?))
    });
    Counted {
        frames: network
            .links
            .iter()
            .map(|link| link.ends.map(|end| both(end.switch, of_end(end))))
            .collect(),
        eliminated: eliminated.collect(),
    }
}
