//! Imports run one way, as `docs/architecture.md` draws them.
//!
//! The test reads every path in the workspace's source, and follows re-exports to the file that
//! defines the item. Within each folder, the files and subfolders must then form no cycle.

use proc_macro2::{Delimiter, TokenStream, TokenTree};
use std::collections::{BTreeMap, BTreeSet};
use std::path::Path;

/// Such as `["store", "journal"]`. The crate's root is empty.
type ModulePath = Vec<String>;

/// Each of the harness's modules, with those right below it. It may also use what they may.
const HARNESS_LAYERS: &[(&str, &[&str])] = &[
    ("cmd", &["run", "report"]),
    ("run", &["protocol"]),
    ("protocol", &["host", "advisor_set"]),
    ("host", &["plan", "supervisor"]),
    ("plan", &["input", "progress"]),
    ("report", &["analysis"]),
    (
        "analysis",
        &["input", "advisor_set", "progress", "supervisor"],
    ),
    ("input", &["health"]),
    ("health", &["source"]),
    ("source", &["store"]),
    ("store", &["experiment", "parquet"]),
    ("experiment", &["distinct", "field"]),
];

/// The paths that one file names.
#[derive(Default)]
struct Source {
    used: Vec<Vec<String>>,
    exported: Vec<Vec<String>>,
}

fn is_word(token: &TokenTree, word: &str) -> bool {
    matches!(token, TokenTree::Ident(ident) if ident == word)
}

/// Every path of two or more parts in `stream`, with `a::{b, c}` spelt out.
fn paths(stream: TokenStream, prefix: &[String]) -> Vec<Vec<String>> {
    let (mut found, mut path, mut joined) = (Vec::new(), Vec::new(), false);
    for token in stream {
        let was_joined = std::mem::take(&mut joined);
        match token {
            TokenTree::Punct(mark) if mark.as_char() == ':' => {
                // The second colon of `::` follows the first, which is marked as joint.
                joined = was_joined || mark.spacing() == proc_macro2::Spacing::Joint;
            }
            TokenTree::Ident(word) if was_joined => path.push(word.to_string()),
            TokenTree::Ident(word) => {
                let next = [prefix, &[word.to_string()]].concat();
                found.push(std::mem::replace(&mut path, next));
            }
            TokenTree::Group(group) if was_joined && group.delimiter() == Delimiter::Brace => {
                found.extend(paths(group.stream(), &std::mem::take(&mut path)));
            }
            TokenTree::Group(group) => found.extend(paths(group.stream(), &[])),
            _ => {}
        }
    }
    found.push(path);
    found.retain(|path| path.len() > 1);
    found
}

fn read_source(file: &Path) -> Source {
    let text = std::fs::read_to_string(file).unwrap();
    let code = text.split("#[cfg(test)]\nmod tests").next().unwrap();
    let tokens: Vec<TokenTree> = code.parse::<TokenStream>().unwrap().into_iter().collect();
    let mut source = Source::default();
    for item in tokens.split(|token| matches!(token, TokenTree::Punct(p) if p.as_char() == ';')) {
        let has = |word| item.iter().any(|token| is_word(token, word));
        let found = paths(item.iter().cloned().collect(), &[]);
        if has("pub") && has("use") && !has("fn") {
            source.exported.extend(found);
        } else {
            source.used.extend(found);
        }
    }
    source
}

fn read_folder(folder: &Path, module: &[String], sources: &mut BTreeMap<ModulePath, Source>) {
    for entry in std::fs::read_dir(folder).unwrap() {
        let path = entry.unwrap().path();
        let stem = path.file_stem().unwrap().to_str().unwrap().to_owned();
        let inner = [module, std::slice::from_ref(&stem)].concat();
        if path.is_dir() {
            read_folder(&path, &inner, sources);
        } else if path.extension().is_some_and(|ending| ending == "rs") {
            let is_parent = ["mod", "lib", "main"].contains(&stem.as_str());
            let key = if is_parent { module.to_vec() } else { inner };
            let (source, more) = (sources.entry(key).or_default(), read_source(&path));
            source.used.extend(more.used);
            source.exported.extend(more.exported);
        }
    }
}

