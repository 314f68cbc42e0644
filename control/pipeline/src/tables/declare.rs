//! The `table!` macro, and the traits and descriptions that it produces.

use super::{Entry, Key, Table, Tables, Value};

/// How a field is matched, or what it holds.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Kind {
    Exact,
    /// A port that the codec translates to the target's own ID, whose width is the target's too.
    DevicePort,
    Ternary,
    Lpm,
}

/// A match field or an action's parameter, as the P4Info must have it.
#[derive(Debug, Clone, Copy)]
pub struct FieldSpec {
    pub name: &'static str,
    pub bits: u32,
    pub kind: Kind,
}

#[derive(Debug)]
pub struct ActionSpec {
    pub name: &'static str,
    pub parameters: &'static [FieldSpec],
}

#[derive(Debug)]
pub struct TableSpec {
    pub name: &'static str,
    pub key: &'static [FieldSpec],
    /// The actions that the controller gives its entries.
    pub actions: &'static [ActionSpec],
}

pub trait TableKey: Copy {
    type Action: TableAction;

    fn pack(self) -> Key;

    /// Gives `None` for a key of another table, or one with a value that its type lacks.
    fn unpack(key: &Key) -> Option<Self>;

    fn entry(self, action: Self::Action) -> Entry {
        (self.pack(), action.pack())
    }
}

pub trait TableAction: Sized {
    fn pack(self) -> Value;

    /// Gives `None` for an action of another table, or one with a value that its type lacks.
    fn unpack(value: &Value) -> Option<Self>;
}

/// Typed access to a switch's entries.
pub trait Lookup {
    fn action<K: TableKey>(&self, key: K) -> Option<K::Action>;

    /// The entries of one table, in no particular order.
    fn entries<K: TableKey>(&self) -> impl Iterator<Item = (K, K::Action)>;
}

impl Lookup for Tables {
    fn action<K: TableKey>(&self, key: K) -> Option<K::Action> {
        K::Action::unpack(self.get(&key.pack())?)
    }

    fn entries<K: TableKey>(&self) -> impl Iterator<Item = (K, K::Action)> {
        self.iter().filter_map(|(key, value)| Some((K::unpack(key)?, K::Action::unpack(value)?)))
    }
}

/// The place of an action among its table's.
pub(super) fn action_index(table: Table, name: &str) -> u8 {
    let mut actions = table.spec().actions.iter();
    actions.position(|action| action.name == name).expect("the table declares this action") as u8
}

macro_rules! field_spec {
    ($name:ident $bits:literal) => {
        field_spec!($name $bits Exact)
    };
    ($name:ident $bits:literal $kind:ident) => {
        super::FieldSpec { name: stringify!($name), bits: $bits, kind: super::Kind::$kind }
    };
}

/// Declares a module's `Key`, and packs it. See `table!`.
macro_rules! table_key {
    ($table:ident {
        $($(#[$doc:meta])* $field:ident: $type:ty = $bits:literal $($kind:ident)?,)*
    } $($priority:ident)?) => {
        #[derive(Debug, Clone, Copy, PartialEq, Eq)]
        pub struct Key {
            $($(#[$doc])* pub $field: $type,)*
            $(
                /// Of the entries that match, the one with the highest priority wins.
                pub $priority: i32,
            )?
        }

        const KEY: &[super::FieldSpec] = &[$(field_spec!($field $bits $($kind)?)),*];
        const _: () = assert!(u128::BITS.checked_sub(0 $(+ $bits)*).is_some(), "a packed key has 128 bits");

        impl super::TableKey for Key {
            type Action = Action;

            fn pack(self) -> super::Key {
                let fields = [$(super::field::Field::pack(self.$field)),*];
                super::Key::from_fields(super::Table::$table, fields, 0 $(+ self.$priority)?)
            }

            fn unpack(key: &super::Key) -> Option<Self> {
                let mut fields = (key.table == super::Table::$table).then(|| key.fields())?;
                Some(Self {
                    $($field: super::field::Field::unpack(fields.next()?)?,)*
                    $($priority: key.priority,)?
                })
            }
        }
    };
}

/// Declares a module's `Key`, `Action` and `SPEC`.
///
/// A field is written `name: RustType = width`, followed by its [`Kind`] unless that is `Exact`.
/// Its name is the one in the P4Info, where it is looked up, so its place in the list is free.
/// A table with a ternary field has `priority` after its key.
macro_rules! table {
    (
        $table:ident = $name:literal;
        key $key:tt $($priority:ident)?;
        $(
            $(#[$action_doc:meta])*
            action $action:ident = $action_name:literal {
                $($(#[$doc:meta])* $parameter:ident: $type:ty = $bits:literal $($kind:ident)?,)*
            }
        )*
    ) => {
        table_key!($table $key $($priority)?);

        #[derive(Debug, Clone, Copy, PartialEq, Eq)]
        pub enum Action {
            $($(#[$action_doc])* $action { $($(#[$doc])* $parameter: $type),* }),*
        }

        pub(super) const SPEC: super::TableSpec = super::TableSpec {
            name: $name,
            key: KEY,
            actions: &[$(super::ActionSpec {
                name: $action_name,
                parameters: &[$(field_spec!($parameter $bits $($kind)?)),*],
            }),*],
        };

        impl super::TableAction for Action {
            fn pack(self) -> super::Value {
                let table = super::Table::$table;
                match self {$(
                    Self::$action { $($parameter),* } => super::Value::from_parameters(
                        table,
                        super::declare::action_index(table, $action_name),
                        [$(super::field::Field::pack($parameter).0),*],
                    ),
                )*}
            }

            fn unpack(value: &super::Value) -> Option<Self> {
                let action = (value.table == super::Table::$table).then(|| value.spec().name)?;
                match (action, &value.parameters[..]) {
                    $(($action_name, &[$($parameter),*]) => Some(Self::$action {
                        $($parameter: super::field::Field::unpack(($parameter, u64::MAX))?),*
                    }),)*
                    _ => None,
                }
            }
        }
    };
}
