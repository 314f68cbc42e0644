//! `twinpath status`, `paths`, `trace` and `reload`, which talk to a running controller.

use std::{
    collections::{BTreeMap, BTreeSet},
    io::{self, Write},
    net::{Ipv4Addr, SocketAddr, SocketAddrV4},
    time::Duration,
};

use serde::Serialize;
use tonic::{Code, Response, Status, transport::Channel};
use twinpath_model::Protocol;
use twinpath_proto::api::{control_client::ControlClient, *};

use crate::{
    args::Format,
    failure::{Failure, Result},
    output,
    tls::ApiTls,
};

pub const DEFAULT_API: SocketAddr = SocketAddr::V4(SocketAddrV4::new(Ipv4Addr::LOCALHOST, 9550));
const TIMEOUT: Duration = Duration::from_secs(120);
const MAX_PAIRS_SHOWN: usize = 10;

#[derive(Debug, clap::Args)]
// clap names a group after its struct, and `discover` has an `Args` of its own.
#[group(skip)]
pub struct Args {
    /// The controller's API
    #[arg(long, value_name = "HOST:PORT", default_value_t = DEFAULT_API.to_string(), value_parser = crate::args::address)]
    api: String,
    #[arg(long, value_enum, default_value_t)]
    pub format: Format,
    #[command(flatten)]
    tls: ApiTls,
}

#[derive(Debug, clap::Args)]
pub struct PathsArgs {
    /// The first switch
    from: String,
    /// The last switch, or a prefix or an address that has several owners
    to: String,
    #[command(flatten)]
    remote: Args,
}

#[derive(Debug, clap::Args)]
pub struct TraceArgs {
    /// An address of either family, a host, a LAN, or a switch with a host
    src: String,
    /// The same
    dst: String,
    /// icmp, tcp, udp, sctp or a number
    #[arg(long, default_value = "udp")]
    protocol: Protocol,
    #[arg(long, value_name = "PORT", default_value_t = 0)]
    src_port: u16,
    #[arg(long, value_name = "PORT", default_value_t = 0)]
    dst_port: u16,
    #[arg(long, default_value_t = 0, value_parser = clap::value_parser!(u8).range(0..64))]
    dscp: u8,
    #[command(flatten)]
    remote: Args,
}

#[derive(Debug, clap::Args)]
pub struct ReloadArgs {
    /// Show what would change, and change nothing
    #[arg(long)]
    dry_run: bool,
    #[command(flatten)]
    remote: Args,
}

impl Args {
    pub fn call<T>(
        &self,
        call: impl AsyncFnOnce(ControlClient<Channel>) -> std::result::Result<Response<T>, Status>,
    ) -> Result<T> {
        let tls = self.tls.read()?;
        let unreachable = |error: &dyn std::error::Error| {
            let (api, cause) = (&self.api, twinpath_p4runtime::root_cause(error));
            Failure::Run(format!(
                "no controller answers at {api}: {cause}\n help: start `twinpath run`, or give its address with --api and, if it has TLS, a certificate"
            ))
        };
        let answer = tokio::runtime::Builder::new_current_thread().enable_all().build()?.block_on(
            async {
                let tls = match tls {
                    Some(tls) => Some(
                        tls.client().await.map_err(|error| Failure::Refused(error.to_string()))?,
                    ),
                    None => None,
                };
                let endpoint = twinpath_p4runtime::endpoint(&self.api, tls.as_ref())
                    .map_err(|error| unreachable(&error))?;
                let channel = endpoint
                    .timeout(TIMEOUT)
                    .connect()
                    .await
                    .map_err(|error| unreachable(&error))?;
                call(ControlClient::new(channel).max_decoding_message_size(64 << 20)).await.map_err(
                    |status| match status.code() {
                        Code::InvalidArgument => Failure::Refused(status.message().into()),
                        _ if std::error::Error::source(&status).is_some() => unreachable(&status),
                        _ => Failure::Run(status.message().into()),
                    },
                )
            },
        )?;
        Ok(answer.into_inner())
    }

