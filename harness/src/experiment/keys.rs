//! The keys of an experiment, their defaults, and what follows from them.

use super::metric::Metric;
use super::sweep::SweepPoint;
use super::value::{self, Cpus, RunLength, Seconds, Testcases, Uniform};
use super::{Factors, JobKind, Level, LoadSettings, Planetlab, expect};
use loadlab_forecast::Spec;
use loadlab_forecast::advisor::Confidence;
use serde::{Deserialize, Serialize};
use std::collections::BTreeMap;
use std::fmt;
use std::path::PathBuf;

/// What an experiment does.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum Protocol {
    /// Random tasks, each predicted by an advisor.
    Dinda,
    /// Identical jobs, back to back.
    #[serde(alias = "jobs")]
    Planetlab,
    /// Random tasks with deadlines, each placed on one of several hosts.
    Scheduling,
}

/// Where tasks run.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum Backend {
    /// On real CPUs.
    #[default]
    Live,
    /// In the fluid model, in virtual time.
    Simulated,
}

/// One run's settings, with every default filled in.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Experiment {
    pub protocol: Protocol,
    #[serde(default)]
    pub backend: Backend,
    #[serde(default = "one")]
    pub seed: u64,
    #[serde(default = "one")]
    pub speed: f64,
    pub cpus: Option<Cpus>,
    /// How long a host that has dropped out is retried.
    #[serde(default = "an_hour")]
    pub retry_for: Seconds,
    /// Whether the run folder gets a copy of each trace.
    #[serde(default = "yes", skip_serializing_if = "is_yes")]
    pub keep_traces: bool,
    pub load: Option<LoadSettings>,
    #[serde(default)]
    pub simulated: Simulated,
    #[serde(default)]
    pub dinda: Dinda,
    #[serde(default)]
    pub planetlab: Planetlab,
    #[serde(default)]
    pub scheduling: Scheduling,
    #[serde(default)]
    pub hosts: Vec<HostEntry>,
    #[serde(default)]
    pub expect: BTreeMap<String, expect::FigureBounds>,
    /// Labels say what a run is of, and change nothing in it.
    #[serde(default, skip_serializing_if = "BTreeMap::is_empty")]
    pub labels: BTreeMap<String, Level>,
    /// Only read so that the key is known; `Study` expands it.
    #[serde(default, skip_serializing)]
    sweep: toml::Table,
}

fn one<T: From<u8>>() -> T {
    T::from(1)
}

fn yes() -> bool {
    true
}

fn is_yes(flag: &bool) -> bool {
    *flag
}

fn an_hour() -> Seconds {
    Seconds(3600.0)
}

/// The `[simulated]` table.
#[derive(Debug, Clone, Default, PartialEq, Serialize, Deserialize)]
#[serde(deny_unknown_fields, default)]
pub struct Simulated {
    /// The time constant in which a new task loses its priority over the load.
    pub boost: Seconds,
}

/// The `[dinda]` table. The defaults are the paper's.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
#[serde(deny_unknown_fields, default)]
pub struct Dinda {
    pub testcases: Testcases,
    pub warmup: Seconds,
    pub delay: Uniform,
    pub nominal: Uniform,
    pub advisors: Vec<Spec>,
    pub confidence: Confidence,
}

/// Parses a spec that is written in this program.
pub fn built_in_spec(text: &str) -> Spec {
    text.parse().expect("the built-in specs are well formed")
}

impl Default for Dinda {
    fn default() -> Self {
        Dinda {
            testcases: Testcases::Count(3000),
            warmup: Seconds(600.0),
            delay: Uniform(5.0, 15.0),
            nominal: Uniform(0.1, 10.0),
            advisors: ["mean", "last", "ar16"].map(built_in_spec).into(),
            confidence: Confidence::default(),
        }
    }
}

/// The `[scheduling]` table. It repeats keys of [`Dinda`], as serde cannot both flatten a table
/// and refuse unknown keys.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
#[serde(deny_unknown_fields, default)]
pub struct Scheduling {
    pub testcases: Testcases,
    pub warmup: Seconds,
    pub delay: Uniform,
    pub nominal: Uniform,
    pub confidence: Confidence,
    #[serde(deserialize_with = "value::plain_range")]
    pub slack: (f64, f64),
    pub strategies: Vec<Strategy>,
}

