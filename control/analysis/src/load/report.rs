//! The loads as figures and in words.

use std::collections::BTreeMap;

use itertools::Itertools;
use serde::Serialize;
use serde_json::Value;
use twinpath_model::{LinkId, text::printable};

use super::{Case, Outcome, Study};
use crate::failures::Kind;

/// So many overloads and losses are put in words, and for each so many demands are named.
const MOST_TOLD: usize = 10;
const MOST_NAMED: usize = 3;

/// The fields of a [`Row`].
pub const COLUMNS: [&str; 18] = [
    "link",
    "from",
    "to",
    "capacity",
    "load",
    "needed",
    "worst",
    "worst_failure",
    "recomputed",
    "recomputed_failure",
    "switch_worst",
    "switch_worst_failure",
    "switch_recomputed",
    "switch_recomputed_failure",
    "risk_worst",
    "risk_worst_failure",
    "risk_recomputed",
    "risk_recomputed_failure",
];

/// One direction of a link.
#[derive(Debug, Serialize)]
pub struct Row {
    pub link: LinkId,
    pub from: String,
    pub to: String,
    pub capacity: Option<f64>,
    pub load: f64,
    /// The most that it carries in any case.
    pub needed: f64,
    /// The worst load and its failure, for each kind of failure and each stage.
    #[serde(flatten)]
    pub worst: serde_json::Map<String, Value>,
    #[serde(skip)]
    case: Case,
}

/// Demands that do not arrive. Those of a failed switch itself are left out.
#[derive(Debug, Serialize)]
pub struct Loss {
    pub failure: Option<String>,
    /// Whether they stay lost once the controller has recomputed.
    pub cut_off: bool,
    pub rate: f64,
    pub demands: Vec<[String; 2]>,
}

#[derive(Debug, Serialize)]
pub struct Report {
    pub passed: bool,
    pub scheme: String,
    #[serde(rename = "use")]
    pub choice: String,
    pub unit: Option<String>,
    /// The overloads, or else the busiest link, and then the losses.
    pub answer: Vec<String>,
    pub links: Vec<Row>,
    pub losses: Vec<Loss>,
}

/// Sums in another order differ in their last digits, which must decide nothing.
fn tidy(load: f64) -> f64 {
    if load < 1e-9 { 0.0 } else { format!("{load:.11e}").parse().unwrap_or(load) }
}

impl Row {
    pub fn overloads(&self) -> bool {
        self.capacity.is_some_and(|capacity| self.needed > capacity)
    }

    fn new(study: &Study<'_>, intact: &Outcome, failures: &[[Outcome; 2]], arc: usize) -> Self {
        let (network, link, load) =
            (study.network(), LinkId::new(arc / 2), tidy(intact.loads[arc]));
        let ends = network.link(link).switches();
        let [from, to] = [arc % 2, 1 - arc % 2].map(|end| network.name(ends[end]).into());
        let mut row = Self {
            link,
            from,
            to,
            capacity: network.capacity(link),
            load,
            needed: load,
            worst: Default::default(),
            case: None,
        };
        for (stage, recomputed) in [("worst", false), ("recomputed", true)] {
            let mut worst = BTreeMap::<_, (f64, _, _)>::new();
            for (place, (element, outcomes)) in study.elements.iter().zip(failures).enumerate() {
                let (kind, name) = match &element.kind {
                    Kind::Link(link) => ("", Value::from(link.0)),
                    Kind::Switch(switch) => ("switch_", network.name(*switch).into()),
                    Kind::Risk(risk) => ("risk_", risk.clone().into()),
                };
                let load = outcomes[usize::from(recomputed)].loads[arc];
                if worst.get(kind).is_none_or(|&(most, ..)| load > most * (1.0 + 1e-11) + 1e-9) {
                    worst.insert(kind, (load, place, name));
                }
            }
            for (kind, (most, place, name)) in worst {
                let most = tidy(most);
                row.worst.insert(format!("{kind}{stage}"), most.max(load).into());
                row.worst.insert(
                    format!("{kind}{stage}_failure"),
                    if most > load { name } else { Value::Null },
                );
                if most > row.needed {
                    (row.needed, row.case) = (most, Some((place, recomputed)));
                }
            }
        }
        row
    }
}

impl Study<'_> {
    fn rate(&self, rate: f64) -> String {
        let unit = self.network().demands.unit.map(|unit| format!(" {unit}/s"));
        format!("{}{}", Report::figure(rate), unit.unwrap_or_default())
    }

    fn ends(&self, demand: usize) -> [String; 2] {
        [self.demands[demand].from, self.demands[demand].to]
            .map(|end| self.network().name(end).into())
    }

    /// What an arc carries in its worst case, and for whom.
    fn explain(&self, arc: usize, row: &Row) -> String {
        let mut shares = BTreeMap::new();
        self.follow(row.case, 0..self.demands.len(), |index, spread| {
            for (_, rate) in self.arcs(index, &spread).filter(|&(taken, _)| taken == arc) {
                *shares.entry(self.ends(index)).or_insert(0.0) += rate;
            }
        });
        let largest = shares.iter().sorted_by(|a, b| b.1.total_cmp(a.1)).take(MOST_NAMED);
        let mut named =
            largest.map(|([from, to], &rate)| format!("{from} to {to} ({})", Report::figure(rate)));
        let others =
            shares.len().checked_sub(MOST_NAMED + 1).map(|more| format!(" and {} more", more + 1));
        let when = match row.case {
            None => "while nothing has failed".into(),
            Some((element, recomputed)) => {
                let stage = if recomputed { "after recomputing" } else { "under local repair" };
                format!("with {} down, {stage}", self.elements[element].name(self.network()))
            }
        };
        let intact = row.case.map(|_| format!(" Intact, it carries {}.", Report::figure(row.load)));
        let [others, intact] = [others, intact].map(Option::unwrap_or_default);
        format!("{} {when}, from {}{others}.{intact}", self.rate(row.needed), named.join(", "))
    }

    fn loss(&self, failure: Option<usize>, cut_off: bool, lost: &[(usize, f64)]) -> Option<Loss> {
        (!lost.is_empty()).then(|| Loss {
            failure: failure.map(|element| self.elements[element].name(self.network())),
            cut_off,
            rate: tidy(lost.iter().map(|(_, rate)| rate).sum()),
            demands: lost.iter().map(|&(demand, _)| self.ends(demand)).collect(),
        })
    }
}

