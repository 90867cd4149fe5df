//! Reads an experiment file, and applies its overrides and its sweep.

use super::check::FigureNames;
use super::source::{Source, explain};
use super::sweep::{self, GivenIn, Sweep, SweepPoint};
use super::{Experiment, Folders, Planetlab, Protocol, Secrets, overrides};
use anyhow::Result;
use loadlab_console::bad_input;

use loadlab_series::{DecodeError, decode_text};
use std::io::Read;
use std::path::{Path, PathBuf};
use toml::Value;

pub const MAX_FILE_BYTES: u64 = 4 << 20;

/// One run of a study.
#[derive(Debug, Clone)]
pub struct RunSettings {
    pub experiment: Experiment,
    pub sweep: Option<SweepPoint>,
}

impl RunSettings {
    /// Its place in its sweep, or 0.
    pub fn index(&self) -> usize {
        self.sweep.as_ref().map_or(0, |sweep| sweep.index)
    }
}

/// An experiment file, as it was written.
#[derive(Debug, Clone)]
pub struct ExperimentFile {
    /// As the user gave it.
    pub path: PathBuf,
    pub bytes: Vec<u8>,
}

impl ExperimentFile {
    /// Its bytes, or its text in UTF-8 if it holds any of `secrets`.
    pub fn redacted(&self, secrets: &Secrets) -> Vec<u8> {
        let text = decode(&self.bytes).unwrap_or_default();
        match secrets.redact_text(&text) {
            redacted if redacted != text => redacted.into_bytes(),
            _ => self.bytes.clone(),
        }
    }
}

/// An experiment file with its overrides applied and its sweep expanded.
#[derive(Debug)]
pub struct Study {
    /// The file's stem.
    pub name: String,
    /// `harness time` has none.
    pub file: Option<ExperimentFile>,
    /// Each `KEY=VALUE`, in order.
    pub overrides: Vec<String>,
    pub secrets: Secrets,
    pub folders: Folders,
    /// One or more.
    pub points: Vec<RunSettings>,
    /// Overrides and swept keys that do not do what they seem to.
    pub warnings: Vec<String>,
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
        let text = decode(&bytes).map_err(|error| refuse(&error))?;
        let path = path.to_owned();
        let study = Study::parse(&path, &text, sets, figure_names)?;
        Ok(Study {
            file: Some(ExperimentFile { path, bytes }),
            ..study
        })
    }

    /// As [`Study::load`], for a file that holds `text`.
    pub(super) fn parse(
        path: &Path,
        text: &str,
        sets: &[String],
        figure_names: FigureNames,
    ) -> Result<Study> {
        let source = Source { path, text, sets };
        toml::from_str::<Experiment>(text).map_err(|error| source.syntax(&error))?;
        let mut root = Value::Table(toml::from_str(text)?);
        overrides::rebase("", &mut root, source.folder());
        Study::of(source, root, figure_names)
    }

    /// As [`Study::load`], for a file at `path` that would hold only these `jobs`.
    pub fn of_jobs(
        path: &Path,
        jobs: Planetlab,
        sets: &[String],
        figure_names: FigureNames,
    ) -> Result<Study> {
        let keys = [
            ("protocol".to_owned(), Value::try_from(Protocol::Planetlab)?),
            ("planetlab".to_owned(), Value::try_from(jobs)?),
        ];
        let (text, root) = ("", Value::Table(keys.into_iter().collect()));
        Study::of(Source { path, text, sets }, root, figure_names)
    }

    /// The study of `root`, whose paths are relative to the working directory.
    pub(super) fn of(source: Source, mut root: Value, figure_names: FigureNames) -> Result<Study> {
        let Source { path, sets, .. } = source;
        let (folder, overrides) = (source.folder(), overrides::parse_all(sets)?);
        let is_set = |key: &str| overrides.iter().any(|(set, _)| set == key);
        if let Some((mean, _)) = overrides.iter().find(|(key, _)| {
            key.strip_suffix("load.mean")
                .is_some_and(|host| is_set(&format!("{host}load.scale")))
        }) {
            return Err(source.fault(mean, "set either `mean` or `scale`, not both"));
        }
        let (sweep, mut warnings) = apply_overrides(&source, &mut root, &overrides)?;
        let swept = sweep
            .points()
            .map_err(|cause| source.fault("sweep", &cause))?;
        let places = if swept.is_empty() {
            vec![None]
        } else {
            swept.into_iter().map(Some).collect()
        };
        let settings = |place| run_settings(&source, root.clone(), place, figure_names);
        let mut points: Vec<_> = places.into_iter().map(settings).collect::<Result<_>>()?;
        warnings.extend(idle_keys(&source, &points)?);
        let secrets = Secrets::of(points.iter().map(|point| &point.experiment));
        for point in &mut points {
            let (jobs, place) = (&mut point.experiment.planetlab, point.sweep.as_mut());
            secrets.redact_names(jobs, place).map_err(|name| {
                let cause = "it holds a token, which every record would show; pass that in `env`";
                source.fault(&format!("planetlab.parameters.{name}"), cause)
            })?;
        }

        Ok(Study {
            name: path
                .file_stem()
                .unwrap_or_default()
                .to_string_lossy()
                .into_owned(),
            file: None,
            overrides: sets.to_vec(),
            secrets,
            folders: Folders::new(folder, &overrides),
            points,
            warnings,
        })
    }
}

