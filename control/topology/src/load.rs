//! Finds a network by path or bundled name, and reads it.

use std::path::Path;

use twinpath_topologies::NETWORKS;

use crate::{
    CostModel, InputError, Network, Targets,
    read::read,
    resolve::{resolve, resolve_with_targets},
    text,
};

/// Where the links' costs come from.
#[derive(Debug, Clone, Default)]
#[non_exhaustive]
pub struct ReadOptions {
    /// The column or attribute that holds them. Without it, the names decide.
    pub cost_from: Option<String>,
    /// The model that the caller will give [`Network::set_costs`]. Unless it keeps the given
    /// costs, those of other tools' files are neither read nor warned of.
    pub cost: CostModel,
}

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
    load_with_options(folder, name, line, &ReadOptions::default())
}

/// Like [`load_with_targets`], with a choice of costs. Logs one line on what a file held.
pub fn load_with_options(
    folder: &Path,
    name: &str,
    line: u64,
    options: &ReadOptions,
) -> Result<(Network, Targets), InputError> {
    let path = folder.join(name);
    let parse = |text: &str| {
        let draft = read(text, options)?;
        let (format, costs) = (draft.format, draft.describe_costs(options));
        let (network, mut targets) = resolve_with_targets(draft.spec)?;
        targets.anchor(&path);
        if path.is_file() {
            let switches = counted(network.switches.len(), "switch", "switches");
            let links = counted(network.links.len(), "link", "links");
            tracing::info!("read {format}: {switches}, {links}, {costs}");
        }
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
    resolve(read(text, &ReadOptions::default())?.spec)
}

fn counted(count: usize, one: &str, many: &str) -> String {
    format!("{count} {}", if count == 1 { one } else { many })
}