impl Report {
    /// A load with about four digits.
    pub fn figure(load: f64) -> String {
        let text =
            format!("{load:.*}", (3 - load.max(1e-6).log10().floor() as i32).max(0) as usize);
        if text.contains('.') {
            text.trim_end_matches('0').trim_end_matches('.').into()
        } else {
            text
        }
    }

    pub(super) fn new(study: &Study<'_>, intact: &Outcome, failures: &[[Outcome; 2]]) -> Self {
        let network = study.network();
        let links: Vec<_> =
            (0..intact.loads.len()).map(|arc| Row::new(study, intact, failures, arc)).collect();
        let mut losses = Vec::from_iter(study.loss(None, true, &intact.lost));
        for (place, [local, recomputed]) in failures.iter().enumerate() {
            let stays_lost =
                |demand| recomputed.lost.binary_search_by_key(&demand, |lost| lost.0).is_ok();
            let meanwhile: Vec<_> =
                local.lost.iter().copied().filter(|lost| !stays_lost(lost.0)).collect();
            losses.extend(study.loss(Some(place), true, &recomputed.lost));
            losses.extend(study.loss(Some(place), false, &meanwhile));
        }
        losses.sort_by(|a, b| {
            (a.failure.is_some(), !a.cut_off)
                .cmp(&(b.failure.is_some(), !b.cut_off))
                .then(b.rate.total_cmp(&a.rate))
        });
        let mut report = Self {
            passed: !links.iter().any(Row::overloads),
            scheme: network.routing.scheme_name(),
            choice: study.usual.to_string(),
            unit: network.demands.unit.map(|unit| format!("{unit}/s")),
            answer: Vec::new(),
            links,
            losses,
        };
        report.answer = report
            .overloads(study)
            .into_iter()
            .chain(report.losses(study))
            .map(|it| printable(&it).to_string())
            .collect();
        report
    }

    /// The arcs, with the most used first. Without any capacity, that is the most loaded.
    pub fn ranked(&self) -> Vec<(usize, &Row)> {
        let rank = |row: &Row| row.capacity.map(|capacity| row.needed / capacity).unwrap_or(-1.0);
        let by_use =
            |a: &Row, b: &Row| rank(b).total_cmp(&rank(a)).then(b.needed.total_cmp(&a.needed));
        self.links.iter().enumerate().sorted_by(|a, b| by_use(a.1, b.1)).collect()
    }

    fn overloads(&self, study: &Study<'_>) -> Vec<String> {
        let (ranked, count) =
            (self.ranked(), self.links.iter().filter(|row| row.overloads()).count());
        let title =
            |row: &Row| format!("{}, from {}", study.network().link_name(row.link), row.from);
        let Some(&(arc, busiest)) = ranked.first().filter(|(_, row)| row.needed > 0.0) else {
            return vec!["No link carries anything.".into()];
        };
        if count == 0 {
            let verdict = if busiest.capacity.is_some() {
                "No link overloads."
            } else {
                "No link has a `bandwidth` to exceed."
            };
            return vec![format!(
                "{verdict} The busiest is {}: {}",
                title(busiest),
                study.explain(arc, busiest)
            )];
        }
        let told = ranked[..count.min(MOST_TOLD)].iter().map(|&(arc, row)| {
            let has = study.rate(row.capacity.unwrap_or_default());
            format!(
                "Link {}, overloads. It has {has}, and needs {}",
                title(row),
                study.explain(arc, row)
            )
        });
        told.chain((count > MOST_TOLD).then(|| format!("{} more overload.", count - MOST_TOLD)))
            .collect()
    }

    fn losses(&self, study: &Study<'_>) -> Vec<String> {
        let told =
            self.losses.iter().take(MOST_TOLD).map(|Loss { failure, cut_off, rate, demands }| {
                let when = failure
                    .as_ref()
                    .map_or("Even with nothing down".into(), |it| format!("With {it} down"));
                let fate = if *cut_off {
                    "is cut off"
                } else {
                    "is lost until the controller has recomputed"
                };
                let named = demands
                    .iter()
                    .take(MOST_NAMED)
                    .map(|[from, to]| format!("{from} to {to}"))
                    .join(", ");
                let others = (demands.len() > MOST_NAMED)
                    .then(|| format!(" and {} more", demands.len() - MOST_NAMED));
                format!(
                    "{when}, {} {fate}: {named}{}.",
                    study.rate(*rate),
                    others.unwrap_or_default()
                )
            });
        let more = self
            .losses
            .len()
            .checked_sub(MOST_TOLD + 1)
            .map(|more| format!("JSON has {} more losses.", more + 1));
        told.chain(more).collect()
    }
}