impl Default for Scheduling {
    fn default() -> Self {
        let Dinda {
            testcases,
            warmup,
            delay,
            nominal,
            confidence,
            ..
        } = Dinda::default();
        let strategies = vec![
            Strategy::Advisor(built_in_spec("ar16")),
            Strategy::Measure,
            Strategy::Random,
        ];
        Scheduling {
            testcases,
            warmup,
            delay,
            nominal,
            confidence,
            slack: (0.0, 2.0),
            strategies,
        }
    }
}

/// How a host is chosen for a task with a deadline.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
#[serde(from = "Spec", into = "String")]
pub enum Strategy {
    /// By this advisor's intervals.
    Advisor(Spec),
    /// The lowest measured load.
    Measure,
    /// Any host.
    Random,
}

impl From<Spec> for Strategy {
    fn from(spec: Spec) -> Self {
        match spec.as_str() {
            "measure" => Strategy::Measure,
            "random" => Strategy::Random,
            _ => Strategy::Advisor(spec),
        }
    }
}

impl fmt::Display for Strategy {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(match self {
            Strategy::Advisor(spec) => spec.as_str(),
            Strategy::Measure => "measure",
            Strategy::Random => "random",
        })
    }
}

impl From<Strategy> for String {
    fn from(strategy: Strategy) -> String {
        strategy.to_string()
    }
}

/// One of `[[hosts]]`.
#[derive(Debug, Clone, Default, PartialEq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct HostEntry {
    pub name: String,
    pub ssh: Option<String>,
    /// Further arguments for `ssh`.
    #[serde(default)]
    pub ssh_options: Vec<String>,
    /// The path of the remote binary.
    pub spinserver: Option<String>,
    pub address: Option<String>,
    pub token_file: Option<PathBuf>,
    pub cpus: Option<Cpus>,
    pub load: Option<LoadSettings>,
}

/// The conditions of a run that was neither simulated, sped up nor otherwise contrived.
pub const PLAINLY_LIVE: &str = "live";

/// When tasks come and how long they are: what Dinda's two protocols share.
#[derive(Debug, Clone, Copy)]
pub struct TaskPattern {
    pub length: RunLength,
    pub warmup_s: f64,
    pub delay: Uniform,
    pub nominal: Uniform,
}

impl Experiment {
    /// The hosts; without `[[hosts]]`, this machine. Each has the top-level load unless it has its
    /// own.
    pub fn host_entries(&self) -> Vec<HostEntry> {
        let local = [HostEntry {
            name: "local".to_owned(),
            ..HostEntry::default()
        }];
        let entries = if self.hosts.is_empty() {
            &local[..]
        } else {
            &self.hosts
        };
        entries
            .iter()
            .map(|entry| HostEntry {
                load: entry.load.clone().or(self.load.clone()),
                ..entry.clone()
            })
            .collect()
    }

    /// The task pattern of the chosen protocol. Planetlab has neither warm-up nor delay.
    pub fn task_pattern(&self) -> TaskPattern {
        let (dinda, scheduling) = (&self.dinda, &self.scheduling);
        let (length, Seconds(warmup_s), delay, nominal) = match self.protocol {
            Protocol::Dinda => (
                dinda.testcases.into(),
                dinda.warmup,
                dinda.delay,
                dinda.nominal,
            ),
            Protocol::Scheduling => (
                scheduling.testcases.into(),
                scheduling.warmup,
                scheduling.delay,
                scheduling.nominal,
            ),
            Protocol::Planetlab => (
                self.planetlab.length(),
                Seconds(0.0),
                Uniform(0.0, 0.0),
                self.planetlab.nominal_range(),
            ),
        };
        TaskPattern {
            length,
            warmup_s,
            delay,
            nominal,
        }
    }

    /// The tasks of a complete run, over all hosts, if that is known beforehand.
    pub fn task_count(&self) -> Option<u64> {
        let hosts = if self.protocol == Protocol::Scheduling {
            1
        } else {
            self.hosts.len().max(1)
        };
        Some(self.task_pattern().length.tasks()? * hosts as u64)
    }

