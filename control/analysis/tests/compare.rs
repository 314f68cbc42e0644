use twinpath_analysis::compare::{Comparison, Options, Row, compare};
use twinpath_formats::{generate, load};
use twinpath_model::{CostModel, Network, SwitchId};
use twinpath_pipeline::intact::IntactPlan;

fn of(network: &Network, plain: &[u32]) -> Comparison {
    compare(
        "test",
        &IntactPlan::new(network.clone()).unwrap(),
        &Options { plain: plain.iter().copied().map(SwitchId).collect(), ..Options::default() },
        &|| (),
    )
}

fn row<'a>(comparison: &'a Comparison, scheme: &str) -> &'a Row {
    comparison.schemes.iter().find(|row| row.scheme == scheme).unwrap()
}

fn ring() -> Network {
    generate::generate(generate::Shape::Ring { switches: 5 }, Default::default()).unwrap()
}

#[track_caller]
fn assert_near(actual: Option<f64>, expected: f64) {
    assert!((actual.unwrap() - expected).abs() < 1e-6, "{actual:?} is not {expected}");
}

/// Each switch of a ring of five has two paths of one hop and two of two: three cases of a
/// link failure for each direction. Repair goes the other way round, in 4, 3 and 1 + 4 hops.
#[test]
fn a_ring_has_the_figures_worked_out_on_paper() {
    let comparison = of(&ring(), &[]);
    let Row { resilience, state, .. } = row(&comparison, "spdp");
    assert_near(resilience.link_coverage, 1.0);
    assert_near(resilience.repair_stretch_mean, (4.0 + 1.5 + 2.5) / 3.0);
    assert_near(resilience.repair_stretch_worst, 4.0);
    assert_near(resilience.prolongation, 4.0 / 1.5);
    // A link that carries 3 at worst takes the 3 that are turned back, and loses none of its own.
    assert_near(resilience.capacity_total, 2.0);
    assert_near(state.rules_mean, 8.0);
    assert_near(state.paths_per_pair, 2.0);
    assert_near(state.tag_density, 0.5);

    // Only the two switches opposite a destination have an alternate, and a tunnel comes back.
    assert_near(row(&comparison, "lfa").resilience.link_coverage, 1.0 / 3.0);
    assert_near(row(&comparison, "lfa").state.next_hops_variance, 0.25);
    assert_near(
        row(&comparison, "mpls-link").resilience.prolongation,
        (4.0 + 5.0 + 5.0) / 3.0 / 1.5,
    );
    assert_near(row(&comparison, "mpls-link").resilience.switch_coverage, 0.0);
    assert_near(row(&comparison, "mpls-node").resilience.switch_coverage, 1.0);
    assert_near(row(&comparison, "spf").resilience.link_coverage, 0.0);
    assert_near(row(&comparison, "spf").state.routing_efficiency, 0.8);
    assert_near(row(&comparison, "anhor").state.two_next_hops, 0.25);
}

#[test]
fn plain_switches_take_protection_away() {
    let protected =
        |plain: &[u32]| row(&of(&ring(), plain), "spdp").resilience.protected_pairs_with_plain;
    assert_eq!((protected(&[]), protected(&[0, 1, 2, 3, 4])), (None, Some(0.0)));
    // Its own four pairs, and the two whose long way round runs against its shortest path.
    assert_near(protected(&[0]), 0.7);
}

#[test]
fn bridges_and_cut_switches_are_named_and_not_held_against_a_scheme() {
    let network =
        generate::from_links(5, [(0, 1), (1, 2), (2, 0), (2, 3)].map(|(a, b)| (a, b, 1.0)))
            .unwrap();
    let comparison = of(&network, &[]);
    let exposure = &comparison.exposure;
    assert_eq!(
        (exposure.parts, exposure.bridges.join(","), exposure.cut_switches.join(",")),
        (2, "s3 - s4".into(), "s3".into())
    );
    assert_near(row(&comparison, "dmrt").resilience.protected_pairs, 1.0);
}

#[test]
fn dmrt_repairs_more_shortly_than_mrt() {
    let mut network = load("dfn").unwrap();
    network.set_costs(CostModel::Unit).unwrap();
    let comparison = of(&network, &[]);
    assert!(
        row(&comparison, "dmrt").resilience.prolongation
            < row(&comparison, "mrt").resilience.prolongation
    );
}

#[test]
fn the_result_is_the_same_on_any_number_of_threads() {
    let network = generate::awkward(5, 40);
    let on = |threads| {
        let pool = rayon::ThreadPoolBuilder::new().num_threads(threads).build().unwrap();
        serde_json::to_string(&pool.install(|| of(&network, &[1]))).unwrap()
    };
    assert_eq!(on(1), on(5));
}
