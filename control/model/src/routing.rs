//! How a network is routed: the scheme and its settings.

use std::time::Duration;

use crate::{OutsideScheme, SwitchId, words::keywords};

keywords! {
    Scheme { #[default] Spdp, Dmrt, Mrt, Anhor, AnhorSp, Lfa, Ecmp, Spf }
    /// What two paths must not share. Paths that share no risk share no link either.
    Disjoint { #[default] Link, Node, Risk }
    TagField { #[default] Option, Dscp }
    /// How `mrt` picks its root when none is given.
    RootChoice { #[default] Central, ShortestRepairs, LeastCapacity }
}

impl Scheme {
    /// Whether it gives every source two disjoint paths that a tag selects.
    pub fn has_pairs(self) -> bool {
        matches!(self, Self::Spdp | Self::Dmrt | Self::Mrt)
    }
}

#[derive(Debug, Clone, PartialEq)]
#[non_exhaustive]
pub struct Routing {
    pub scheme: Scheme,
    /// It routes to the switches in the place of `scheme`, which then serves only shared prefixes.
    pub outside: Option<OutsideScheme>,
    pub disjoint: Disjoint,
    pub tag_field: TagField,
    pub probe_interval: Duration,
    /// Unanswered probes that mark a port dead.
    pub probe_misses: u16,
    pub reconverge_delay: Duration,
    /// The limit K on a rule's next hops, for the schemes that list many.
    pub max_next_hops: Option<usize>,
    pub root: Option<SwitchId>,
    pub root_choice: RootChoice,
    /// How long an unused on-demand path stays.
    pub path_lifetime: Duration,
}

impl Default for Routing {
    fn default() -> Self {
        Self {
            scheme: Scheme::default(),
            outside: None,
            disjoint: Disjoint::default(),
            tag_field: TagField::default(),
            probe_interval: Duration::from_millis(10),
            probe_misses: 3,
            reconverge_delay: Duration::ZERO,
            max_next_hops: None,
            root: None,
            root_choice: RootChoice::default(),
            path_lifetime: Duration::from_secs(60),
        }
    }
}

impl Routing {
    pub fn scheme_name(&self) -> String {
        self.outside.as_ref().map_or_else(|| self.scheme.to_string(), |scheme| scheme.name.clone())
    }

    /// Whether the scheme in use gives paths a and b.
    pub fn has_pairs(&self) -> bool {
        self.outside.as_ref().map_or(self.scheme.has_pairs(), OutsideScheme::has_pairs)
    }

    /// Whether it is promised to give them to every source, and to survive any one link's failure.
    pub fn promises_pairs(&self) -> bool {
        self.outside.is_none() && self.scheme.has_pairs()
    }

    /// Whether a first switch can choose among paths by a tag.
    pub fn can_balance(&self) -> bool {
        match &self.outside {
            Some(scheme) => {
                scheme.intact.iter().any(|routes| routes.tag_bits > 0 && !routes.hashed)
            }
            None => {
                self.scheme.has_pairs() || matches!(self.scheme, Scheme::Anhor | Scheme::AnhorSp)
            }
        }
    }

    pub fn avoids_risks(&self) -> bool {
        self.disjoint == Disjoint::Risk
    }
}
