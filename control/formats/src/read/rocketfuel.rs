//! Rocketfuel's router maps, the .cch files.
//!
//! A router's line is `ID @place [+] [bb] (degree) [&outside] -> <neighbour>... {-outside}... =name
//! radius`. Routers of other networks have negative IDs, and are left out.

use twinpath_model::InputError;

use super::sketch::{Edge, Sketch};
use crate::lines::content_lines;

/// A router's ID, and what follows the arrow.
fn router(line: &str) -> Option<(&str, &str)> {
    let (id, rest) = line.split_once(char::is_whitespace)?;
    let (_, neighbours) = rest.trim_start().strip_prefix('@')?.split_once("->")?;
    id.parse::<u64>().is_ok().then_some((id, neighbours))
}

fn own_lines(text: &str) -> impl Iterator<Item = (u64, &str)> {
    content_lines(text).filter(|(_, line)| !line.starts_with('-'))
}

pub fn is_cch(text: &str) -> bool {
    own_lines(text).take(10).any(|(_, line)| router(line).is_some())
}

pub fn read(text: &str) -> Result<Sketch, InputError> {
    let mut sketch = Sketch::new("Rocketfuel .cch");
    for (line, content) in own_lines(text) {
        let (id, rest) = router(content).ok_or_else(|| {
            InputError::at(line, "this is not a router, as in `1 @Perth (2) -> <2> <3> =name r0`")
        })?;
        sketch.node(id)?;
        for word in rest.split_whitespace().filter_map(|word| word.strip_prefix('<')) {
            let neighbour = word.strip_suffix('>').ok_or_else(|| {
                InputError::at(line, format!("the neighbour {word:?} has no closing >"))
            })?;
            sketch.add_edge_and_ends(Edge::new(id, neighbour, line, true))?;
        }
    }
    Ok(sketch)
}
