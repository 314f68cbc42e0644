//! A program for each release's libraries, and what it printed when it was built against that release.
#![allow(deprecated, reason = "these are the programs that the deprecated crates are kept for")]

mod first;
mod second;

use std::path::Path;

use crate::binary::DATA;

#[track_caller]
fn assert_same(now: &[String], recorded: &str) {
    now.iter().zip(recorded.lines()).for_each(|(now, recorded)| assert_eq!(now, recorded));
    assert_eq!(now.len(), recorded.lines().count());
}

#[test]
fn a_program_for_the_first_release_gives_the_same_results() {
    assert_same(&first::run(Path::new(DATA)), include_str!("first.txt"));
}

#[test]
fn a_program_for_the_second_release_gives_the_same_results() {
    assert_same(&second::run(Path::new(DATA)), include_str!("second.txt"));
}
