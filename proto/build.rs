//! Generates the bindings with protox, so that building needs no protoc.

use std::{env, error::Error, fs, path::PathBuf};

use prost::Message;

fn main() -> Result<(), Box<dyn Error>> {
    for folder in ["etcd", "google", "p4", "stratum", "twinpath"] {
        println!("cargo::rerun-if-changed={folder}");
    }
    let descriptors = protox::compile(
        [
            "p4/v1/p4runtime.proto",
            "stratum/bf.proto",
            "twinpath/v1/control.proto",
            "etcd/election.proto",
            "etcd/lease.proto",
        ],
        ["."],
    )?;
    let out = PathBuf::from(env::var("OUT_DIR")?);
    fs::write(out.join("descriptors.bin"), descriptors.encode_to_vec())?;
    tonic_prost_build::configure()
        .btree_map(".")
        .message_attribute(".twinpath", "#[derive(serde::Serialize)]")
        .include_file("bindings.rs")
        .compile_fds(descriptors)?;
    Ok(())
}
