//! Programs that were written against a release must keep compiling.
//!
//! `signatures` holds the libraries to the last release's listing. A listing does not follow one crate's
//! re-exports of another, so the paths that each release added are also named, in a file for its commit.
#![allow(unused_imports, deprecated, reason = "naming each item is the test")]

#[path = "d53ed32.rs"]
mod first_release;
mod listing;
#[path = "30b08a3.rs"]
mod second_release;
mod signatures;
#[path = "d754e04.rs"]
mod third_release;
