//! IS-IS's LSPs. Routers go by their host names.
//!
//! FRR heads an LSP with its router's host name, but lists neighbours by system ID. The table of
//! `show isis hostname` joins the two. Without it the order does, since LSPs are printed in the
//! order of their IDs; that reading is taken only if every link is then reported by both ends.

use std::collections::{BTreeSet, HashMap, HashSet};

use indexmap::{IndexMap, IndexSet};
use tracing::warn;
use twinpath_model::InputError;

use super::database::{Area, Database, check_name};
use crate::read::remarks::mention;

pub const HELP: &str =
    "give the output of `vtysh -c 'show isis hostname' -c 'show isis database detail'`";
/// A link with this metric carries no ordinary traffic (RFC 5305).
const UNUSABLE: u64 = (1 << 24) - 1;
pub const IPV6_TOPOLOGY: &str = "ipv6-unicast";
const ROUTER: &str = "00";

pub type Level<'a> = Vec<Lsp<'a>>;

#[derive(Default)]
pub struct Lsp<'a> {
    /// A system ID, or the first 14 characters of a host name.
    owner: &'a str,
    /// `ROUTER`, or the number of a broadcast segment for which the owner speaks.
    pseudonode: &'a str,
    is_first_fragment: bool,
    is_overloaded: bool,
    pub hostname: Option<&'a str>,
    /// Neighbours such as `0000.0000.0002.00`, and the metrics to them, in either style.
    pub wide: Vec<(&'a str, u64)>,
    pub narrow: Vec<(&'a str, u64)>,
    /// The same in the IPv6 topology of a multi-topology database (RFC 5120).
    pub ipv6: Vec<(&'a str, u64)>,
}

impl<'a> Lsp<'a> {
    /// From an ID such as `r1.00-00`, and the bits ATT/P/OL.
    pub fn new(id: &'a str, bits: &str) -> Option<Self> {
        let (owner, rest) = id.rsplit_once('.')?;
        let (pseudonode, fragment) = rest.split_once('-')?;
        let (is_first_fragment, is_overloaded) = (fragment == "00", bits.ends_with('1'));
        (pseudonode.len() == 2).then(|| Self {
            owner,
            pseudonode,
            is_first_fragment,
            is_overloaded,
            ..Self::default()
        })
    }
}

/// A router, with all the LSPs that it has issued.
struct System<'a> {
    name: &'a str,
    owner: &'a str,
    /// The neighbours of the router itself and of each of its pseudonodes.
    neighbours: Vec<(&'a str, &'a str, u64)>,
    is_overloaded: bool,
}

fn is_system_id(text: &str) -> bool {
    text.len() == 14
        && text.split('.').all(|part| part.len() == 4 && u16::from_str_radix(part, 16).is_ok())
}

/// The system IDs of each name in the output of `show isis hostname`, if `text` has that.
fn hostname_table(text: &str) -> HashMap<&str, BTreeSet<&str>> {
    let mut table = HashMap::<_, BTreeSet<_>>::new();
    for line in text.lines() {
        if let ["1" | "2" | "*", id, name] = line.split_whitespace().collect::<Vec<_>>()[..]
            && is_system_id(id)
        {
            table.entry(name).or_default().insert(id);
        }
    }
    table
}

fn systems<'a>(level: &Level<'a>) -> Vec<System<'a>> {
    let mut systems = Vec::<System<'a>>::new();
    let mut routers = level.iter().filter(|lsp| lsp.pseudonode == ROUTER);
    let has_ipv4 = routers.any(|lsp| !lsp.wide.is_empty() || !lsp.narrow.is_empty());
    for lsp in level {
        let is_first = lsp.pseudonode == ROUTER && lsp.is_first_fragment;
        if is_first || systems.last().is_none_or(|system| system.owner != lsp.owner) {
            let (name, is_overloaded) =
                (lsp.hostname.unwrap_or(lsp.owner), is_first && lsp.is_overloaded);
            systems.push(System { name, owner: lsp.owner, neighbours: Vec::new(), is_overloaded });
        }
        let listed = match lsp.pseudonode {
            // A pseudonode's one list serves every topology.
            ROUTER if !has_ipv4 => &lsp.ipv6,
            // A router in transition lists each neighbour in both styles.
            _ if lsp.wide.is_empty() => &lsp.narrow,
            _ => &lsp.wide,
        };
        if let Some(system) = systems.last_mut() {
            system
                .neighbours
                .extend(listed.iter().map(|&(id, metric)| (lsp.pseudonode, id, metric)));
        }
    }
    systems.retain(|system| !system.neighbours.is_empty());
    systems
}

