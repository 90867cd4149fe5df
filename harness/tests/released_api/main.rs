//! Every public Rust path that each release added, in a file named for its commit. Programs were
//! written against them, so those files must keep compiling as they are.
#![allow(unused_imports, reason = "naming each item is the test")]

#[path = "d53ed32.rs"]
mod first_release;
#[path = "30b08a3.rs"]
mod second_release;
#[path = "d754e04.rs"]
mod third_release;
