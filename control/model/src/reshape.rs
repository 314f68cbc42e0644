//! Derives one network from another: other costs, or its core.

use petgraph::{algo::bridges, graph::UnGraph, unionfind::UnionFind, visit::EdgeRef};

use crate::{Cost, InputError, Network, SwitchId, words::keywords};

keywords! {
    CostModel { #[default] Given, Unit, Distance, Delay }
}

impl Network {
    pub fn set_costs(&mut self, model: CostModel) -> Result<(), InputError> {
        for link in self.link_ids() {
            self.links[link.index()].cost = match model {
                CostModel::Given => continue,
                CostModel::Unit => Cost::ONE,
                CostModel::Distance => Cost::of_distance(self.km(link).ok_or_else(|| {
                    InputError::new(format!(
                        "link {} has no length, and its switches lack coordinates",
                        self.link_name(link)
                    ))
                    .help("use --cost unit or --cost given, or give the link `km`")
                })?),
                CostModel::Delay => Cost::of_delay(self.link(link).delay.ok_or_else(|| {
                    InputError::new(format!("link {} has no delay", self.link_name(link)))
                        .help("give every link a `delay`, or use another --cost")
                })?),
            };
        }
        Ok(())
    }

    /// Keeps the largest part that no single link cut splits; of equal ones, the first.
    pub fn keep_core(&mut self) -> Result<(), InputError> {
        let mut pairs: Vec<_> = self
            .links
            .iter()
            .map(|link| link.switches().map(|s| s.0))
            .map(|[a, b]| (a.min(b), a.max(b)))
            .collect();
        pairs.sort_unstable();
        // petgraph's search takes a simple graph. A pair with parallel links is no bridge.
        let bundles: Vec<_> =
            pairs.chunk_by(PartialEq::eq).map(|same| (same[0].0, same[0].1, same.len())).collect();
        let graph = UnGraph::<(), usize>::from_edges(&bundles);
        let mut is_bridge = vec![false; bundles.len()];
        for bridge in bridges(&graph) {
            is_bridge[bridge.id().index()] = *bridge.weight() == 1;
        }
        let mut parts = UnionFind::<u32>::new(self.switches.len());
        for (&(a, b, _), _) in bundles.iter().zip(is_bridge).filter(|(_, bridge)| !bridge) {
            parts.union(a, b);
        }
        let part = parts.into_labeling();
        let mut sizes = vec![0; part.len()];
        part.iter().for_each(|&part| sizes[part as usize] += 1);
        let largest = part.iter().rev().max_by_key(|&&part| sizes[part as usize]);
        match largest {
            Some(&largest) if sizes[largest as usize] > 1 => {
                self.keep_switches(|switch| part[switch.index()] == largest);
                Ok(())
            }
            _ => Err(InputError::new("the network has no core: cutting any one link splits it")
                .help("leave out --core")),
        }
    }

    fn keep_switches(&mut self, keep: impl Fn(SwitchId) -> bool) {
        let mut new_id = vec![None; self.switches.len()];
        for (new, old) in self.switch_ids().filter(|&switch| keep(switch)).enumerate() {
            new_id[old.index()] = Some(SwitchId::new(new));
        }
        let renumber =
            |switch: &mut SwitchId| new_id[switch.index()].map(|new| *switch = new).is_some();
        let mut kept = new_id.iter();
        self.switches.retain(|_| kept.next().is_some_and(Option::is_some));
        self.links.retain_mut(|link| link.ends.iter_mut().all(|end| renumber(&mut end.switch)));
        self.hosts.retain_mut(|host| renumber(&mut host.at.switch));
        self.demands
            .list
            .retain_mut(|demand| renumber(&mut demand.from) && renumber(&mut demand.to));
        self.routing.root = self.routing.root.and_then(|root| new_id[root.index()]);
    }
}