/// Sets `key`, and blames it if the experiment no longer reads.
fn set(source: &Source, root: &mut Value, key: &str, value: Value) -> Result<()> {
    overrides::set(root, key, value).map_err(|cause| source.fault(key, &cause))?;
    let read = root.clone().try_into::<Experiment>();
    read.map(drop)
        .map_err(|error| source.fault(key, &explain(&error)))
}

/// Takes `[sweep]` out of `root`, and applies `overrides` to both. Gives the sweep, and any
/// warnings.
fn apply_overrides(
    source: &Source,
    root: &mut Value,
    overrides: &[(String, Value)],
) -> Result<(Sweep, Vec<String>)> {
    let (mut sweep, mut warnings) = (Sweep::default(), Vec::new());
    if let Some(table) = root.as_table_mut().and_then(|root| root.remove("sweep")) {
        sweep
            .add("", table, root, GivenIn::File(source.folder()))
            .map_err(|cause| source.fault("sweep", &cause))?;
    }
    // An override with no place in the file may have one in a swept value above it.
    let mut unplaced = Vec::new();
    for ((key, value), typed) in overrides.iter().zip(source.sets) {
        if key == "sweep" {
            sweep.clear();
        }
        if let Some(swept) = overrides::beneath(key, "sweep").or((key == "sweep").then_some("")) {
            let added = sweep.add(swept, value.clone(), root, GivenIn::CommandLine);
            added.map_err(|cause| bad_input(format!("--set {typed}: {cause}")))?;
            continue;
        }
        for ended in sweep.fix(key, value.clone(), root) {
            warnings.push(format!(
                "--set {typed}: it replaces `{ended}`, which is no longer swept"
            ));
        }
        let mut changed = root.clone();
        match set(source, &mut changed, key, value.clone()) {
            Ok(()) => *root = changed,
            Err(error) => unplaced.push((key, error)),
        }
    }
    if let Some((_, error)) = unplaced
        .into_iter()
        .find(|(key, _)| !sweep.encloses(key, root))
    {
        return Err(error);
    }
    sweep
        .settle(root)
        .map_err(|(key, cause)| source.fault(&key, &cause))?;
    Ok((sweep, warnings))
}

fn run_settings(
    source: &Source,
    mut root: Value,
    sweep: Option<SweepPoint>,
    figure_names: FigureNames,
) -> Result<RunSettings> {
    let mut settings: Vec<_> = sweep.iter().flat_map(|point| &point.settings).collect();
    // A table goes in before the keys within it.
    settings.sort_by_key(|(key, _)| key.split('.').count());
    let mut applied = Vec::<(String, &str)>::new();
    for (key, value) in settings {
        // Where the hosts are swept too, only now is it known which one a name stands for.
        let spelt = overrides::by_position(key, root.get("hosts"));
        if let Some((_, other)) = applied
            .iter()
            .find(|(other, _)| overrides::clash(other, &spelt))
        {
            return Err(source.fault(key, &sweep::overwrites(key, other)));
        }
        set(source, &mut root, key, value.clone())?;
        // A swept load is labelled by its source, so no narrower key may replace that.
        if key.ends_with("load") && value.get("trace").is_some() {
            applied.push((format!("{spelt}.trace"), key));
        }
        applied.push((spelt, key));
    }
    let mut experiment: Experiment = root
        .try_into()
        .map_err(|error| bad_input(format!("{}: {}", source.path.display(), explain(&error))))?;
    experiment
        .check(figure_names)
        .map_err(|broken| source.fault(&broken.key, &broken.cause))?;
    experiment.planetlab.fill_defaults();
    Ok(RunSettings { experiment, sweep })
}

