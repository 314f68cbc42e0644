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

/// Gives the network the links that were found, in the file's order. Returns how they differ from its own.
fn recable(network: &mut Network, mut found: Vec<Link>) -> Vec<String> {
    let (given, mut differences) = (std::mem::take(&mut network.links), Vec::new());
    let name =
        |network: &Network, link: &Link| link.ends.map(|end| port_name(network, end)).join(" - ");
    for link in &given {
        let name = name(network, link);
        match found.iter().position(|other| link.ends.iter().all(|end| other.ends.contains(end))) {
            Some(place) => {
                let (link, changes) = compare(found.remove(place), link);
                differences.extend(changes.iter().map(|change| format!("{name} {change}")));
                network.links.push(link);
            }
            None => differences.push(format!("{name} is in the file, and was not found")),
        }
    }
    for link in found {
        let is_taken = |host: &&twinpath_model::Host| link.ends.contains(&host.at);
        if let Some(host) = network.hosts.iter().find(is_taken) {
            differences.push(format!(
                "{} was found, and is left out: the file has {} there",
                name(network, &link),
                host.title()
            ));
            continue;
        } else if !given.is_empty() {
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
    let surveying = survey::run(&network, &codecs, &args.ports, tls.as_ref(), super::interrupted());
    let (links, others) =
        tokio::runtime::Runtime::new()?.block_on(surveying).map_err(Failure::Run)?.result();
    for ends in others {
        let [from, to] = ends.map(|end| port_name(&network, end));
        warn!(
            "probes from {from} reach {to}, but a link joins just two switches and works both ways"
        );
    }
    if links.is_empty() {
        warn!("no link was found; other ports can be tried with --ports");
    }
    let differences = recable(&mut network, links);
    args.destination.write(&network)?;
    match differences.is_empty() {
        true => Ok(()),
        false => Err(Failure::Run(format!(
            "the cabling differs from {}:\n  {}",
            args.file,
            differences.join("\n  ")
        ))),
    }
}
