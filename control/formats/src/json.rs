//! JSON that programs write, whose faults are named by their path and not by their line.

use std::fmt::Display;

use serde_json::Value;
use twinpath_model::InputError;

pub fn parse(text: &str) -> Result<Value, InputError> {
    serde_json::from_str(text)
        .map_err(|error| InputError::new(format!("this is not JSON: {error}")))
}

/// A value, and the way to it.
#[derive(Clone)]
pub struct Node<'a> {
    pub value: &'a Value,
    path: String,
}

impl<'a> Node<'a> {
    pub fn root(value: &'a Value) -> Self {
        Self { value, path: String::new() }
    }

    pub fn locate(&self, error: InputError) -> InputError {
        match self.path.strip_prefix('.') {
            Some(path) => InputError { message: format!("{path}: {}", error.message), ..error },
            None => error,
        }
    }

    pub fn error(&self, message: impl Into<String>) -> InputError {
        self.locate(InputError::new(message))
    }

    fn child(&self, value: &'a Value, step: impl Display) -> Self {
        Self { value, path: format!("{}{step}", self.path) }
    }

    /// A null counts as left out.
    pub fn get(&self, key: &str) -> Option<Self> {
        let value = self.value.get(key).filter(|value| !value.is_null())?;
        Some(self.child(value, format_args!(".{key}")))
    }

    pub fn required(&self, key: &str) -> Result<Self, InputError> {
        self.get(key).ok_or_else(|| self.error(format!("`{key}` is missing")))
    }

    pub fn members(&self) -> Result<Vec<(&'a str, Self)>, InputError> {
        let members = self.value.as_object().ok_or_else(|| self.error("it must be an object"))?;
        Ok(members
            .iter()
            .map(|(key, it)| (&key[..], self.child(it, format_args!(".{key}"))))
            .collect())
    }

    pub fn has_only(&self, keys: &[&str]) -> Result<(), InputError> {
        let members = self.value.as_object().ok_or_else(|| self.error("it must be an object"))?;
        match members.keys().find(|key| !keys.contains(&key.as_str())) {
            Some(key) => Err(self.locate(InputError::unknown(0, "key", key, keys.iter().copied()))),
            None => Ok(()),
        }
    }

    pub fn items(&self) -> Result<Vec<Self>, InputError> {
        let items = self.value.as_array().ok_or_else(|| self.error("it must be a list"))?;
        Ok(items
            .iter()
            .enumerate()
            .map(|(at, it)| self.child(it, format_args!("[{at}]")))
            .collect())
    }

    pub fn text(&self) -> Result<&'a str, InputError> {
        self.value.as_str().ok_or_else(|| self.error("it must be text"))
    }

    pub fn flag(&self) -> Result<bool, InputError> {
        self.value.as_bool().ok_or_else(|| self.error("it must be true or false"))
    }

    pub fn up_to(&self, most: u64) -> Result<u64, InputError> {
        match self.value.as_u64() {
            Some(number) if number <= most => Ok(number),
            Some(number) => Err(self.error(format!("it is at most {most}, not {number}"))),
            None => Err(self.error("it must be a whole number, and not negative")),
        }
    }
}
