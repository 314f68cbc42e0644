//! The entries and counters of a user's own P4, by name.

use serde_json::{Map, Value, json};
use twinpath_proto::{
    Named, from_bytes,
    v1::{self, entity::Entity, field_match::FieldMatchType, table_action},
};

use super::{BUILT_IN, Codec};

/// A value of over 64 bits is written in hexadecimal.
fn number(bytes: &[u8]) -> Value {
    let hex =
        || bytes.iter().fold("0x".to_owned(), |text, byte| format!("{text}{byte:02x}")).into();
    from_bytes(bytes).map_or_else(hex, Value::from)
}

fn shown(kind: &FieldMatchType) -> Value {
    match kind {
        FieldMatchType::Exact(it) => number(&it.value),
        FieldMatchType::Optional(it) => number(&it.value),
        FieldMatchType::Lpm(it) => json!([number(&it.value), it.prefix_len]),
        FieldMatchType::Ternary(it) => json!([number(&it.value), number(&it.mask)]),
        FieldMatchType::Range(it) => json!([number(&it.low), number(&it.high)]),
    }
}

impl Codec {
    /// What to read for [`Self::describe_own`].
    pub fn own_state(&self) -> Vec<v1::Entity> {
        let p4info = self.p4info();
        let tables = self.own_tables().map(|table| {
            let is_counted =
                p4info.direct_counters.iter().any(|it| it.direct_table_id == table.id());
            let counter_data = is_counted.then(v1::CounterData::default);
            Entity::TableEntry(v1::TableEntry {
                table_id: table.id(),
                counter_data,
                ..Default::default()
            })
        });
        let counters = p4info.counters.iter().filter(|counter| !BUILT_IN.contains(counter.name()));
        let counters = counters.map(|it| {
            Entity::CounterEntry(v1::CounterEntry { counter_id: it.id(), ..Default::default() })
        });
        tables.chain(counters).map(Into::into).collect()
    }

    /// The `table_entries` with their counts, and the cells of the `counters` that are not 0.
    pub fn describe_own(&self, found: &[v1::Entity]) -> Value {
        let (mut entries, mut cells) = (Vec::new(), Vec::new());
        for entity in found.iter().filter_map(|entity| entity.entity.as_ref()) {
            match entity {
                Entity::TableEntry(entry) => entries.extend(self.describe_entry(entry)),
                Entity::CounterEntry(cell) => {
                    let counter =
                        self.p4info().counters.iter().find(|it| it.id() == cell.counter_id);
                    let data = cell.data.filter(|&data| data != v1::CounterData::default());
                    cells.extend(counter.zip(data).map(|(counter, data)| json!({
                        "counter": counter.name(), "index": cell.index.unwrap_or_default().index,
                        "packets": data.packet_count, "bytes": data.byte_count,
                    })));
                }
                _ => {}
            }
        }
        entries.sort_by_cached_key(|it| {
            (it["table"].to_string(), -it["priority"].as_i64().unwrap_or(0), it.to_string())
        });
        json!({ "table_entries": entries, "counters": cells })
    }

    fn describe_entry(&self, entry: &v1::TableEntry) -> Option<Value> {
        let table = self.own_tables().find(|table| table.id() == entry.table_id)?;
        let table_action::Type::Action(call) = entry.action.as_ref()?.r#type.as_ref()?;
        let action = self.p4info().actions.iter().find(|action| action.id() == call.action_id)?;
        let fields = table.match_fields.iter().filter_map(|field| {
            let given = entry.r#match.iter().find(|given| given.field_id == field.id)?;
            Some((field.name.clone(), shown(given.field_match_type.as_ref()?)))
        });
        let params = action.params.iter().filter_map(|param| {
            let given = call.params.iter().find(|given| given.param_id == param.id)?;
            Some((param.name.clone(), number(&given.value)))
        });
        Some(json!({
            "table": table.name(), "match": Map::from_iter(fields), "priority": entry.priority,
            "action_name": action.name(), "action_params": Map::from_iter(params),
            "packets": entry.counter_data.map(|data| data.packet_count),
            "bytes": entry.counter_data.map(|data| data.byte_count),
        }))
    }
}
