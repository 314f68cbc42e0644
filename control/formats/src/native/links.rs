//! The file's `links`.

use std::{collections::HashSet, fmt};

use serde::{
    Deserialize, Deserializer,
    de::{Error, SeqAccess, Visitor},
};
use twinpath_model::{
    Bandwidth, Cost, End, InputError, Link,
    ip::{IPV6_MIN_MTU, MAX_MTU, MIN_MTU},
    units::Time,
};

use crate::{
    limits::{check_name, check_size},
    yaml::At,
};

#[derive(Debug, Clone, Default, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct LinkSpec {
    pub a: At<String>,
    pub b: At<String>,
    pub cost: Option<At<f64>>,
    pub a_port: Option<At<u16>>,
    pub b_port: Option<At<u16>>,
    pub delay: Option<Time>,
    pub km: Option<At<f64>>,
    pub mtu: Option<At<u32>>,
    pub bandwidth: Option<Bandwidth>,
    #[serde(default)]
    pub risks: Vec<String>,
    #[serde(default)]
    pub drained: bool,
}

impl LinkSpec {
    pub fn between(a: impl Into<String>, b: impl Into<String>) -> Self {
        Self { a: a.into().into(), b: b.into().into(), ..Self::default() }
    }

    pub fn resolve(&self, line: u64, ends: [End; 2]) -> Result<Link, InputError> {
        if ends[0].switch == ends[1].switch {
            let message = format!("a link joins switch {:?} to itself", self.a.value);
            return Err(InputError::at(line, message));
        }
        self.risks.iter().try_for_each(|risk| check_name(risk, line))?;
        let mut link = Link::new(ends);
        if let Some(cost) = &self.cost {
            link.cost = Cost::new(cost.value).map_err(|why| cost.error(why))?;
        }
        link.delay = self.delay.map(|delay| delay.0);
        link.km = self.km.as_ref().map(|km| km.within("km", 0.0..=1e9)).transpose()?;
        link.mtu = self.mtu.as_ref().map(mtu).transpose()?;
        link.bandwidth = self.bandwidth;
        link.risks = self.risks.clone();
        link.drained = self.drained;
        Ok(link)
    }
}

fn mtu(given: &At<u32>) -> Result<u16, InputError> {
    if given.value < MIN_MTU.into() {
        let (mtu, overhead) = (given.value, MIN_MTU - IPV6_MIN_MTU);
        return Err(given
            .error(format!("an MTU of {mtu} is too small: a link needs at least {MIN_MTU}"))
            .help(format!(
                "IPv6 needs {IPV6_MIN_MTU} bytes, and the fabric adds up to {overhead}"
            )));
    }
    Ok(given.within("mtu", MIN_MTU.into()..=MAX_MTU.into())? as u16)
}

/// Stops at the link that passes a limit, instead of reading a huge file to its end.
pub fn within_limits<'de, D: Deserializer<'de>>(
    from: D,
) -> Result<Option<Vec<At<LinkSpec>>>, D::Error> {
    struct Links;

    impl<'de> Visitor<'de> for Links {
        type Value = Vec<At<LinkSpec>>;

        fn expecting(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
            f.write_str("a list of links")
        }

        fn visit_seq<A: SeqAccess<'de>>(self, mut list: A) -> Result<Self::Value, A::Error> {
            let (mut links, mut switches) = (Vec::new(), HashSet::new());
            while let Some(link) = list.next_element::<At<LinkSpec>>()? {
                switches.extend([link.value.a.value.clone(), link.value.b.value.clone()]);
                links.push(link);
                check_size(switches.len(), links.len())
                    .map_err(|error| A::Error::custom(error.message))?;
            }
            Ok(links)
        }
    }

    from.deserialize_seq(Links).map(Some)
}
