//! Epochs, overlays and holdbacks, on switches that take every write at once.

use twinpath_formats::generate;
use twinpath_model::{Choice, LinkId, Match, Paths, Policy};
use twinpath_pipeline::{
    intact::IntactPlan,
    tables::{TableAction, TableKey, Tables, rule},
    target,
    walk::Forwarding,
};
use twinpath_schemes::Tag;

use super::{stamps::Stamps, *};

struct Bench {
    intact: Arc<IntactPlan>,
    numbering: Numbering,
    planning: Planning,
    states: SwitchStates,
}

impl Bench {
    /// A ring of four in which link `i` joins switch `i` to the next, and link 4 joins 0 to 2.
    fn new(scheme: &str) -> Self {
        let links = (0..4).map(|i| (i, (i + 1) % 4, 1.0)).chain([(0, 2, 5.0)]);
        let mut network = generate::from_links(4, links).unwrap();
        network.routing.scheme = scheme.parse().unwrap();
        network.policies.push(Policy::new(Match::default(), Choice::Both, Paths::Tags));
        let mut bench = Self::start(IntactPlan::new(network).unwrap().into());
        (0..4).for_each(|switch| bench.read(switch, &Tables::default()));
        bench
    }

    fn start(intact: Arc<IntactPlan>) -> Self {
        let (network, destinations) = (intact.network().clone(), intact.destinations().clone());
        let codecs = target::codecs(&network).unwrap().into();
        let numbering = Numbering::new(network, codecs, destinations, None, &[]);
        let planning = Planning::new(intact.all_routes().clone(), Epochs::new(4, 0));
        Self { numbering, planning, states: SwitchStates::new(4), intact }
    }

    fn read(&mut self, switch: u32, installed: &Tables) {
        let (switch, numbering) = (SwitchId(switch), &self.numbering);
        let state = &mut self.states[switch];
        state.adopt(installed);
        self.planning.adopt(numbering, switch, state);
        let fixed = numbering.fixed_entries(switch).into_iter();
        fixed.chain([numbering.identity(switch, 1)]).for_each(|entry| state.desire(entry));
    }

    fn tables(&self) -> Vec<Tables> {
        let of = |switch| self.states[SwitchId(switch)].desired().clone().into_iter().collect();
        (0..4).map(of).collect()
    }

    fn change(&mut self, down: &[u32], offline: &[u32]) -> Arc<Plan> {
        let Self { numbering, planning, states, .. } = self;
        let online = (0..4).map(|switch| !offline.contains(&switch)).collect();
        let conditions =
            Conditions::with(&numbering.network, |link| !down.contains(&link.0), online);
        let plan = loop {
            let job = planning.start(numbering, conditions.clone(), states).unwrap();
            if let Some(plan) =
                planning.planned(numbering, job.run().into(), states, Duration::ZERO)
            {
                break plan;
            }
        };
        planning.epochs.activate(numbering, states, |_| false);
        plan
    }

    fn epoch(&self, source: u32, destination: u32) -> u8 {
        let stamps = Stamps::of(&self.numbering, &self.states[SwitchId(source)]);
        stamps.epoch(SwitchId(destination)).unwrap().0
    }
}

/// The links of a pair's two copies, by the entries.
fn copies(bench: &Bench, tables: &[Tables], [source, destination]: [u32; 2]) -> Vec<Vec<u32>> {
    let forwarding = Forwarding::new(bench.intact.network(), tables);
    let (towards, source) = (forwarding.towards(SwitchId(destination)), SwitchId(source));
    let links = |tag: Tag| {
        towards.walk(source, tag, |_| true).links.into_iter().map(|LinkId(link)| link).collect()
    };
    let mut copies: Vec<_> = towards.tags(source, Choice::Both, 0).into_iter().map(links).collect();
    copies.sort();
    copies
}