/// The module that defines `path` as written in `from`, unless another crate does.
fn resolve(
    sources: &BTreeMap<ModulePath, Source>,
    from: &[String],
    path: &[String],
) -> Option<ModulePath> {
    let mut module = from.to_vec();
    for (position, part) in path.iter().enumerate() {
        let inner = [&module[..], std::slice::from_ref(part)].concat();
        match part.as_str() {
            "crate" => module.clear(),
            "super" => drop(module.pop()),
            "self" => {}
            _ if sources.contains_key(&inner) => module = inner,
            _ if position == 0 => return None,
            _ => {
                let exported = &sources[&module].exported;
                return match exported.iter().find(|export| export.last() == Some(part)) {
                    Some(export) => resolve(sources, &module, export),
                    None => Some(module),
                };
            }
        }
    }
    Some(module)
}

/// For each folder of a package, which of its members use which. `mod.rs` is a member too.
fn imports(package: &str) -> BTreeMap<ModulePath, BTreeSet<(String, String)>> {
    let mut sources = BTreeMap::new();
    let root = Path::new(env!("CARGO_MANIFEST_DIR"))
        .join("..")
        .join(package)
        .join("src");
    read_folder(&root, &[], &mut sources);
    let mut folders = BTreeMap::<_, BTreeSet<_>>::new();
    for (from, source) in &sources {
        let targets = source
            .used
            .iter()
            .filter_map(|path| resolve(&sources, from, path));
        for to in targets.filter(|to| to != from) {
            let shared = from.iter().zip(&to).take_while(|(a, b)| a == b).count();
            let member =
                |path: &[String]| path.get(shared).map_or("mod.rs", |name| name).to_owned();
            folders
                .entry(from[..shared].to_vec())
                .or_default()
                .insert((member(from), member(&to)));
        }
    }
    folders
}

/// What is left of `edges` once every one that leads to a dead end is taken away.
fn cycles(mut edges: BTreeSet<(String, String)>) -> BTreeSet<(String, String)> {
    loop {
        let (users, used): (BTreeSet<_>, BTreeSet<_>) = edges.iter().cloned().unzip();
        let before = edges.len();
        edges.retain(|(from, to)| used.contains(from) && users.contains(to));
        if edges.len() == before {
            return edges;
        }
    }
}

fn may_use(from: &str, to: &str) -> bool {
    let layer = HARNESS_LAYERS.iter().filter(|(name, _)| *name == from);
    layer
        .flat_map(|(_, below)| *below)
        .any(|below| *below == to || may_use(below, to))
}

#[test]
fn no_folder_has_a_cycle() {
    let libraries = ["console", "cpu", "forecast", "series"].map(|name| format!("crates/{name}"));
    let programs = ["harness", "playback", "spinserver"].map(String::from);
    let mut found = Vec::new();
    for package in libraries.iter().chain(&programs) {
        let folders = imports(package);
        assert!(!folders.is_empty(), "no import was found in {package}");
        for (folder, edges) in folders {
            let edges = cycles(edges);
            if !edges.is_empty() {
                found.push(format!("{package}/src/{}: {edges:?}", folder.join("/")));
            }
        }
    }
    assert!(found.is_empty(), "{}", found.join("\n"));
}

#[test]
fn the_harness_imports_only_downward() {
    let edges = &imports("harness")[&Vec::new()];
    assert!(edges.contains(&("run".to_owned(), "protocol".to_owned())));
    let upward: Vec<_> = edges
        .iter()
        .filter(|(from, to)| from != "mod.rs" && !may_use(from, to))
        .collect();
    assert!(upward.is_empty(), "{upward:?}");
}
