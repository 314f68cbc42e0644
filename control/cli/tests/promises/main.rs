//! What users of the releases so far (commits dca4510 and e1d8ee4) can rely on in every later one.
//!
//! The files in `data` record those releases. They may gain lines, but a test that fails here calls
//! for a change to the product, not to them. New commands, flags, keys and fields fail nothing.

mod binary;
mod commands;
#[cfg(target_os = "linux")]
mod controller;
mod files;
mod json;
mod library;
mod losses;
mod programs;
mod sources;
