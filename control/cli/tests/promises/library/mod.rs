//! What the three library crates export. The compiler is the judge: nothing here runs.
//!
//! A struct whose fields are all public is built with a literal, and an enum is matched without a
//! wildcard, since a new field or variant would break a user's code that does the same.
#![allow(
    deprecated,
    dead_code,
    clippy::type_complexity,
    reason = "these items only have to compile"
)]

macro_rules! signatures {
    ($($item:expr => $type:ty;)*) => { $(const _: $type = $item;)* };
}

macro_rules! literals {
    ($($name:path { $($field:ident: $type:ty),* $(,)? })*) => {$(
        const _: fn($($type),*) -> $name = |$($field),*| {
            type Literal = $name;
            Literal { $($field),* }
        };
    )*};
}

macro_rules! variants {
    ($($name:ident { $($variant:ident),* })*) => {$(
        const _: fn($name) = |value| match value { $($name::$variant => ()),* };
    )*};
}

macro_rules! implement {
    ($([$($type:ty),*]: [$($bounds:tt)*];)*) => {$(
        const _: () = {
            const fn check<T: Send + Sync + $($bounds)*>() {}
            $(check::<$type>();)*
        };
    )*};
}

mod p4runtime;
mod routing;
mod topology;
