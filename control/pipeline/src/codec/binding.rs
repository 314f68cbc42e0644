//! Finds what the controller needs in a P4Info, by name, or says all that differs.

use rustc_hash::{FxHashMap, FxHashSet};
use strum::VariantArray;
use twinpath_proto::{
    Field, Missing, Named, Object, Schema,
    info::{self, P4Info, match_field::MatchType, table::IdleTimeoutBehavior},
};

use super::counters::CELL_COUNTERS;
use crate::tables::{FieldSpec, Kind, Table};

const WINDOW_REGISTER: &str = "exit.duplicate_window.slots";

/// What differs between the P4Infos of two targets that both suit the controller.
#[derive(Debug, Clone, Copy)]
pub struct Needs {
    pub port_bits: u32,
    pub ages_by_counters: bool,
    pub punts_on_credit: bool,
}

impl Needs {
    /// Only the ports that Stratum translates are this wide.
    pub fn translates_ports(self) -> bool {
        self.port_bits == u32::BITS
    }
}

/// The P4Info's objects, with their fields in the controller's order.
pub struct Binding {
    pub needs: Needs,
    pub tables: FxHashMap<Table, Object>,
    /// Each table's actions, in the order of its module.
    pub actions: FxHashMap<Table, Vec<Object>>,
    pub table_ids: FxHashMap<u32, Table>,
    pub packet_in: Object,
    /// Its fields are the port and the EtherType, and then the padding.
    pub packet_out: Object,
    pub digest: Object,
    /// These are `drops` and `detours`.
    pub counters: [Object; 2],
    pub cell_counters: [Object; CELL_COUNTERS.len()],
    pub window: Object,
}

struct Checker {
    port_bits: u32,
    differences: Vec<String>,
}

const fn exact(name: &'static str, bits: u32) -> FieldSpec {
    FieldSpec { name, bits, kind: Kind::Exact }
}

const PORT: FieldSpec = FieldSpec { name: "port", bits: 16, kind: Kind::DevicePort };
const PACKET_IN: [FieldSpec; 5] =
    [PORT, exact("reason", 8), exact("destination", 16), exact("choice", 8), exact("pair", 8)];
const PACKET_OUT: [FieldSpec; 2] = [PORT, exact("ether_type", 16)];
const ROUTE_DIGEST: [FieldSpec; 12] = [
    exact("destination", 16),
    exact("pointer", 16),
    exact("length", 8),
    exact("hops0", 32),
    exact("hops1", 32),
    exact("hops2", 32),
    exact("hops3", 32),
    exact("hops4", 32),
    exact("hops5", 32),
    exact("hops6", 32),
    exact("hops7", 32),
    exact("hops8", 32),
];

impl Checker {
    /// The object with its `wanted` fields first, or an empty one where there is none.
    fn find(
        &mut self,
        what: &str,
        found: Result<&Object, Missing>,
        wanted: &[FieldSpec],
    ) -> Object {
        let mut object = match found {
            Ok(object) => object.clone(),
            Err(Missing(name)) => {
                self.differences.push(format!("there is no {name}"));
                return Object { id: 0, name: String::new(), fields: Vec::new(), size: 0 };
            }
        };
        let mut others = std::mem::take(&mut object.fields);
        let mut differs = |how| self.differences.push(format!("{what} `{}` {how}", object.name));
        for &FieldSpec { name, bits, kind } in wanted {
            let Some(place) = others.iter().position(|field| field.name == name) else {
                differs(format!("has no field `{name}`"));
                continue;
            };
            let field = others.remove(place);
            let bits = if kind == Kind::DevicePort { self.port_bits } else { bits };
            if field.bits != bits {
                differs(format!("has {} bits in `{name}`, not {bits}", field.bits));
            }
            let match_type = match kind {
                Kind::Exact | Kind::DevicePort => MatchType::Exact,
                Kind::Ternary => MatchType::Ternary,
                Kind::Lpm => MatchType::Lpm,
            };
            if what == "table" && field.match_type != match_type {
                let [is, needed] = [field.match_type, match_type].map(|kind| kind.as_str_name());
                differs(format!("matches `{name}` as {is}, not {needed}"));
            }
            object.fields.push(field);
        }
        if what == "header" {
            object.fields.append(&mut others);
        }
        others
            .iter()
            .for_each(|Field { name, .. }| differs(format!("has an extra field `{name}`")));
        object
    }

