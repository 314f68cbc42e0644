//! How one network differs from another, in words.

use indexmap::IndexMap;
use serde_json::Value;
use twinpath_model::Network;

use crate::write;

/// Everything in a network under a name that does not depend on its place in the file.
fn parts(network: &Network) -> IndexMap<String, Value> {
    let (document, mut parts) = (write::json(network), IndexMap::new());
    for (section, kind) in
        [("targets", "target"), ("switches", "switch"), ("hosts", "host"), ("lans", "LAN")]
    {
        parts.extend(
            document[section]
                .as_object()
                .into_iter()
                .flatten()
                .map(|(name, value)| (format!("{kind} {name}"), value.clone())),
        );
    }
    for link in document["links"].as_array().into_iter().flatten() {
        let [a, b] = ["a", "b"].map(|end| link[end].as_str().unwrap_or_default());
        let names = (1..).map(|nth| {
            if nth == 1 { format!("link {a} - {b}") } else { format!("link {a} - {b} ({nth})") }
        });
        parts.extend(
            names
                .into_iter()
                .find(|name| !parts.contains_key(name))
                .map(|name| (name, link.clone())),
        );
    }
    parts.insert("routing".into(), document["routing"].clone());
    parts.extend(
        document["policies"]
            .as_array()
            .into_iter()
            .flatten()
            .zip(1..)
            .map(|(policy, nth)| (format!("policy {nth}"), policy.clone())),
    );
    parts
}

/// A line for each difference, and none if `new` is the same.
pub fn changes(old: &Network, new: &Network) -> Vec<String> {
    let (before, after) = (parts(old), parts(new));
    let mut changes: Vec<_> = before
        .keys()
        .filter(|name| !after.contains_key(*name))
        .map(|name| format!("remove {name}"))
        .collect();
    for (name, value) in &after {
        let Some(old) = before.get(name) else {
            changes.push(format!("add {name}"));
            continue;
        };
        let keys: indexmap::IndexSet<_> = [old, value]
            .into_iter()
            .filter_map(Value::as_object)
            .flat_map(|fields| fields.keys())
            .collect();
        let show = |value: &Value| {
            if value.is_null() { "unset".into() } else { value.to_string().replace('"', "") }
        };
        let differing = keys.into_iter().filter(|key| old[key] != value[key]);
        changes.extend(differing.map(|key| {
            format!("change {name}: {key} from {} to {}", show(&old[key]), show(&value[key]))
        }));
    }
    if write::json(old)["demands"] != write::json(new)["demands"] {
        changes.push("change the demands".into());
    }
    if old.routing.outside != new.routing.outside {
        changes.push(format!("change the rules of scheme {}", new.routing.scheme_name()));
    }
    if changes.is_empty() && old != new {
        changes.push("reorder the file".into());
    }
    changes
}
