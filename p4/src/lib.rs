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

macro_rules! sources {
    ($($path:literal)*) => { &[$(($path, include_str!(concat!("../", $path)))),*] };
}

/// The P4 sources, by their paths, for a user's own program to include.
pub const SOURCES: &[(&str, &str)] = sources! {
    "examples/acl.p4" "shared/headers.p4" "shared/metadata.p4" "shared/parser.p4"
    "shared/sizes.p4" "stages/classify.p4" "stages/discovery.p4" "stages/edge.p4"
    "stages/egress.p4" "stages/eliminate.p4" "stages/explicit_path.p4" "stages/ingress.p4"
    "stages/liveness.p4" "stages/locate.p4" "stages/neighbours.p4" "stages/port.p4"
    "stages/probe_reply.p4" "stages/punt.p4" "stages/rewrite.p4" "stages/route.p4"
    "stages/screen.p4" "stages/tag.p4" "stages/user.p4" "stages/validate.p4"
    "stages/wrap.p4" "tna/host_options.p4" "tna/state.p4" "tna/target.p4"
    "tna/twinpath.p4" "tna/types.p4" "v1model/credit.p4" "v1model/host_options.p4"
    "v1model/state.p4" "v1model/target.p4" "v1model/twinpath.p4" "v1model/types.p4"
};

#[cfg(test)]
mod tests {
    use std::{fs, path::Path, process::Command};

    use sha2::{Digest, Sha256};

    #[test]
    fn compiled_pipeline_is_that_of_the_sources() {
        let root = Path::new(env!("CARGO_MANIFEST_DIR"));
        let mut lines = Vec::new();
        for folder in ["examples", "peer", "shared", "stages", "tna", "v1model"] {
            for file in fs::read_dir(root.join(folder)).unwrap() {
                let path = file.unwrap().path();
                let digest = hex::encode(Sha256::digest(fs::read(&path).unwrap()));
                lines.push((path.strip_prefix(root).unwrap().display().to_string(), digest));
            }
        }
        lines.sort();
        let paths = lines.iter().map(|(path, _)| path).filter(|path| !path.starts_with("peer"));
        assert!(
            paths.eq(super::SOURCES.iter().map(|(path, _)| path)),
            "SOURCES must list each file"
        );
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