    fn check_table(&mut self, table: Table, described: &info::Table, binding: &Binding) {
        let name = table.name();
        for action in &binding.actions[&table] {
            let allows = |given: &info::ActionRef| {
                given.id == action.id && given.scope() != info::action_ref::Scope::DefaultOnly
            };
            if action.id != 0 && !described.action_refs.iter().any(allows) {
                let action = &action.name;
                self.differences.push(format!("table `{name}` does not allow action `{action}`"));
            }
        }
        if described.is_const_table {
            self.differences.push(format!("table `{name}` is constant"));
        }
    }
}

impl Binding {
    pub fn new(p4info: &P4Info, needs: Needs) -> Result<Self, Vec<String>> {
        let schema = Schema::new(p4info);
        let mut check = Checker { port_bits: needs.port_bits, differences: Vec::new() };
        let (mut tables, mut actions) = (FxHashMap::default(), FxHashMap::default());
        for &table in Table::VARIANTS.iter().filter(|&&table| table != Table::Group) {
            let spec = table.spec();
            tables.insert(table, check.find("table", schema.table(spec.name), spec.key));
            let found = spec
                .actions
                .iter()
                .map(|action| check.find("action", schema.action(action.name), action.parameters));
            actions.insert(table, found.collect());
        }
        let binding = Self {
            needs,
            table_ids: tables.iter().map(|(&table, object)| (object.id, table)).collect(),
            tables,
            actions,
            packet_in: check.find("header", schema.header("packet_in"), &PACKET_IN),
            packet_out: check.find("header", schema.header("packet_out"), &PACKET_OUT),
            digest: check.find("digest", schema.digest("route_digest_t"), &ROUTE_DIGEST),
            counters: ["drops", "detours"]
                .map(|name| check.find("counter", schema.counter(name), &[])),
            cell_counters: CELL_COUNTERS
                .map(|name| check.find("counter", schema.counter(name), &[])),
            window: check.find("register", schema.register(WINDOW_REGISTER), &[]),
        };
        if needs.punts_on_credit {
            check.find("register", schema.register("credit"), &[]);
        }
        for described in &p4info.tables {
            let id = described.id();
            let Some(&table) = binding.table_ids.get(&id) else { continue };
            check.check_table(table, described, &binding);
            let (can_age, means) = match needs.ages_by_counters {
                true => {
                    let mut counters = p4info.direct_counters.iter();
                    (counters.any(|counter| counter.direct_table_id == id), "direct counter")
                }
                false => {
                    let behavior = described.idle_timeout_behavior();
                    (behavior == IdleTimeoutBehavior::NotifyControl, "idle timeouts")
                }
            };
            if table == Table::ExplicitPath && !can_age {
                check.differences.push(format!("table `{}` has no {means}", table.name()));
            }
        }
        if check.differences.is_empty() {
            Ok(binding)
        } else {
            Err(without_repeats(check.differences))
        }
    }

    fn objects(&self) -> impl Iterator<Item = &Object> {
        let tables = Table::VARIANTS.iter().filter_map(|table| self.tables.get(table));
        let actions = Table::VARIANTS.iter().filter_map(|table| self.actions.get(table)).flatten();
        let rest = [&self.packet_in, &self.packet_out, &self.digest, &self.window];
        tables.chain(actions).chain(rest).chain(&self.counters).chain(&self.cell_counters)
    }

    /// All that keeps this binding from serving a switch that runs `p4info`.
    pub fn differences_from(&self, p4info: &P4Info) -> Vec<String> {
        let running = match Self::new(p4info, self.needs) {
            Ok(running) => running,
            Err(differences) => return differences,
        };
        let mut differences = Vec::new();
        for (ours, theirs) in self.objects().zip(running.objects()) {
            let name = &ours.name;
            if theirs.id != ours.id {
                differences.push(format!("`{name}` has the ID {}, not {}", theirs.id, ours.id));
            }
            if theirs.size < ours.size {
                differences.push(format!("`{name}` holds {}, not {}", theirs.size, ours.size));
            }
            if theirs.fields != ours.fields {
                differences.push(format!("`{name}` numbers its fields differently"));
            }
        }
        without_repeats(differences)
    }
}

/// An action that two tables share is checked for each of them.
fn without_repeats(mut differences: Vec<String>) -> Vec<String> {
    let mut seen = FxHashSet::default();
    differences.retain(|difference| seen.insert(difference.clone()));
    differences
}
