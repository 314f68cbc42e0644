//! The tables that a user's own P4 adds to the pipeline. Their entries are kept as P4Runtime has them,
//! in canonical form, so that equal ones compare equal.

mod file;
mod report;

use std::{
    collections::{BTreeMap, BTreeSet},
    path::Path,
    sync::{Arc, LazyLock},
};

use prost::Message;
use twinpath_model::InputError;
use twinpath_proto::{
    Named,
    info::{self, P4Info},
    parse_p4info,
    v1::{self, entity::Entity, field_match::FieldMatchType, table_action, update::Type},
};

use super::Codec;

/// The names of the tables and counters that twinpath's pipeline has, on any target.
static BUILT_IN: LazyLock<BTreeSet<String>> = LazyLock::new(|| {
    let mut names = BTreeSet::new();
    for p4info in
        [twinpath_p4::P4INFO, twinpath_p4::TOFINO_P4INFO].into_iter().flat_map(parse_p4info)
    {
        let (tables, counters) = (p4info.tables.iter(), p4info.counters.iter());
        names.extend(tables.map(Named::name).chain(counters.map(Named::name)).map(String::from));
    }
    names
});

/// What a switch is to hold in those tables.
#[derive(Debug, Default, PartialEq)]
pub struct OwnEntries {
    /// By their encoded keys.
    entries: BTreeMap<Vec<u8>, v1::TableEntry>,
    /// One for each table whose default action can be set. Without an action, it is the program's.
    defaults: Vec<v1::TableEntry>,
}

fn trim(bytes: &mut Vec<u8>) {
    let zeros = bytes.iter().take_while(|&&byte| byte == 0).count();
    bytes.drain(..zeros.min(bytes.len().saturating_sub(1)));
}

/// An entry as a switch lists it, in the form that is kept.
fn canonical(found: &v1::TableEntry) -> v1::TableEntry {
    let v1::TableEntry { table_id, mut r#match, mut action, priority, .. } = found.clone();
    r#match.sort_by_key(|field| field.field_id);
    for kind in r#match.iter_mut().filter_map(|field| field.field_match_type.as_mut()) {
        match kind {
            FieldMatchType::Exact(it) => trim(&mut it.value),
            FieldMatchType::Optional(it) => trim(&mut it.value),
            FieldMatchType::Lpm(it) => trim(&mut it.value),
            FieldMatchType::Ternary(it) => [&mut it.value, &mut it.mask].into_iter().for_each(trim),
            FieldMatchType::Range(it) => [&mut it.low, &mut it.high].into_iter().for_each(trim),
        }
    }
    if let Some(table_action::Type::Action(call)) =
        action.as_mut().and_then(|it| it.r#type.as_mut())
    {
        call.params.sort_by_key(|param| param.param_id);
        call.params.iter_mut().for_each(|param| trim(&mut param.value));
    }
    v1::TableEntry { table_id, r#match, action, priority, ..Default::default() }
}

fn key_of(entry: &v1::TableEntry) -> Vec<u8> {
    v1::TableEntry { action: None, ..entry.clone() }.encode_to_vec()
}

fn update(kind: Type, entry: &v1::TableEntry) -> v1::Update {
    v1::Update { r#type: kind.into(), entity: Some(Entity::TableEntry(entry.clone()).into()) }
}

impl Codec {
    fn p4info(&self) -> &P4Info {
        self.config.p4info.as_ref().expect("a codec is made from a P4Info")
    }

    /// The tables that the built-in pipeline lacks, and that take entries.
    fn own_tables(&self) -> impl Iterator<Item = &info::Table> {
        self.p4info()
            .tables
            .iter()
            .filter(|table| !table.is_const_table && !BUILT_IN.contains(table.name()))
    }

    /// From now on the switch's own tables are to hold what this file says, and nothing else.
    pub(crate) fn with_entries(mut self, path: &Path) -> Result<Self, InputError> {
        let entries =
            file::read(path, &self).map_err(|error| error.in_file(&path.display().to_string()))?;
        self.own = Some(Arc::new(entries));
        Ok(self)
    }

    pub fn own_entries(&self) -> Option<&OwnEntries> {
        self.own.as_deref()
    }

    /// The batches that bring the own tables from the entries `found` to those that are wanted. New
    /// entries come before the old ones go, unless there is no room for that.
    pub fn own_changes(&self, found: &[v1::Entity]) -> Vec<Vec<v1::Update>> {
        let Some(wanted) = &self.own else { return Vec::new() };
        let [mut early_deletes, mut puts, mut deletes] = [Vec::new(), Vec::new(), Vec::new()];
        for table in self.own_tables() {
            let held = found.iter().filter_map(|entity| match &entity.entity {
                Some(Entity::TableEntry(it)) if it.table_id == table.id() => Some(canonical(it)),
                _ => None,
            });
            let mut held: BTreeMap<_, _> = held.map(|entry| (key_of(&entry), entry)).collect();
            let mut most = held.len();
            for (key, entry) in wanted.entries.iter().filter(|(_, it)| it.table_id == table.id()) {
                match held.remove(key) {
                    Some(old) => puts.extend((old != *entry).then(|| update(Type::Modify, entry))),
                    None => {
                        puts.push(update(Type::Insert, entry));
                        most += 1;
                    }
                }
            }
            let batch = if most as i64 > table.size { &mut early_deletes } else { &mut deletes };
            batch.extend(held.values().map(|old| update(Type::Delete, old)));
        }
        [early_deletes, puts, deletes].into_iter().filter(|batch| !batch.is_empty()).collect()
    }

    /// Sets the own tables' default actions. A read of all entries does not show those.
    pub fn own_defaults(&self) -> Vec<v1::Update> {
        self.own.iter().flat_map(|own| &own.defaults).map(|it| update(Type::Modify, it)).collect()
    }
}
