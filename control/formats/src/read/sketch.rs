//! A graph as other tools describe one, and the tidying that makes a network of it.

use std::collections::{HashMap, HashSet, VecDeque};

use indexmap::IndexMap;
use tracing::warn;
use twinpath_model::{Bandwidth, InputError, RateUnit, text::printable};

use super::{attributes::Attributes, costs, draft::Draft, numbers::value_of, remarks::mention};
use crate::{
    ReadOptions,
    limits::check_size,
    native::{DemandSpec, HostSpec, LinkSpec, NetworkSpec, SwitchSpec},
    text::MAX_BYTES,
    yaml::At,
};

#[derive(Debug, Default)]
pub struct Node {
    label: Option<String>,
    lon: Option<f64>,
    lat: Option<f64>,
    is_host: bool,
    ip: Option<String>,
}

#[derive(Debug)]
pub struct Edge {
    pub ends: [String; 2],
    pub line: u64,
    /// It stands for one direction, so an edge the other way is the same link.
    pub is_directed: bool,
    pub risks: Vec<String>,
    pub bandwidth: Option<Bandwidth>,
}

#[derive(Debug, Default)]
pub struct Sketch {
    /// The name of the file's format.
    pub format: &'static str,
    pub nodes: IndexMap<String, Node>,
    pub edges: Vec<Edge>,
    pub attributes: Attributes,
    /// Their ends are the nodes' IDs, which SNDlib also takes as names.
    pub demands: Vec<At<DemandSpec>>,
    /// The length of all the edges' ends.
    end_bytes: usize,
}

impl Node {
    /// Takes an attribute, if it is one that means something here.
    pub fn set(&mut self, name: &str, value: &str) {
        match name.to_lowercase().as_str() {
            "label" => self.label = Some(value.into()),
            "name" => drop(self.label.get_or_insert_with(|| value.into())),
            "longitude" | "lon" => self.lon = value_of(value),
            "latitude" | "lat" => self.lat = value_of(value),
            "type" | "kind" => self.is_host = value.trim().eq_ignore_ascii_case("host"),
            "ip" => self.ip = Some(value.into()),
            _ => {}
        }
    }
}

impl Edge {
    pub fn new(a: &str, b: &str, line: u64, is_directed: bool) -> Self {
        Self { ends: [a.into(), b.into()], line, is_directed, risks: Vec::new(), bandwidth: None }
    }
}

impl Sketch {
    pub fn new(format: &'static str) -> Self {
        Self { format, ..Self::default() }
    }

    pub fn with_cost_in(format: &'static str, name: &str) -> Self {
        Self { attributes: Attributes::with_cost_in(name), ..Self::new(format) }
    }

    pub fn add_node(&mut self, id: &str, node: Node, line: u64) -> Result<(), InputError> {
        if self.nodes.insert(id.into(), node).is_some() {
            return Err(InputError::at(line, format!("two nodes have the ID {id:?}")));
        }
        check_size(self.nodes.len(), 0)
    }

    /// The node with this ID, which is added if it is new.
    pub fn node(&mut self, id: &str) -> Result<&mut Node, InputError> {
        if !self.nodes.contains_key(id) {
            self.add_node(id, Node::default(), 0)?;
        }
        Ok(&mut self.nodes[id])
    }

    pub fn add_edge(&mut self, edge: Edge) -> Result<(), InputError> {
        self.end_bytes += edge.ends.iter().map(String::len).sum::<usize>();
        check_name_bytes(self.end_bytes)?;
        self.edges.push(edge);
        // Each link may be listed in both directions.
        check_size(0, self.edges.len() / 2)
    }

    /// For formats that list no nodes.
    pub fn add_edge_and_ends(&mut self, edge: Edge) -> Result<(), InputError> {
        edge.ends.iter().try_for_each(|end| self.node(end).map(drop))?;
        self.add_edge(edge)
    }

    /// Gives the last edge an attribute.
    pub fn set(&mut self, name: &str, value: &str) {
        let count = self.edges.len();
        self.attributes.set(count - 1..count, name, value);
    }

