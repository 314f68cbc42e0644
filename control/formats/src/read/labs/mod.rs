//! Labs that another tool runs. That tool decides the ports, addresses and device IDs, so each
//! reader follows its rules, and `twinpath run` finds what the lab has built.

mod addresses;
pub mod containerlab;
mod interfaces;
mod lab;
mod numbering;
pub mod p4app;
mod p4utils_2018;
mod p4utils_2021;
pub mod saved;
pub mod tutorials;
mod values;