#[test]
fn a_pair_stays_on_an_old_epoch_only_while_that_serves_it_better() {
    let mut bench = Bench::new("spdp");
    bench.change(&[], &[]);
    bench.change(&[], &[1]);
    assert_eq!([bench.epoch(0, 2), bench.epoch(1, 3)], [2, 1]);
    bench.change(&[4], &[1]);
    assert_eq!(copies(&bench, &bench.tables(), [0, 2]), [[0, 1], [3, 2]]);
    assert_eq!(bench.epoch(0, 2), 1);
    // The old plan's shortest path now ends at a switch that may not repair.
    let plan = bench.change(&[1, 4], &[1]);
    assert!(plan.is_followed_by([SwitchId(0), SwitchId(2)]));
}

#[test]
fn a_new_controller_works_out_an_old_plan_and_gives_it_to_an_empty_switch() {
    for (scheme, down) in [("spdp", &[][..]), ("spdp", &[4]), ("dmrt", &[2]), ("mrt", &[4])] {
        let mut old = Bench::new(scheme);
        let original = old.change(down, &[]);
        let before = old.tables();

        let mut new = Bench::start(old.intact.clone());
        [0, 2].into_iter().for_each(|switch| new.read(switch, &before[switch as usize]));
        let plan = new.change(&[2, 3, 4], &[1, 3]);
        let [from, to] = [0, 2].map(SwitchId);
        assert_eq!(plan.routes_from(from, to), Some(&*original.routes[2]), "{scheme} {down:?}");
        assert_eq!(plan.routes_from(SwitchId(1), to), None);

        // Switch 3 comes back empty, and carries what the unread switch sends.
        new.read(3, &Tables::default());
        let mut after = new.tables();
        after[1] = before[1].clone();
        for destination in [0, 2, 3] {
            let ends = [1, destination];
            assert_eq!(
                copies(&new, &after, ends),
                copies(&old, &before, ends),
                "{scheme} {down:?}"
            );
        }
    }
}

#[test]
fn a_plan_that_the_switches_have_keeps_its_epoch_and_writes_nothing() {
    let mut old = Bench::new("spdp");
    old.change(&[], &[]);
    old.change(&[4], &[1]);
    let (before, mut new) = (old.tables(), Bench::start(old.intact.clone()));
    [0, 2, 3].into_iter().for_each(|switch| new.read(switch, &before[switch as usize]));
    new.change(&[4], &[1]);
    [0, 2, 3].into_iter().for_each(|switch| assert_eq!(new.tables()[switch], before[switch]));
}

#[test]
fn an_epoch_with_the_remains_of_an_overlay_is_not_used_again() {
    let mut old = Bench::new("spdp");
    old.change(&[], &[]);
    let whole = old.tables();
    let base = whole[0].keys().filter_map(rule::Key::unpack).find(|key| key.tag.mask != 0).unwrap();
    let stray = rule::Key { epoch: Some(Epoch(1)), priority: base.priority + (1 << 16), ..base };
    let (mut torn, mut new) = (whole.clone(), Bench::start(old.intact.clone()));
    torn[0].insert(stray.pack(), rule::Action::CutOff {}.pack());
    (0..4).for_each(|switch| new.read(switch, &torn[switch as usize]));
    new.change(&[], &[]);
    assert_eq!([old.epoch(0, 2), new.epoch(0, 2)], [1, 2]);
}

#[test]
fn a_switch_whose_programming_was_cut_short_opens_its_ports_without_rules() {
    let mut old = Bench::new("spdp");
    old.change(&[], &[]);
    let mut half = old.tables().remove(0);
    half.retain(|key, _| key.table < Table::CurrentEpoch);
    let mut new = Bench::start(old.intact.clone());
    new.read(0, &half);
    let state = &mut new.states[SwitchId(0)];
    state.observe(half.clone());
    while !state.is_settled(Table::PortRole) {
        for update in state.next_batch().unwrap() {
            assert!(
                update.key().table != Table::PortRole
                    || half.keys().all(|key| key.table != Table::Rule)
            );
            half.remove(update.key());
        }
        state.confirm();
    }
}
