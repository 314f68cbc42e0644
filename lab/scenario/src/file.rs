//! The scenario file, as it is written.

use indexmap::IndexMap;
use serde::{Deserialize, Serialize, de::IgnoredAny};
use twinpath_formats::{
    RoutingOverrides,
    yaml::{At, unique_keys},
};
use twinpath_model::{Choice, Paths, units::Time};

#[derive(Debug, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct ScenarioSpec {
    /// The version is checked before the file is read into this type.
    #[serde(default, rename = "version")]
    _version: IgnoredAny,
    pub network: At<String>,
    pub cost: Option<twinpath_model::CostModel>,
    #[serde(default)]
    pub core: bool,
    pub routing: Option<RoutingOverrides>,
    pub duration: At<Time>,
    #[serde(default)]
    pub seed: u64,
    /// Whether each switch has an agent, as it does by default.
    pub agents: Option<bool>,
    pub flows: Option<Vec<At<FlowSpec>>>,
    pub events: Option<Vec<At<EventSpec>>>,
    pub failures: Option<At<FailuresSpec>>,
    #[serde(default, deserialize_with = "unique_keys")]
    pub expect: Option<IndexMap<String, At<Limits>>>,
}

#[derive(Debug, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct FlowSpec {
    pub name: At<String>,
    /// A switch, or `*` for each.
    pub from: At<String>,
    /// A switch, an address, or `*` for a switch drawn at random.
    pub to: At<String>,
    /// The flow goes between the hosts' IPv6 addresses. An address in `to` says so by itself.
    #[serde(default)]
    pub ipv6: bool,
    /// Draws the destination for every packet, not once for each source.
    #[serde(default)]
    pub spread: bool,
    pub rate: Option<At<f64>>,
    pub size: Option<At<u16>>,
    pub port: Option<u16>,
    #[serde(rename = "use")]
    pub choice: Option<Choice>,
    pub paths: Option<Paths>,
    /// The host asks with the request option, and sends both copies itself.
    #[serde(default)]
    pub request: bool,
}

#[derive(Debug, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct EventSpec {
    pub at: At<Time>,
    pub cut: Option<[String; 2]>,
    pub cut_one_way: Option<[String; 2]>,
    pub unplug: Option<[String; 2]>,
    pub degrade: Option<[String; 2]>,
    /// The share of the frames that `degrade` loses.
    pub loss: Option<At<f64>>,
    pub restore: Option<[String; 2]>,
    pub cut_risk: Option<String>,
    pub restore_risk: Option<String>,
    pub stop: Option<String>,
    pub start: Option<String>,
    pub disconnect: Option<String>,
    pub reconnect: Option<String>,
    pub controller: Option<ControllerChange>,
    pub stop_agent: Option<String>,
    pub pause_agent: Option<String>,
    pub start_agent: Option<String>,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Power {
    Stop,
    Start,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq, Deserialize, strum::Display, strum::VariantArray)]
#[serde(try_from = "String")]
#[strum(serialize_all = "lowercase")]
pub enum ControllerChange {
    Stop,
    /// This also lets a frozen controller go on.
    Start,
    /// It reads and does nothing, and its connections stay open.
    Freeze,
    /// Its machine loses power, so no switch is told that it has gone.
    Vanish,
}

impl TryFrom<String> for ControllerChange {
    type Error = String;

    fn try_from(word: String) -> Result<Self, String> {
        let mut all = <Self as strum::VariantArray>::VARIANTS.iter().copied();
        all.find(|change| change.to_string().eq_ignore_ascii_case(&word))
            .ok_or_else(|| format!("{word:?} is none of stop, start, freeze and vanish"))
    }
}

/// A seeded schedule of random failures.
#[derive(Debug, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct FailuresSpec {
    pub every: At<Time>,
    pub repair_after: Time,
    /// A failure that would make more than this many at once is skipped.
    pub at_most: Option<usize>,
    /// Switches fail, not links.
    #[serde(default)]
    pub switches: bool,
    /// Only what leaves the rest of the network connected fails.
    #[serde(default)]
    pub survivable: bool,
}

/// Upper limits.
#[derive(Debug, Clone, Copy, Default, Deserialize, Serialize)]
#[serde(deny_unknown_fields)]
pub struct Limits {
    pub lost: Option<u64>,
    pub duplicates: Option<u64>,
    pub reordered: Option<u64>,
    pub longest_gap: Option<Time>,
}