    /// The advisors that each host keeps.
    pub fn advisors(&self) -> Vec<Spec> {
        let advisor = |strategy: &Strategy| {
            if let Strategy::Advisor(spec) = strategy {
                Some(spec.clone())
            } else {
                None
            }
        };
        match self.protocol {
            Protocol::Dinda => self.dinda.advisors.clone(),
            Protocol::Scheduling => self
                .scheduling
                .strategies
                .iter()
                .filter_map(advisor)
                .collect(),
            Protocol::Planetlab => Vec::new(),
        }
    }

    /// The confidence at which advisors are asked.
    pub fn confidence(&self) -> Confidence {
        if self.protocol == Protocol::Scheduling {
            self.scheduling.confidence
        } else {
            self.dinda.confidence
        }
    }

    /// The scheduler's boost, which only a simulated host has.
    pub fn boost_s(&self) -> f64 {
        match self.backend {
            Backend::Simulated => self.simulated.boost.0,
            Backend::Live => 0.0,
        }
    }

    /// The real time of the spin job on an idle CPU.
    pub fn real_job_s(&self) -> f64 {
        self.planetlab.nominal.0 / self.speed
    }

    /// The jobs of a Planetlab round, and none for another protocol.
    pub fn job_kinds(&self) -> Vec<JobKind<'_>> {
        match self.protocol {
            Protocol::Planetlab => self.planetlab.kinds(),
            Protocol::Dinda | Protocol::Scheduling => Vec::new(),
        }
    }

    /// How many of its tasks run at once on one host.
    pub fn sharing(&self) -> usize {
        match self.protocol {
            Protocol::Planetlab => self.planetlab.sharing(),
            Protocol::Dinda | Protocol::Scheduling => 1,
        }
    }

    /// The column of its tasks that is read unless another is named.
    pub fn metric(&self) -> Metric {
        match self.protocol {
            Protocol::Planetlab => self.planetlab.metric(),
            Protocol::Dinda | Protocol::Scheduling => Metric::ActualS,
        }
    }

    /// Whether any job is a real command.
    pub fn times_commands(&self) -> bool {
        self.job_kinds().iter().any(|kind| kind.command().is_some())
    }

    /// Whether any task is the harness's own busy loop.
    pub fn spins(&self) -> bool {
        self.protocol != Protocol::Planetlab
            || self.job_kinds().iter().any(|kind| kind.command().is_none())
    }

    /// Whether it runs any program, timed or not.
    pub fn runs_commands(&self) -> bool {
        self.job_kinds()
            .iter()
            .any(|kind| !kind.commands().is_empty())
    }

    /// The factors of a whole run at this `point` of a sweep: the swept keys, and then the labels.
    pub fn factors(&self, point: Option<&SweepPoint>) -> Factors {
        let settings = point.into_iter().flat_map(|point| &point.settings);
        let swept = settings.map(|(key, value)| (key.clone(), Level::of_setting(value)));
        Factors(swept.chain(self.labels.clone()).collect())
    }

    /// How the numbers were come by, such as `live, 10x speed`. It goes wherever they go.
    pub fn conditions(&self) -> String {
        let mut text = match self.backend {
            Backend::Simulated if self.boost_s() > 0.0 => {
                format!("simulated, {}s boost", self.boost_s())
            }
            Backend::Simulated => "simulated".to_owned(),
            Backend::Live if self.speed == 1.0 => PLAINLY_LIVE.to_owned(),
            Backend::Live => format!("live, {}x speed", self.speed),
        };
        if self.host_entries().iter().any(|host| {
            host.load
                .as_ref()
                .is_some_and(|load| load.synthetic.is_some())
        }) {
            text += ", synthetic load";
        }
        if self.sharing() > 1 {
            text += ", variants together on one CPU";
        }
        text
    }
}

impl fmt::Display for Protocol {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(match self {
            Protocol::Dinda => "dinda",
            Protocol::Planetlab => "planetlab",
            Protocol::Scheduling => "scheduling",
        })
    }
}
