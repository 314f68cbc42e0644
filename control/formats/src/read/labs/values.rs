//! The values of the labs' JSON.

use std::str::FromStr;

use serde_json::Value;
use twinpath_model::InputError;

use crate::{
    native::{Addresses, Prefix},
    read::{
        json_values::{items, plain, whole},
        numbers::is_number,
    },
    yaml::At,
};

/// A section is an object by name or, in older files, a list of names.
pub fn names(section: &Value) -> Vec<String> {
    let keys = section.as_object().into_iter().flat_map(|members| members.keys().cloned());
    keys.chain(items(section).map(plain)).collect()
}

/// The two names with which a link of a Mininet lab starts.
pub fn ends(link: &Value, line: u64) -> Result<[&str; 2], InputError> {
    let ends = link[0].as_str().zip(link[1].as_str()).map(<[_; 2]>::from);
    ends.ok_or_else(|| {
        InputError::at(line, format!("the link {link} does not start with two names"))
    })
}

pub fn parsed<T: FromStr<Err = String>>(
    owner: &str,
    value: &Value,
) -> Result<Option<T>, InputError> {
    let text = value.as_str().filter(|text| *text != "auto");
    text.map(|text| text.parse().map_err(|why| InputError::new(format!("{owner}: {why}"))))
        .transpose()
}

/// An address, to which the lab adds `length` if it has none.
pub fn address(owner: &str, value: &Value, length: u8) -> Result<Option<Prefix>, InputError> {
    match value.as_str() {
        Some(bare) if !bare.contains('/') && bare != "auto" => {
            parsed(owner, &format!("{bare}/{length}").into())
        }
        _ => parsed(owner, value),
    }
}

/// The whole number under `key`, if `options` has that key.
pub fn integer<T: TryFrom<u64>>(
    owner: &str,
    options: &Value,
    key: &str,
) -> Result<Option<T>, InputError> {
    let number = |value: &Value| {
        whole(value).and_then(|number| number.try_into().ok()).ok_or_else(|| {
            InputError::new(format!("{owner}: {value} is not a whole number that `{key}` can be"))
        })
    };
    options.get(key).filter(|value| !value.is_null()).map(number).transpose()
}

pub fn on_loopback(grpc_port: u64) -> Option<At<Addresses>> {
    Some(Addresses::One(format!("127.0.0.1:{grpc_port}")).into())
}

/// In Mininet labs, a delay without a unit is in milliseconds.
pub fn with_unit(name: &str, value: String) -> String {
    if name == "delay" && is_number(&value) { value + "ms" } else { value }
}

/// Python's idea of a value that is set.
pub fn is_set(value: &Value) -> bool {
    !(value.is_null() || *value == false || *value == 0 || *value == "")
}
