//! Who owns each prefix.
//!
//! The owners of a shared prefix are one destination: a *proxy node* behind them all, as in section
//! 5.9 of RFC 7811. Each owner's own link stands for a link to that node. So a scheme's shortest path
//! ends at the nearest owner, and its repair around a switch ends at another.

use std::{collections::BTreeMap, net::IpAddr};

use ipnet::IpNet;
use smallvec::SmallVec;
use twinpath_model::{
    Choice, Cost, Disjoint, End, Link, LinkId, Network, Port, Scheme, Switch, SwitchId,
};
use twinpath_schemes::{Graph, Planner, Routes};

/// A host's place in [`Network::hosts`].
pub type HostIndex = usize;

/// The prefixes that the same hosts share.
#[derive(Debug, Clone)]
pub struct Proxy {
    pub prefixes: Vec<IpNet>,
    pub owners: Vec<HostIndex>,
}

#[derive(Debug)]
pub struct Destinations {
    owners: BTreeMap<IpNet, SmallVec<[HostIndex; 1]>>,
    pub proxies: Vec<Proxy>,
    /// The network with the proxies after its switches, and their links after its own.
    pub extended: Network,
    /// The owner of each of those links.
    link_owners: Vec<HostIndex>,
}

/// Adds proxies to a network, and has it routed as they need: around switches, not only links.
fn extend(network: &Network, proxies: &[Proxy]) -> Network {
    let mut extended = network.clone();
    for proxy in proxies {
        let node = SwitchId::new(extended.switches.len());
        let name = proxy.prefixes[0].to_string();
        extended.switches.push(Switch::new(name, node));
        for (&owner, port) in proxy.owners.iter().zip(0..) {
            let mut link =
                Link::new([network.hosts[owner].at, End { switch: node, port: Port(port) }]);
            link.cost = Cost::from_millionths(1);
            extended.links.push(link);
        }
    }
    (extended.routing.disjoint, extended.routing.outside) = (Disjoint::Node, None);
    extended.policies.retain(|policy| policy.choice != Choice::Balanced);
    // mrt's one GADAG has no proxies in it, so each gets its own.
    if extended.routing.scheme == Scheme::Mrt {
        extended.routing.scheme = Scheme::Dmrt;
    }
    extended
}

impl Proxy {
    /// The network with this proxy alone as its last switch, and a link for each owner at the end.
    pub fn alone_in(&self, network: &Network) -> Network {
        extend(network, std::slice::from_ref(self))
    }
}

impl Destinations {
    pub fn new(network: &Network) -> Self {
        let mut owners = BTreeMap::<_, SmallVec<_>>::new();
        for (index, host) in network.hosts.iter().enumerate() {
            host.routes().for_each(|net| owners.entry(net).or_default().push(index));
        }
        let mut proxies = Vec::<Proxy>::new();
        for (&net, owners) in owners.iter().filter(|(_, owners)| owners.len() > 1) {
            match proxies.iter_mut().find(|proxy| proxy.owners == owners[..]) {
                Some(proxy) => proxy.prefixes.push(net),
                None => proxies.push(Proxy { prefixes: vec![net], owners: owners.to_vec() }),
            }
        }
        let link_owners = proxies.iter().flat_map(|proxy| proxy.owners.clone()).collect();
        Self { extended: extend(network, &proxies), owners, proxies, link_owners }
    }

    /// Every prefix and every host's address, with its owners.
    pub fn routes(&self) -> impl Iterator<Item = (IpNet, &[HostIndex])> {
        self.owners.iter().map(|(&net, owners)| (net, &owners[..]))
    }

    pub fn has_ipv6(&self) -> bool {
        matches!(self.owners.last_key_value(), Some((IpNet::V6(_), _)))
    }

    /// The longest route that has all of `net`.
    pub fn covering(&self, net: impl Into<IpNet>) -> Option<(IpNet, &[HostIndex])> {
        let mut around = std::iter::successors(Some(net.into().trunc()), IpNet::supernet);
        around.find_map(|net| Some((net, &self.owners.get(&net)?[..])))
    }

    /// The proxy of these owners, if there are several, and its place in the extended network.
    pub fn proxy_of(&self, owners: &[HostIndex]) -> Option<(SwitchId, &Proxy)> {
        self.nodes().find(|(_, proxy)| proxy.owners == owners)
    }

    /// The proxy that a prefix or an address leads to, given as text.
    pub fn find_proxy(&self, text: &str) -> Option<(SwitchId, &Proxy)> {
        let net = text.parse().or_else(|_| text.parse::<IpAddr>().map(IpNet::from)).ok()?;
        self.proxy_of(self.covering(net)?.1)
    }

    pub fn nodes(&self) -> impl Iterator<Item = (SwitchId, &Proxy)> {
        let first = self.extended.switches.len() - self.proxies.len();
        (first..).map(SwitchId::new).zip(&self.proxies)
    }

    pub fn is_shared_by(&self, host: HostIndex) -> bool {
        self.link_owners.contains(&host)
    }

    /// The host whose own link a link of the extended network stands for.
    pub fn owner_behind(&self, link: LinkId) -> Option<HostIndex> {
        let first = self.extended.links.len() - self.link_owners.len();
        Some(self.link_owners[link.index().checked_sub(first)?])
    }

    /// The graph for following any destination's routes.
    pub fn whole_graph(&self) -> Graph {
        Graph::new(&self.extended)
    }

    /// Adds to a graph of the switches the links from a proxy to those of its owners that `serve`.
    pub fn graph(&self, base: &Graph, node: SwitchId, serves: impl Fn(HostIndex) -> bool) -> Graph {
        Graph::with_costs(&self.extended, |link| match self.owner_behind(link) {
            Some(owner) => {
                let Link { ends: [_, far], cost, .. } = self.extended.link(link);
                (far.switch == node && serves(owner)).then_some(cost.millionths())
            }
            None => Some(base.cost_of(&[link])).filter(|&cost| cost > 0),
        })
    }

    /// Plans a proxy on its [`Self::graph`], with tags like those of `model`.
    pub fn plan(&self, mut graph: Graph, node: SwitchId, model: Option<&Routes>) -> Routes {
        // An owner on a drained switch serves the other switches only if no other owner does.
        let lasts: Vec<_> = graph.steps(node).iter().map(|step| step.to).collect();
        if lasts.iter().all(|last| graph.drained().contains(last)) {
            lasts.into_iter().for_each(|last| graph.undrain(last));
        }
        let planner = Planner::new(graph, &self.extended);
        model.map_or_else(|| planner.routes(node), |model| planner.routes_like(model))
    }
}
