//! What a file may hold at most.

use twinpath_model::{InputError, text::is_unprintable};

const MAX_SWITCHES: usize = 50_000;
const MAX_LINKS: usize = 150_000;

pub fn check_size(switches: usize, links: usize) -> Result<(), InputError> {
    for (count, limit, what) in [(switches, MAX_SWITCHES, "switches"), (links, MAX_LINKS, "links")]
    {
        if count > limit {
            return Err(InputError::new(format!(
                "the network has more than the limit of {limit} {what}"
            )));
        }
    }
    Ok(())
}

pub fn check_name(name: &str, line: u64) -> Result<(), InputError> {
    if name.trim().is_empty() || name.chars().any(is_unprintable) {
        return Err(InputError::at(
            line,
            format!("the name {name:?} is empty or has a control character"),
        ));
    }
    Ok(())
}
