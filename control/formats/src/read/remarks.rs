//! Lists in warnings.

use twinpath_model::text::printable;

const MAX_EXAMPLES: usize = 5;

/// At most `limit` of the cases, and how many more there are.
fn list(cases: &[String], limit: usize) -> String {
    printable(&match cases.split_at_checked(limit) {
        Some((shown, rest @ [_, ..])) => format!("{} and {} more", shown.join(", "), rest.len()),
        _ => cases.join(", "),
    })
}

/// Warns of the cases, if there are any.
pub fn mention(what: &str, cases: &[String]) {
    if !cases.is_empty() {
        tracing::warn!("{what} {}", list(cases, MAX_EXAMPLES));
    }
}

pub fn quoted(names: &[impl AsRef<str>]) -> String {
    list(&names.iter().map(|name| format!("{:?}", name.as_ref())).collect::<Vec<_>>(), 20)
}
