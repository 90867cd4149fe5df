//! The libraries keep every line of `released.txt`, and can still add to each type that is newer.

use crate::listing::{self, Kind, Listing};
use std::path::Path;
use std::process::Command;

const FOLDER: &str = concat!(env!("CARGO_MANIFEST_DIR"), "/tests/released_api");

fn run(command: &mut Command) {
    let done = command.output().unwrap();
    let said = String::from_utf8_lossy(&done.stderr);
    assert!(done.status.success(), "{command:?}\n{said}");
}

/// The items of every library whose JSON is in `folder`, unless this Rust writes another format.
fn list(folder: &Path) -> Option<Listing> {
    let listings: Option<Vec<Listing>> = std::fs::read_dir(folder)
        .unwrap()
        .map(|entry| entry.unwrap().path())
        .filter(|path| path.extension().is_some_and(|end| end == "json"))
        .map(|path| listing::read(&path))
        .collect();
    if listings.is_none() {
        let need = concat!("this test needs Rust ", env!("CARGO_PKG_RUST_VERSION"));
        assert!(std::env::var_os("LOADLAB_NO_SKIP").is_none(), "{need}");
        eprintln!("skipped: {need}");
    }
    Some(listings?.into_iter().flatten().collect())
}

/// What keeps `now` from following a release that had the lines `released`.
fn faults(released: &[&str], now: &Listing) -> Vec<String> {
    let changed = released
        .iter()
        .filter(|line| !now.contains_key(**line))
        .map(|line| format!("was released, and has changed or gone: {line}"));
    let closed = now
        .iter()
        .filter(|(line, kind)| **kind == Kind::ExhaustiveType && !released.contains(&line.as_str()))
        .map(|(line, _)| {
            format!("was not released so, and needs #[non_exhaustive] if new: {line}")
        });
    changed.chain(closed).collect()
}

#[test]
fn the_libraries_keep_their_released_signatures() {
    let target = Path::new(env!("CARGO_TARGET_TMPDIR")).join("api");
    // A library that has gone must not leave its listing behind.
    let _ = std::fs::remove_dir_all(target.join("doc"));
    run(Command::new(env!("CARGO"))
        .env("RUSTDOC", format!("{FOLDER}/rustdoc-json"))
        .args(["doc", "--locked", "--no-deps", "--lib", "--workspace"])
        .args(["--exclude", "loadlab-harness", "--target-dir"])
        .arg(&target));
    let Some(now) = list(&target.join("doc")) else {
        return;
    };
    let path = format!("{FOLDER}/released.txt");
    let released = std::fs::read_to_string(&path).unwrap();
    let faults = faults(&Vec::from_iter(released.lines()), &now);
    assert!(faults.is_empty(), "\n{}", faults.join("\n"));
    if std::env::var_os("LOADLAB_RELEASE").is_some() {
        std::fs::write(
            path,
            String::from_iter(now.keys().map(|line| format!("{line}\n"))),
        )
        .unwrap();
    }
}

const LIBRARY: &str = "
    #[derive(Clone)] pub struct Job { pub wall_s: f64 }
    pub struct Host { pub name: String, cpus: u8 }
    pub struct Token(u8);
    pub struct Counter(std::cell::Cell<u8>);
    pub enum Event { Done { code: i32 }, Lost(u8) }
    #[non_exhaustive] pub enum Cause { Slow }
    pub trait Model { fn fit(&self); }
    pub fn score(jobs: &[Job]) -> f64 { 0.0 }
    impl Job { pub fn new() -> Job { todo!() } }";

fn list_source(source: &str) -> Option<Listing> {
    let folder = tempfile::tempdir().unwrap();
    std::fs::write(folder.path().join("library.rs"), source).unwrap();
    run(Command::new(format!("{FOLDER}/rustdoc-json"))
        .current_dir(&folder)
        .args(["library.rs", "--edition", "2024", "--out-dir", "."]));
    list(folder.path())
}

#[test]
fn a_break_is_found_and_an_addition_is_not() {
    let Some(released) = list_source(LIBRARY) else {
        return;
    };
    let released: Vec<_> = released.keys().map(String::as_str).collect();
    let breaks = [
        ("jobs: &[Job]", "jobs: Vec<Job>"),
        ("-> f64 { 0.0 }", "-> f32 { 0.0 }"),
        ("pub fn new", "fn new"),
        ("#[derive(Clone)]", ""),
        ("#[derive(Clone)]", "#[derive(Clone)] #[non_exhaustive]"),
        ("wall_s: f64", "wall_s: f32"),
        ("wall_s: f64", "wall_s: f64, pub cpu_s: f64"),
        ("wall_s: f64", "wall_s: f64, cpu_s: f64"),
        ("cpus: u8", "cpus: std::rc::Rc<u8>"),
        ("Lost(u8)", "Lost(u8), Paused"),
        ("Lost(u8)", "Lost(u8, u8)"),
        ("code: i32", "code: i32, signal: i32"),
        ("fn fit(&self);", "fn fit(&self); fn reset(&self);"),
        ("pub trait", "pub enum Mode { Fast } pub trait"),
        ("pub trait", "pub struct Load(pub f64); pub trait"),
    ];
    let additions = [
        ("jobs: &[Job]", "tasks: &[Job]"),
        ("pub fn score", "#[deprecated] pub fn score"),
        ("#[derive(Clone)]", "#[derive(Clone, Debug)]"),
        ("cpus: u8", "cpus: u16, pub cores: u8"),
        ("Token(u8);", "Token { byte: u8 }"),
        ("pub struct Host", "#[non_exhaustive] pub struct Host"),
        ("std::cell::Cell<u8>", "u8"),
        ("Slow", "Slow, Stolen"),
        ("fn fit(&self);", "fn fit(&self); fn reset(&self) {}"),
        (
            "pub trait",
            "#[non_exhaustive] pub enum Mode { Fast } pub trait",
        ),
    ];
    let faults_after = |(old, new)| {
        assert!(LIBRARY.contains(old), "{old}");
        faults(&released, &list_source(&LIBRARY.replace(old, new)).unwrap())
    };
    for change in breaks {
        assert!(!faults_after(change).is_empty(), "{change:?}");
    }
    for change in additions {
        assert_eq!(faults_after(change), [""; 0], "{change:?}");
    }
}
