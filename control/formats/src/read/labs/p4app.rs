//! The p4app.json of p4-utils. A link is `["s1", "s2", { options }]`.
//!
//! p4-utils was rewritten in 2021, with other rules for the same links. The older files name
//! their P4 source `program`, and the newer ones `p4_src`.

use serde_json::Value;
use twinpath_model::InputError;

use super::{
    lab::{Cable, Lab, Plug},
    p4utils_2018, p4utils_2021,
    values::{ends, names, with_unit},
};
use crate::{
    ReadOptions,
    read::{
        attributes::Attributes,
        draft::Draft,
        json_values::{attributes, items, plain},
    },
};

pub fn refuse_routers(routers: &[String]) -> Result<(), InputError> {
    let Some(router) = routers.first() else { return Ok(()) };
    Err(InputError::new(format!(
        "this is a lab with routers, such as {router:?}, and twinpath controls only P4 switches"
    ))
    .help("make each router a switch, or a host with `prefixes` in a network file"))
}

/// The options of a link that could be its cost or its delay.
pub fn figures(options: &Value) -> impl Iterator<Item = (&str, String)> {
    attributes(options).filter(|(name, _)| !name.ends_with(['1', '2']))
}

fn is_old(document: &Value) -> bool {
    let switches = document["topology"]["switches"].as_object().into_iter().flatten();
    let sections: Vec<_> = switches.map(|(_, options)| options).chain([document]).collect();
    let has = |key: &str| sections.iter().any(|section| section.get(key).is_some());
    let mut hosts = document["topology"]["hosts"].as_object().into_iter().flatten();
    let has_old_addresses = document["topology"]["assignment_strategy"] == "manual"
        && hosts.any(|(_, host)| host.get("ip").is_some());
    !has("p4_src") && (has("program") || has("compiler") || has("switch") || has_old_addresses)
}

pub fn read(
    document: &Value,
    lines: impl Iterator<Item = u64>,
    options: &ReadOptions,
) -> Result<Draft, InputError> {
    let (topology, is_old) = (&document["topology"], is_old(document));
    refuse_routers(&names(&topology["routers"]))?;
    let mut lab = Lab::new(names(&topology["switches"]), names(&topology["hosts"]))?;
    lab.attributes = Attributes::with_cost_in("weight");

    let old_defaults = attributes(topology).filter_map(|(name, value)| {
        Some((name.strip_prefix("default_")?.trim_start_matches("link_"), value))
    });
    let defaults: Vec<_> =
        if is_old { old_defaults.collect() } else { figures(&topology["default"]).collect() };
    // p4-utils weighs a link 1 by default.
    let has_weight = |link: &Value| link[2].get("weight").or(link.get(4)).is_some();
    if items(&topology["links"]).any(has_weight) {
        lab.attributes.set_default(0, "weight", "1");
    }
    for (name, value) in defaults {
        lab.attributes.set_default(0, name, &with_unit(name, value));
    }
    for (link, line) in items(&topology["links"]).zip(lines) {
        // The first files have no object of options, but these three in a row.
        let in_a_row = ["delay", "bw", "weight"].into_iter().zip(items(link).skip(2));
        let in_a_row = in_a_row.filter(|(_, value)| !value.is_object());
        let given = figures(&link[2]).chain(in_a_row.map(|(name, value)| (name, plain(value))));
        lab.connect(Cable { plugs: ends(link, line)?.map(Plug::on), line }, given)?;
    }

    if is_old {
        p4utils_2018::assign(&mut lab, document)?;
        lab.finish("a p4-utils lab of before 2021", options)
    } else {
        p4utils_2021::assign(&mut lab, document)?;
        lab.finish("a p4-utils lab", options)
    }
}
