//! Reads the compiler's files.

use std::{fs::File, io::Read, path::Path};

use prost::Message;
use serde::de::DeserializeOwned;
use twinpath_formats::text;
use twinpath_model::InputError;
use twinpath_proto::{info::P4Info, parse_p4info};

/// The most that Stratum takes in one message.
const MAX_BYTES: u64 = 256 << 20;

pub fn fault(path: &Path, why: impl std::fmt::Display) -> InputError {
    InputError::new(format!("{}: {why}", path.display()))
}

pub fn read(path: &Path) -> Result<Vec<u8>, InputError> {
    if path.is_dir() {
        return Err(fault(path, "it is a folder, not a file")
            .help("only Tofino's `pipeline` is a folder; check the target's `kind`"));
    }
    let mut bytes = Vec::new();
    File::open(path)
        .and_then(|file| file.take(MAX_BYTES + 1).read_to_end(&mut bytes))
        .map_err(|error| fault(path, format_args!("cannot read it: {error}")))?;
    match bytes.len() as u64 {
        0 => Err(fault(path, "it is empty")),
        1..=MAX_BYTES => Ok(bytes),
        _ => {
            Err(fault(path, format_args!("it is larger than the limit of {} MiB", MAX_BYTES >> 20)))
        }
    }
}

/// The error says that the file is not `what`.
pub fn json<T: DeserializeOwned>(path: &Path, bytes: &[u8], what: &str) -> Result<T, InputError> {
    serde_json::from_slice(bytes)
        .map_err(|error| fault(path, format_args!("it is not {what}: {error}")))
}

/// Tells text, JSON and binary apart by their content.
pub fn p4info(path: &Path) -> Result<P4Info, InputError> {
    let bytes = read(path)?;
    let parsed = match P4Info::decode(&bytes[..]) {
        Ok(p4info) if !p4info.tables.is_empty() => return Ok(p4info),
        _ => text::decode(&bytes)
            .map_err(|_| "it is damaged, or of another kind".to_owned())
            .and_then(|text| parse_p4info(&text).map_err(|error| error.to_string())),
    };
    match parsed {
        Ok(p4info) if p4info.tables.is_empty() => Err(fault(path, "this P4Info has no tables")),
        Ok(p4info) => Ok(p4info),
        Err(why) => Err(fault(path, format_args!("it is no P4Info as text, JSON or binary: {why}"))
            .help("give the file that p4c's --p4runtime-files wrote; for Tofino, with --p4runtime-force-std-externs")),
    }
}
