//! The answer that the page opens with: which scheme suits the network, why, and where it stays exposed.

use serde::Serialize;

use super::{Comparison, Row, percent};
use crate::risks::some;

/// Schemes whose coverage of double failures is this close count as equal in it.
const CLOSE: f64 = 0.02;

#[derive(Debug, Serialize)]
pub struct Advice {
    pub scheme: String,
    why: Vec<String>,
    exposed: Vec<String>,
}

impl Comparison {
    /// The best built-in scheme survives the most link failures, then about the most double failures, and then
    /// has the shortest repairs. Where no failure tests a scheme, it is the one with the fewest rules.
    pub(super) fn advice(&self) -> Option<Advice> {
        let mut rows: Vec<_> = self
            .schemes
            .iter()
            .filter(|row| row.scheme.parse::<twinpath_model::Scheme>().is_ok())
            .collect();
        let mut keep_best = |merit: fn(&Row) -> Option<f64>, slack: f64| {
            let best = rows.iter().filter_map(|row| merit(row)).reduce(f64::max);
            rows.retain(|row| {
                best.is_none_or(|best| merit(row).is_some_and(|own| own >= best - slack))
            });
        };
        keep_best(|row| row.resilience.link_coverage, 0.0);
        keep_best(|row| row.resilience.double_coverage, CLOSE);
        keep_best(|row| Some(-row.resilience.repair_stretch_mean?), 0.01);
        keep_best(|row| Some(-row.state.rules_mean?), 0.0);
        let best = rows.first()?;
        Some(Advice {
            scheme: best.scheme.clone(),
            why: self.reasons(best),
            exposed: self.gaps(best),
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
                .map(|share| format!(" and {}", percent(share)))
                .unwrap_or_default();
            why.extend(
                figures
                    .link_coverage
                    .map(|links| format!("{role} survive {}{doubles}.", percent(links))),
            );
        }
        if !best.scheme.parse().is_ok_and(twinpath_model::Scheme::has_pairs) {
            why.push("It has no tagged paths a and b. To duplicate a flow, use spdp or `paths: on-demand`.".into());
        }
        why
    }

    fn gaps(&self, best: &Row) -> Vec<String> {
        let (exposure, figures) = (&self.exposure, &best.resilience);
        let splitting = [
            ("links", &exposure.bridges),
            ("switches", &exposure.cut_switches),
            ("risk groups", &exposure.splitting_risks),
        ];
        let splitting = splitting.into_iter().filter(|(_, names)| !names.is_empty());
        let mut gaps: Vec<_> = splitting
            .map(|(what, names)| {
                format!(
                    "These {what} split the network when they fail, which no scheme can mend: {}.",
                    some(names.iter())
                )
            })
            .collect();
        let weakest =
            figures.weakest_link.as_ref().map(|link| format!(" The worst link is {link}."));
        for (coverage, failure, remedy) in [
            (figures.link_coverage, "a link fails", weakest.as_deref().unwrap_or_default()),
            (figures.switch_coverage, "a switch fails", " Compare with `--disjoint node`."),
            (
                figures.risk_coverage,
                "a risk group fails",
                " A duplicated flow avoids that under `disjoint: risk`.",
            ),
            (figures.double_coverage, "two links fail", ""),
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
