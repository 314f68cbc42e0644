//! `twinpath discover`.

use std::{
    io::{self, Write},
    time::Duration,
};

use serde_json::{Value, json};
use twinpath_model::{InputError, LinkId, Network};
use twinpath_proto::api::{DiscoverRequest, Link, StatusRequest};
use twinpath_schemes::{
    Graph,
    discovery::{Discovered, References, nominal_delay, simulate_sound_wires, timed_graph},
};

use super::remote;
use crate::{
    args::{Format, NetworkArgs},
    failure::Result,
    output,
};

#[derive(Debug, clap::Args)]
pub struct Args {
    /// Run a round on the switches, through the controller that runs this network
    #[arg(long)]
    live: bool,
    /// Print only the totals
    #[arg(long)]
    summary: bool,
    #[command(flatten)]
    remote: remote::Args,
    #[command(flatten)]
    network: NetworkArgs,
}

pub fn discover(args: Args) -> Result {
    let mut network = args.network.load()?;
    twinpath_schemes::discovery::check_size(&network)
        .and_then(|()| network.check_delays())
        .map_err(|error| error.in_file(&args.network.name))?;
    // Each edge switch is a step of the round, and one of the references.
    let steps = network.edge_switches().len() as u64;
    let bar = output::progress(2 * steps, "discovering");
    let (found, timed) = if args.live {
        live(&mut network, &args.remote)?
    } else {
        let timed = timed_graph(&network, |link| nominal_delay(&network, link));
        (simulate_sound_wires(&network, &timed, &|| bar.inc(1)), timed)
    };
    bar.set_position(steps);
    let references = References::of(&network, &timed, &|| bar.inc(1));
    drop(bar);

    let mut out = output::stdout();
    match args.remote.format {
        Format::Json => {
            output::json(&mut out, &document(&network, &timed, &found, references, args.summary))?
        }
        Format::Text => print(&mut out, &network, &timed, &found, references, args.summary)?,
    }
    Ok(out.flush()?)
}

/// The references are then worked out on the links that the controller has, as it measures them.
fn live(network: &mut Network, remote: &remote::Args) -> Result<(Discovered, Graph)> {
    // Before the round, which replaces the paths in use, and after it, since a reload may come between.
    check_links(
        network,
        &remote.call(async |mut client| client.status(StatusRequest {}).await)?.links,
    )?;
    let answer = remote.call(async |mut client| client.discover(DiscoverRequest {}).await)?;
    check_links(network, &answer.links)?;
    network.routing.disjoint = answer.disjoint.parse().unwrap_or_default();
    network
        .links
        .iter_mut()
        .zip(&answer.links)
        .for_each(|(link, seen)| link.drained = seen.state != "up");
    let mut found = Discovered {
        convergence: Duration::from_micros(answer.convergence_us),
        frames: answer.frames,
        ..Discovered::default()
    };
    for path in answer.paths {
        let end = |name: Option<&String>| network.find(name.map_or("", String::as_str), 0);
        let ends = [end(path.switches.first())?, end(path.switches.last())?];
        found.paths.entry(ends).or_default().push(path.links.into_iter().map(LinkId).collect());
    }
    Ok((
        found,
        timed_graph(network, |link| {
            Duration::from_micros(answer.links[link.index()].round_trip_us) / 2
        }),
    ))
}

fn check_links(network: &Network, running: &[Link]) -> Result {
    let names = network.links.iter().map(|link| link.switches().map(|end| network.name(end)));
    if names.eq(running.iter().map(|link| [link.a.as_str(), &link.b])) {
        return Ok(());
    }
    Err(InputError::new("the controller runs a network with other links")
        .help("give the file that it runs, or reload it")
        .into())
}

fn millis(time: Duration) -> f64 {
    time.as_micros() as f64 / 1e3
}

fn delay(timed: &Graph, links: &[LinkId]) -> f64 {
    millis(Duration::from_nanos(timed.cost_of(links)))
}

fn document(
    network: &Network,
    timed: &Graph,
    found: &Discovered,
    references: References,
    summary: bool,
) -> Value {
    let mut document = json!({
        "convergence_ms": millis(found.convergence),
        "frames": found.frames,
        "path_count": found.path_count(),
        "references": {
            "repeated_dijkstra": { "path_count": references.repeated_dijkstra },
            "imp": { "path_count": references.repeated_dijkstra, "convergence_ms": millis(references.imp_convergence), "frames": references.imp_frames },
            "optimum": { "path_count": references.optimum },
        },
        "links": twinpath_analysis::plan::links(network),
    });
    if !summary {
        let paths = found
            .paths
            .iter()
            .flat_map(|(ends, paths)| paths.iter().map(move |links| (ends, links)));
        let path = |(&[from, to], links): (&[_; 2], &Vec<_>)| json!({ "from": network.name(from), "to": network.name(to), "links": links, "delay_ms": delay(timed, links) });
        document["paths"] = paths.map(path).collect();
    }
    document
}

fn print(
    out: &mut impl Write,
    network: &Network,
    timed: &Graph,
    found: &Discovered,
    references: References,
    summary: bool,
) -> io::Result<()> {
    if !summary {
        let paths = found
            .paths
            .iter()
            .flat_map(|(&[from, _], paths)| paths.iter().map(move |links| (from, links)));
        let rows = paths.map(|(from, links)| {
            vec![network.path_name(from, links), format!("{:.2} ms", delay(timed, links))]
        });
        output::table(out, &["path", "delay"], &rows.collect::<Vec<_>>())?;
        writeln!(out)?;
    }
    let row = |method: &str, paths: usize, effort: Option<(Duration, u64)>| {
        let [time, frames] = effort.map_or(["-".into(), "-".into()], |(time, frames)| {
            [format!("{:.1} ms", millis(time)), frames.to_string()]
        });
        vec![method.into(), paths.to_string(), time, frames]
    };
    let rows = [
        row("one-shot discovery", found.path_count(), Some((found.convergence, found.frames))),
        row(
            "one exploration per path (IMP), calculated",
            references.repeated_dijkstra,
            Some((references.imp_convergence, references.imp_frames)),
        ),
        row("repeated Dijkstra", references.repeated_dijkstra, None),
        row("optimum (minimum-cost flow)", references.optimum, None),
    ];
    output::table(
        out,
        &[
            "method",
            &format!("{}-disjoint paths", twinpath_schemes::discovery::disjointness(network)),
            "convergence",
            "frames",
        ],
        &rows,
    )
}
