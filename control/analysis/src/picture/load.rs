//! A map whose links are coloured by their use.

use twinpath_formats::write::escape_markup;
use twinpath_model::Network;

use super::{FAILURE, LINE_HEIGHT, Map, document, line, switches, text};
use crate::load::Report;

/// The highest use of each class, its colour and its width. The width tells them apart without colour too.
const CLASSES: [(f64, &str, f64, &str); 4] = [
    (0.5, "#9ecae1", 2.0, "up to 50%"),
    (0.8, "#0072b2", 3.5, "up to 80%"),
    (1.0, "#e69f00", 5.5, "up to 100%"),
    (f64::INFINITY, FAILURE, 8.0, "over 100%"),
];

pub fn load(network: &Network, report: &Report) -> String {
    let (map, mut body) = (Map::new(network), Vec::new());
    let busiest = report.links.iter().map(|row| row.needed).fold(f64::MIN_POSITIVE, f64::max);
    let has_capacities = report.links.iter().any(|row| row.capacity.is_some());
    for both in report.links.chunks(2) {
        let (link, needed) = (both[0].link, both[0].needed.max(both[1].needed));
        let share =
            both[0].capacity.or((!has_capacities).then_some(busiest)).map(|whole| needed / whole);
        let class = CLASSES.iter().find(|class| share.is_some_and(|share| share <= class.0));
        let (colour, width) = class.map_or(("#b6c0cc", 1.0), |class| (class.1, class.2));
        let title = escape_markup(&format!(
            "{}: at most {}",
            network.link_name(link),
            Report::figure(needed)
        ))
        .to_string();
        body.push(format!(
            "<g><title>{title}</title>{}</g>",
            line(&map.curve(link), colour, width, "")
        ));
    }
    body.extend(switches(network, &map, &[]));
    let whole = if has_capacities { "its bandwidth" } else { "the busiest link's" };
    body.push(text(
        [20.0, map.height],
        "start",
        &format!("Each link's highest load under one failure, as a share of {whole}"),
    ));
    let classes = &CLASSES[..CLASSES.len() - usize::from(!has_capacities)];
    for (index, &(_, colour, width, title)) in classes.iter().enumerate() {
        let y = map.height + (index + 1) as f64 * LINE_HEIGHT;
        body.extend([
            line(&format!("M20 {y}h24"), colour, width, ""),
            text([54.0, y + 4.0], "start", title),
        ]);
    }
    document(map.width.max(500.0), map.height + (classes.len() + 1) as f64 * LINE_HEIGHT, &body)
}
