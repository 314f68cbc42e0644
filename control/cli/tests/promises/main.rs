//! What users of release 0.1.0 can rely on in every later release.
//!
//! The files in `data` record that release. They may gain lines, but a test that fails here calls
//! for a change to the product, not to them. New commands, flags, keys and fields fail nothing.

mod binary;
mod commands;
#[cfg(target_os = "linux")]
mod controller;
mod files;
mod json;
mod library;
mod sources;
