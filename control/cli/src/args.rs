//! Arguments that several commands share.

use std::{
    path::{Path, PathBuf},
    str::FromStr,
    time::Duration,
};

use clap::{
    ValueEnum,
    builder::{PossibleValuesParser, TypedValueParser},
};
use strum::VariantNames;
use twinpath_core::CheckedConfig;
use twinpath_formats::{ReadOptions, RoutingOverrides, demands, outside::Source};
use twinpath_model::{
    CostModel, Disjoint, InputError, Network, RootChoice, Scheme, TagField,
    units::{Time, parse_duration},
};

#[derive(Debug, Clone, Copy, PartialEq, Eq, Default, ValueEnum)]
pub enum Format {
    #[default]
    Text,
    Json,
}

/// Lets every flag that takes one of a few words take it in any letter case.
pub fn in_any_case(command: clap::Command) -> clap::Command {
    let relax = |arg: clap::Arg| match arg.get_action().takes_values() {
        true => arg.ignore_case(true),
        false => arg,
    };
    command.mut_args(relax).mut_subcommands(in_any_case)
}

/// Parses `host:port`, with or without a URL's scheme.
pub fn address(text: &str) -> Result<String, String> {
    let address =
        text.trim_start_matches("http://").trim_start_matches("https://").trim_end_matches('/');
    match address.rsplit_once(':') {
        Some((host, port)) if !host.is_empty() && port.parse::<u16>().is_ok() => Ok(address.into()),
        _ => Err("write a host and a port, as in 127.0.0.1:2379".into()),
    }
}

fn factor(text: &str) -> Result<f64, String> {
    Ok(text
        .parse()
        .ok()
        .filter(|factor| (1e-12..=1e12).contains(factor))
        .ok_or("write a number above 0")?)
}

/// Parses one of the words that files use for `T`.
pub fn keyword<T>() -> impl TypedValueParser<Value = T>
where
    T: VariantNames + FromStr<Err = strum::ParseError> + Clone + Send + Sync + 'static,
{
    PossibleValuesParser::new(T::VARIANTS).try_map(|word| word.parse::<T>())
}

#[derive(Debug, clap::Args)]
#[command(next_help_heading = "Routing (overrides the file)")]
pub struct RoutingArgs {
    /// The routing scheme; `lab` and `compare` take several, with commas
    #[arg(long, value_parser = keyword::<Scheme>(), value_delimiter = ',')]
    scheme: Vec<Scheme>,
    /// Route by these rules, in the shape of `plan --format json`; they are not recomputed after a failure
    #[arg(long, value_name = "FILE", group = "outside")]
    rules: Option<PathBuf>,
    /// Ask this shell command for each plan
    #[arg(long, value_name = "COMMAND", group = "outside")]
    scheme_command: Option<String>,
    /// What to call that scheme [default: its file or its command]
    #[arg(long, value_name = "NAME", requires = "outside")]
    scheme_name: Option<String>,
    /// What two paths must not share
    #[arg(long, value_parser = keyword::<Disjoint>())]
    disjoint: Option<Disjoint>,
    /// Where packets carry the tag
    #[arg(long, value_parser = keyword::<TagField>())]
    tag_field: Option<TagField>,
    /// The most next hops of a rule, for anhor, anhor-sp, lfa and ecmp
    #[arg(long, value_name = "K")]
    max_next_hops: Option<usize>,
    /// The root of mrt's GADAG
    #[arg(long, value_name = "SWITCH")]
    root: Option<String>,
    /// How mrt picks its root
    #[arg(long, value_parser = keyword::<RootChoice>(), conflicts_with = "root")]
    root_choice: Option<RootChoice>,
    /// Time between probes of a link
    #[arg(long, value_name = "DURATION", value_parser = parse_duration)]
    probe_interval: Option<Duration>,
    /// Unanswered probes that mark a port dead
    #[arg(long, value_name = "N")]
    probe_misses: Option<u16>,
    /// How long to wait after a change before recomputing
    #[arg(long, value_name = "DURATION", value_parser = parse_duration)]
    reconverge_delay: Option<Duration>,
}

impl RoutingArgs {
    /// For a command that takes one scheme.
    pub fn spec(&self) -> Result<RoutingOverrides, InputError> {
        match self.scheme.len() {
            0 | 1 => Ok(self.first()),
            _ => Err(InputError::new("only `lab` and `compare` take several schemes")),
        }
    }

    /// One for each scheme, with an outside one last.
    pub fn specs(&self) -> Vec<RoutingOverrides> {
        let mut specs = Vec::new();
        for &scheme in &self.scheme {
            let mut spec = self.first();
            (spec.scheme, spec.outside) = (Some(scheme.into()), None);
            specs.push(spec);
        }
        specs.extend(
            Some(self.first()).filter(|spec| spec.outside.is_some() || self.scheme.is_empty()),
        );
        specs
    }

    fn first(&self) -> RoutingOverrides {
        let mut spec = RoutingOverrides::default();
        spec.scheme = self.scheme.first().map(|&scheme| scheme.into());
        let source = self
            .rules
            .clone()
            .map(Source::Rules)
            .or(self.scheme_command.clone().map(Source::Command));
        spec.outside = source.map(|source| (source, self.scheme_name.clone()));
        spec.disjoint = self.disjoint;
        spec.tag_field = self.tag_field;
        spec.max_next_hops = self.max_next_hops.map(Into::into);
        spec.root = self.root.clone().map(Into::into);
        spec.root_choice = self.root_choice;
        spec.probe_interval = self.probe_interval.map(|interval| Time(interval).into());
        spec.probe_misses = self.probe_misses.map(Into::into);
        spec.reconverge_delay = self.reconverge_delay.map(Time);
        spec
    }
}

