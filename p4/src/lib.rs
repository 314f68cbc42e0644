//! The compiled pipeline. `compile`, beside this crate, makes it from the P4 sources.

#[rustfmt::skip]
pub mod wire;

pub use wire::{DETOUR_REASONS, DROP_REASONS};

/// p4c's output for BMv2.
pub const BMV2_JSON: &str = include_str!("../compiled/twinpath.json");

/// Its P4Info, in protobuf's text format.
pub const P4INFO: &str = include_str!("../compiled/twinpath.p4info.txtpb");

/// The P4Info for Tofino, with device ports.
pub const TOFINO_P4INFO: &str = include_str!("../compiled/tofino.p4info.txtpb");

/// The P4Info for Tofino, with the ports that Stratum translates.
pub const TOFINO_TRANSLATED_P4INFO: &str =
    include_str!("../compiled/tofino-translated.p4info.txtpb");

#[cfg(test)]
mod tests {
    use std::{fs, path::Path, process::Command};

    use sha2::{Digest, Sha256};

    #[test]
    fn compiled_pipeline_is_that_of_the_sources() {
        let root = Path::new(env!("CARGO_MANIFEST_DIR"));
        let mut lines = Vec::new();
        for folder in ["peer", "shared", "stages", "tna", "v1model"] {
            for file in fs::read_dir(root.join(folder)).unwrap() {
                let path = file.unwrap().path();
                let digest = hex::encode(Sha256::digest(fs::read(&path).unwrap()));
                lines.push((path.strip_prefix(root).unwrap().display().to_string(), digest));
            }
        }
        lines.sort();
        let actual: String =
            lines.iter().map(|(path, digest)| format!("{digest}  {path}\n")).collect();
        let recorded = include_str!("../compiled/sources.sha256");
        assert_eq!(actual, recorded, "the P4 sources changed: run p4/compile");
    }

    #[test]
    fn the_tofino_binary_is_the_one_that_has_passed_on_the_model() {
        let mut tar = Command::new("tar");
        tar.args(["-xzOf", "compiled/tofino.tar.gz", "tofino/pipe/tofino.bin"]);
        let binary = tar.current_dir(env!("CARGO_MANIFEST_DIR")).output().unwrap().stdout;
        let record = include_str!("../compiled/tofino.model.json");
        let record: serde_json::Value = serde_json::from_str(record).unwrap();
        let checksum = hex::encode(Sha256::digest(binary));
        assert_eq!(record["tofino.bin"], checksum, "run bmv2-tests/run --record-model");
    }

    #[test]
    fn it_fits_tofinos_twelve_stages() {
        let usage = include_str!("../compiled/tofino.resources.json");
        let usage: serde_json::Value = serde_json::from_str(usage).unwrap();
        assert!(matches!(usage["stages"].as_u64(), Some(1..=12)), "{usage}");
    }
}
