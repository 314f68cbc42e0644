//! SVG pictures: a network with paths on it, and delivery over time.

mod gaps;
mod load;
mod map;

use std::time::Duration;

use serde_json::{Value, json};
use twinpath_formats::write::escape_markup;
use twinpath_model::{LinkId, Network, SwitchId};

use self::map::Map;
pub use self::{gaps::gaps, load::load};

/// What the web pages share: the script that draws [`describe_map`]'s result, and their styles.
pub const MAP_SCRIPT: &str = concat!(include_str!("page.js"), include_str!("map.js"));
pub const PAGE_STYLE: &str = include_str!("page.css");

const INK: &str = "#1d2733";
const FAILURE: &str = "#d1242f";
/// Colour and width. These stay apart for colour-blind readers.
const PATH_STYLES: [(&str, f64); 3] = [("#0072b2", 8.0), ("#e69f00", 8.0), (INK, 2.5)];
/// Beyond this many switches, only the paths' ends are named.
const MAX_LABELS: usize = 70;
const MAX_EVENT_LABELS: usize = 6;
const LINE_HEIGHT: f64 = 20.0;

/// A path to highlight.
pub struct Highlight {
    pub title: String,
    pub links: Vec<LinkId>,
}

/// Where the switches and links go, for a web page.
pub fn describe_map(network: &Network) -> Value {
    let map = Map::new(network);
    let switch = |id| json!({ "name": network.name(id), "at": map.place(id) });
    let link = |id| {
        let (ends, cost) = (network.link(id).switches(), network.link(id).cost);
        json!({ "name": network.link_name(id), "ends": ends, "cost": cost, "curve": map.curve(id) })
    };
    json!({
        "switches": network.switch_ids().map(switch).collect::<Vec<_>>(),
        "links": network.link_ids().map(link).collect::<Vec<_>>(),
    })
}

fn document(width: f64, height: f64, body: &[String]) -> String {
    format!(
        "<svg xmlns=\"http://www.w3.org/2000/svg\" viewBox=\"0 0 {width} {height}\" font-family=\"sans-serif\" font-size=\"13\" stroke-linecap=\"round\">\n\
         <rect width=\"100%\" height=\"100%\" fill=\"white\"/>\n{}\n</svg>\n",
        body.join("\n")
    )
}

