//! Checks that a plan fits each switch's tables, by counting its entries without building them.

use std::{
    cmp::Reverse,
    collections::{BTreeMap, BTreeSet},
    sync::Mutex,
};

use twinpath_model::{InputError, SwitchId, TagField};
use twinpath_pipeline::tables::Table;
use twinpath_schemes::{Blocks, Graph, Routes};

use crate::{numbering::Numbering, on_demand::count_standing, planning::RouteCounts};

const DSCP_BITS: u32 = 6;
const POISONED: &str = "no thread panics while it holds the lock";

type Counts = Vec<(Table, usize)>;

/// Takes the routes one destination at a time, on any thread, so that none need be kept.
pub struct Tally<'a> {
    numbering: &'a Numbering,
    /// The destinations that have been added, by the width of their tags.
    added: Mutex<BTreeSet<(Reverse<u32>, SwitchId)>>,
    /// A thread takes one of these while it counts.
    parts: Mutex<Vec<Part>>,
}

struct Part {
    routes: Vec<RouteCounts>,
    standing: BTreeMap<(SwitchId, Table), usize>,
}

impl<'a> Tally<'a> {
    pub(super) fn new(numbering: &'a Numbering) -> Self {
        Self { numbering, added: Mutex::default(), parts: Mutex::default() }
    }

    /// A destination counts once, however often it is added.
    pub fn add(&self, routes: &Routes) {
        if !self
            .added
            .lock()
            .expect(POISONED)
            .insert((Reverse(routes.tag_bits), routes.destination))
        {
            return;
        }
        let (network, part) = (&self.numbering.network, self.parts.lock().expect(POISONED).pop());
        let mut part = part.unwrap_or_else(|| Part {
            routes: vec![RouteCounts::default(); network.switches.len()],
            standing: BTreeMap::new(),
        });
        for (switch, counts) in network.switch_ids().zip(&mut part.routes) {
            counts.add(self.numbering, routes, switch);
        }
        count_standing(self.numbering, routes, |switch, table| {
            *part.standing.entry((switch, table)).or_default() += 1;
        });
        self.parts.lock().expect(POISONED).push(part);
    }

    fn counts(&self) -> Vec<Counts> {
        let (parts, mut all) = (self.parts.lock().expect(POISONED), fixed_counts(self.numbering));
        for (switch, counts) in self.numbering.network.switch_ids().zip(&mut all) {
            let mut routes = RouteCounts::default();
            parts.iter().for_each(|part| routes.merge(&part.routes[switch.index()]));
            counts.extend(routes.by_table());
            for table in [Table::ExplicitPath, Table::Encapsulation, Table::PathIdSwap] {
                let standing = parts.iter().filter_map(|part| part.standing.get(&(switch, table)));
                counts.push((table, standing.sum()));
            }
        }
        all
    }

    /// Checks that the routes which were added fit the packets and the tables.
    pub fn check(&self) -> Result<(), InputError> {
        let widest = self.added.lock().expect(POISONED).first().copied();
        if let Some((Reverse(bits), destination)) = widest
            && self.numbering.network.routing.tag_field == TagField::Dscp
            && bits > DSCP_BITS
        {
            let name = self.numbering.destinations.extended.name(destination);
            return Err(InputError::new(format!(
                "the tags towards {name:?} need {bits} bits, and DSCP has {DSCP_BITS}"
            ))
            .help("use `tag_field: option`, or scheme dmrt, which needs 2"));
        }
        check(self.numbering, self.counts())
    }
}

/// Each switch's entries in the tables that need no routes.
fn fixed_counts(numbering: &Numbering) -> Vec<Counts> {
    let mut prefixes = [0; 2];
    for (net, _) in numbering.destinations.routes() {
        prefixes[usize::from(net.addr().is_ipv6())] += 1;
    }
    let owners = (Table::Owner, numbering.destinations.proxies.len());
    let of_switch = |switch| numbering.fixed_counts(switch, prefixes).into_iter().chain([owners]);
    numbering.network.switch_ids().map(|switch| of_switch(switch).collect()).collect()
}