/// Looks for keys that are set or swept to no effect. Points that differ only in name would pass
/// for a finding, or for further evidence.
fn idle_keys(source: &Source, points: &[RunSettings]) -> Result<Vec<String>> {
    let in_all = |cause: &dyn Fn(&Experiment) -> Option<String>| {
        points
            .iter()
            .map(|point| cause(&point.experiment))
            .collect::<Option<Vec<_>>>()?
            .pop()
    };
    let mut warnings = Vec::new();
    for key in points[0]
        .sweep
        .iter()
        .flat_map(|sweep| sweep.settings.keys())
    {
        if let Some(cause) = in_all(&|experiment| experiment.ignores(key)) {
            return Err(source.fault(key, &format!("it is swept, but {cause}")));
        }
        let cause = in_all(&|experiment| experiment.repeats_over(key).map(str::to_owned));
        warnings
            .extend(cause.map(|cause| format!("`{key}` is swept, but changes nothing: {cause}")));
    }
    for set in source.sets {
        let key = set.split('=').next().unwrap_or_default().trim();
        let cause = in_all(&|experiment| experiment.ignores(key));
        warnings.extend(cause.map(|cause| format!("--set {set}: {cause}")));
    }
    Ok(warnings)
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

    const TWO_LOADS: &str = "protocol = 'dinda'\n[sweep]\nload = [{trace = 'a'}, {trace = 'b'}]\n";

    /// The trace's name and the scale of each point's first host.
    fn loads(text: &str, sets: &[&str]) -> Vec<String> {
        let of = |point: &RunSettings| {
            let load = point.experiment.host_entries().remove(0).load.unwrap();
            format!(
                "{}{}",
                load.trace.unwrap().file_name().unwrap().display(),
                load.scale.unwrap_or(1.0)
            )
        };
        parse(text, sets).unwrap().points.iter().map(of).collect()
    }

    #[test]
    fn a_key_within_a_swept_table_applies_to_each() {
        assert_eq!(
            loads(&format!("{TWO_LOADS}'load.scale' = [1, 2]"), &[]),
            ["a1", "a2", "b1", "b2"]
        );
        assert_eq!(loads(TWO_LOADS, &["load.scale=2"]), ["a2", "b2"]);
        assert_eq!(loads(TWO_LOADS, &["load.trace=c"]), ["c1"]);
        assert!(
            parse(TWO_LOADS, &["load.scal=2"])
                .unwrap_err()
                .to_string()
                .contains("--set load.scal=2")
        );
    }

    #[test]
    fn a_host_is_the_same_by_name_and_by_place() {
        let text = "protocol = 'dinda'\nhosts = [{name = 'h', load.trace = 'a'}]\n[sweep]\n\
             'hosts.0.load.scale' = [1, 2]\n";
        assert_eq!(loads(text, &["hosts.h.load.scale=5"]), ["a5"]);
        let twice = parse(&format!("{text}'hosts.h.load.scale' = [3]"), &[]);
        assert!(
            twice
                .unwrap_err()
                .to_string()
                .contains("overwrite each other")
        );
    }

    #[test]
    fn a_sweep_that_changes_nothing_is_warned_of() {
        let warnings = |protocol: &str, key: &str| {
            let text =
                format!("protocol = '{protocol}'\nbackend = 'simulated'\nsweep.{key} = [1, 2]");
            parse(&text, &[]).unwrap().warnings.len()
        };
        assert_eq!(
            [
                warnings("planetlab", "seed"),
                warnings("dinda", "speed"),
                warnings("dinda", "seed")
            ],
            [1, 1, 0]
        );
    }

    #[test]
    fn no_narrower_key_replaces_the_trace_that_names_a_point() {
        for narrower in [
            "'load.trace' = ['x', 'y']",
            "'load.synthetic.mean' = [1, 2]",
        ] {
            let error = parse(&format!("{TWO_LOADS}{narrower}"), &[]).unwrap_err();
            assert!(
                error.to_string().contains("overwrite each other"),
                "{error}"
            );
        }
    }
}
