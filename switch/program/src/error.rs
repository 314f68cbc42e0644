//! Why a program cannot be loaded.

#[derive(Debug, thiserror::Error)]
pub enum LoadError {
    #[error("the embedded switch lacks {0}")]
    Unsupported(String),
    #[error("the BMv2 JSON is malformed: {0}")]
    Malformed(String),
}

pub type Result<T> = std::result::Result<T, LoadError>;

pub fn unsupported<T>(construct: impl Into<String>) -> Result<T> {
    Err(LoadError::Unsupported(construct.into()))
}

pub fn malformed(what: impl std::fmt::Display) -> LoadError {
    LoadError::Malformed(what.to_string())
}

pub fn all<A, B>(items: &[A], load: impl FnMut(&A) -> Result<B>) -> Result<Vec<B>> {
    items.iter().map(load).collect()
}