/// How a network is changed after it is read.
#[derive(Debug, clap::Args)]
pub struct Shaping {
    /// Link costs: the file's, 1 each, length in km, or delay in ms
    #[arg(long, value_parser = keyword::<CostModel>(), default_value_t)]
    cost: CostModel,
    /// The column or attribute that holds the costs, in another tool's file
    #[arg(long, value_name = "NAME")]
    cost_from: Option<String>,
    /// Take the demands from a file of SNDlib, REPETITA or CSV; or `gravity`, or `gravity:SEED`
    #[arg(long, value_name = "FILE")]
    demands: Option<String>,
    /// Add each demand's reverse
    #[arg(long)]
    both_ways: bool,
    /// Multiply every demand
    #[arg(long, value_name = "FACTOR", value_parser = factor, default_value = "1", hide_default_value = true)]
    scale_demands: f64,
    /// Keep the largest part that no single link cut splits
    #[arg(long)]
    core: bool,
    #[command(flatten)]
    routing: RoutingArgs,
}

impl Shaping {
    pub fn schemes(&self) -> &[Scheme] {
        &self.routing.scheme
    }

    /// The flags given that change a comparison's figures, but for `--disjoint`.
    pub fn flags(&self) -> Vec<String> {
        let RoutingArgs { scheme, max_next_hops, root, root_choice, .. } = &self.routing;
        let schemes = Vec::from_iter(scheme.iter().map(Scheme::to_string)).join(",");
        let flags = [
            Some(format!("--cost {}", self.cost)),
            self.cost_from.as_ref().map(|name| format!("--cost-from {name}")),
            self.core.then(|| "--core".into()),
            (!scheme.is_empty()).then(|| format!("--scheme {schemes}")),
            max_next_hops.map(|most| format!("--max-next-hops {most}")),
            root.as_ref().map(|root| format!("--root {root}")),
            root_choice.map(|choice| format!("--root-choice {choice}")),
        ];
        flags.into_iter().flatten().collect()
    }

    fn set_demands(&self, network: &mut Network) -> Result<(), InputError> {
        if let Some(name) = &self.demands {
            let seed = if name == "gravity" {
                Some(0)
            } else {
                name.strip_prefix("gravity:").and_then(|it| it.parse().ok())
            };
            network.demands = match seed {
                Some(seed) => demands::gravity(network, seed),
                None => demands::load(Path::new(name), network)?,
            };
        }
        if self.scale_demands != 1.0 {
            network.demands.list = network.demands_or_uniform();
            network.demands.list.iter_mut().for_each(|demand| demand.rate *= self.scale_demands);
        }
        if self.both_ways {
            let mut reversed = network.demands.list.clone();
            reversed.iter_mut().for_each(|demand| std::mem::swap(&mut demand.from, &mut demand.to));
            network.demands.list.extend(reversed);
        }
        Ok(())
    }

    pub fn load(&self, name: &str) -> Result<Network, InputError> {
        if self.cost_from.is_some() && self.cost != CostModel::Given {
            return Err(InputError::new(format!(
                "--cost {} would replace the costs of --cost-from",
                self.cost
            ))
            .help("give only one of the two"));
        }
        let mut options = ReadOptions::default();
        (options.cost, options.cost_from) = (self.cost, self.cost_from.clone());
        let mut network = twinpath_formats::load_beside(Path::new(""), name, 0, &options)?;
        self.set_demands(&mut network)?;
        let mut shape = || {
            if self.core {
                let before = network.demands.list.len();
                network.keep_core()?;
                if let cut @ 1.. = before - network.demands.list.len() {
                    tracing::warn!("--core leaves out {cut} of the {before} demands");
                }
            }
            network.set_costs(self.cost)?;
            self.routing.first().apply(&mut network)?;
            network.check_policies()
        };
        shape().map_err(|error| error.in_file(name))?;
        Ok(network)
    }
}

#[derive(Debug, clap::Args)]
pub struct NetworkArgs {
    /// A network file, or a bundled name such as abilene
    #[arg(value_name = "NETWORK")]
    pub name: String,
    #[command(flatten)]
    shaping: Shaping,
}

impl NetworkArgs {
    pub fn load(&self) -> Result<Network, InputError> {
        self.shaping.routing.spec()?;
        self.shaping.load(&self.name)
    }

    /// Also warns of risks and delays that the routes will ignore, and of drains that split the network.
    pub fn load_for_routing(&self) -> Result<Network, InputError> {
        let network = self.load()?;
        warn_of_ignored_risks(&self.name, &network);
        if let Some(warning) = twinpath_analysis::slow_pair(&network) {
            tracing::warn!(file = self.name, "{warning}");
        }
        if let Some(names) = twinpath_core::cut_off_by_drains(&network) {
            tracing::warn!("{}: its drains cut off {names}", self.name);
        }
        Ok(network)
    }

    /// The network checked against its targets.
    pub fn config(&self) -> Result<CheckedConfig, InputError> {
        let network = self.load_for_routing()?;
        CheckedConfig::new(network).map_err(|error| error.in_file(&self.name))
    }
}

pub fn warn_of_ignored_risks(file: &str, network: &Network) {
    if let Some(warning) = twinpath_analysis::risks::ignored(network) {
        tracing::warn!(file, "{warning}");
    }
}
