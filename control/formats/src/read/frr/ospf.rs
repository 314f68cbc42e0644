//! OSPF's router LSAs and network LSAs, in JSON. Routers go by their IDs.

use std::collections::{HashMap, HashSet};

use indexmap::IndexMap;
use serde_json::Value;
use tracing::warn;
use twinpath_model::InputError;

use super::database::{Area, Database, check_name};
use crate::{read::json_values::items, unsupported::OSPF_HELP};

/// The age of an LSA that has been withdrawn.
const MAX_AGE: u64 = 3600;

/// The LSAs by area and ID. FRR's releases nest them in different ways.
#[derive(Default)]
struct Lsas<'a> {
    routers: IndexMap<(&'a str, &'a str), &'a Value>,
    networks: HashMap<(&'a str, &'a str), HashSet<&'a str>>,
    vrfs: HashSet<&'a str>,
}

impl<'a> Lsas<'a> {
    fn collect(&mut self, value: &'a Value, area: &'a str) {
        let id = value["linkStateId"].as_str().unwrap_or_default();
        // FRR misspells this key.
        let attached = value.get("attchedRouters").or(value.get("attachedRouters"));
        if value["lsaAge"].as_u64() >= Some(MAX_AGE) {
            return;
        }
        if let Some(links) = value.get("routerLinks") {
            self.routers.insert((area, id), links);
        } else if let Some(attached) = attached.and_then(Value::as_object) {
            self.networks
                .entry((area, id))
                .or_default()
                .extend(attached.keys().map(String::as_str));
        } else {
            self.vrfs.extend(value["vrfName"].as_str());
            items(value).for_each(|item| self.collect(item, area));
            for (key, member) in value.as_object().into_iter().flatten() {
                let is_area = key.starts_with(|c: char| c.is_ascii_digit());
                self.collect(member, if is_area { key } else { area });
            }
        }
    }
}

pub fn read(documents: &[Value]) -> Result<Database, InputError> {
    let mut lsas = Lsas::default();
    documents.iter().for_each(|document| lsas.collect(document, ""));
    if lsas.routers.is_empty() {
        return Err(InputError::new("this OSPF database lists no router's links").help(OSPF_HELP));
    }
    if lsas.vrfs.len() > 1 {
        return Err(InputError::new("this holds the OSPF databases of several VRFs")
            .help("print that of one, with `show ip ospf vrf NAME database router json`"));
    }
    let mut areas = IndexMap::<&str, Area>::new();
    for (&(area_id, router), links) in &lsas.routers {
        [area_id, router].into_iter().try_for_each(check_name)?;
        let area = areas.entry(area_id).or_default();
        for link in links.as_object().into_iter().flatten().map(|(_, link)| link) {
            let metric = link["tos0Metric"].as_u64().ok_or_else(|| {
                InputError::new(format!("a link of router {router:?} has no `tos0Metric`"))
            })?;
            let is_virtual = link["linkType"].as_str().is_some_and(|kind| kind.contains("Virtual"));
            if let Some(neighbour) = link["neighborRouterId"].as_str().filter(|_| !is_virtual) {
                area.report(router, neighbour, metric);
            } else if let Some(segment) = link["designatedRouterAddress"].as_str() {
                let attached = lsas.networks.get(&(area_id, segment));
                if attached.map_or(lsas.networks.is_empty(), |routers| routers.contains(router)) {
                    area.attach(router, format!("lan-{segment}"), metric);
                }
            }
        }
    }
    if lsas.networks.is_empty() && areas.values().any(|area| !area.segments.is_empty()) {
        warn!(
            "a router that has left a broadcast segment may still be listed on it; to rule that out, add `show ip ospf database network json` to the file"
        );
    }
    if areas.len() > 1 {
        warn!(
            "the {} areas are joined, though OSPF prefers a path within an area to a shorter one",
            areas.len()
        );
    }
    Ok(Database {
        format: "FRR's OSPF database",
        routers: lsas.routers.keys().map(|(_, router)| (*router).to_owned()).collect(),
        areas: areas.into_values().collect(),
    })
}