    /// Gives the last edge a bandwidth, if the figure is one.
    pub fn set_bandwidth(&mut self, figure: &str, unit: RateUnit) {
        let bandwidth = format!("{figure}{unit}").parse().ok();
        self.edges.last_mut().into_iter().for_each(|edge| edge.bandwidth = bandwidth);
    }

    /// Drops the nodes that only frame others in a drawing, unless a link ends on one.
    pub fn drop_groups(&mut self, mut groups: HashSet<&str>) {
        self.edges.iter().flat_map(|edge| &edge.ends).for_each(|end| _ = groups.remove(&**end));
        self.nodes.retain(|id, _| !groups.contains(&**id));
    }

    pub fn tidy(self, options: &ReadOptions) -> Result<Draft, InputError> {
        let names = self.names();
        let ends: Vec<_> =
            self.edges.iter().map(|edge| self.places(edge)).collect::<Result<_, _>>()?;
        check_name_bytes(ends.iter().flatten().map(|&end| names[end].len()).sum())?;
        let link = |(&[a, b], edge): (&[usize; 2], &Edge)| At {
            value: LinkSpec {
                risks: edge.risks.clone(),
                bandwidth: edge.bandwidth,
                ..LinkSpec::between(&names[a], &names[b])
            },
            line: edge.line,
        };
        let mut listed: Vec<_> = ends.iter().zip(&self.edges).map(link).collect();
        let cost_sources = costs::apply(&self.attributes, &mut listed, options)?;
        let mut links = self.join_directions(&ends, listed);
        let hosts = self.take_hosts(&names, &mut links)?;
        costs::complete(&mut links, &cost_sources)?;

        // Some files have pixels or kilometres where degrees belong.
        let is_on_earth = |node: &Node| {
            node.lon.is_none_or(|lon| lon.abs() <= 180.0)
                && node.lat.is_none_or(|lat| lat.abs() <= 90.0)
        };
        let has_degrees = self.nodes.values().all(is_on_earth);
        let switches = names
            .into_iter()
            .zip(self.nodes.values())
            .filter(|(name, _)| !hosts.contains_key(name));
        let switches = switches.map(|(name, node)| {
            let position = node.lon.zip(node.lat).filter(|_| has_degrees);
            let spec = position.map(|(lon, lat)| SwitchSpec {
                lon: Some(lon.into()),
                lat: Some(lat.into()),
                ..SwitchSpec::default()
            });
            (name, spec.into())
        });
        let (switches, hosts) = (Some(switches.collect()), (!hosts.is_empty()).then_some(hosts));
        let spec = NetworkSpec {
            switches,
            links: Some(links),
            hosts,
            demands: Some(self.demands),
            ..NetworkSpec::default()
        };
        Ok(Draft { format: self.format, spec, cost_sources })
    }

    /// Makes a host of each node that calls itself one and hangs on a switch, and takes its link.
    fn take_hosts(
        &self,
        names: &[String],
        links: &mut Vec<At<LinkSpec>>,
    ) -> Result<IndexMap<String, At<HostSpec>>, InputError> {
        let typed = names.iter().zip(self.nodes.values()).filter(|(_, node)| node.is_host);
        let mut neighbours: HashMap<_, _> =
            typed.clone().map(|(name, _)| (name, Vec::new())).collect();
        for At { value: LinkSpec { a, b, .. }, line } in &*links {
            for (near, far) in [(a, b), (b, a)] {
                neighbours.get_mut(&near.value).into_iter().for_each(|all| all.push((far, *line)));
            }
        }
        let (mut hosts, mut others) = (IndexMap::new(), Vec::new());
        for (name, node) in typed {
            match neighbours[name][..] {
                [(switch, line)] if !neighbours.contains_key(&switch.value) => {
                    let ip =
                        node.ip.as_deref().map(|text| text.parse().map(|value| At { value, line }));
                    let ip = ip
                        .transpose()
                        .map_err(|why| InputError::new(format!("host {name:?}: {why}")))?;
                    let value = HostSpec { switch: switch.clone(), ip, ..HostSpec::default() };
                    hosts.insert(name.clone(), At { value, line });
                }
                _ => others.push(name.clone()),
            }
        }
        mention("a host has one link, to a switch, so these are taken for switches:", &others);
        links.retain(|link| {
            [&link.value.a, &link.value.b].iter().all(|end| !hosts.contains_key(&end.value))
        });
        Ok(hosts)
    }