/// Each system's ID.
fn identify<'a>(
    systems: &[System<'a>],
    table: &HashMap<&str, BTreeSet<&'a str>>,
) -> Result<Vec<&'a str>, InputError> {
    let mut namesakes = HashMap::<_, usize>::new();
    systems.iter().for_each(|system| *namesakes.entry(system.name).or_default() += 1);
    // Routers that share a name come in the order of their IDs.
    let complete = table.iter().filter(|(name, ids)| namesakes.get(**name) == Some(&ids.len()));
    let mut unused: HashMap<_, _> = complete.map(|(&name, ids)| (name, ids.iter())).collect();
    let known = |system: &System<'a>| {
        let listed = unused.get_mut(system.name).and_then(Iterator::next).copied();
        Some(system.owner).filter(|owner| is_system_id(owner)).or(listed)
    };
    if let Some(ids) = systems.iter().map(known).collect() {
        return Ok(ids);
    }
    let neighbours = systems.iter().flat_map(|system| &system.neighbours);
    let ids: BTreeSet<_> =
        neighbours.filter_map(|(_, id, _)| id.get(..14).filter(|id| is_system_id(id))).collect();
    let ids: Vec<_> = ids.into_iter().collect();
    let reports = reports(systems, &ids);
    let pairs: HashSet<_> = reports.iter().map(|&(from, to, _)| (from, to)).collect();
    if ids.len() == systems.len() && pairs.iter().all(|&(from, to)| pairs.contains(&(to, from))) {
        return Ok(ids);
    }
    Err(InputError::new("this IS-IS database does not tell which system ID each host name has")
        .help(HELP))
}

/// A system ID and a pseudonode's number.
type Vertex<'a> = (&'a str, &'a str);

fn reports<'a>(systems: &[System<'a>], ids: &[&'a str]) -> Vec<(Vertex<'a>, Vertex<'a>, u64)> {
    let all = systems.iter().zip(ids).flat_map(|(system, &id)| {
        let listed = system.neighbours.iter();
        listed.filter_map(move |&(own, to, metric)| Some(((id, own), to.rsplit_once('.')?, metric)))
    });
    all.collect()
}

pub fn database(levels: &[Level<'_>], text: &str) -> Result<Database, InputError> {
    let table = hostname_table(text);
    let (mut names, mut taken) = (IndexMap::<&str, String>::new(), HashSet::new());
    let (mut areas, mut overloaded) = (Vec::new(), IndexSet::new());
    // The links and segments of the levels so far, by their routers.
    let mut seen = HashSet::new();
    for systems in levels.iter().map(systems).filter(|systems| !systems.is_empty()) {
        systems.iter().try_for_each(|system| check_name(system.name))?;
        let ids = identify(&systems, &table)?;
        for (system, &id) in systems.iter().zip(&ids) {
            let name = || match taken.insert(system.name) {
                true => system.name.to_owned(),
                false => format!("{}-{id}", system.name),
            };
            let name = names.entry(id).or_insert_with(name);
            overloaded.extend(system.is_overloaded.then(|| name.clone()));
        }
        let reports = reports(&systems, &ids);
        let pairs: HashSet<_> = reports.iter().map(|&(from, to, _)| (from, to)).collect();
        let name = |id: &str| names.get(id).cloned().unwrap_or_else(|| id.into());
        let mut area = Area::default();
        for (from, to, metric) in reports {
            if from.1 != ROUTER || metric == UNUSABLE {
                continue;
            } else if to.1 == ROUTER {
                area.report(&name(from.0), &name(to.0), metric);
            } else if pairs.contains(&(to, from)) {
                area.attach(&name(from.0), format!("lan-{}.{}", name(to.0), to.1), metric);
            }
        }
        // What is in both levels counts once, with its metric in level 1.
        let routers = |members: &[(String, u64)]| {
            members.iter().map(|(name, _)| name.clone()).collect::<BTreeSet<_>>()
        };
        area.links.retain(|ends, _| !seen.contains(&(ROUTER, BTreeSet::from(ends.clone()))));
        area.segments.retain(|_, members| !seen.contains(&("lan", routers(members))));
        seen.extend(area.links.keys().map(|ends| (ROUTER, BTreeSet::from(ends.clone()))));
        seen.extend(area.segments.values().map(|members| ("lan", routers(members))));
        areas.push(area);
    }
    if areas.is_empty() {
        return Err(InputError::new("this IS-IS database lists no router's neighbours").help(HELP));
    }
    if areas[1..].iter().any(|area| !area.links.is_empty() || !area.segments.is_empty()) {
        warn!("the levels are joined, though IS-IS prefers a path within level 1 to a shorter one");
    }
    let overloaded: Vec<_> = overloaded.into_iter().collect();
    mention("twinpath's paths may cross routers that have set the overload bit:", &overloaded);
    Ok(Database { format: "FRR's IS-IS database", routers: names.into_values().collect(), areas })
}
