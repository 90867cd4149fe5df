//! Reads an experiment file, and says where it is wrong.

use super::check::FigureNames;
use super::sweep::{Sweep, SweepPoint};
use super::{Experiment, overrides};
use anyhow::Result;
use loadlab_console::bad_input;
use loadlab_console::spelling::nearest;
use loadlab_series::{DecodeError, decode_text};
use std::io::Read;
use std::path::{Path, PathBuf};
use toml::Value;
use toml::de::{DeTable, DeValue};

const MAX_FILE_BYTES: u64 = 4 << 20;

/// One run of a study.
#[derive(Debug, Clone)]
pub struct RunSettings {
    pub experiment: Experiment,
    pub sweep: Option<SweepPoint>,
}

/// An experiment file with its overrides applied and its sweep expanded.
#[derive(Debug)]
pub struct Study {
    /// The file's stem.
    pub name: String,
    /// Where a local command runs; `None` is the working directory.
    pub command_folder: Option<PathBuf>,
    /// One or more.
    pub points: Vec<RunSettings>,
    /// Overrides that change nothing.
    pub warnings: Vec<String>,
}

/// Rewords serde's messages for someone who edits the file.
fn explain(error: &toml::de::Error) -> String {
    let message = error.message().trim();
    let mut quoted = message.split('`').skip(1).step_by(2);
    match quoted.next() {
        Some(key) if message.starts_with("unknown field") => {
            format!(
                "unknown key `{key}`; the nearest known key here is `{}`",
                nearest(key, quoted).unwrap_or_default()
            )
        }
        Some("protocol") if message.starts_with("missing field") => {
            "`protocol` is missing; start the file with protocol = \"dinda\", \"planetlab\" \
             or \"scheduling\""
                .to_owned()
        }
        _ => [
            ("unknown variant", "unknown value"),
            ("missing field", "missing key"),
            (
                "expected u64",
                "expected a whole number from 0, without quotes",
            ),
            (
                "expected u32",
                "expected a whole number from 0, without quotes",
            ),
            ("expected f64", "expected a number, without quotes"),
            (
                "expected a sequence",
                "expected a list, like [\"a\", \"b\"]",
            ),
        ]
        .iter()
        .fold(message.to_owned(), |text, (theirs, ours)| {
            text.replace(theirs, ours)
        }),
    }
}

/// The file's text, with any line ends. A legacy code page is harmless where only comments use it.
fn decode(bytes: &[u8]) -> Result<String, DecodeError> {
    let with_newlines = |text: &str| text.replace("\r\n", "\n").replace('\r', "\n");
    decode_text(bytes)
        .map(|text| with_newlines(&text))
        .or_else(|error| {
            let text = with_newlines(&String::from_utf8_lossy(bytes));
            let unharmed = text
                .parse::<toml::Table>()
                .is_ok_and(|table| !table.to_string().contains(char::REPLACEMENT_CHARACTER));
            if unharmed { Ok(text) } else { Err(error) }
        })
}

/// The text of the file and the overrides, for finding where a key was set.
struct Source<'a> {
    path: &'a Path,
    text: &'a str,
    sets: &'a [String],
    figure_names: FigureNames,
}

impl Source<'_> {
    fn at(&self, offset: usize) -> String {
        let line = self
            .text
            .bytes()
            .take(offset)
            .filter(|&byte| byte == b'\n')
            .count()
            + 1;
        format!("{}: line {line}", self.path.display())
    }

    /// The `--set` or the line that gave `key`, or its nearest enclosing table.
    fn place_of(&self, key: &str) -> String {
        let related = |set: &str| {
            format!("{key}.").starts_with(&format!("{set}.")) || set.starts_with(&format!("{key}."))
        };
        if let Some(set) = self.sets.iter().rfind(|set| {
            set.split_once('=')
                .is_some_and(|(set, _)| related(set.trim()))
        }) {
            return format!("--set {set}");
        }
        let Ok(root) = DeTable::parse(self.text) else {
            return self.path.display().to_string();
        };
        let root = DeValue::Table(root.into_inner());
        let swept = root.get("sweep").and_then(|sweep| sweep.get_ref().get(key));
        let (mut place, mut offset) = (&root, None);
        for part in key.split('.') {
            let Some(inner) = place
                .get(part)
                .or_else(|| place.get(part.parse::<usize>().ok()?))
            else {
                break;
            };
            (place, offset) = (inner.get_ref(), Some(inner.span().start));
        }
        swept
            .map(|value| value.span().start)
            .or(offset)
            .map_or_else(|| self.path.display().to_string(), |at| self.at(at))
    }

    fn fault(&self, key: &str, cause: &str) -> anyhow::Error {
        bad_input(format!("{}: `{key}`: {cause}", self.place_of(key)))
    }

    fn syntax(&self, error: &toml::de::Error) -> anyhow::Error {
        bad_input(format!(
            "{}: {}",
            self.at(error.span().map_or(0, |span| span.start)),
            explain(error)
        ))
    }

    /// Sets `key`, and blames it if the experiment no longer reads.
    fn set(&self, root: &mut Value, key: &str, value: Value) -> Result<()> {
        overrides::set(root, key, value).map_err(|cause| self.fault(key, &cause))?;
        root.clone()
            .try_into::<Experiment>()
            .map(drop)
            .map_err(|error| self.fault(key, &explain(&error)))
    }

    fn point(&self, mut root: Value, sweep: Option<SweepPoint>) -> Result<RunSettings> {
        for (key, value) in sweep.iter().flat_map(|point| &point.settings) {
            self.set(&mut root, key, value.clone())?;
        }
        let experiment: Experiment = root.try_into()?;
        experiment
            .check(self.figure_names)
            .map_err(|fault| self.fault(&fault.key, &fault.cause))?;
        Ok(RunSettings { experiment, sweep })
    }
}

