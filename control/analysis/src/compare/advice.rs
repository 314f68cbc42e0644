//! The answer that a comparison opens with: which scheme suits the network, why, and where it stays exposed.

use itertools::Itertools;
use serde::Serialize;
use twinpath_model::{Disjoint, Network, Scheme};
use twinpath_pipeline::intact::IntactPlan;

use super::{Comparison, METRICS, Metric, Options, Row, percent};
use crate::risks::{RiskReport, some};

#[derive(Debug, Clone, Default, Serialize)]
pub struct Advice {
    pub scheme: String,
    pub runner_up: Option<String>,
    pub why: Vec<String>,
    pub exposed: Vec<String>,
    /// The options and the order of the figures that led to it.
    pub basis: Vec<String>,
}

/// A figure that schemes are ranked by. Those within `slack` of the best count as equal in it.
struct Criterion {
    metric: &'static Metric,
    slack: f64,
}

impl Criterion {
    /// The weightiest first. Failures that the file asks to survive come before the others, and allow no slack.
    fn all(network: &Network) -> Vec<Self> {
        const CLOSE: f64 = 0.02;
        let asks = |disjoint| network.routing.disjoint == disjoint;
        let order = [
            ("link_coverage", 0.0),
            ("risk_coverage", if asks(Disjoint::Risk) { 0.0 } else { CLOSE }),
            ("switch_coverage", if asks(Disjoint::Node) { 0.0 } else { CLOSE }),
            ("double_coverage", CLOSE),
            ("repair_stretch_mean", 0.01),
            ("rules_mean", 0.0),
        ];
        let mut all = Vec::from_iter(order.into_iter().filter_map(|(key, slack)| {
            Some(Self { metric: METRICS.iter().find(|metric| metric.key == key)?, slack })
        }));
        if !asks(Disjoint::Node) {
            all.swap(2, 3);
        }
        all
    }

    /// More is better.
    fn merit(&self, row: &Row) -> Option<f64> {
        (self.metric.of)(row).map(|value| if self.metric.is_share { value } else { -value })
    }

    fn keep_best(&self, rows: &mut Vec<&Row>) {
        let Some(best) = rows.iter().filter_map(|row| self.merit(row)).reduce(f64::max) else {
            return;
        };
        rows.retain(|row| self.merit(row).is_some_and(|own| own >= best - self.slack));
    }
}

fn best_of<'a>(mut rows: Vec<&'a Row>, criteria: &[Criterion]) -> Option<&'a Row> {
    criteria.iter().for_each(|criterion| criterion.keep_best(&mut rows));
    rows.first().copied()
}

/// Whether a built-in scheme can supply the paths of the network's policies.
fn serves_policies(network: &Network, scheme: Scheme) -> bool {
    let mut routing = network.routing.clone();
    (routing.scheme, routing.outside) = (scheme, None);
    network.policies.iter().all(|policy| policy.check(&routing, 0).is_ok())
}

impl Comparison {
    pub(super) fn advise(&self, plan: &IntactPlan, options: &Options) -> Option<Advice> {
        let (network, criteria) = (plan.network(), Criterion::all(plan.network()));
        let built_in = self.schemes.iter().filter(|row| row.scheme.parse::<Scheme>().is_ok());
        let (mut fit, mut unfit): (Vec<_>, Vec<_>) = built_in
            .partition(|row| row.scheme.parse().is_ok_and(|it| serves_policies(network, it)));
        if fit.is_empty() {
            std::mem::swap(&mut fit, &mut unfit);
        }
        let best = best_of(fit.clone(), &criteria)?;
        let others = fit.iter().copied().filter(|row| row.scheme != best.scheme);
        let second = best_of(others.collect(), &criteria);

        let mut why = self.reasons(best);
        why.extend(second.map(|second| runner_up(best, second, fit, &criteria)));
        why.extend((!unfit.is_empty()).then(|| {
            let names = unfit.iter().map(|row| &row.scheme).join(", ");
            format!("These cannot supply the paths of the file's policies: {names}.")
        }));
        let measured = criteria.iter().filter(|it| it.merit(best).is_some());
        let basis = vec![
            format!("Ranked by {}.", measured.map(|it| it.metric.title).join("; then ")),
            format!(
                "Compared with `--disjoint {} --seed {}{}`.",
                network.routing.disjoint,
                options.seed,
                options.flags.iter().map(|flag| format!(" {flag}")).join("")
            ),
        ];
        Some(Advice {
            scheme: best.scheme.clone(),
            runner_up: second.map(|row| row.scheme.clone()),
            exposed: self.gaps(best, &plan.under(best.scheme.parse().ok())),
            why,
            basis,
        })
    }

