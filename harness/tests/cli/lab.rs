//! A scratch folder in which to run the harness, and ways to look at what it did.

use polars::prelude::{AnyValue, ParquetReader, SerReader};
use serde_json::{Value, json};
use std::path::{Path, PathBuf};
use std::process::{Child, Command, Output, Stdio};
use std::time::{Duration, Instant};

pub const HARNESS: &str = env!("CARGO_BIN_EXE_harness");
/// Set on everything that a lab starts, so that its processes can be found.
const MARK: &str = "LOADLAB_TEST";

pub struct Lab(tempfile::TempDir);

/// A child that is killed if the test ends first.
pub struct Running(pub Child);

impl Drop for Running {
    fn drop(&mut self) {
        let _ = self.0.kill();
        let _ = self.0.wait();
    }
}

impl Running {
    pub fn exit_code(&mut self) -> Option<i32> {
        eventually("the process ends", || self.0.try_wait().unwrap().is_some());
        self.0.wait().unwrap().code()
    }
}

/// Waits for `condition`, far longer than the slowest runner should need.
pub fn eventually(what: &str, mut condition: impl FnMut() -> bool) {
    let started = Instant::now();
    while !condition() {
        assert!(
            started.elapsed() < Duration::from_secs(120),
            "gave up waiting until {what}"
        );
        std::thread::sleep(Duration::from_millis(10));
    }
}

pub fn signal(name: &str, pid: u32) {
    assert!(
        Command::new("sh")
            .args(["-c", &format!("kill -{name} {pid}")])
            .status()
            .unwrap()
            .success()
    );
}

pub fn text(bytes: &[u8]) -> String {
    String::from_utf8_lossy(bytes).into_owned()
}

pub fn number(record: &Value, field: &str) -> f64 {
    record[field]
        .as_f64()
        .unwrap_or_else(|| panic!("no {field} in {record}"))
}

pub fn assert_close(actual: f64, expected: f64) {
    assert!(
        (actual - expected).abs() <= 1e-8 * expected.abs().max(1.0),
        "{actual} is not {expected}"
    );
}

/// A path from the package's folder.
pub fn source(path: &str) -> String {
    format!("{}/{path}", env!("CARGO_MANIFEST_DIR"))
}

impl Lab {
    pub fn new() -> Lab {
        Lab(tempfile::tempdir().unwrap())
    }

    /// A lab with the experiment `e.toml`.
    pub fn with(experiment: &str) -> Lab {
        let lab = Lab::new();
        lab.write("e.toml", experiment);
        lab
    }

    pub fn path(&self, name: impl AsRef<Path>) -> PathBuf {
        self.0.path().join(name)
    }

    pub fn write(&self, name: &str, contents: impl AsRef<[u8]>) {
        std::fs::write(self.path(name), contents).unwrap();
    }

    pub fn read(&self, name: &str) -> String {
        std::fs::read(self.path(name))
            .map(|bytes| text(&bytes))
            .unwrap_or_default()
    }

    /// Runs a line of shell, which must succeed.
    pub fn sh(&self, line: &str) {
        let status = self.program("sh").args(["-ec", line]).status();
        assert!(status.unwrap().success(), "{line}");
    }

    /// Writes an executable script of shell.
    pub fn script(&self, name: &str, lines: &str) {
        self.write("script.txt", format!("#!/bin/sh\n{lines}\n"));
        // Another test's child may still hold a file that this process wrote, which could not be run.
        self.sh(&format!("install -D script.txt {name}"));
    }

    /// Changes the manifest of `run`.
    pub fn edit_manifest(&self, run: &str, change: impl FnOnce(&mut Value)) {
        let mut manifest = self.manifest(run);
        change(&mut manifest);
        self.write(&format!("{run}/manifest.json"), manifest.to_string());
    }

    pub fn program(&self, program: &str) -> Command {
        let mut command = Command::new(program);
        command
            .current_dir(self.0.path())
            .env(MARK, self.0.path())
            .env_remove("LOADLAB_TOKEN")
            .env_remove("COLUMNS")
            .env_remove("CLICOLOR_FORCE")
            .env_remove("NO_COLOR")
            .stdin(Stdio::null());
        command
    }

    /// The harness, with `arguments` split as a shell would.
    pub fn command(&self, arguments: &str) -> Command {
        let mut command = self.program(HARNESS);
        command.args(shlex::split(arguments).unwrap());
        command
    }

    /// Starts the harness, with its standard error in `stderr.log`.
    pub fn start(&self, arguments: &str) -> Running {
        let log = std::fs::File::create(self.path("stderr.log")).unwrap();
        Running(
            self.command(arguments)
                .stdout(Stdio::null())
                .stderr(log)
                .spawn()
                .unwrap(),
        )
    }

