//! A cable between two switches.

use std::time::Duration;

use crate::{Bandwidth, Cost, End, SwitchId};

#[derive(Debug, Clone, PartialEq)]
#[non_exhaustive]
pub struct Link {
    pub ends: [End; 2],
    pub cost: Cost,
    /// One way.
    pub delay: Option<Duration>,
    pub km: Option<f64>,
    /// The largest packet that it should carry. It may be found to carry less.
    pub mtu: Option<u16>,
    pub bandwidth: Option<Bandwidth>,
    /// The shared-risk groups that it belongs to.
    pub risks: Vec<String>,
    /// It is probed, and no route uses it.
    pub drained: bool,
}

impl Link {
    /// A link that costs 1, and of which nothing else is known.
    pub fn new(ends: [End; 2]) -> Self {
        Self {
            ends,
            cost: Cost::ONE,
            delay: None,
            km: None,
            mtu: None,
            bandwidth: None,
            risks: Vec::new(),
            drained: false,
        }
    }

    /// Its end at `switch`, then its other end.
    pub fn from(&self, switch: SwitchId) -> [End; 2] {
        let [a, b] = self.ends;
        if a.switch == switch { [a, b] } else { [b, a] }
    }

    pub fn switches(&self) -> [SwitchId; 2] {
        self.ends.map(|end| end.switch)
    }
}