impl Study {
    /// Reads `path`, and applies each `KEY=VALUE` of `sets` in turn.
    pub fn load(path: &Path, sets: &[String], figure_names: FigureNames) -> Result<Study> {
        let refuse =
            |cause: &dyn std::fmt::Display| bad_input(format!("{}: {cause}", path.display()));
        path.to_str().ok_or_else(|| {
            refuse(&"its path is not UTF-8, so the manifest cannot hold it; rename it")
        })?;
        let mut bytes = Vec::new();
        let read = std::fs::File::open(path)
            .and_then(|file| file.take(MAX_FILE_BYTES + 1).read_to_end(&mut bytes));
        read.map_err(|error| {
            refuse(&format_args!(
                "{error}; `harness init` writes an experiment file"
            ))
        })?;
        if bytes.len() as u64 > MAX_FILE_BYTES {
            return Err(refuse(&"it is over 4 MiB, so it is not an experiment file"));
        }
        Study::parse(
            path,
            &decode(&bytes).map_err(|error| refuse(&error))?,
            sets,
            figure_names,
        )
    }

    fn parse(path: &Path, text: &str, sets: &[String], figure_names: FigureNames) -> Result<Study> {
        let source = Source {
            path,
            text,
            sets,
            figure_names,
        };
        toml::from_str::<Experiment>(text).map_err(|error| source.syntax(&error))?;
        let mut root = Value::Table(toml::from_str(text)?);
        let folder = path.parent().unwrap_or(Path::new(""));
        overrides::rebase("", &mut root, folder);
        let mut sweep = Sweep::default();
        if let Some(table) = root.as_table_mut().and_then(|root| root.remove("sweep")) {
            sweep
                .add("", table)
                .map_err(|cause| source.fault("sweep", &cause))?;
        }
        let mut command_folder =
            Some(folder.to_owned()).filter(|folder| !folder.as_os_str().is_empty());
        for set in sets {
            let refuse = |cause| bad_input(format!("--set {set}: {cause}"));
            let (key, value) = overrides::parse(set).map_err(refuse)?;
            if key == "sweep" {
                sweep = Sweep::default();
            }
            if key == "sweep" || key.starts_with("sweep.") {
                sweep
                    .add(key["sweep".len()..].trim_start_matches('.'), value)
                    .map_err(refuse)?;
                continue;
            }
            command_folder.take_if(|_| key == "planetlab.command");
            sweep.remove(&key);
            source.set(&mut root, &key, value)?;
        }
        let swept = sweep
            .points()
            .map_err(|cause| source.fault("sweep", &cause))?;
        let places = if swept.is_empty() {
            vec![None]
        } else {
            swept.into_iter().map(Some).collect()
        };
        let points: Vec<_> = places
            .into_iter()
            .map(|place| source.point(root.clone(), place))
            .collect::<Result<_>>()?;
        let name = path
            .file_stem()
            .unwrap_or_default()
            .to_string_lossy()
            .into_owned();
        let ignored = |key: &str| {
            points
                .iter()
                .map(|point| point.experiment.ignores(key))
                .collect::<Option<Vec<_>>>()?
                .pop()
        };
        // Points that differ only in name would pass for a finding.
        for key in points[0]
            .sweep
            .iter()
            .flat_map(|sweep| sweep.settings.keys())
        {
            ignored(key).map_or(Ok(()), |cause| {
                Err(source.fault(key, &format!("it is swept, but {cause}")))
            })?;
        }
        let warnings = sets
            .iter()
            .filter_map(|set| {
                Some(format!(
                    "--set {set}: {}",
                    ignored(set.split('=').next()?.trim())?
                ))
            })
            .collect();
        Ok(Study {
            name,
            command_folder,
            points,
            warnings,
        })
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use proptest::prelude::*;

    fn parse(text: &str, sets: &[&str]) -> Result<Study> {
        Study::parse(
            Path::new("lab/e.toml"),
            text,
            &sets.iter().map(|set| (*set).to_owned()).collect::<Vec<_>>(),
            |_| vec!["coverage".to_owned()],
        )
    }

    #[test]
    fn paths_follow_the_file_or_the_command_line() {
        let text = "protocol = 'dinda'\n[load]\ntrace = 'a.csv'\n[[hosts]]\nname = 'h'\n\
             load.synthetic.mean = 1";
        let trace = |sets| {
            parse(text, sets).unwrap().points[0]
                .experiment
                .host_entries()[0]
                .load
                .clone()
                .unwrap()
                .trace
        };
        assert_eq!(trace(&["hosts=[]"]), Some("lab/a.csv".into()));
        assert_eq!(trace(&["hosts.h.load.trace=b.csv"]), Some("b.csv".into()));
        assert_eq!(trace(&["hosts.0.load.trace=2024"]), Some("2024".into()));
    }

    #[test]
    fn a_sweep_runs_every_combination_unless_a_key_is_set() {
        let text =
            "protocol = 'dinda'\n[sweep]\n'load.trace' = ['a.csv', 'b.csv']\nseed = [1, 2, 3]";
        let points = parse(text, &[]).unwrap().points;
        assert_eq!(points.len(), 6);
        assert_eq!(
            points[4].sweep.as_ref().unwrap().folder_name(),
            "004_trace-b_seed-2"
        );
        assert_eq!(
            points[4].experiment.load.as_ref().unwrap().trace,
            Some("lab/b.csv".into())
        );
        assert_eq!(parse(text, &["seed=9"]).unwrap().points.len(), 2);
        assert_eq!(
            parse(text, &["load.synthetic.mean=1"])
                .unwrap()
                .points
                .len(),
            3
        );
        assert!(parse(text, &["scheduling.slack=1"]).unwrap().warnings[0].contains("no effect"));
        assert_eq!(
            parse(text, &["sweep.dinda.confidence=[0.8, 0.9]"])
                .unwrap()
                .points
                .len(),
            12
        );
    }

    #[test]
    fn a_legacy_code_page_is_accepted_only_in_comments() {
        assert!(parse(&decode(b"# caf\xe9\rprotocol = 'dinda'\r").unwrap(), &[]).is_ok());
        assert!(decode(b"protocol = 'dinda'\nload.trace = 'caf\xe9.csv'").is_err());
    }

    #[test]
    fn errors_name_the_place_and_the_remedy() {
        for (rest, sets, expected) in [
            (
                "[dinda]\ntestcase = 3",
                &[][..],
                "line 3: unknown key `testcase`; the nearest known key here is `testcases`",
            ),
            (
                "[dinda]\n\nwarmup = 'soon'",
                &[],
                "line 4: `soon` is not a duration",
            ),
            (
                "[dinda]\nadvisors = ['ar61']",
                &[],
                "line 3: `dinda.advisors`: `ar61`",
            ),
            ("[dinda]\ndelay = [3, 1]", &[], "line 3: write a range"),
            (
                "[[hosts]]\nname = 'a'\n[[hosts]]\nname = 'a'",
                &[],
                "line 5: `hosts.1.name`",
            ),
            (
                "[[hosts]]\nname = 'a'\nssh = '-oProxyCommand=x'",
                &[],
                "line 4: `hosts.0.ssh`",
            ),
            (
                "[expect]\ncoverge = { min = 1 }",
                &[],
                "line 3: `expect.coverge`: a dinda summary has no such figure",
            ),
            ("[expect]\ncoverage = {}", &[], "give a finite"),
            (
                "[sweep]\n'dinda.warmpu' = [1]",
                &[],
                "line 3: `dinda.warmpu`: unknown key",
            ),
            (
                "[sweep]\n'planetlab.jobs' = [1, 2]",
                &[],
                "line 3: `planetlab.jobs`: it is swept, but it has no effect",
            ),
            ("speed = nan", &[], "line 2: `speed`"),
            (
                "",
                &["sed=2"],
                "--set sed=2: `sed`: unknown key `sed`; the nearest known key here is `seed`",
            ),
            (
                "planetlab.command = ['true']",
                &["protocol=planetlab", "speed=2"],
                "--set speed=2: `speed`: a real command",
            ),
        ] {
            let error = parse(&format!("protocol = 'dinda'\n{rest}"), sets)
                .unwrap_err()
                .to_string();
            assert!(error.contains(expected), "{error}");
        }
    }

    proptest! {
        #![proptest_config(ProptestConfig {
            rng_seed: proptest::test_runner::RngSeed::Fixed(1),
            failure_persistence: None,
            ..Default::default()
        })]
        #[test]
        fn no_override_panics(
            key in "((load|dinda|hosts|sweep|expect|0|trace|delay|cpus|speed|é)\\.?){0,4}",
            value in "[-0-9a-z\\[\\]{}=,.\" ]{0,8}",
        ) {
            if let Err(error) = parse("protocol = 'dinda'", &[&format!("{key}={value}")]) {
                prop_assert!(error.is::<loadlab_console::BadInput>(), "{error}");
            }
        }
    }
}
