//! Finds the switches that a drain or a reload would cut off from the rest.

use std::collections::BTreeMap;

use rustc_hash::FxHashMap;
use twinpath_model::{InputError, Link, LinkId, Network, Port, SwitchId};
use twinpath_schemes::Graph;

use super::CheckedConfig;

/// A message names at most this many switches.
const MAX_NAMED: usize = 10;

/// A link by its two ends, which a reordered file does not change.
fn cable<'a>(network: &'a Network, link: &Link) -> [(&'a str, Port); 2] {
    let mut ends = link.ends.map(|end| (network.name(end.switch), end.port));
    ends.sort_unstable();
    ends
}

/// Each switch's name, with a number for the part of the network that it is in. A switch that
/// `is_drained` joins no parts, and is in that of a neighbour.
fn parts(
    network: &Network,
    joins: impl Fn(LinkId) -> bool,
    is_drained: impl Fn(SwitchId) -> bool,
) -> BTreeMap<&str, usize> {
    let graph = Graph::with_costs(network, |link| joins(link).then_some(1));
    let firsts = graph.components(|link| !graph.ends(link).into_iter().any(&is_drained));
    let part = |switch| {
        let mut neighbours = graph.steps(switch).iter().map(|step| step.to);
        let anchor = neighbours.find(|&other| is_drained(switch) && !is_drained(other));
        (network.name(switch), firsts[anchor.unwrap_or(switch).index()].index())
    };
    network.switch_ids().map(part).collect()
}

/// Where a part falls into pieces, this names the switches outside the largest.
fn cut_off(before: &BTreeMap<&str, usize>, after: &BTreeMap<&str, usize>) -> Option<String> {
    let mut pieces = BTreeMap::<usize, BTreeMap<usize, Vec<&str>>>::new();
    for (&name, &part) in before {
        if let Some(&piece) = after.get(name) {
            pieces.entry(part).or_default().entry(piece).or_default().push(name);
        }
    }
    let mut names = Vec::new();
    for pieces in pieces.into_values() {
        let mut pieces: Vec<_> = pieces.into_values().collect();
        pieces.sort_by_key(Vec::len);
        pieces.pop();
        names.extend(pieces.into_iter().flatten().map(|name| format!("{name:?}")));
    }
    let more = names.len().saturating_sub(MAX_NAMED);
    names.truncate(MAX_NAMED);
    names.extend((more > 0).then(|| format!("and {more} more")));
    (!names.is_empty()).then(|| names.join(", "))
}

/// Names the switches that a file's drains cut off, while nothing has failed.
pub fn cut_off_by_drains(network: &Network) -> Option<String> {
    let in_service = |link| !network.link(link).drained;
    let after = parts(network, in_service, |switch| network.switch(switch).drained);
    cut_off(&parts(network, |_| true, |_| false), &after)
}

impl CheckedConfig {
    /// Refuses `new` if its drains would split what is connected now, and gives a warning if the
    /// links that it lacks would. A link that is new is taken to work.
    pub fn check_splits(
        &self,
        new: &Self,
        works: impl Fn(LinkId) -> bool,
    ) -> Result<Option<String>, InputError> {
        let (old, new) = (&**self.network(), &**new.network());
        let known: FxHashMap<_, _> =
            old.link_ids().map(|link| (cable(old, old.link(link)), link)).collect();
        let carries = |link| works(link) && !old.link(link).drained;
        let was = |link| known.get(&cable(new, new.link(link))).copied();
        let will_carry = |link| !new.link(link).drained && was(link).is_none_or(&works);
        let is_being_drained = |link| new.link(link).drained && was(link).is_some_and(carries);
        let was_drained = |switch| old.switch(switch).drained;
        let will_be_drained = |switch| new.switch(switch).drained;
        let stays_drained = |switch| {
            will_be_drained(switch) && old.find(new.name(switch), 0).ok().is_none_or(was_drained)
        };

        let undrained =
            parts(new, |link| will_carry(link) || is_being_drained(link), stays_drained);
        let after = parts(new, will_carry, will_be_drained);
        if let Some(names) = cut_off(&undrained, &after) {
            let is_bridge = |&link: &LinkId| {
                let [a, b] = new.link(link).switches().map(|end| after[new.name(end)]);
                is_being_drained(link) && a != b
            };
            let links = new.link_ids().filter(is_bridge).map(|link| new.link_name(link));
            let switches = new.switch_ids().filter(|&id| will_be_drained(id) && !stays_drained(id));
            let drains: Vec<_> =
                links.chain(switches.map(|id| format!("switch {:?}", new.name(id)))).collect();
            return Err(InputError::new(format!(
                "draining {} would cut off {names}",
                drains.join(" and ")
            ))
            .help(
                "bring another of their links back first, or remove from the file what is to go",
            ));
        }
        Ok(cut_off(&parts(old, carries, was_drained), &after)
            .map(|names| format!("the new file cuts off {names}")))
    }
}

#[cfg(test)]
mod tests {
    use twinpath_formats::generate;

    use super::*;

    /// A ring of four, in which link `i` joins switch `i` to the next.
    fn check(change: impl FnOnce(&mut Network), down: &[u32]) -> Result<Option<String>, String> {
        let config = |network| CheckedConfig::new(network).unwrap();
        let old = generate::from_links(4, (0..4).map(|i| (i, (i + 1) % 4, 1.0))).unwrap();
        let mut new = old.clone();
        change(&mut new);
        config(old)
            .check_splits(&config(new), |link| !down.contains(&link.0))
            .map_err(|error| error.to_string())
    }

    #[test]
    fn a_drain_is_refused_only_if_it_splits_what_is_connected_now() {
        let drain = |network: &mut Network| network.links[0].drained = true;
        assert_eq!(check(drain, &[]), Ok(None));
        assert!(check(drain, &[3]).unwrap_err().contains(r#"draining s1 - s2 would cut off "s1""#));
        assert_eq!(check(drain, &[0, 3]), Ok(None));
    }

    #[test]
    fn the_same_holds_for_a_switch() {
        let drain = |network: &mut Network| network.switches[1].drained = true;
        assert_eq!(check(drain, &[]), Ok(None));
        assert_eq!(check(drain, &[0]), Ok(None));
        assert!(check(drain, &[3]).unwrap_err().contains(r#"draining switch "s2" would cut off"#));
    }

    #[test]
    fn a_file_names_what_its_own_drains_cut_off() {
        let mut ring = generate::from_links(4, (0..4).map(|i| (i, (i + 1) % 4, 1.0))).unwrap();
        ring.switches[1].drained = true;
        assert_eq!(cut_off_by_drains(&ring), None);
        ring.links[3].drained = true;
        assert_eq!(cut_off_by_drains(&ring).unwrap(), r#""s1", "s2""#);
    }

    #[test]
    fn removing_such_a_link_gives_a_warning() {
        let remove = |network: &mut Network| drop(network.links.remove(0));
        assert_eq!(check(remove, &[]), Ok(None));
        assert_eq!(check(remove, &[3]), Ok(Some(r#"the new file cuts off "s1""#.into())));
    }
}
