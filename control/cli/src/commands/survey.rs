//! `twinpath survey`.

use std::{collections::BTreeSet, path::Path, time::Duration};

use tracing::warn;
use twinpath_controller::survey;
use twinpath_formats::ReadOptions;
use twinpath_model::{End, InputError, Link, Network, Port, ip::MIN_MTU, units::Time};

use super::convert::Destination;
use crate::{
    failure::{Failure, Result},
    tls::SwitchTls,
};

/// A delay differs from the file's if it is off by more than this, and by more than a quarter.
const DELAY_TOLERANCE: Duration = Duration::from_millis(1);
/// The pipeline has ports up to this one.
const LAST_PORT: u16 = 510;

#[derive(Debug, clap::Args)]
pub struct Args {
    /// A network file, which needs only `switches`
    file: String,
    /// The ports to try on every switch, besides those in the file
    #[arg(long, value_name = "LIST", default_value = "1-16", value_parser = parse_ports)]
    ports: BTreeSet<Port>,
    #[command(flatten)]
    destination: Destination,
    #[command(flatten)]
    tls: SwitchTls,
}

fn parse_ports(text: &str) -> std::result::Result<BTreeSet<Port>, String> {
    let range = |part: &str| {
        let (first, last) = part.split_once('-').unwrap_or((part, part));
        let range = first.trim().parse::<u16>().ok()?..=last.trim().parse().ok()?;
        (!range.is_empty() && *range.end() <= LAST_PORT).then_some(range)
    };
    let ranges: Option<Vec<_>> = text.split(',').map(range).collect();
    let advice = || format!("write ports from 0 to {LAST_PORT}, or ranges of them, as in 1-16,24");
    Ok(ranges.ok_or_else(advice)?.into_iter().flatten().map(Port).collect())
}

fn port_name(network: &Network, end: End) -> String {
    format!("{} port {}", network.name(end.switch), end.port)
}

/// A link that was found, with what the file says of it, and how the two differ.
fn compare(found: Link, given: &Link) -> (Link, Vec<String>) {
    let (mut link, mut differences) = (given.clone(), Vec::new());
    link.ends = found.ends;
    if let Some((given, found)) = given.mtu.zip(found.mtu).filter(|(given, found)| found < given) {
        differences.push(format!("carries {found} bytes, and the file says {given}"));
    }
    link.mtu = given.mtu.into_iter().chain(found.mtu).min();
    let delay = found.delay.unwrap_or_default();
    match given.delay {
        Some(given) if given.abs_diff(delay) <= DELAY_TOLERANCE.max(given / 4) => {}
        Some(given) => {
            differences.push(format!(
                "has a delay of {}, and the file says {}",
                Time(delay),
                Time(given)
            ));
            link.delay = found.delay;
        }
        None => link.delay = found.delay,
    }
    (link, differences)
}

/// Gives the network the links that were found, and returns how they differ from its own. Those stay in
/// their order and keep their other keys, also if they have moved to other ports or were not found.
fn recable(network: &mut Network, mut found: Vec<Link>) -> Vec<String> {
    let (given, mut differences) = (std::mem::take(&mut network.links), Vec::new());
    let name =
        |network: &Network, link: &Link| link.ends.map(|end| port_name(network, end)).join(" - ");
    let wired: BTreeSet<_> = found.iter().flat_map(|link| link.ends).collect();
    found.retain(|link| {
        let host = network.hosts.iter().find(|host| link.ends.contains(&host.at));
        differences.extend(host.map(|host| {
            format!(
                "{} was found, and is left out: the file has {} there",
                name(network, link),
                host.title()
            )
        }));
        host.is_none()
    });
    let mut take = |link: &Link, is_same: fn(End, End) -> bool| {
        let has = |other: &Link, end| other.ends.into_iter().find(|&own| is_same(own, end));
        let place = found
            .iter()
            .position(|other| link.ends.iter().all(|&end| has(other, end).is_some()))?;
        let mut other = found.remove(place);
        other.ends = [has(&other, link.ends[0])?, has(&other, link.ends[1])?];
        Some(other)
    };
    let in_place: Vec<_> = given.iter().map(|link| take(link, |a, b| a == b)).collect();
    for (link, in_place) in given.iter().zip(in_place) {
        let title = name(network, link);
        match in_place.or_else(|| take(link, |a, b| a.switch == b.switch)) {
            Some(found) => {
                if found.ends != link.ends {
                    differences.push(format!("{title} was found as {}", name(network, &found)));
                }
                let (link, changes) = compare(found, link);
                differences.extend(changes.iter().map(|change| format!("{title} {change}")));
                network.links.push(link);
            }
            None if link.ends.iter().any(|end| wired.contains(end)) => {
                differences.push(format!(
                    "{title} was not found, and is left out: another link has its port"
                ));
            }
            None => {
                differences.push(format!("{title} is in the file, and was not found"));
                network.links.push(link.clone());
            }
        }
    }
    for link in found {
        if !given.is_empty() {
            differences.push(format!("{} was found, and is not in the file", name(network, &link)));
        }
        network.links.push(link);
    }
    for place in 0..network.links.len() {
        if let Some(mtu) = network.links[place].mtu.take_if(|&mut mtu| mtu < MIN_MTU) {
            warn!(
                "{} carries {mtu} bytes, and a link needs {MIN_MTU}",
                name(network, &network.links[place])
            );
        }
    }
    differences
}

pub fn survey(args: Args) -> Result {
    let mut options = ReadOptions::default();
    options.may_lack_links = true;
    let mut network = twinpath_formats::load_beside(Path::new(""), &args.file, 0, &options)?;
    let in_file = |error: InputError| error.in_file(&args.file);
    let (codecs, tls) =
        (twinpath_pipeline::target::codecs(&network).map_err(in_file)?, args.tls.read()?);
    let report = args.destination.open()?;
    let surveying = survey::run(&network, &codecs, &args.ports, tls.as_ref(), super::interrupted());
    let (links, others) =
        tokio::runtime::Runtime::new()?.block_on(surveying).map_err(Failure::Run)?.result();
    for ends in others {
        let [from, to] = ends.map(|end| port_name(&network, end));
        warn!(
            "probes from {from} reach {to}, but a link joins just two switches and works both ways"
        );
    }
    if links.is_empty() && network.switches.len() > 1 {
        return Err(Failure::Run("no link was found\n help: try other ports with --ports".into()));
    }
    let differences = recable(&mut network, links);
    args.destination.finish(report, &network)?;
    match differences.is_empty() {
        true => Ok(()),
        false => Err(Failure::Run(format!(
            "the cabling differs from {}:\n  {}",
            args.file,
            differences.join("\n  ")
        ))),
    }
}
