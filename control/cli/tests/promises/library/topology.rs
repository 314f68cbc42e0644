//! The exports of `twinpath-topology`.

use std::{
    error::Error,
    fmt::{Debug, Display},
    hash::Hash,
    net::{Ipv4Addr, Ipv6Addr},
    ops::RangeInclusive,
    path::{Path, PathBuf},
    str::FromStr,
    time::Duration,
};

use indexmap::IndexMap;
use ipnet::{IpNet, Ipv4Net, Ipv6Net};
use serde::{Serialize, de::DeserializeOwned};
use serde_json::Value;
use strum::{VariantArray, VariantNames};
use twinpath_topology::{
    generate::{Draws, Shape},
    units::Time,
    yaml::At,
    *,
};

type Checked<T = ()> = Result<T, InputError>;

signatures! {
    load => fn(&str) -> Checked<Network>;
    load_beside => fn(&Path, &str, u64) -> Checked<Network>;
    load_with_targets => fn(&Path, &str, u64) -> Checked<(Network, Targets)>;
    parse => fn(&str) -> Checked<Network>;
    changes => fn((&Network, &Targets), (&Network, &Targets)) -> Vec<String>;

    InputError::new => fn(String) -> InputError;
    InputError::at => fn(u64, &'static str) -> InputError;
    InputError::help => fn(InputError, String) -> InputError;
    InputError::in_file => fn(InputError, &str) -> InputError;
    InputError::unknown => fn(u64, &str, &str, Vec<&'static str>) -> InputError;

    SwitchId => fn(u32) -> SwitchId;
    SwitchId::new => fn(usize) -> SwitchId;
    SwitchId::index => fn(SwitchId) -> usize;
    LinkId => fn(u32) -> LinkId;
    LinkId::new => fn(usize) -> LinkId;
    LinkId::index => fn(LinkId) -> usize;
    Port => fn(u16) -> Port;
    Link::from => fn(&Link, SwitchId) -> [End; 2];
    Link::switches => fn(&Link) -> [SwitchId; 2];

    Network::edge_switches => fn(&Network) -> Vec<SwitchId>;
    Network::cabled_ports => fn(&Network) -> Vec<Vec<Port>>;
    Network::name => fn(&Network, SwitchId) -> &str;
    Network::link => fn(&Network, LinkId) -> &Link;
    Network::find => fn(&Network, &str, u64) -> Checked<SwitchId>;
    Network::owner_of => fn(&Network, Ipv4Addr) -> Option<&Host>;
    Network::link_name => fn(&Network, LinkId) -> String;
    Network::switches_along => fn(&Network, SwitchId, &[LinkId]) -> Vec<SwitchId>;
    Network::path_name => fn(&Network, SwitchId, &[LinkId]) -> String;
    Network::km => fn(&Network, LinkId) -> Option<f64>;
    Network::host_on => fn(&mut Network, SwitchId) -> Checked<usize>;
    Network::configure => fn(&mut Network, &RoutingSpec) -> Checked;
    Network::check_policies => fn(&Network) -> Checked;
    Network::set_costs => fn(&mut Network, CostModel) -> Checked;
    Network::keep_core => fn(&mut Network) -> Checked;
    Network::changes_to => fn(&Network, &Network) -> Vec<String>;

    Scheme::has_pairs => fn(Scheme) -> bool;
    Policy::check => fn(&Policy, Scheme, u64) -> Checked;
    Prefix => fn(Ipv4Net) -> Prefix;
    Protocol => fn(u8) -> Protocol;
    Protocol::UDP => Protocol;
    Protocol::has_ports => fn(Protocol) -> bool;

    [TargetKind::Bmv2, TargetKind::Stratum, TargetKind::TofinoPi] => [TargetKind; 3];
    Profile::is_tofino => fn(&Profile) -> bool;
    Profile::pushes => fn(&Profile) -> bool;
    Profile::translates_ports => fn(&Profile) -> bool;
    Profile::ages_by_counters => fn(&Profile) -> bool;
    |it| (it.kind, it.p4info, it.pipeline) => fn(Profile) -> (TargetKind, Option<PathBuf>, Option<PathBuf>);
    Targets::of => for<'a> fn(&'a Targets, &Switch) -> Target<'a>;
    |it| (it.name, it.profile) => fn(Target<'_>) -> (Option<&str>, &Profile);
    Target::port_id => fn(&Target<'static>, Port) -> u32;
    Target::at_switch => fn(&Target<'static>, InputError) -> InputError;
    Target::at_profile => fn(&Target<'static>, InputError) -> InputError;

    Cost::ONE => Cost;
    Cost::new => fn(f64) -> Result<Cost, String>;
    Cost::of_distance => fn(f64) -> Cost;
    Cost::from_millionths => fn(u64) -> Cost;
    Cost::millionths => fn(Cost) -> u64;
    Cost::value => fn(Cost) -> f64;
    units::Mac => fn([u8; 6]) -> Mac;
    u64::from => fn(Mac) -> u64;
    units::Cost::ONE => Cost;
    Time => fn(Duration) -> Time;
    units::parse_duration => fn(&str) -> Result<Duration, String>;

    generate::generate => fn(Shape, Draws) -> Checked<Network>;
    generate::from_links => fn(usize, Vec<(usize, usize, f64)>) -> Checked<Network>;
    generate::awkward => fn(u64, usize) -> Network;

    text::MAX_BYTES => u64;
    text::MAX_DEPTH => usize;
    text::read => fn(&Path) -> Checked<String>;
    text::decode => fn(&[u8]) -> Checked<String>;
    text::printable => fn(&str) -> String;

    write::dot => fn(&Network) -> String;
    write::graphml => fn(&Network) -> String;
    write::escape_markup => fn(&str) -> String;
    write::json => fn(&Network) -> Value;
    write::json_with_targets => fn(&Network, &Targets) -> Value;
    write::yaml => fn(&Network) -> String;
    write::yaml_with_targets => fn(&Network, &Targets) -> String;

    load_with_options => fn(&Path, &str, u64, &ReadOptions) -> Checked<(Network, Targets)>;
    |it| (it.cost_from, it.cost) => fn(ReadOptions) -> (Option<String>, CostModel);
    Network::check_delays => fn(&Network) -> Checked;
    Network::configure_with_targets => fn(&mut Network, &mut Targets, &RoutingOverrides) -> Checked;
    [Diversity::Link, Diversity::Node, Diversity::Risk] => [Diversity; 3];
    |it| it.disjoint => fn(RoutingKeys<Diversity>) -> Option<Diversity>;
    [Protocol::ICMP, Protocol::ICMPV6] => [Protocol; 2];
    Bandwidth::bits_per_second => fn(Bandwidth) -> u64;
    Target::agent_port => fn(&Target<'static>) -> Option<Port>;
    Targets::set_agent_port => fn(&mut Targets, &Switch, Port);
    Targets::avoids_risks => fn(&Targets) -> bool;
    Targets::diversity => fn(&Targets, &Network) -> Diversity;
    Targets::mtu => fn(&Targets, &Network, LinkId) -> Option<u16>;
    Targets::bandwidth => fn(&Targets, &Network, LinkId) -> Option<Bandwidth>;
    Targets::ip6 => fn(&Targets, &Host) -> Option<Ipv6Net>;
    Targets::policy_addresses => fn(&Targets, &Network, usize) -> [Option<IpNet>; 2];
    Targets::assign_ip6 => fn(&mut Targets, &Network);
    [ip::MAX_OPTION_BYTES, ip::WRAPPER_BYTES, ip::IPV6_MIN_MTU, ip::MIN_MTU] => [u16; 4];
    ip::is_routable => fn(Ipv6Addr) -> bool;
    text::set_code_page => fn(text::CodePage);
    version::check => fn(&str, &[&str]) -> Checked;

    yaml::parse => fn(&str) -> Checked<Value>;
    yaml::unique_keys => fn(Value) -> serde_json::Result<Option<IndexMap<String, u8>>>;
    At::from => fn(u8) -> At<u8>;
    At::error => fn(&At<u8>, String) -> InputError;
    At::within => fn(&At<u8>, &str, RangeInclusive<u8>) -> Checked<u8>;
}

fn iterators(network: &Network, host: &Host, target: Target<'_>, switch: SwitchId) {
    fn ids<T>(_: impl ExactSizeIterator<Item = T> + Clone + 'static) {}
    ids::<SwitchId>(network.switch_ids());
    ids::<LinkId>(network.link_ids());
    let _: Option<LinkId> = network.links_between(switch, switch).next();
    let _: Option<Ipv4Net> = host.routes().next();
    let _: Option<(Port, u32)> = target.renumbered().next();
}

fn addresses(targets: &Targets, host: &Host) -> Vec<IpNet> {
    fn owned(nets: impl Iterator<Item = IpNet> + 'static) -> impl Iterator<Item = IpNet> {
        nets
    }
    owned(targets.addresses(host))
        .chain(targets.prefixes(host))
        .chain(targets.routes(host))
        .collect()
}

literals! {
    InputError { file: Option<String>, line: Option<u64>, message: String, help: Option<String> }
    Network {
        switches: Vec<Switch>, links: Vec<Link>, hosts: Vec<Host>, routing: Routing,
        policies: Vec<Policy>,
    }
    Switch {
        name: String, address: String, device_id: u64, cpu_port: Port, ip: Ipv4Addr, is_edge: bool,
        position: Option<(f64, f64)>,
    }
    End { switch: SwitchId, port: Port }
    Link {
        ends: [End; 2], cost: Cost, delay: Option<Duration>, km: Option<f64>, risks: Vec<String>,
        drained: bool,
    }
    Host { name: String, at: End, ip: Ipv4Net, mac: Mac, learns_mac: bool, prefixes: Vec<Ipv4Net> }
    Routing {
        scheme: Scheme, disjoint: Disjoint, tag_field: TagField, probe_interval: Duration,
        probe_misses: u16, reconverge_delay: Duration, max_next_hops: Option<usize>,
        root: Option<SwitchId>, root_choice: RootChoice, path_lifetime: Duration,
    }
    RoutingSpec {
        scheme: Option<At<Scheme>>, disjoint: Option<Disjoint>, tag_field: Option<TagField>,
        probe_interval: Option<At<Time>>, probe_misses: Option<At<u16>>,
        reconverge_delay: Option<Time>, max_next_hops: Option<At<usize>>, root: Option<At<String>>,
        root_choice: Option<RootChoice>, path_lifetime: Option<At<Time>>,
    }
    Policy { matches: Match, choice: Choice, paths: Paths }
    Match {
        src: Option<Prefix>, dst: Option<Prefix>, protocol: Option<Protocol>,
        src_port: Option<u16>, dst_port: Option<u16>, dscp: Option<u8>,
    }
    Draws { seed: u64, max_cost: Option<u32>, max_delay: Option<Duration> }
    At<u8> { value: u8, line: u64 }
}

variants! {
    Scheme { Spdp, Dmrt, Mrt, Anhor, AnhorSp, Lfa, Ecmp, Spf }
    Disjoint { Link, Node }
    TagField { Option, Dscp }
    RootChoice { Central, ShortestRepairs, LeastCapacity }
    Choice { Shortest, A, B, Both }
    Paths { Tags, OnDemand, Discovered }
    CostModel { Given, Unit, Distance }
}

fn shapes(shape: Shape) -> Vec<usize> {
    match shape {
        Shape::Grid { rows, columns } => vec![rows, columns],
        Shape::Ring { switches } | Shape::Mesh { switches } => vec![switches],
        Shape::FatTree { arity } => vec![arity],
        Shape::Random { switches, links, connectivity } => vec![switches, links, connectivity],
    }
}

implement! {
    [InputError]: [Error + Clone + Eq];
    [Network, Switch, Link, Host]: [Debug + Clone + PartialEq];
    [SwitchId, LinkId]: [Debug + Copy + Default + Ord + Hash + Serialize];
    [Port]: [Debug + Display + Copy + Ord + Hash + Serialize];
    [End]: [Debug + Copy + Ord + Hash];
    [Scheme, Disjoint, Diversity, TagField, RootChoice, Choice, Paths]: [
        Debug + Display + FromStr + Copy + Default + Ord + Hash + Serialize + DeserializeOwned
            + VariantArray + VariantNames
    ];
    [CostModel]: [Debug + Display + FromStr + Copy + Default + Eq + DeserializeOwned + VariantNames];
    [Routing]: [Debug + Clone + Default + PartialEq];
    [RoutingSpec, RoutingOverrides, At<u8>]: [Debug + Clone + Default + DeserializeOwned];
    [Policy, Match, Profile, TargetKind]: [
        Debug + Clone + Default + PartialEq + Serialize + DeserializeOwned
    ];
    [Prefix, Protocol, Time, Mac, Bandwidth]: [
        Debug + Display + FromStr<Err = String> + Copy + Eq + Serialize + DeserializeOwned
    ];
    [Cost]: [Debug + Display + Copy + Ord + Serialize];
    [Targets, Profile]: [Debug + Clone + Default + Eq];
    [Shape, TargetKind]: [Debug + Copy + Eq];
    [Match, Draws]: [Debug + Copy + Default];
    [Target<'static>]: [Debug + Copy];
    [Mac]: [Hash];
    [Bandwidth]: [Ord];
    [ReadOptions]: [Debug + Clone + Default];
    [text::CodePage]: [Debug + Copy + Eq + FromStr<Err = String>];
}
