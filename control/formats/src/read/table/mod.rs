//! Rows and columns of text: edge lists and adjacency matrices.

mod edge_list;
mod header;
mod matrix;

use twinpath_model::InputError;

use super::sketch::Sketch;
use crate::ReadOptions;

pub fn read(text: &str, options: &ReadOptions) -> Result<Sketch, InputError> {
    matrix::read(text).unwrap_or_else(|| edge_list::read(text, options))
}
