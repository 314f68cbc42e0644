//! Where each switch goes in a picture.
//!
//! Switches with coordinates keep them, and the rest settle among their neighbours. With none at
//! all, distances in the picture are fitted to hop counts by stochastic gradient descent.

use rand::{RngExt, SeedableRng, seq::SliceRandom};
use rand_chacha::ChaCha8Rng;
use rustc_hash::FxHashMap;
use twinpath_model::{LinkId, Network, SwitchId};
use twinpath_schemes::{Graph, Tree};

const MAX_SIZE: [f64; 2] = [900.0, 640.0];
const MARGIN: [f64; 2] = [70.0, 35.0];
/// Larger networks are fitted to the distances from some of their switches.
const MAX_FITTED_PAIRS: usize = 150_000;
const ROUNDS: i32 = 30;
/// Between parallel links, and between switches in the same place.
const SPACING: f64 = 16.0;

type Point = [f64; 2];

pub struct Map {
    pub width: f64,
    pub height: f64,
    places: Vec<Point>,
    /// Per link, its ends and how many links before it join the same two.
    links: Vec<([SwitchId; 2], u32)>,
}

impl Map {
    pub fn new(network: &Network) -> Self {
        let graph = Graph::with_costs(network, |_| Some(1));
        let mut places = geographic(network, &graph).unwrap_or_else(|| fitted(&graph));
        let bounds = [0, 1].map(|axis| {
            places.iter().fold((f64::MAX, f64::MIN), |(low, high), place| {
                (low.min(place[axis]), high.max(place[axis]))
            })
        });
        let scale = [0, 1].map(|axis| {
            (MAX_SIZE[axis] - 2.0 * MARGIN[axis]) / (bounds[axis].1 - bounds[axis].0).max(1e-9)
        });
        let scale = scale[0].min(scale[1]);
        let mut sharing = FxHashMap::default();
        for place in &mut places {
            *place =
                [0, 1].map(|axis| (MARGIN[axis] + (place[axis] - bounds[axis].0) * scale).round());
            let earlier = sharing.entry(place.map(|coordinate| coordinate as i64)).or_insert(-1.0);
            *earlier += 1.0;
            // On a sunflower's spiral.
            let (radius, angle) = (SPACING * f64::sqrt(*earlier), 2.4 * *earlier);
            *place = [
                place[0] + (radius * f64::cos(angle)).round(),
                place[1] + (radius * f64::sin(angle)).round(),
            ];
        }
        let mut parallel = FxHashMap::default();
        let links = network.links.iter().map(|link| {
            let [a, b] = link.switches();
            let ends = [a.min(b), a.max(b)];
            (ends, *parallel.entry(ends).and_modify(|earlier| *earlier += 1).or_insert(0))
        });
        let height = (2.0 * MARGIN[1] + (bounds[1].1 - bounds[1].0) * scale).round();
        let centring =
            ((MAX_SIZE[0] - 2.0 * MARGIN[0] - (bounds[0].1 - bounds[0].0) * scale) / 2.0).round();
        places.iter_mut().for_each(|place| place[0] += centring);
        Self { width: MAX_SIZE[0], height, places, links: links.collect() }
    }

    pub fn place(&self, switch: SwitchId) -> Point {
        self.places[switch.index()]
    }

    /// SVG path data. Parallel links bow out to alternate sides.
    pub fn curve(&self, link: LinkId) -> String {
        let (ends, earlier) = self.links[link.index()];
        let [[x1, y1], [x2, y2]] = ends.map(|end| self.place(end));
        if earlier == 0 {
            return format!("M{x1} {y1}L{x2} {y2}");
        }
        let bow =
            SPACING * f64::from(earlier.div_ceil(2)) * if earlier % 2 == 0 { -1.5 } else { 1.5 }
                / (x2 - x1).hypot(y2 - y1).max(1.0);
        format!(
            "M{x1} {y1}Q{:.0} {:.0} {x2} {y2}",
            (x1 + x2) / 2.0 - bow * (y2 - y1),
            (y1 + y2) / 2.0 + bow * (x2 - x1)
        )
    }
}

/// `None` unless most switches have coordinates, and not all the same.
fn geographic(network: &Network, graph: &Graph) -> Option<Vec<Point>> {
    let known: Vec<_> = network.switches.iter().filter_map(|switch| switch.position).collect();
    if 2 * known.len() < network.switches.len()
        || known.iter().all(|position| *position == known[0])
    {
        return None;
    }
    let middle = known.iter().fold((0.0, 0.0), |sum, (lon, lat)| {
        (sum.0 + lon / known.len() as f64, sum.1 + lat / known.len() as f64)
    });
    let project = |(lon, lat): (f64, f64)| [lon * middle.1.to_radians().cos(), -lat];
    let mut places: Vec<_> =
        network.switches.iter().map(|switch| project(switch.position.unwrap_or(middle))).collect();
    for _ in 0..ROUNDS {
        for switch in graph.switches().filter(|&switch| {
            network.switches[switch.index()].position.is_none() && !graph.steps(switch).is_empty()
        }) {
            let steps = graph.steps(switch);
            places[switch.index()] = [0, 1].map(|axis| {
                steps.iter().map(|step| places[step.to.index()][axis]).sum::<f64>()
                    / steps.len() as f64
            });
        }
    }
    Some(places)
}

fn fitted(graph: &Graph) -> Vec<Point> {
    let mut rng = ChaCha8Rng::seed_from_u64(0);
    let mut pivots: Vec<_> = graph.switches().collect();
    pivots.shuffle(&mut rng);
    pivots.truncate(MAX_FITTED_PAIRS / graph.switch_count() + 3);
    let mut pairs: Vec<_> = graph
        .switches()
        .flat_map(|a| graph.steps(a).iter().map(move |step| (a, step.to, 1.0)))
        .collect();
    let mut widest = 1.0f64;
    for a in pivots {
        let tree = Tree::new(graph, a);
        let farthest = graph.switches().filter_map(|b| tree.distance(b)).max().unwrap_or(0);
        // Parts that are not connected keep their distance.
        let apart = |b| tree.distance(b).map_or(farthest as f64 + 2.0, |hops| hops as f64);
        pairs.extend(graph.switches().filter(|&b| b != a).map(|b| (a, b, apart(b))));
        widest = widest.max(farthest as f64 + 2.0);
    }
    let mut places: Vec<Point> = graph.switches().map(|_| [rng.random(), rng.random()]).collect();
    for round in 0..ROUNDS {
        let step =
            widest.powi(2) * (0.05 / widest.powi(2)).powf(f64::from(round) / f64::from(ROUNDS - 1));
        pairs.shuffle(&mut rng);
        for &(a, b, wanted) in &pairs {
            let apart = [0, 1].map(|axis| places[a.index()][axis] - places[b.index()][axis]);
            let distance = apart[0].hypot(apart[1]).max(1e-9);
            let pull = (step / (wanted * wanted)).min(1.0) * (distance - wanted) / distance / 2.0;
            for axis in 0..2 {
                places[a.index()][axis] -= pull * apart[axis];
                places[b.index()][axis] += pull * apart[axis];
            }
        }
    }
    places
}
