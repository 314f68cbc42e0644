//! Finds a network by path or bundled name, and reads it.

use std::path::Path;

use twinpath_model::{InputError, Network};
use twinpath_topologies::NETWORKS;

use crate::{ReadOptions, native::resolve, read::read, text};

/// Reads the file at `name` or, if there is none, the bundled network of that name.
pub fn load(name: &str) -> Result<Network, InputError> {
    load_beside(Path::new(""), name, 0, &ReadOptions::default())
}

/// Like [`load`], for a name on line `line` of a file in `folder`. Logs one line on what a file held.
pub fn load_beside(
    folder: &Path,
    name: &str,
    line: u64,
    options: &ReadOptions,
) -> Result<Network, InputError> {
    let path = folder.join(name);
    let parse = |text: &str| {
        let draft = read(text, options)?;
        let (format, costs) = (draft.format, draft.describe_costs(options));
        let mut network = resolve(draft.spec)?;
        anchor(&mut network, &path);
        if path.is_file() {
            let switches = counted(network.switches.len(), "switch", "switches");
            let links = counted(network.links.len(), "link", "links");
            let demands = (!network.demands.list.is_empty())
                .then(|| crate::demands::describe(&network.demands));
            let demands = demands.map(|demands| format!("; {demands}")).unwrap_or_default();
            tracing::info!("read {format}: {switches}, {links}, {costs}{demands}");
        }
        Ok::<_, InputError>(network)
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

/// Notes the file, and makes the paths independent of where it is and of the current folder.
fn anchor(network: &mut Network, file: &Path) {
    let places = network.targets.values_mut().map(|profile| &mut profile.place);
    for place in places.chain(network.switches.iter_mut().map(|switch| &mut switch.place)) {
        place.file = Some(file.display().to_string());
    }
    let folder = file.parent().unwrap_or(Path::new(""));
    let paths = network.targets.values_mut().flat_map(|p| [&mut p.p4info, &mut p.pipeline]);
    for path in paths.chain(network.switches.iter_mut().map(|switch| &mut switch.entries)).flatten()
    {
        let joined = folder.join(&*path);
        // One that is not Unicode could not be written back.
        let absolute = std::path::absolute(&joined).ok().filter(|path| path.to_str().is_some());
        *path = absolute.unwrap_or(joined);
    }
}

fn counted(count: usize, one: &str, many: &str) -> String {
    format!("{count} {}", if count == 1 { one } else { many })
}