    /// The places of an edge's ends among the nodes.
    fn places(&self, edge: &Edge) -> Result<[usize; 2], InputError> {
        let [a, b] = edge.ends.each_ref().map(|id| {
            self.nodes.get_index_of(id).ok_or_else(|| {
                let message = format!("a link names the node {id:?}, which is not listed");
                InputError::at(edge.line, message)
            })
        });
        Ok([a?, b?])
    }

    /// Makes one link of an edge and its reverse, and drops self-loops.
    fn join_directions(&self, ends: &[[usize; 2]], listed: Vec<At<LinkSpec>>) -> Vec<At<LinkSpec>> {
        let is_doubled = self.edges.iter().any(|edge| !edge.is_directed) && is_mirrored(ends);
        if is_doubled {
            warn!("every link is listed in both directions, and each such pair is one link");
        }
        let (mut links, mut loops, mut unequal) =
            (Vec::<At<LinkSpec>>::new(), Vec::new(), Vec::new());
        // The directed links still without their other direction.
        let mut unpaired = HashMap::<_, VecDeque<usize>>::new();
        for ((&[a, b], edge), link) in ends.iter().zip(&self.edges).zip(listed) {
            let is_directed = edge.is_directed || is_doubled;
            if a == b {
                loops.push(link.value.a.value);
            } else if let Some(first) =
                unpaired.get_mut(&(b, a)).filter(|_| is_directed).and_then(VecDeque::pop_front)
            {
                let (there, back) = (&mut links[first].value, link.value);
                let costs = [&*there, &back].map(|link| link.cost.as_ref().map(|cost| cost.value));
                if let [Some(one), Some(other)] = costs
                    && one != other
                {
                    let (a, b) = (&there.a.value, &there.b.value);
                    unequal.push(format!("{a} - {b} ({one} and {other})"));
                }
                there.risks.extend(back.risks);
                there.bandwidth = there.bandwidth.into_iter().chain(back.bandwidth).min();
                if costs[1] > costs[0] {
                    there.cost = back.cost;
                }
            } else {
                if is_directed {
                    unpaired.entry((a, b)).or_default().push_back(links.len());
                }
                links.push(link);
            }
        }
        mention("self-loops are dropped, at", &loops);
        mention("where the two directions' costs differ, the higher is used:", &unequal);
        links
    }

    /// A node goes by its label, or else by its ID. A repeated label gets the ID added.
    fn names(&self) -> Vec<String> {
        let clean = |text: &str| printable(text).trim().to_owned();
        let label = |(id, node): (&String, &Node)| {
            node.label
                .as_deref()
                .map(clean)
                .filter(|label| !label.is_empty())
                .unwrap_or_else(|| clean(id))
        };
        let mut names: Vec<_> = self.nodes.iter().map(label).collect();
        let mut taken: HashSet<_> = names.iter().cloned().collect();
        let (mut seen, mut renamed) = (HashSet::new(), Vec::new());
        for (name, id) in names.iter_mut().zip(self.nodes.keys()) {
            if !seen.insert(name.clone()) {
                while !taken.insert(name.clone()) {
                    *name = format!("{name}-{}", clean(id));
                }
                renamed.push(name.clone());
            }
        }
        mention("repeated labels get their node's ID added:", &renamed);
        names
    }
}

/// Each link holds its ends' names, and a file may give a long name once for many links.
pub fn check_name_bytes(total: usize) -> Result<(), InputError> {
    if total as u64 > 4 * MAX_BYTES {
        return Err(InputError::new("the switches' names are too long for so many links"));
    }
    Ok(())
}

/// Whether there are links, and each is listed as often one way as the other.
fn is_mirrored(ends: &[[usize; 2]]) -> bool {
    let mut surplus = HashMap::<_, i64>::new();
    for &[a, b] in ends.iter().filter(|[a, b]| a != b) {
        *surplus.entry((a.min(b), a.max(b))).or_default() += if a < b { 1 } else { -1 };
    }
    !surplus.is_empty() && surplus.values().all(|&count| count == 0)
}
