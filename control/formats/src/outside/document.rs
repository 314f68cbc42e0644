//! Reads rules in the shape of `plan --format json`. A fault is named by its place in the JSON.

use std::collections::HashMap;

use serde_json::Value;
use twinpath_model::{
    COUNTABLE_REPAIRS, GivenPlan, GivenRoutes, Hop, InputError, LinkId, MAX_REPAIRS, MAX_TAG_BITS,
    Network, Pattern, Rule, SwitchId, Tag, TagField,
};

use crate::json::{self, Node};

const DSCP_BITS: u32 = 6;
/// Of these, `plan` writes the last three for its readers, and they are not read.
const KEYS: [&str; 8] =
    ["tag_bits", "hashed", "repairs", "rules", "pairs", "paths", "weights", "windows"];

struct Reader<'a> {
    network: &'a Network,
    switches: HashMap<&'a str, SwitchId>,
}

pub fn read(text: &str, network: &Network) -> Result<GivenPlan, InputError> {
    let value = json::parse(text)?;
    let document = Node::root(&value);
    let switches = network.switch_ids().map(|switch| (network.name(switch), switch)).collect();
    let reader = Reader { network, switches };
    document.get("links").map(|links| reader.check_links(&links)).transpose()?;
    let mut plan = vec![GivenRoutes::default(); network.switches.len()];
    for (to, routes) in reader.by_switch(&document.required("destinations")?)? {
        plan[to.index()] = reader.routes(to, &routes)?;
    }
    Ok(plan.into())
}

