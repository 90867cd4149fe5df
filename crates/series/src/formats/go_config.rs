//! The lines of a Go benchmark log such as `commit: 7cd9055`, which say what the results below them
//! are of. Each holds until its key comes again.

use crate::error::Result;
use crate::{ReadOptions, names};
use std::collections::HashMap;
use std::rc::Rc;

/// The keys that `go test` writes by itself.
const OWN_KEYS: [&str; 4] = ["pkg", "goos", "goarch", "cpu"];
/// What starts the messages of Go's tools, which are spelt as settings are.
const SPEAKERS: [&str; 8] = [
    "coverage", "error", "go", "make", "panic", "signal", "testing", "warning",
];
/// Keys that say what was built, wherever they stand.
const VERSION_KEYS: [&str; 5] = ["branch", "commit", "revision", "toolchain", "version"];
/// No log has this many keys, unless they are a program's output.
const MAX_KEYS: usize = 100;
/// The name by which `--group-by` takes the benchmarks, and no setting.
const NAME: &str = "name";

/// The key and the value, if the line is a setting.
fn setting(line: &str) -> Option<(&str, &str)> {
    let (key, value) = line.split_once(':')?;
    let is_key = key.starts_with(char::is_lowercase)
        && !key.contains(|character: char| character.is_whitespace() || character.is_uppercase())
        && !SPEAKERS.contains(&key);
    let is_set_off = value.is_empty() || value.starts_with([' ', '\t']);
    (is_key && is_set_off).then(|| (key, value.trim()))
}

/// The settings that hold at some line.
#[derive(Clone, Default, PartialEq)]
pub struct Config<'a>(Rc<Vec<(&'a str, &'a str)>>);

impl<'a> Config<'a> {
    fn set(&mut self, key: &'a str, value: &'a str) {
        match self.0.iter().position(|(own, _)| *own == key) {
            Some(index) => Rc::make_mut(&mut self.0)[index].1 = value,
            None if self.0.len() < MAX_KEYS || OWN_KEYS.contains(&key) => {
                Rc::make_mut(&mut self.0).push((key, value))
            }
            None => {}
        }
    }

    fn get(&self, key: &str) -> &'a str {
        let found = self.0.iter().find(|(own, _)| *own == key);
        found.map_or("", |(_, value)| value)
    }

    fn keys(&self) -> impl Iterator<Item = &'a str> {
        self.0.iter().map(|(key, _)| *key)
    }
}

/// Follows the settings down a log, and tells them from output that is spelt as they are.
#[derive(Default)]
pub struct Settings<'a> {
    /// Those of the benchmark that was named last.
    named: Config<'a>,
    /// With those since, which are its own output if its results follow them.
    latest: Config<'a>,
    /// Those at `PASS`. From there to `ok`, only the program writes.
    passed: Option<Config<'a>>,
    /// New keys amid a run. They are output, unless the run was cut off and they head the next.
    doubtful: Vec<(&'a str, &'a str)>,
    is_in_run: bool,
    has_results: bool,
}

impl<'a> Settings<'a> {
    pub fn see(&mut self, line: &'a str) {
        if let Some((key, value)) = setting(line) {
            return self.set(key, value);
        }
        match line.split_whitespace().next() {
            Some("PASS" | "FAIL") if line.trim().len() == 4 => {
                self.passed = Some(self.latest.clone())
            }
            Some("ok" | "FAIL") if line.contains('\t') => {
                self.latest = self.passed.take().unwrap_or_else(|| self.latest.clone());
            }
            _ => return,
        }
        self.is_in_run = false;
        self.doubtful.clear();
    }

    fn set(&mut self, key: &'a str, value: &'a str) {
        if key == "goos" {
            for (key, value) in self.doubtful.drain(..) {
                self.latest.set(key, value);
            }
        }
        if OWN_KEYS.contains(&key) {
            (self.is_in_run, self.passed) = (true, None);
        } else if self.is_in_run
            && self.has_results
            && !VERSION_KEYS.contains(&key)
            && self.latest.keys().all(|known| known != key)
        {
            return self.doubtful.push((key, value));
        }
        self.latest.set(key, value);
    }

    pub fn start_benchmark(&mut self) {
        self.named = self.latest.clone();
    }

    /// The settings of the results that end it.
    pub fn end_benchmark(&mut self) -> Config<'a> {
        (self.latest, self.passed, self.has_results) = (self.named.clone(), None, true);
        self.doubtful.clear();
        self.named.clone()
    }
}

/// The keys that tell the series of one file apart.
pub struct Split<'a> {
    /// Those of `go test` that differ within the file.
    own: Vec<&'a str>,
    /// The others that change between the results of a benchmark, or that the user names.
    others: Vec<&'a str>,
}

impl<'a> Split<'a> {
    /// `results` has the name and the settings of each line of results.
    pub fn find(
        results: impl Iterator<Item = (&'a str, Config<'a>)>,
        options: &ReadOptions,
    ) -> Result<Self> {
        let (mut firsts, mut others) = (HashMap::new(), Vec::new());
        let mut last = Config::default();
        for (name, config) in results {
            let own = OWN_KEYS.map(|key| config.get(key));
            let first = firsts.entry((own, name)).or_insert_with(|| config.clone());
            for key in config.keys().filter(|_| *first != config) {
                if !others.contains(&key) && first.get(key) != config.get(key) {
                    others.push(key);
                }
            }
            last = config;
        }
        if let Some(wanted) = options.group_by.as_ref().filter(|_| !options.pools()) {
            let keys: Vec<&str> = [NAME].into_iter().chain(last.keys()).collect();
            let find = |key| Ok(keys[names::find(&keys, key, "--group-by")?]);
            others = wanted.split(',').map(find).collect::<Result<_>>()?;
            others.retain(|key| *key != NAME && !OWN_KEYS.contains(key));
        }
        let differs = |part: &usize| {
            let mut values = firsts.keys().map(|(own, _)| own[*part]);
            let first = values.next();
            values.any(|value| Some(value) != first)
        };
        let own = (0..OWN_KEYS.len()).filter(differs);
        Ok(Self {
            own: own.map(|part| OWN_KEYS[part]).collect(),
            others,
        })
    }

    /// Such as `example.org/demo commit=7cd9055 BenchmarkParse-4`.
    pub fn label(&self, name: &str, config: &Config) -> String {
        let own = self.own.iter().map(|key| config.get(key).to_owned());
        let setting = |key: &&str| format!("{key}={}", config.get(key));
        let parts = own.chain(self.others.iter().map(setting));
        let parts: Vec<String> = parts.chain([name.to_owned()]).collect();
        parts.join(" ").trim_start().to_owned()
    }

    /// The keys other than those of `go test`, if any split the file.
    pub fn other_keys(&self) -> Option<String> {
        (!self.others.is_empty()).then(|| format!("`{}`", self.others.join("` and `")))
    }
}