    fn reasons(&self, best: &Row) -> Vec<String> {
        let Some(links) = best.resilience.link_coverage else {
            return vec![
                "No failure leaves another route, so the scheme with the fewest rules will do."
                    .into(),
            ];
        };
        let doubles = best
            .resilience
            .double_coverage
            .map(|share| format!(", and {} of double failures", percent(share)));
        let mut why = vec![format!(
            "It survives {} of single link failures without the controller{}, among those that leave a route.",
            percent(links),
            doubles.unwrap_or_default()
        )];
        let others = [
            (best.resilience.risk_coverage, "risk-group"),
            (best.resilience.switch_coverage, "switch"),
        ];
        let others = others
            .iter()
            .filter_map(|&(share, kind)| Some(format!("{} of {kind} failures", percent(share?))));
        why.extend(
            Some(others.format(" and ").to_string())
                .filter(|it| !it.is_empty())
                .map(|it| format!("Counted the same way, it survives {it}.")),
        );
        if let (Some(stretch), Some(rules)) =
            (best.resilience.repair_stretch_mean, best.state.rules_mean)
        {
            why.push(format!("A repaired path costs {stretch:.2} times the shortest, and a switch holds {rules:.0} rules."));
        }
        let scheme = |name: &str| {
            self.schemes.iter().find(|row| row.scheme == name && row.scheme != best.scheme)
        };
        for (name, role) in
            [("lfa", "Loop-free alternates"), ("ti-lfa-link", "Routers with TI-LFA")]
        {
            let Some(figures) = scheme(name).map(|row| &row.resilience) else { continue };
            let doubles = figures
                .double_coverage
                .map(|share| format!(" and {} of double failures", percent(share)))
                .unwrap_or_default();
            why.extend(figures.link_coverage.map(|links| {
                format!("{role} survive {} of link failures{doubles}.", percent(links))
            }));
        }
        if !best.scheme.parse().is_ok_and(Scheme::has_pairs) {
            why.push("It has no tagged paths a and b. To duplicate a flow, use spdp or `paths: on-demand`.".into());
        }
        why
    }

    fn gaps(&self, best: &Row, plan: &IntactPlan) -> Vec<String> {
        let routing = &plan.network().routing;
        let (exposure, figures) = (&self.exposure, &best.resilience);
        let splitting = [
            ("links", &exposure.bridges),
            ("switches", &exposure.cut_switches),
            ("risk groups", &exposure.splitting_risks),
        ];
        let splitting = splitting.into_iter().filter(|(_, names)| !names.is_empty());
        let mut gaps = Vec::from_iter((exposure.parts > 1).then(|| {
            format!("The network is in {} parts, and nothing passes between them.", exposure.parts)
        }));
        gaps.extend(splitting.map(|(what, names)| {
            let names = some(names.iter());
            format!(
                "These {what} split the network when they fail, which no scheme can mend: {names}."
            )
        }));
        let risks = routing
            .avoids_risks()
            .then(|| RiskReport::new(plan.network(), plan.planner(), plan.routes_to_switches()));
        let sharing = risks.flatten().map_or(0, |report| report.sharing.len());
        gaps.extend((sharing > 0).then(|| {
            format!("For {sharing} pairs of switches, paths a and b share a risk group, whose failure stops both copies of a duplicated flow.")
        }));
        let unless = |disjoint| match routing.disjoint == disjoint {
            true => String::new(),
            false => format!(" Compare with `--disjoint {disjoint}`."),
        };
        let weakest =
            figures.weakest_link.as_ref().map(|link| format!(" The worst link is {link}."));
        for (coverage, failure, remedy) in [
            (figures.link_coverage, "a link fails", weakest.unwrap_or_default()),
            (figures.switch_coverage, "a switch fails", unless(Disjoint::Node)),
            (figures.risk_coverage, "a risk group fails", unless(Disjoint::Risk)),
            (figures.double_coverage, "two links fail", String::new()),
        ] {
            if let Some(share) = coverage.filter(|&share| share < 1.0) {
                let lost = ((1.0 - share) * 1000.0 - 1e-9).ceil() / 10.0;
                gaps.push(format!(
                    "When {failure}, {lost}% of the broken paths wait for the controller.{remedy}"
                ));
            }
        }
        if gaps.is_empty() {
            gaps.push(
                "Nowhere: it survives every failure that was tried and leaves a route.".into(),
            );
        }
        gaps
    }
}

/// Names the figure at which `second` fell behind.
fn runner_up(best: &Row, second: &Row, mut rows: Vec<&Row>, criteria: &[Criterion]) -> String {
    let deciding = criteria.iter().find(|criterion| {
        criterion.keep_best(&mut rows);
        rows.iter().all(|row| row.scheme != second.scheme)
    });
    match deciding {
        Some(Criterion { metric, .. }) => {
            let [own, other] = [second, best].map(|row| metric.show((metric.of)(row)));
            format!(
                "The runner-up is {} ({}: {own}, against {other}).",
                second.scheme, metric.title
            )
        }
        None => format!("The runner-up is {}, which does as well.", second.scheme),
    }
}
