//! A graph as other tools describe one, and the tidying that makes a network of it.

use std::collections::{HashMap, HashSet, VecDeque};

use indexmap::IndexMap;
use tracing::warn;

use crate::{
    InputError,
    resolve::check_size,
    spec::{LinkSpec, NetworkSpec, SwitchSpec},
    text::printable,
    units::Time,
    yaml::At,
};

const MAX_EXAMPLES: usize = 5;

#[derive(Debug, Default)]
pub struct Node {
    label: Option<String>,
    pub lon: Option<f64>,
    pub lat: Option<f64>,
}

#[derive(Debug, Default)]
pub struct Edge {
    pub ends: [String; 2],
    pub line: u64,
    pub cost: Option<f64>,
    km: Option<f64>,
    delay: Option<Time>,
    /// It stands for one direction, so an edge the other way is the same link.
    pub is_directed: bool,
}

#[derive(Debug, Default)]
pub struct Sketch {
    nodes: IndexMap<String, Node>,
    pub edges: Vec<Edge>,
}

/// Takes a decimal point or a decimal comma, but not what may be a thousands separator.
pub fn number(text: &str, line: u64) -> Result<f64, InputError> {
    let text = text.trim();
    match text.replace(',', ".").parse::<f64>() {
        Ok(_) if may_be_thousands(text, ',') => Err(ambiguous(text, line)),
        Ok(value) if value.is_finite() => Ok(value),
        _ => Err(InputError::at(line, format!("{text:?} is not a number"))),
    }
}

pub fn may_be_thousands(text: &str, separator: char) -> bool {
    text.split_once(separator).is_some_and(|(whole, rest)| {
        (1..=3).contains(&whole.len()) && !whole.starts_with('0') && rest.len() == 3
    })
}

pub fn ambiguous(text: &str, line: u64) -> InputError {
    InputError::at(line, format!("{text:?} may be a fraction or have a thousands separator"))
        .help("leave out thousands separators, or give the fraction a fourth decimal")
}

/// What an attribute or a column of an edge holds.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Meaning {
    Cost,
    Km,
    Delay,
}

impl Meaning {
    pub fn of(name: &str) -> Option<Self> {
        match name.to_lowercase().as_str() {
            "cost" | "weight" | "metric" => Some(Self::Cost),
            "km" | "dist" | "distance" | "length" => Some(Self::Km),
            "delay" | "latency" => Some(Self::Delay),
            _ => None,
        }
    }
}

impl Node {
    /// Takes an attribute, if it is one that means something here.
    pub fn set(&mut self, name: &str, value: &str) {
        let degrees = || value.trim().replace(',', ".").parse().ok();
        match name.to_lowercase().as_str() {
            "label" => self.label = Some(value.into()),
            "name" => drop(self.label.get_or_insert_with(|| value.into())),
            "longitude" | "lon" => self.lon = degrees(),
            "latitude" | "lat" => self.lat = degrees(),
            _ => {}
        }
    }
}

impl Edge {
    pub fn new(a: &str, b: &str, line: u64, is_directed: bool) -> Self {
        Self { ends: [a.into(), b.into()], line, is_directed, ..Self::default() }
    }

    /// A delay without a unit could be in any, and is left out.
    pub fn set(&mut self, meaning: Option<Meaning>, value: &str) -> Result<(), InputError> {
        match meaning.filter(|_| !value.trim().is_empty()) {
            Some(Meaning::Cost) => self.cost = Some(number(value, self.line)?),
            Some(Meaning::Km) => self.km = Some(number(value, self.line)?),
            Some(Meaning::Delay) => self.delay = value.replace(',', ".").parse().ok(),
            None => {}
        }
        Ok(())
    }
}

impl Sketch {
    pub fn add_node(&mut self, id: &str, node: Node, line: u64) -> Result<(), InputError> {
        if self.nodes.insert(id.into(), node).is_some() {
            return Err(InputError::at(line, format!("two nodes have the ID {id:?}")));
        }
        check_size(self.nodes.len(), 0)
    }

    pub fn add_edge(&mut self, edge: Edge) -> Result<(), InputError> {
        self.edges.push(edge);
        // Each link may be listed in both directions.
        check_size(0, self.edges.len() / 2)
    }

    /// For formats that list no nodes.
    pub fn add_edge_and_ends(&mut self, edge: Edge) -> Result<(), InputError> {
        for end in &edge.ends {
            if !self.nodes.contains_key(end) {
                self.add_node(end, Node::default(), edge.line)?;
            }
        }
        self.add_edge(edge)
    }

    pub fn tidy(self) -> Result<NetworkSpec, InputError> {
        let names = self.names();
        let (mut links, mut loops, mut unequal) =
            (Vec::<At<LinkSpec>>::new(), Vec::new(), Vec::new());
        // The directed links still without their other direction.
        let mut unpaired = HashMap::<_, VecDeque<usize>>::new();
        for Edge { ends, line, cost, km, delay, is_directed } in self.edges {
            let find = |id: &String| {
                self.nodes.get_index_of(id).ok_or_else(|| {
                    InputError::at(
                        line,
                        format!("a link names the node {id:?}, which is not listed"),
                    )
                })
            };
            let (a, b) = (find(&ends[0])?, find(&ends[1])?);
            let at = |value| At { value, line };
            if a == b {
                loops.push(names[a].clone());
            } else if let Some(first) =
                unpaired.get_mut(&(b, a)).filter(|_| is_directed).and_then(VecDeque::pop_front)
            {
                let known = &mut links[first].value.cost;
                let costs = [known.as_ref().map(|known| known.value), cost];
                if let [Some(there), Some(back)] = costs
                    && there != back
                {
                    unequal.push(format!("{} - {} ({there} and {back})", names[b], names[a]));
                }
                *known = costs.into_iter().flatten().reduce(f64::max).map(at);
            } else {
                if is_directed {
                    unpaired.entry((a, b)).or_default().push_back(links.len());
                }
                let link = LinkSpec {
                    cost: cost.map(at),
                    km: km.map(at),
                    delay,
                    ..LinkSpec::between(&names[a], &names[b])
                };
                links.push(At { value: link, line });
            }
        }
        mention("self-loops are dropped, at", &loops);
        mention("where the two directions' costs differ, the higher is used:", &unequal);

        // Some files have pixels or kilometres where degrees belong.
        let is_on_earth = |node: &Node| {
            node.lon.is_none_or(|lon| lon.abs() <= 180.0)
                && node.lat.is_none_or(|lat| lat.abs() <= 90.0)
        };
        let has_degrees = self.nodes.values().all(is_on_earth);
        let switches = names.into_iter().zip(self.nodes.values()).map(|(name, node)| {
            let position = node.lon.zip(node.lat).filter(|_| has_degrees);
            let spec = position.map(|(lon, lat)| SwitchSpec {
                lon: Some(lon.into()),
                lat: Some(lat.into()),
                ..SwitchSpec::default()
            });
            (name, spec.into())
        });
        Ok(NetworkSpec { switches: Some(switches.collect()), links, ..NetworkSpec::default() })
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

fn mention(what: &str, cases: &[String]) {
    match cases.split_at_checked(MAX_EXAMPLES) {
        Some((shown, rest @ [_, ..])) => {
            warn!("{what} {} and {} more", shown.join(", "), rest.len())
        }
        _ if !cases.is_empty() => warn!("{what} {}", cases.join(", ")),
        _ => {}
    }
}
