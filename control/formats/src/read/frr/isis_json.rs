//! The IS-IS database in JSON. FRR's releases spell its keys in two ways.

use serde_json::Value;
use twinpath_model::InputError;

use super::{
    database::Database,
    isis::{HELP, IPV6_TOPOLOGY, Lsp, database},
};
use crate::read::json_values::{items, whole};

fn either<'a>(owner: &'a Value, keys: [&str; 2]) -> &'a Value {
    owner.get(keys[0]).unwrap_or(&owner[keys[1]])
}

/// The neighbours in a topology. `None` is the standard one, of IPv4.
fn neighbours<'a>(
    list: &'a Value,
    id: [&str; 2],
    topology: Option<&str>,
) -> Option<Vec<(&'a str, u64)>> {
    let own = items(list).filter(|item| {
        let name = either(item, ["mtName", "mt-name"]).as_str().unwrap_or(IPV6_TOPOLOGY);
        (either(item, ["mtId", "mt-id"]) == "MT").then_some(name) == topology
    });
    own.map(|item| either(item, id).as_str().zip(whole(&item["metric"]))).collect()
}

fn lsp(given: &Value) -> Option<Lsp<'_>> {
    let bits = either(given, ["attPOl", "att-p-ol"]).as_str().unwrap_or_default();
    let mut lsp = Lsp::new(given["lsp"]["id"].as_str()?, bits)?;
    lsp.hostname = given["hostname"].as_str();
    let wide = either(given, ["extReach", "ext-reach"]);
    lsp.wide = neighbours(wide, ["id", "id"], None)?;
    lsp.ipv6 = neighbours(wide, ["id", "id"], Some(IPV6_TOPOLOGY))?;
    let narrow = either(given, ["oldReachStyle", "old-reach-style"]);
    lsp.narrow = neighbours(narrow, ["isReach", "is-reach"], None)?;
    Some(lsp)
}

/// `text` may also hold the table of host names.
pub fn read(documents: &[Value], text: &str) -> Result<Database, InputError> {
    let vrfs = documents.iter().flat_map(|document| items(&document["vrfs"]).chain([document]));
    let mut levels = Vec::new();
    for level in vrfs.flat_map(|vrf| items(&vrf["areas"])).flat_map(|area| items(&area["levels"])) {
        if level.get("lsp").is_some() {
            let message = "this is the IS-IS database of an FRR before 10.1, whose JSON holds only the last LSP";
            return Err(InputError::new(message).help(HELP));
        }
        let lsps = items(&level["lsps"]).map(|given| {
            lsp(given).ok_or_else(|| {
                let id = &given["lsp"]["id"];
                InputError::new(format!("the LSP {id} lacks its ID, or a neighbour's ID or metric"))
            })
        });
        levels.push(lsps.collect::<Result<_, _>>()?);
    }
    database(&levels, text)
}
