//! Checks that a plan fits each switch's tables, by counting its entries without building them.

use std::{cmp::Reverse, sync::Arc};

use rayon::prelude::*;
use twinpath_model::{InputError, SwitchId};
use twinpath_pipeline::tables::Table;
use twinpath_schemes::Routes;

use crate::{numbering::Numbering, on_demand::standing_counts, planning::route_counts};

/// Each switch's entries in each table. Without `routes`, it has only those that need none.
fn counts(numbering: &Numbering, routes: Option<&[Arc<Routes>]>) -> Vec<Vec<(Table, usize)>> {
    let network = &numbering.network;
    let mut prefixes = [0; 2];
    for (net, _) in numbering.destinations.routes() {
        prefixes[usize::from(net.addr().is_ipv6())] += 1;
    }
    let standing = routes.map(|routes| (routes, standing_counts(numbering, routes)));
    let of_switch = |switch: SwitchId| {
        let mut counts = numbering.fixed_counts(switch, prefixes).to_vec();
        counts.push((Table::Owner, numbering.destinations.proxies.len()));
        if let Some((routes, standing)) = &standing {
            counts.extend(route_counts(numbering, routes, switch));
            counts.extend(&standing[switch.index()]);
        }
        counts
    };
    (0..network.switches.len()).into_par_iter().map(SwitchId::new).map(of_switch).collect()
}

/// Names the first table that overflows, on the switch that needs the most of it.
pub fn check(numbering: &Numbering, routes: Option<&[Arc<Routes>]>) -> Result<(), InputError> {
    let by_switch = numbering.network.switch_ids().zip(counts(numbering, routes));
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
    use std::collections::BTreeMap;

    use strum::VariantArray;
    use twinpath_formats::generate;
    use twinpath_model::{Choice, Match, Paths, Policy, Scheme};

    use super::*;
    use crate::config::CheckedConfig;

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
            let config = CheckedConfig::new(network).unwrap();
            let counted = counts(&config.numbering(&[]), Some(config.intact()));
            for (counted, tables) in counted.into_iter().zip(config.tables()) {
                let mut built = BTreeMap::new();
                for key in
                    tables.keys().filter(|key| ![Table::Group, Table::Limit].contains(&key.table))
                {
                    *built.entry(key.table).or_insert(0) += 1;
                }
                let counted: BTreeMap<_, _> =
                    counted.into_iter().filter(|&(_, count)| count > 0).collect();
                assert_eq!(counted, built, "{scheme}, seed {seed}");
            }
        }
    }
}
