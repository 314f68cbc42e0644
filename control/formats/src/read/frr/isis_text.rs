//! The IS-IS database as text. Before release 10.1, FRR prints the whole of it in no other way.

use twinpath_model::InputError;

use super::{
    database::Database,
    isis::{self, Level, Lsp},
};

pub fn read(text: &str) -> Result<Database, InputError> {
    let mut levels = Vec::<Level<'_>>::new();
    for (line, content) in (1..).zip(text.lines()) {
        let words: Vec<_> = content.split_whitespace().collect();
        if content.contains("IS-IS Level-") {
            levels.push(Vec::new());
        }
        let Some(level) = levels.last_mut() else { continue };
        let metric = |text: &str| {
            let metric = text.trim_end_matches(')').parse();
            metric.map_err(|_| InputError::at(line, format!("{text:?} is not a metric")))
        };
        match (&words[..], level.last_mut()) {
            ([id, .., bits], _) if words.len() >= 6 && bits.matches('/').count() == 2 => {
                level.extend(Lsp::new(id, bits));
            }
            (["Hostname:", name], Some(lsp)) => lsp.hostname = Some(name),
            (["Extended", "Reachability:", id, "(Metric:", cost], Some(lsp)) => {
                lsp.wide.push((id, metric(cost)?));
            }
            (["IS", "Reachability:", id, "(Metric:", cost], Some(lsp)) => {
                lsp.narrow.push((id, metric(cost)?));
            }
            (["MT", "Reachability:", id, "(Metric:", cost, isis::IPV6_TOPOLOGY], Some(lsp)) => {
                lsp.ipv6.push((id, metric(cost)?));
            }
            (["Extended" | "IS", "Reachability:", ..], _) => {
                return Err(InputError::at(
                    line,
                    "this neighbour lacks its LSP, its ID or its metric",
                ));
            }
            _ => {}
        }
    }
    isis::database(&levels, text)
}