fn line(path: &str, colour: &str, width: f64, more: &str) -> String {
    format!(r#"<path d="{path}" fill="none" stroke="{colour}" stroke-width="{width}"{more}/>"#)
}

fn text([x, y]: [f64; 2], anchor: &str, content: &str) -> String {
    let content = escape_markup(content);
    format!(
        r#"<text x="{x:.1}" y="{y:.1}" text-anchor="{anchor}" fill="{INK}" stroke="white" stroke-width="3" paint-order="stroke">{content}</text>"#
    )
}

/// `paths` are a, b and the ordinary one, where they are to be shown.
pub fn network(
    network: &Network,
    ends: &[SwitchId],
    paths: &[Option<Highlight>; 3],
    failed: &[LinkId],
) -> String {
    const DOTTED: &str = r#" stroke-dasharray="2 6""#;
    const DASHED: &str = r#" stroke-dasharray="8 6""#;
    let map = Map::new(network);
    let mut body: Vec<_> = network
        .link_ids()
        .map(|link| match failed.contains(&link) {
            true => line(&map.curve(link), FAILURE, 3.0, DOTTED),
            false if network.link(link).drained => line(&map.curve(link), "#b6c0cc", 1.5, DASHED),
            false => line(&map.curve(link), "#b6c0cc", 1.5, ""),
        })
        .collect();
    let mut height = map.height;
    let mut legend = |body: &mut Vec<String>, title: &str, colour, width, more| {
        body.extend([
            line(&format!("M20 {height}h24"), colour, width, more),
            text([54.0, height + 4.0], "start", title),
        ]);
        height += LINE_HEIGHT;
    };
    for (path, (colour, width)) in paths.iter().zip(PATH_STYLES) {
        let Some(Highlight { title, links }) = path else { continue };
        let opacity = if colour == INK { "" } else { r#" opacity="0.6""# };
        body.push(line(
            &links.iter().map(|&link| map.curve(link)).collect::<String>(),
            colour,
            width,
            opacity,
        ));
        legend(&mut body, title, colour, width, opacity);
    }
    failed.iter().for_each(|&link| {
        legend(&mut body, &format!("failed: {}", network.link_name(link)), FAILURE, 3.0, DOTTED)
    });
    if network.links.iter().any(|link| link.drained) {
        legend(&mut body, "drained", "#b6c0cc", 1.5, DASHED);
    }
    body.extend(switches(network, &map, ends));
    document(map.width, height, &body)
}

fn switches(network: &Network, map: &Map, ends: &[SwitchId]) -> Vec<String> {
    let mut body = Vec::new();
    for switch in network.switch_ids() {
        let ([x, y], is_end) = (map.place(switch), ends.contains(&switch));
        let is_drained = network.switch(switch).drained;
        let name =
            &format!("{}{}", network.name(switch), if is_drained { " (drained)" } else { "" });
        let is_named = is_end || is_drained || network.switches.len() <= MAX_LABELS;
        let (radius, fill) = (if is_named { 6 } else { 3 }, if is_end { INK } else { "white" });
        body.push(format!(r#"<circle cx="{x}" cy="{y}" r="{radius}" fill="{fill}" stroke="{INK}" stroke-width="1.5"><title>{}</title></circle>"#, escape_markup(name)));
        body.extend(is_named.then(|| text([x, y - 11.0], "middle", name)));
    }
    body
}

/// Each flow has its packets sent and received in equal parts of `duration`.
pub fn delivery(
    flows: &[(&str, &[[u64; 2]])],
    duration: Duration,
    events: &[(Duration, String)],
) -> String {
    const LEFT: f64 = 60.0;
    const WIDTH: f64 = 800.0;
    const PANEL: f64 = 70.0;
    let x = |share: f64| LEFT + WIDTH * share;
    let labelled = if events.len() <= MAX_EVENT_LABELS { events.len() } else { 0 };
    let top = 10.0 + LINE_HEIGHT * labelled as f64;
    let bottom = top + flows.len() as f64 * (PANEL + 2.0 * LINE_HEIGHT);
    let mut body = Vec::new();
    for (index, (at, what)) in events.iter().enumerate() {
        let (share, y) =
            (at.div_duration_f64(duration), LINE_HEIGHT * (index.min(labelled) + 1) as f64);
        body.push(line(
            &format!("M{:.1} {}V{bottom}", x(share), y + 4.0),
            FAILURE,
            1.0,
            r#" stroke-dasharray="2 4""#,
        ));
        body.extend(
            (labelled > 0)
                .then(|| text([x(share), y], if share > 0.6 { "end" } else { "start" }, what)),
        );
    }
    for (index, (name, bins)) in flows.iter().enumerate() {
        let floor = top + (index + 1) as f64 * (PANEL + 2.0 * LINE_HEIGHT);
        let [sent, received] = [0, 1].map(|part| bins.iter().map(|bin| bin[part]).sum::<u64>());
        let steps = bins.iter().enumerate().filter(|(_, [sent, _])| *sent > 0).map(
            |(bin, &[sent, received])| {
                format!(
                    "H{:.1}V{:.1}",
                    x(bin as f64 / bins.len() as f64),
                    floor - PANEL * received as f64 / sent as f64
                )
            },
        );
        body.extend([
            line(&format!("M{LEFT} {floor}h{WIDTH}"), "#b6c0cc", 1.0, ""),
            line(
                &format!("M{LEFT} {}{}H{}", floor - PANEL, steps.collect::<String>(), x(1.0)),
                PATH_STYLES[0].0,
                2.0,
                "",
            ),
            text(
                [LEFT, floor - PANEL - 8.0],
                "start",
                &format!("{name}: {} of {sent} lost", sent - received),
            ),
            text([LEFT - 8.0, floor - PANEL + 4.0], "end", "100%"),
            text([LEFT - 8.0, floor + 4.0], "end", "0%"),
        ]);
    }
    body.extend((0..=4).map(|tick| {
        text(
            [x(f64::from(tick) / 4.0), bottom + LINE_HEIGHT],
            "middle",
            &format!("{} s", (duration * tick / 4).as_millis() as f64 / 1e3),
        )
    }));
    document(x(1.0) + 40.0, bottom + 2.0 * LINE_HEIGHT, &body)
}
