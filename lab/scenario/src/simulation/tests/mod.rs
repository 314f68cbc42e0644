//! The controller and the pipeline together, in virtual time.

mod absence;
mod agents;
mod copies;
mod credit;
mod damping;
mod discovery;
mod drains;
mod elimination;
mod exposure;
mod faults;
mod ipv6;
mod lans;
mod liveness;
mod load;
mod mtu;
mod on_demand;
mod owners;
mod protection;
mod reach;
mod reconvergence;
mod risks;
mod room;
mod targets;
mod walk;

use std::path::Path;

use twinpath_core::{AgentHealth, Health, LinkView};
use twinpath_formats::{RoutingOverrides, write};
use twinpath_model::{Choice, LinkId, Network, Port};
use twinpath_pipeline::{
    tables::{Lookup, Table, encapsulation},
    target::bundled,
    walk::Forwarding,
};
use twinpath_schemes::{Fate, Graph, Planner, Tag};
use twinpath_switch::Pipeline;

use super::*;
use crate::schedule::Change;

const MS: Duration = Duration::from_millis(1);
const SECOND: Duration = Duration::from_secs(1);

fn scenario(text: &str) -> Scenario {
    Scenario::parse(text, Path::new(""), &RoutingOverrides::default(), None).unwrap()
}

/// A scenario whose `network` is the text of a network file.
fn scenario_on(network: &str, rest: &str) -> Scenario {
    let folder = tempfile::tempdir().unwrap();
    std::fs::write(folder.path().join("net"), network).unwrap();
    Scenario::parse(
        &format!("network: net\n{rest}"),
        folder.path(),
        &RoutingOverrides::default(),
        None,
    )
    .unwrap()
}

fn ring(switches: usize, link: &str) -> String {
    (0..switches).fold("links:\n".into(), |text, i| {
        text + &format!("- {{ a: s{i}, b: s{}, {link} }}\n", (i + 1) % switches)
    })
}

/// `TWINPATH_SEEDS`, as in `0..1000`, replaces the few seeds that a test runs by default.
fn for_each_seed(usual: std::ops::Range<u64>, test: fn(u64)) {
    let given = std::env::var("TWINPATH_SEEDS").ok().map(|range| {
        let (first, end) = range.split_once("..").unwrap();
        first.parse().unwrap()..end.parse().unwrap()
    });
    let fails = |&seed: &u64| std::panic::catch_unwind(|| test(seed)).is_err();
    let failed: Vec<_> = given.unwrap_or(usual).filter(fails).collect();
    assert!(failed.is_empty(), "seeds {failed:?} fail; replay one with TWINPATH_SEEDS=N..N+1");
}

/// Two seconds of a plain flow from s1 to s2 of the triangle, over the link between them.
fn on_triangle(settings: &str, events: &str) -> Scenario {
    scenario(&format!(
        "network: triangle\nduration: 2s\n{settings}
flows: [{{ name: f, from: s1, to: s2, rate: 1000 }}]\nevents: [{events}]"
    ))
}

fn run(scenario: &Scenario) -> Report {
    start(scenario).conclude()
}

fn start(scenario: &Scenario) -> Simulation<'_> {
    Simulation::start(scenario, Observers::default()).unwrap()
}

fn assert_lossless(report: &Report) {
    assert!(
        report.flows.iter().all(|flow| flow.sent > 0 && flow.lost == 0),
        "{:#?}",
        losses(report)
    );
}

/// What must hold however a run went.
fn assert_sound(report: &Report) {
    assert_eq!((report.looped, report.misdelivered), (0, 0));
    assert!(report.flows.iter().all(|flow| flow.duplicates == 0));
}

fn losses(report: &Report) -> Vec<u64> {
    report.flows.iter().map(|flow| flow.lost).collect()
}

impl Simulation<'_> {
    fn run_for(&mut self, time: Duration) {
        let until = self.now + time;
        while self.now < until {
            self.step();
        }
    }

    fn conclude(mut self) -> Report {
        self.finish();
        let report = self.report().unwrap();
        assert_sound(&report);
        report
    }

    fn id(&self, name: &str) -> SwitchId {
        self.config.network().find(name, 0).unwrap()
    }

    fn count(&self, table: Table) -> usize {
        let tables = self.config.network().switch_ids().map(|switch| self.tables(switch));
        tables.map(|tables| tables.keys().filter(|key| key.table == table).count()).sum()
    }

    fn plans(&self) -> u64 {
        self.controller.as_ref().unwrap().statistics().plans
    }

    fn change(&mut self, change: Change) {
        self.world.change_at(self.now, change);
    }

    /// Starts the controller again on a changed network, as a reload does.
    fn reload(&mut self, change: impl FnOnce(&mut Network)) {
        let mut network = Network::clone(self.config.network());
        change(&mut network);
        self.change_controller(ControllerChange::Stop);
        self.config = CheckedConfig::new(network).unwrap();
        self.change_controller(ControllerChange::Start);
    }

    /// The two paths that the switches' tables give a duplicated packet while no port is dead.
    fn installed_pair(&self, source: SwitchId, destination: SwitchId) -> Vec<Vec<LinkId>> {
        let network = self.config.network();
        let tables: Vec<_> = network.switch_ids().map(|switch| self.tables(switch)).collect();
        let forwarding = Forwarding::new(network, &tables);
        let towards = forwarding.towards(destination);
        let walks = towards
            .tags(source, Choice::Both, 0)
            .into_iter()
            .map(|tag| towards.walk(source, tag, |_| true));
        walks.filter(|walk| walk.fate == Fate::Delivered).map(|walk| walk.links).collect()
    }

    fn link(&self, index: usize) -> LinkView {
        self.controller.as_ref().unwrap().view().unwrap().links[index]
    }

    fn updates_written(&self) -> u64 {
        self.controller.as_ref().unwrap().statistics().updates_written
    }

    /// The switches hold the plan for the whole network, whatever its epochs, and nothing else.
    fn assert_tables_are_the_plan(&self) {
        let (network, planned) = (self.config.network(), self.config.tables());
        let installed: Vec<_> = network.switch_ids().map(|switch| self.tables(switch)).collect();
        let sizes = |tables: &Tables| {
            let mut kinds: Vec<_> = tables
                .keys()
                .map(|key| key.table)
                .filter(|table| {
                    !table.is_on_demand() && ![Table::Group, Table::Round].contains(table)
                })
                .collect();
            kinds.sort_unstable();
            kinds
        };
        installed
            .iter()
            .zip(&planned)
            .for_each(|(installed, planned)| assert_eq!(sizes(installed), sizes(planned)));
        let (forwarding, planner) =
            (Forwarding::new(network, &installed), Planner::new(Graph::new(network), network));
        for destination in network.switch_ids() {
            let (towards, routes) = (forwarding.towards(destination), planner.routes(destination));
            for (source, tag) in
                network.switch_ids().flat_map(|source| (0..8).map(move |tag| (source, Tag(tag))))
            {
                assert_eq!(
                    towards.walk(source, tag, |_| true).links,
                    routes.path(planner.graph(), source, tag)
                );
            }
        }
    }
}
