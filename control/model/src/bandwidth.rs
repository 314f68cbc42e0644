//! The rates of links.

use std::{fmt, str::FromStr};

use crate::units::serde_as_text;

const UNITS: [(&str, u64); 4] =
    [("T", 1_000_000_000_000), ("G", 1_000_000_000), ("M", 1_000_000), ("k", 1_000)];

/// A rate in each direction, such as `10Mbit`.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub struct Bandwidth(u64);

impl Bandwidth {
    pub fn bits_per_second(self) -> u64 {
        self.0
    }
}

impl FromStr for Bandwidth {
    type Err = String;

    fn from_str(text: &str) -> Result<Self, String> {
        let lower = text.trim().to_lowercase();
        // `bps` is left out, since tc takes it for bytes.
        let scaled = lower.strip_suffix("bit/s").or_else(|| lower.strip_suffix("bit"));
        let bits = UNITS.iter().find_map(|&(prefix, factor)| {
            let number = scaled?.strip_suffix(&prefix.to_lowercase())?;
            Some(number.trim_end().parse::<f64>().ok()? * factor as f64)
        });
        let bits = bits.filter(|bits| (1e3..=1e14).contains(bits));
        bits.map(|bits| Self(bits.round() as u64)).ok_or_else(|| {
            format!("{text:?} is not a bandwidth from 1kbit to 100Tbit: write a number and kbit, Mbit, Gbit or Tbit, as in 10Mbit")
        })
    }
}

impl fmt::Display for Bandwidth {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match UNITS.iter().find(|&&(_, factor)| self.0.is_multiple_of(factor)) {
            Some((prefix, factor)) => write!(f, "{}{prefix}bit", self.0 / factor),
            None => write!(f, "{}kbit", self.0 as f64 / 1e3),
        }
    }
}

serde_as_text!(Bandwidth);

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_bandwidth_reads_back_as_it_is_written() {
        for (text, bits) in
            [("10Mbit", 10_000_000), ("2.5 gbit/s", 2_500_000_000), ("1.234KBIT", 1234)]
        {
            let rate: Bandwidth = text.parse().unwrap();
            assert_eq!((rate.bits_per_second(), rate.to_string().parse()), (bits, Ok(rate)));
        }
        for text in ["10", "10Mbps", "0Mbit", "-1Gbit", "nanMbit", "1e9Tbit", "Mbit"] {
            assert!(text.parse::<Bandwidth>().is_err(), "{text}");
        }
    }
}