/// The least that each switch needs: a rule for each switch that it can reach, and two where paths a
/// and b leave by different links.
fn fewest_rules(numbering: &Numbering) -> Vec<usize> {
    let whole = Graph::new(&numbering.network);
    let graph = whole.between(&[]);
    let (parts, blocks) = (graph.components(|_| true), Blocks::new(&graph, graph.switches()));
    let mut sizes = vec![0; parts.len()];
    parts.iter().for_each(|first| sizes[first.index()] += 1);
    let of_switch = |switch: SwitchId| {
        let has_choice = numbering.network.routing.promises_pairs()
            && graph.steps(switch).iter().all(|step| !blocks.is_bridge(step.link));
        (sizes[parts[switch.index()].index()] - 1) * (1 + usize::from(has_choice))
    };
    graph.switches().map(of_switch).collect()
}

/// Makes the checks that need no routes.
pub fn precheck(numbering: &Numbering) -> Result<(), InputError> {
    let mut counts = fixed_counts(numbering);
    for (counts, rules) in counts.iter_mut().zip(fewest_rules(numbering)) {
        counts.push((Table::Rule, rules));
    }
    check(numbering, counts)
}

/// Names the first table that overflows, on the switch that needs the most of it.
fn check(numbering: &Numbering, counts: Vec<Counts>) -> Result<(), InputError> {
    let by_switch = numbering.network.switch_ids().zip(counts);
    let overflows = by_switch.flat_map(|(switch, counts)| {
        counts.into_iter().filter_map(move |(table, count)| {
            // A change may give every rule an overlay.
            let epochs =
                if matches!(table, Table::Rule | Table::PathTag | Table::NextHop) { 2 } else { 1 };
            let (needed, size) = (epochs * count, numbering.codecs[switch.index()].capacity(table));
            (needed > size).then_some((Reverse(table), needed, switch, size))
        })
    });
    let Some((Reverse(table), needed, switch, size)) = overflows.max() else { return Ok(()) };
    let fewer = match table {
        Table::Policy => "use fewer policies or simpler port ranges, or ",
        _ => "",
    };
    let (name, table) = (numbering.network.name(switch), table.name());
    Err(InputError::new(format!(
        "switch {name:?} needs {needed} entries in table `{table}`, which holds {size}"
    ))
    .help(format!("{fewer}raise its size in p4/shared/sizes.p4, run p4/compile and rebuild")))
}

#[cfg(test)]
mod tests {
    use strum::VariantArray;
    use twinpath_formats::generate;
    use twinpath_model::{Choice, Match, Paths, Policy, Scheme};

    use super::*;
    use crate::config::{CheckedConfig, Prechecked};

    #[test]
    fn the_counts_are_those_of_the_tables_when_built() {
        for (seed, &scheme) in
            (0..10).flat_map(|seed| std::iter::repeat(seed).zip(Scheme::VARIANTS))
        {
            let mut network = generate::awkward(seed, 12);
            network.routing.scheme = scheme;
            if scheme.has_pairs() {
                let choices = [Choice::Both, Choice::A, Choice::Both, Choice::Shortest];
                network.policies.extend(
                    choices.map(|choice| Policy::new(Match::default(), choice, Paths::Tags)),
                );
            }
            if network.routing.can_balance() && seed % 2 == 0 {
                network.policies.push(Policy::new(Match::default(), Choice::Balanced, Paths::Tags));
            }
            let config = CheckedConfig::new(network).unwrap();
            let numbering = config.numbering(&[]);
            let tally = Tally::new(&numbering);
            config
                .intact()
                .iter()
                .chain(config.intact().iter())
                .for_each(|routes| tally.add(routes));
            let counted = tally.counts().into_iter().zip(fewest_rules(&numbering));
            for ((counted, fewest), tables) in counted.zip(config.tables()) {
                let mut built = BTreeMap::new();
                for key in
                    tables.keys().filter(|key| ![Table::Group, Table::Limit].contains(&key.table))
                {
                    *built.entry(key.table).or_insert(0) += 1;
                }
                let counted: BTreeMap<_, _> =
                    counted.into_iter().filter(|&(_, count)| count > 0).collect();
                assert_eq!(counted, built, "{scheme}, seed {seed}");
                assert!(
                    fewest <= built.get(&Table::Rule).copied().unwrap_or(0),
                    "{scheme}, {seed}"
                );
            }
        }
    }

    #[test]
    fn too_many_switches_are_refused_without_routes() {
        let ring = generate::from_links(9000, (0..9000).map(|i| (i, (i + 1) % 9000, 1.0))).unwrap();
        let error = Prechecked::new(&ring).err().unwrap().to_string();
        assert!(error.contains("needs 35996 entries in table `route.rule`"), "{error}");
    }
}
