//! Costs, durations and MAC addresses, as files spell them.

use std::{fmt, str::FromStr, time::Duration};

use serde::{Deserialize, Deserializer, Serialize, Serializer, de::Error};

/// A link's cost, in millionths, so that sums are exact and ties are real ties.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub struct Cost(u64);

impl Cost {
    const SCALE: u64 = 1_000_000;
    pub const ONE: Self = Self(Self::SCALE);

    pub fn new(value: f64) -> Result<Self, String> {
        if value.is_nan() || value <= 0.0 {
            Err(format!("cost must be above zero, not {value}"))
        } else if !(1e-6..=1e9).contains(&value) {
            Err(format!("cost {value} is outside 0.000001 to 1000000000"))
        } else {
            Ok(Self((value * Self::SCALE as f64).round() as u64))
        }
    }

    /// The cost of a length: km, rounded, at least 1.
    pub fn of_distance(km: f64) -> Self {
        Self(km.round().clamp(1.0, 1e9) as u64 * Self::SCALE)
    }

    /// The cost of a delay: milliseconds, and more than nothing.
    pub fn of_delay(delay: Duration) -> Self {
        Self((delay.as_nanos() as u64).max(1))
    }

    pub fn from_millionths(millionths: u64) -> Self {
        Self(millionths)
    }

    pub fn millionths(self) -> u64 {
        self.0
    }

    pub fn value(self) -> f64 {
        self.0 as f64 / Self::SCALE as f64
    }
}

impl fmt::Display for Cost {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.value().fmt(f)
    }
}

impl Serialize for Cost {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        if self.0.is_multiple_of(Self::SCALE) {
            serializer.serialize_u64(self.0 / Self::SCALE)
        } else {
            serializer.serialize_f64(self.value())
        }
    }
}

const TIME_UNITS: [(&str, u64); 4] =
    [("m", 60_000_000_000), ("s", 1_000_000_000), ("ms", 1_000_000), ("us", 1_000)];

/// Reads a duration such as `10ms` or `1.5s`, of up to a year.
pub fn parse_duration(text: &str) -> Result<Duration, String> {
    let text = text.trim();
    let number = text.trim_end_matches(char::is_alphabetic);
    let unit = TIME_UNITS.iter().find(|(name, _)| name.eq_ignore_ascii_case(&text[number.len()..]));
    match (number.trim_end().parse::<f64>(), unit) {
        (Ok(0.0), _) if number == text => Ok(Duration::ZERO),
        (Ok(count), Some(&(_, nanos))) if (0.0..=3.2e16).contains(&(count * nanos as f64)) => {
            Ok(Duration::from_nanos((count * nanos as f64).round() as u64))
        }
        _ => Err(format!(
            "{text:?} is not a duration: write a number and us, ms, s or m, as in 10ms"
        )),
    }
}

/// A duration that files spell as [`parse_duration`] reads it.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct Time(pub Duration);

impl FromStr for Time {
    type Err = String;

    fn from_str(text: &str) -> Result<Self, String> {
        parse_duration(text).map(Self)
    }
}

impl fmt::Display for Time {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let nanos = self.0.as_nanos() as u64;
        match TIME_UNITS[1..].iter().find(|(_, unit)| nanos.is_multiple_of(*unit)) {
            Some((name, unit)) => write!(f, "{}{name}", nanos / unit),
            None => write!(f, "{}us", nanos as f64 / 1e3),
        }
    }
}

#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
pub struct Mac(pub [u8; 6]);

impl From<Mac> for u64 {
    fn from(mac: Mac) -> u64 {
        mac.0.iter().fold(0, |value, &byte| value << 8 | u64::from(byte))
    }
}

impl FromStr for Mac {
    type Err = String;

    fn from_str(text: &str) -> Result<Self, String> {
        let bytes: Option<Vec<u8>> =
            text.split([':', '-']).map(|byte| u8::from_str_radix(byte, 16).ok()).collect();
        match bytes.and_then(|bytes| <[u8; 6]>::try_from(bytes).ok()) {
            Some(bytes) if bytes[0] & 1 == 0 => Ok(Self(bytes)),
            Some(_) => Err(format!("{text} is a multicast address, which no host can have")),
            None => Err(format!("{text:?} is not a MAC address such as \"02:00:00:00:01:01\"")),
        }
    }
}

impl fmt::Display for Mac {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.0.map(|byte| format!("{byte:02x}")).join(":"))
    }
}

/// Reads a string or a number through its type's `FromStr`.
pub(crate) fn from_text<'de, D, T>(deserializer: D) -> Result<T, D::Error>
where
    D: Deserializer<'de>,
    T: FromStr<Err = String>,
{
    String::deserialize(deserializer)?.parse().map_err(D::Error::custom)
}

macro_rules! serde_as_text {
    ($($type:ty),*) => {$(
        impl<'de> serde::Deserialize<'de> for $type {
            fn deserialize<D: serde::Deserializer<'de>>(from: D) -> Result<Self, D::Error> {
                $crate::units::from_text(from)
            }
        }

        impl serde::Serialize for $type {
            fn serialize<S: serde::Serializer>(&self, to: S) -> Result<S::Ok, S::Error> {
                to.collect_str(self)
            }
        }
    )*};
}
pub(crate) use serde_as_text;

serde_as_text!(Time, Mac);
