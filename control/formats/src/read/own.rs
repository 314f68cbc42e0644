//! twinpath's own format.

use twinpath_model::InputError;

use super::draft::Draft;
use crate::{ReadOptions, native::NetworkSpec, yaml};

pub fn read(text: &str, options: &ReadOptions) -> Result<Draft, InputError> {
    let spec: NetworkSpec = yaml::parse(text)?;
    if options.cost_from.as_ref().is_some_and(|name| !name.eq_ignore_ascii_case("cost")) {
        return Err(InputError::new("a network file has its costs under `cost`")
            .help("--cost-from is for other tools' files; for `km`, give --cost distance"));
    }
    if spec.links.is_none() && !options.may_lack_links {
        return Err(InputError::new("the network has no `links`")
            .help("list them, as in `- { a: s1, b: s2 }`, or let `twinpath survey` find them"));
    }
    let has_costs = spec.links.iter().flatten().any(|link| link.value.cost.is_some());
    let cost_sources = has_costs.then(|| "cost".into()).into_iter().collect();
    Ok(Draft { format: "a network file", spec, cost_sources })
}
