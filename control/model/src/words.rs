//! The words of files, such as `both` and `spdp`, in any letter case.

use std::{fmt, marker::PhantomData, str::FromStr};

use serde::de::{Error, Visitor};
use strum::VariantNames;

pub struct Word<T>(pub PhantomData<T>);

impl<T: FromStr + VariantNames> Visitor<'_> for Word<T> {
    type Value = T;

    fn expecting(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "one of {}", T::VARIANTS.join(", "))
    }

    fn visit_str<E: Error>(self, word: &str) -> Result<T, E> {
        word.parse().map_err(|_| E::unknown_variant(word, T::VARIANTS))
    }
}

/// Reads each of these enums through its `FromStr`, which must ignore the case.
macro_rules! in_any_case {
    ($($type:ty),*) => {$(
        impl<'de> serde::Deserialize<'de> for $type {
            fn deserialize<D: serde::Deserializer<'de>>(from: D) -> Result<Self, D::Error> {
                from.deserialize_string($crate::words::Word(std::marker::PhantomData))
            }
        }
    )*};
}
pub(crate) use in_any_case;

/// Declares enums whose variants are such words. A later release may add one.
macro_rules! keywords {
    ($($(#[$doc:meta])* $name:ident { $($body:tt)* })*) => {$(
        $(#[$doc])*
        #[derive(Debug, Clone, Copy, Default, PartialEq, Eq, PartialOrd, Ord, Hash, serde::Serialize)]
        #[derive(strum::Display, strum::EnumString, strum::VariantArray, strum::VariantNames)]
        #[serde(rename_all = "kebab-case")]
        #[strum(serialize_all = "kebab-case", ascii_case_insensitive)]
        #[non_exhaustive]
        pub enum $name { $($body)* }
        $crate::words::in_any_case!($name);
    )*};
}
pub(crate) use keywords;
