//! The same as [`super::gateway`], for neighbour solicitations.

table! {
    Gateway6 = "screen.gateway6";
    key {
        high: u64 = 64,
        low: u64 = 64,
    };
    action Answer = "screen.for_gateway" {}
}
