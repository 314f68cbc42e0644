//! Other tools' files: what each is read as, and what is said about it.

mod costs;
mod frr;
mod graphs;
mod labs;
mod limits;
mod refusals;
mod support;
mod words;
