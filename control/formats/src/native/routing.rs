//! The file's `routing`.

use std::time::Duration;

use serde::Deserialize;
use twinpath_model::{Disjoint, InputError, Network, RootChoice, Scheme, TagField, units::Time};

use crate::{outside::Source, yaml::At};

/// Settings that override others: a file's `routing`, or a command's flags.
#[derive(Debug, Clone, Default, Deserialize)]
#[serde(deny_unknown_fields)]
#[non_exhaustive]
pub struct RoutingOverrides {
    pub scheme: Option<At<Scheme>>,
    pub disjoint: Option<Disjoint>,
    pub tag_field: Option<TagField>,
    pub probe_interval: Option<At<Time>>,
    pub probe_misses: Option<At<u16>>,
    pub reconverge_delay: Option<Time>,
    pub max_next_hops: Option<At<usize>>,
    pub root: Option<At<String>>,
    pub root_choice: Option<RootChoice>,
    pub path_lifetime: Option<At<Time>>,
    /// A scheme that is not built in, and its name. No file can give one.
    #[serde(skip)]
    pub outside: Option<(Source, Option<String>)>,
}

impl RoutingOverrides {
    /// Overrides the settings that it gives. Follow it with [`Network::check_policies`].
    pub fn apply(&self, network: &mut Network) -> Result<(), InputError> {
        let mut routing = network.routing.clone();
        routing.scheme = self.scheme.as_ref().map_or(routing.scheme, |at| at.value);
        routing.disjoint = self.disjoint.unwrap_or(routing.disjoint);
        routing.tag_field = self.tag_field.unwrap_or(routing.tag_field);
        routing.root_choice = self.root_choice.unwrap_or(routing.root_choice);
        routing.reconverge_delay = self.reconverge_delay.map_or(routing.reconverge_delay, |t| t.0);
        if let Some(interval) = &self.probe_interval {
            routing.probe_interval = time(interval, "probe_interval", "1ms", "10m")?;
        }
        if let Some(lifetime) = &self.path_lifetime {
            routing.path_lifetime = time(lifetime, "path_lifetime", "1s", "1440m")?;
        }
        if let Some(misses) = &self.probe_misses {
            routing.probe_misses = misses.within("probe_misses", 2..=1000)?;
        }
        if let Some(limit) = &self.max_next_hops {
            routing.max_next_hops = Some(limit.within("max_next_hops", 1..=1000)?);
        }
        if let Some(root) = &self.root {
            routing.root = Some(network.find(&root.value, root.line)?);
        } else if self.root_choice.is_some() {
            routing.root = None;
        }
        if (routing.scheme, routing.tag_field) == (Scheme::Ecmp, TagField::Dscp) {
            let line = self.scheme.as_ref().map_or(0, |at| at.line);
            return Err(InputError::at(
                line,
                "ecmp hashes each flow into the tag, and DSCP is never rewritten",
            )
            .help("use `tag_field: option`"));
        }
        network.routing = routing;
        if let Some((source, name)) = &self.outside {
            network.routing.outside = Some(source.load(name.as_deref(), network)?);
        }
        Ok(())
    }
}

fn time(at: &At<Time>, name: &str, least: &str, most: &str) -> Result<Duration, InputError> {
    let [low, high] =
        [least, most].map(|limit| limit.parse().map_or(Duration::ZERO, |t: Time| t.0));
    if (low..=high).contains(&at.value.0) {
        return Ok(at.value.0);
    }
    Err(at.error(format!("{name} must be from {least} to {most}, not {}", at.value)))
}
