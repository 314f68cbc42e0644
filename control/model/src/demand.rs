//! The traffic that a network is meant to carry.

use crate::{Choice, SwitchId};

/// A rate from one switch to another, one way.
#[derive(Debug, Clone, Copy, PartialEq)]
#[non_exhaustive]
pub struct Demand {
    pub from: SwitchId,
    pub to: SwitchId,
    /// In the unit of its [`Demands`].
    pub rate: f64,
    /// Without one, it goes as [`crate::Network::usual_choice`] says.
    pub choice: Option<Choice>,
}

/// Bits a second, by thousands.
#[derive(Debug, Clone, Copy, PartialEq, Eq, strum::Display, strum::VariantArray)]
pub enum RateUnit {
    #[strum(serialize = "bit")]
    Bit,
    #[strum(serialize = "kbit")]
    Kbit,
    Mbit,
    Gbit,
    Tbit,
}

#[derive(Debug, Clone, Default, PartialEq)]
#[non_exhaustive]
pub struct Demands {
    pub list: Vec<Demand>,
    /// Rates without a unit count as Mbit/s beside a link's bandwidth.
    pub unit: Option<RateUnit>,
}

impl Demand {
    pub fn new(from: SwitchId, to: SwitchId, rate: f64) -> Self {
        Self { from, to, rate, choice: None }
    }
}

impl RateUnit {
    pub fn bits_per_second(self) -> f64 {
        1000u64.pow(self as u32) as f64
    }
}