impl Reader<'_> {
    /// Rules name links by their places, so a file for other links would mean something else.
    fn check_links(&self, links: &Node<'_>) -> Result<(), InputError> {
        let (given, count) = (links.items()?, self.network.links.len());
        if given.len() != count {
            return Err(
                links.error(format!("there are {}, and the network has {count}", given.len()))
            );
        }
        for (given, link) in given.iter().zip(self.network.link_ids()) {
            let [a, b] = self.network.link(link).switches().map(|end| Some(self.network.name(end)));
            if ![[a, b], [b, a]].contains(&["a", "b"].map(|end| given.value[end].as_str())) {
                return Err(
                    given.error(format!("in the network it is {}", self.network.link_name(link)))
                );
            }
        }
        Ok(())
    }

    fn by_switch<'n>(&self, node: &Node<'n>) -> Result<Vec<(SwitchId, Node<'n>)>, InputError> {
        let members = node.members()?.into_iter().map(|(name, member)| {
            let known = self.switches.get(name).copied();
            let switch = known.map_or_else(|| self.network.find(name, 0), Ok);
            Ok((switch.map_err(|error| node.locate(error))?, member))
        });
        members.collect()
    }

    fn routes(&self, to: SwitchId, node: &Node<'_>) -> Result<GivenRoutes, InputError> {
        node.has_only(&KEYS)?;
        let is_in_dscp = self.network.routing.tag_field == TagField::Dscp;
        let room = if is_in_dscp { DSCP_BITS } else { MAX_TAG_BITS };
        let declared = node.get("tag_bits").map(|bits| bits.up_to(room.into())).transpose()?;
        let bits = declared.map_or(room, |bits| bits as u32);
        let mut routes = GivenRoutes::default();
        let repairs = node.get("repairs").map(|most| most.up_to(COUNTABLE_REPAIRS as u64));
        routes.repairs = MAX_REPAIRS.max(repairs.transpose()?.unwrap_or(0) as usize);
        routes.hashed = node.get("hashed").map(|flag| flag.flag()).transpose()?.unwrap_or(false);
        if routes.hashed && is_in_dscp {
            return Err(
                node.error("a hashed tag needs `tag_field: option`, as DSCP is never rewritten")
            );
        }
        for (switch, rules) in self.by_switch(&node.required("rules")?)? {
            let read = rules.items()?.into_iter().map(|rule| self.rule(switch, &rule, bits));
            let read: Vec<_> = read.collect::<Result<_, _>>()?;
            if switch == to && !read.is_empty() {
                return Err(rules.error("the destination itself has no rules"));
            }
            routes.rules.insert(switch, without_overlaps(read));
        }
        let pairs = node.get("pairs").map(|pairs| self.by_switch(&pairs)).transpose()?;
        for (source, pair) in pairs.into_iter().flatten() {
            self.add_pair(&mut routes, [source, to], &pair, bits)?;
        }
        let rules = routes.rules.values().flatten();
        let set = rules.clone().flat_map(|rule| &rule.next).filter_map(|hop| hop.set_tag);
        let tags = set.chain(routes.pairs.values().flatten().copied()).map(|tag| tag.0);
        let used = tags.chain(rules.map(|rule| rule.pattern.mask)).fold(0, |all, bits| all | bits);
        routes.tag_bits = declared.map_or(u16::BITS - used.leading_zeros(), |_| bits);
        routes.hashed &= routes.tag_bits > 0;
        Ok(routes)
    }

    fn rule(&self, switch: SwitchId, node: &Node<'_>, bits: u32) -> Result<Rule, InputError> {
        node.has_only(&["value", "mask", "next"])?;
        let [value, mask] =
            ["value", "mask"].map(|key| node.get(key).map_or(Ok(Tag(0)), |it| tag(&it, bits)));
        let pattern = Pattern { value: value?.0, mask: mask?.0 };
        if pattern.value & !pattern.mask != 0 {
            return Err(node.error("its `value` has bits outside its `mask`, so no tag matches"));
        }
        let next = node.required("next")?;
        let hops = next.items()?.into_iter().map(|hop| {
            hop.has_only(&["link", "set_tag"])?;
            let set_tag = hop.get("set_tag").map(|new| tag(&new, bits)).transpose()?;
            Ok(Hop { link: self.link_at(switch, &hop.required("link")?)?, set_tag })
        });
        let rule = Rule { pattern, next: hops.collect::<Result<_, InputError>>()? };
        if rule.next.is_empty() {
            return Err(next.error("it is empty").help("to drop these tags, give them no rule"));
        }
        Ok(rule)
    }

    fn link_at(&self, switch: SwitchId, node: &Node<'_>) -> Result<LinkId, InputError> {
        let link =
            LinkId::new(node.up_to(self.network.links.len().saturating_sub(1) as u64)? as usize);
        if self.network.links.get(link.index()).is_some_and(|it| it.switches().contains(&switch)) {
            return Ok(link);
        }
        Err(node.error(format!("link {} is not at switch {:?}", link.0, self.network.name(switch))))
    }

    fn add_pair(
        &self,
        routes: &mut GivenRoutes,
        [source, to]: [SwitchId; 2],
        node: &Node<'_>,
        bits: u32,
    ) -> Result<(), InputError> {
        let (paths, rules) = (node.items()?, routes.rules.get(&source));
        let [a, b] = match &paths[..] {
            [] => return Ok(()),
            [a, b] => [a, b],
            _ => return Err(node.error("a pair has two paths")),
        };
        if self.network.routing.avoids_risks() && paths.iter().all(|path| path.get("tag").is_none())
        {
            let [a, b] = [a, b].map(|path| self.path([source, to], &path.required("links")?));
            routes.explicit.insert(source, [a?, b?]);
            return Ok(());
        }
        let [a, b] = [a, b].map(|path| {
            let given = if let Value::Object(_) = path.value {
                path.required("tag")?
            } else {
                path.clone()
            };
            let tag = tag(&given, bits)?;
            match rules.into_iter().flatten().any(|rule| rule.pattern.matches(tag)) {
                true => Ok(tag),
                false => Err(given.error("no rule of that switch matches this tag")),
            }
        });
        routes.pairs.insert(source, [a?, b?]);
        Ok(())
    }

    fn path(
        &self,
        [mut here, to]: [SwitchId; 2],
        node: &Node<'_>,
    ) -> Result<Vec<LinkId>, InputError> {
        let mut links = Vec::new();
        for given in node.items()? {
            links.push(self.link_at(here, &given)?);
            here = self.network.link(links[links.len() - 1]).from(here)[1].switch;
        }
        match here == to && !links.is_empty() {
            true => Ok(links),
            false => Err(node.error("the path does not end at its destination")),
        }
    }
}

fn tag(node: &Node<'_>, bits: u32) -> Result<Tag, InputError> {
    match node.up_to(u64::MAX)? {
        tag if tag >> bits == 0 => Ok(Tag(tag as u16)),
        tag => Err(node.error(format!("{tag} is too wide for a tag of {bits} bits"))),
    }
}

/// The same choices, by rules that can be written in any order but for a last one that takes any tag.
fn without_overlaps(given: Vec<Rule>) -> Vec<Rule> {
    let mut rules = Vec::<Rule>::new();
    for rule in given {
        if rule.pattern == Pattern::ANY {
            rules.push(rule);
            break;
        }
        let pieces = rules.iter().fold(vec![rule.pattern], |pieces, earlier| {
            pieces.into_iter().flat_map(|piece| piece.without(earlier.pattern)).collect()
        });
        rules.extend(pieces.into_iter().map(|pattern| Rule { pattern, next: rule.next.clone() }));
    }
    rules
}
