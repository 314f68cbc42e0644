//! Finds a network by path or bundled name, and reads it.

use std::path::Path;

use twinpath_topologies::NETWORKS;

use crate::{
    InputError, Network, Targets,
    read::read,
    resolve::{resolve, resolve_with_targets},
    text,
};

/// Reads the file at `name` or, if there is none, the bundled network of that name.
pub fn load(name: &str) -> Result<Network, InputError> {
    load_beside(Path::new(""), name, 0)
}

/// Like [`load`], for a name on line `line` of a file in `folder`.
pub fn load_beside(folder: &Path, name: &str, line: u64) -> Result<Network, InputError> {
    load_with_targets(folder, name, line).map(|(network, _)| network)
}

/// Like [`load_beside`], and also gives what kind of device each switch is.
pub fn load_with_targets(
    folder: &Path,
    name: &str,
    line: u64,
) -> Result<(Network, Targets), InputError> {
    let path = folder.join(name);
    let parse = |text: &str| {
        let (network, mut targets) = resolve_with_targets(read(text)?)?;
        targets.anchor(&path);
        Ok::<_, InputError>((network, targets))
    };
    let bundled = NETWORKS.iter().find(|(bundled, _)| bundled.eq_ignore_ascii_case(name));
    match bundled {
        Some((name, text)) if !path.is_file() => parse(text).map_err(|error| error.in_file(name)),
        _ if path.exists() => {
            let file = path.display().to_string();
            let _warnings_name_the_file = tracing::warn_span!("", file).entered();
            text::read(&path).and_then(|text| parse(&text)).map_err(|error| error.in_file(&file))
        }
        _ => {
            let names: Vec<_> = NETWORKS.iter().map(|(name, _)| *name).collect();
            Err(InputError::at(
                line,
                format!("{:?} is neither a file nor a bundled network", path.display().to_string()),
            )
            .help(format!("the bundled networks are {}", names.join(", "))))
        }
    }
}

/// Reads a network from its text, in any of the formats.
pub fn parse(text: &str) -> Result<Network, InputError> {
    resolve(read(text)?)
}