    fn ask<T: Serialize>(
        &self,
        call: impl AsyncFnOnce(ControlClient<Channel>) -> std::result::Result<Response<T>, Status>,
        print: impl FnOnce(&mut Box<dyn Write>, &T) -> io::Result<()>,
    ) -> Result {
        let answer = self.call(call)?;
        let mut out: Box<dyn Write> = Box::new(output::stdout());
        match self.format {
            Format::Json => output::json(&mut out, &answer)?,
            Format::Text => print(&mut out, &answer)?,
        }
        Ok(out.flush()?)
    }
}

pub fn status(args: Args) -> Result {
    args.ask(async |mut client| client.status(StatusRequest {}).await, print_status)
}

pub fn paths(PathsArgs { from, to, remote }: PathsArgs) -> Result {
    remote.ask(
        async |mut client| client.paths(PathsRequest { from, to }).await,
        |out, answer| print_paths(out, &answer.paths),
    )
}

pub fn trace(
    TraceArgs { src, dst, protocol, src_port, dst_port, dscp, remote }: TraceArgs,
) -> Result {
    let request = TraceRequest {
        src,
        dst,
        protocol: protocol.0.into(),
        src_port: src_port.into(),
        dst_port: dst_port.into(),
        dscp: dscp.into(),
    };
    remote.ask(
        async |mut client| client.trace(request).await,
        |out, answer| {
            writeln!(out, "use: {}", answer.r#use)?;
            print_paths(out, &answer.paths)
        },
    )
}

pub fn reload(ReloadArgs { dry_run, remote }: ReloadArgs) -> Result {
    remote.ask(
        async |mut client| client.reload(ReloadRequest { dry_run }).await,
        |out, answer| {
            answer.changes.iter().try_for_each(|change| writeln!(out, "{change}"))?;
            answer.warnings.iter().try_for_each(|warning| writeln!(out, "warning: {warning}"))?;
            let verdict = match (answer.changes.is_empty(), answer.applied, answer.ready) {
                (true, ..) => "nothing has changed",
                (_, false, _) => "not applied: this was a dry run",
                (_, true, true) => "applied",
                (_, true, false) if answer.converged => {
                    "applied, but not every switch is online: see `twinpath status`"
                }
                (_, true, false) => {
                    "applied, but the network is not ready yet: see `twinpath status`"
                }
            };
            writeln!(out, "{verdict}")
        },
    )
}

fn print_paths(out: &mut impl Write, paths: &[Path]) -> io::Result<()> {
    let row = |path: &Path| {
        let by = if path.supplier == "tags" {
            format!("tag {}", path.tag)
        } else {
            path.supplier.clone()
        };
        vec![path.name.clone(), by, path.switches.join(" > "), path.fate.clone()]
    };
    output::table(
        out,
        &["path", "by", "switches", "fate"],
        &paths.iter().map(row).collect::<Vec<_>>(),
    )
}

/// The pairs with a path that is behind come first.
fn print_copies(out: &mut impl Write, copies: &[PairCopies]) -> io::Result<()> {
    let mut pairs: Vec<_> = copies.iter().collect();
    pairs.sort_by_key(|pair| !pair.paths.iter().any(|path| path.behind));
    let rows = pairs.iter().take(MAX_PAIRS_SHOWN).flat_map(|pair| {
        let is_alone = pair.paths.iter().filter(|path| path.in_use).count() == 1;
        pair.paths.iter().map(move |path| {
            let state = match (path.in_use, path.behind, is_alone) {
                (false, ..) => "not in use",
                (_, true, _) => "behind",
                (_, _, true) => "the only path",
                _ => "in use",
            };
            let [sent, received, lost] =
                [pair.sent, path.received, path.lost].map(|count| count.to_string());
            vec![
                format!("{} to {}", pair.from, pair.to),
                sent,
                path.name.clone(),
                received,
                lost,
                state.into(),
            ]
        })
    });
    if !pairs.is_empty() {
        writeln!(out)?;
        output::table(
            out,
            &["duplicated", "sent", "path", "received", "lost", "state"],
            &rows.collect::<Vec<_>>(),
        )?;
    }
    if pairs.len() > MAX_PAIRS_SHOWN {
        writeln!(out, "and {} more pairs, which --format json has", pairs.len() - MAX_PAIRS_SHOWN)?;
    }
    Ok(())
}

fn print_status(out: &mut impl Write, status: &StatusResponse) -> io::Result<()> {
    if !status.leader {
        return writeln!(out, "standby");
    }
    let readiness = if status.ready { "ready" } else { "not ready" };
    writeln!(
        out,
        "leader, {readiness}; {} plans, {} updates written\n",
        status.plans, status.updates_written
    )?;
    let counts = |counts: &BTreeMap<String, u64>| {
        counts
            .iter()
            .map(|(reason, count)| format!("{count} {reason}"))
            .collect::<Vec<_>>()
            .join(", ")
    };
    let switch = |s: &Switch| {
        vec![
            s.name.clone(),
            s.address.clone(),
            if s.drained { format!("{}, drained", s.state) } else { s.state.clone() },
            s.agent.clone(),
            s.entries.to_string(),
            counts(&s.drops),
            counts(&s.detours),
        ]
    };
    output::table(
        out,
        &["switch", "address", "state", "agent", "entries", "drops", "detours"],
        &status.switches.iter().map(switch).collect::<Vec<_>>(),
    )?;
    status
        .switches
        .iter()
        .filter(|switch| !switch.problem.is_empty())
        .try_for_each(|switch| writeln!(out, "{}", switch.problem))?;
    writeln!(out)?;
    // Nothing is known of a port whose switch is offline.
    let limit = |micros: u64| if micros == 0 { "?".into() } else { (micros / 1000).to_string() };
    let ends = |l: &Link| BTreeSet::from([l.a.clone(), l.b.clone()]);
    let mut parallel = BTreeMap::<_, usize>::new();
    status.links.iter().for_each(|l| *parallel.entry(ends(l)).or_default() += 1);
    let link = |(index, l): (usize, &Link)| {
        vec![
            match parallel[&ends(l)] {
                1 => format!("{} - {}", l.a, l.b),
                _ => {
                    format!("{} - {} (link {index}, ports {} and {})", l.a, l.b, l.a_port, l.b_port)
                }
            },
            [(l.lossy, ", lossy"), (l.loses_copies, ", loses copies"), (l.shrunk, ", shrunk")]
                .iter()
                .filter(|(holds, _)| *holds)
                .fold(l.state.clone(), |text, (_, more)| text + more),
            l.failures.to_string(),
            l.suspicions.to_string(),
            format!("{:.2} ms", l.round_trip_us as f64 / 1e3),
            format!("{} and {} ms", limit(l.a_limit_us), limit(l.b_limit_us)),
            format!("{:.1}%", 100.0 * l.loss),
            if l.mtu == 0 { "?".into() } else { l.mtu.to_string() },
        ]
    };
    output::table(
        out,
        &["link", "state", "failures", "suspicions", "round trip", "limits", "loss", "mtu"],
        &status.links.iter().enumerate().map(link).collect::<Vec<_>>(),
    )?;
    print_copies(out, &status.copies)?;
    if !status.neighbours.is_empty() {
        let row = |it: &Neighbour| vec![it.lan.clone(), it.address.clone(), it.mac.clone()];
        writeln!(out)?;
        output::table(
            out,
            &["LAN", "neighbour", "MAC"],
            &status.neighbours.iter().map(row).collect::<Vec<_>>(),
        )?;
    }
    let is_whole = status.switches.iter().all(|switch| switch.state == "online");
    let scope = if is_whole { "" } else { ", but not every switch is online" };
    writeln!(out, "\n{} unprotected pairs{scope}", status.unprotected_pairs)?;
    for UnprotectedPair { from, to, link, unknown } in
        status.unprotected.iter().take(MAX_PAIRS_SHOWN)
    {
        let why = match (unknown, link.is_empty()) {
            (true, _) => "cannot tell while a switch is out of reach".into(),
            (false, true) => "no route".into(),
            (false, false) => format!("no repair for {link}"),
        };
        writeln!(out, "  {from} to {to}: {why}")?;
    }
    if status.unprotected_pairs > MAX_PAIRS_SHOWN as u64 {
        writeln!(out, "  and {} more", status.unprotected_pairs - MAX_PAIRS_SHOWN as u64)?;
    }
    status.risk_report.iter().try_for_each(|sentence| writeln!(out, "{sentence}"))?;
    if let Some(Window { from, to, rate, .. }) = status.windows.first() {
        writeln!(
            out,
            "The narrowest duplicate window, from {from} to {to}, covers {rate} packets a second."
        )?;
    }
    status.warnings.iter().try_for_each(|warning| writeln!(out, "warning: {warning}"))
}