    pub fn exits(&self, code: i32, arguments: &str) -> Output {
        let output = self.command(arguments).output().unwrap();
        assert_eq!(
            output.status.code(),
            Some(code),
            "harness {arguments}\n{}",
            text(&output.stderr)
        );
        output
    }

    /// Asserts the exit code, and that standard error holds `words`.
    pub fn says(&self, code: i32, arguments: &str, words: &str) {
        let said = text(&self.exits(code, arguments).stderr);
        assert!(
            said.contains(words),
            "harness {arguments} did not say `{words}`:\n{said}"
        );
    }

    pub fn json(&self, arguments: &str) -> Vec<Value> {
        serde_json::from_slice(&self.exits(0, &format!("{arguments} --format json")).stdout)
            .unwrap()
    }

    pub fn manifest(&self, run: &str) -> Value {
        serde_json::from_str(&self.read(&format!("{run}/manifest.json"))).unwrap_or_default()
    }

    /// The rows of a Parquet file, read without the harness.
    pub fn rows(&self, name: &str) -> Vec<Value> {
        let frame = ParquetReader::new(std::fs::File::open(self.path(name)).unwrap())
            .finish()
            .unwrap();
        let cell = |value: AnyValue| match value {
            AnyValue::Null => Value::Null,
            AnyValue::Float64(number) => json!(number),
            AnyValue::Int64(number)
            | AnyValue::Datetime(number, ..)
            | AnyValue::DatetimeOwned(number, ..) => json!(number),
            AnyValue::Boolean(flag) => json!(flag),
            other => json!(other.get_str().unwrap()),
        };
        let row = |row| {
            frame
                .columns()
                .iter()
                .map(move |column| (column.name().to_string(), cell(column.get(row).unwrap())))
        };
        (0..frame.height())
            .map(|index| Value::Object(row(index).collect()))
            .collect()
    }

    pub fn tasks(&self, run: &str) -> Vec<Value> {
        self.rows(&format!("{run}/tasks.parquet"))
    }

    /// The tasks so far in the journal of `out`.
    pub fn journalled_tasks(&self) -> usize {
        self.read("out/journal.jsonl").matches("{\"task\"").count()
    }

    pub fn wait_for_more_tasks(&self, more: usize) {
        let wanted = self.journalled_tasks() + more;
        eventually("more tasks are recorded", || {
            self.journalled_tasks() >= wanted
        });
    }

    /// Asserts that each of `hosts` has every index below `count` once, in order.
    pub fn assert_whole(&self, hosts: &[&str], count: u64) {
        let tasks = self.tasks("out");
        assert_eq!(self.manifest("out")["status"], "complete");
        for host in hosts {
            let indices = tasks
                .iter()
                .filter(|task| task["host"] == *host)
                .map(|task| task["index"].as_u64().unwrap());
            assert_eq!(
                indices.collect::<Vec<_>>(),
                Vec::from_iter(0..count),
                "host {host}"
            );
        }
    }

    /// The id and command line of each living process that this lab started.
    pub fn processes(&self) -> Vec<(u32, String)> {
        let mark = format!("{MARK}={}\0", self.0.path().display());
        let pids = std::fs::read_dir("/proc")
            .unwrap()
            .filter_map(|entry| entry.ok()?.file_name().to_str()?.parse::<u32>().ok());
        let file = |pid: u32, name: &str| {
            text(&std::fs::read(format!("/proc/{pid}/{name}")).unwrap_or_default())
        };
        pids.filter(|&pid| file(pid, "environ").contains(&mark))
            .map(|pid| (pid, file(pid, "cmdline").replace('\0', " ")))
            .collect()
    }

    /// The id of the process whose command line starts with `start`, once there is one.
    pub fn process(&self, start: &str) -> u32 {
        let mut found = None;
        eventually(&format!("{start} runs"), || {
            found = self
                .processes()
                .into_iter()
                .find(|(_, line)| line.starts_with(start));
            found.is_some()
        });
        found.unwrap().0
    }

    pub fn assert_nothing_survives(&self) {
        eventually("no process is left", || self.processes().is_empty());
    }
}

/// Whether a test that needs `what` can run. With `LOADLAB_NO_SKIP` set, as in CI, it must.
pub fn can_test(possible: bool, what: &str) -> bool {
    assert!(
        possible || std::env::var_os("LOADLAB_NO_SKIP").is_none(),
        "this test needs {what}"
    );
    if !possible {
        eprintln!("skipped: this test needs {what}");
    }
    possible
}
