//! A series together with how it was come by.

use super::given::GivenForecasts;
use crate::distinct::distinct;
use crate::experiment::{Factors, Metric};
use crate::source::Source;
use crate::store::{Run, StolenTime};
use loadlab_forecast::verdict::JobTimes;
use loadlab_series::Quantity;
use loadlab_series::Series;
use serde::Serialize;
use std::collections::HashMap;
use std::path::PathBuf;

/// How a series that loadlab recorded was come by. It follows the series into every result.
#[derive(Debug, Clone, Default, PartialEq, Serialize)]
pub struct Origin {
    #[serde(skip_serializing_if = "Option::is_none")]
    pub stolen_share: Option<f64>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub conditions: Option<String>,
    /// The run's column, unless that is the wall time.
    #[serde(skip)]
    pub metric: Option<String>,
    pub factors: Factors,
}

impl Origin {
    /// The origin of the wall times of `run`, without their stolen share.
    pub fn of_run(run: &Run) -> Origin {
        Origin {
            conditions: Some(run.manifest.experiment.conditions()),
            factors: run.manifest.factors(),
            ..Origin::default()
        }
    }

    /// What holds of `origins` together. The metric is that of the runs among them, and stolen
    /// shares are not pooled.
    pub fn pooled<'a>(origins: impl Iterator<Item = &'a Origin> + Clone) -> Origin {
        let conditions = || origins.clone().map(|origin| origin.conditions.as_deref());
        let mut known = distinct(conditions().flatten());
        if !known.is_empty() && conditions().any(|own| own.is_none()) {
            known.push("unknown for files");
        }
        let factors = Factors::shared(origins.clone().map(|origin| &origin.factors));
        let of_runs = origins.filter(|origin| origin.conditions.is_some());
        let metrics = distinct(of_runs.map(|origin| origin.metric.as_deref()));
        let metric = match metrics[..] {
            [] => None,
            [only] => only,
            _ => Some("mixed"),
        };
        Origin {
            stolen_share: None,
            conditions: (!known.is_empty()).then(|| known.join("; ")),
            metric: metric.map(str::to_owned),
            factors,
        }
    }

    /// The conditions and the metric, as far as they are known.
    pub fn in_words(&self) -> String {
        let metric = self.metric.as_ref().map(|name| format!("metric {name}"));
        let parts: Vec<_> = self.conditions.iter().cloned().chain(metric).collect();
        parts.join("; ")
    }
}

/// A series and its origin.
#[derive(Debug, Clone)]
pub struct Input {
    pub series: Series,
    pub quantity: Quantity,
    /// The CPUs that share it, if it is a load and they are known.
    pub processors: Option<u32>,
    pub origin: Origin,
    pub unit: Unit,
    /// Present for a column of a Planetlab run's tasks.
    pub jobs: Option<Jobs>,
    /// By the name of their method.
    pub given: HashMap<String, GivenForecasts>,
    /// Present for what a run recorded.
    pub(super) source: Option<Source>,
    /// The place of each value on that source's timeline, where it is known.
    pub(super) places: Option<Vec<f64>>,
}

/// What a series' values count, where loadlab recorded them and they are not scaled.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq, Hash)]
pub enum Unit {
    Seconds,
    Bytes,
    #[default]
    Other,
}

impl Unit {
    /// What all of `units` are called, or nothing if they differ or are not known.
    pub fn shared_symbol(units: impl Iterator<Item = Unit>) -> &'static str {
        match distinct(units)[..] {
            [only] => only.symbol(),
            _ => "",
        }
    }

    pub fn symbol(self) -> &'static str {
        match self {
            Unit::Seconds => "s",
            Unit::Bytes => "bytes",
            Unit::Other => "",
        }
    }
}

/// The jobs of one host and variant.
#[derive(Debug, Clone, Default, Serialize)]
pub struct Jobs {
    #[serde(skip)]
    pub run: String,
    #[serde(skip)]
    pub folder: PathBuf,
    pub host: String,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub variant: Option<String>,
    /// As in its tasks. It differs from `variant` where there are parameters.
    #[serde(skip)]
    pub variant_id: Option<String>,
    /// The variant's name with its placeholders.
    #[serde(skip)]
    pub written_name: Option<String>,
    /// Empty for the spin job.
    #[serde(skip)]
    pub command: Vec<String>,
    #[serde(skip)]
    pub stolen: StolenTime,
    /// All that were recorded, whether or not the series holds them.
    pub jobs: u64,
    /// The jobs that failed or timed out.
    pub failures: u64,
    /// The failures of the first variant.
    #[serde(skip)]
    pub reference_failures: u64,
    /// What its ratio is against, if there are variants: the first of them, at the same parameters.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub reference: Option<String>,
    /// The column that the series is.
    pub metric: String,
    /// For each value of the series, its round, if the first variant succeeded there too.
    #[serde(skip)]
    pub rounds: Vec<Option<Round>>,
    #[serde(skip)]
    pub design: Design,
    /// The most memory that any of these jobs had, and any of the first variant's.
    #[serde(skip)]
    pub max_rss_bytes: [u64; 2],
    /// Whether the series is of peak memory, and has a value too small to be surely the job's own.
    #[serde(skip)]
    pub has_small_peak: bool,
}

/// A job beside that of the first variant.
#[derive(Debug, Clone, Copy)]
pub struct Round {
    /// The first variant's value.
    pub reference: f64,
    /// The job's own, and then the first variant's.
    pub times: [JobTimes; 2],
    /// For each of the two that ran together with others and mostly waited, about how long.
    pub long_waits_s: [Option<f64>; 2],
}

/// How variants were compared, as far as it bears on a series of theirs.
#[derive(Debug, Clone, Copy, Default)]
pub struct Design {
    /// The jobs that ran at once.
    pub sharing: usize,
    /// The series, if it is one that a run can be judged by.
    pub metric: Option<Metric>,
    /// What was asked of this series' ratio, by a run that has come to its end.
    pub precision: Option<f64>,
}

impl Input {
    /// A series of which only the `values` are known.
    #[cfg(test)]
    pub fn of_values(values: &[f64]) -> Input {
        let series = Series {
            name: "test".to_owned(),
            values: values.to_vec(),
            times_s: None,
            period_s: 1.0,
            smoothing_s: None,
        };
        Input::new(series, Quantity::Unknown)
    }

    /// A series of which nothing more is known.
    pub(super) fn new(series: Series, quantity: Quantity) -> Input {
        Input {
            series,
            quantity,
            processors: None,
            origin: Origin::default(),
            unit: Unit::Other,
            jobs: None,
            given: HashMap::new(),
            source: None,
            places: None,
        }
    }

    /// What it is evidence of.
    pub fn source(&self) -> Source {
        let of_values = || Source::of_values(&self.series.values);
        self.source.clone().unwrap_or_else(of_values)
    }

    /// One series of the values of `all`, which are of jobs. They are no longer paired.
    pub fn pooled(all: &[Input]) -> Input {
        let each = || all.iter().filter_map(|input| input.jobs.as_ref());
        let label = |text: fn(&Jobs) -> &String, many: &str| match distinct(each().map(text))[..] {
            [only] => only.clone(),
            ref several => format!("{} {many}", several.len()),
        };
        let mut jobs = each().next().cloned().unwrap_or_default();
        if each().any(|other| other.variant != jobs.variant) {
            jobs.variant = jobs.written_name.clone();
        }
        (jobs.run, jobs.host) = (
            label(|one| &one.run, "runs"),
            label(|one| &one.host, "hosts"),
        );
        jobs.jobs = each().map(|one| one.jobs).sum();
        jobs.failures = each().map(|one| one.failures).sum();
        jobs.stolen = each().fold(StolenTime::default(), |sum, one| sum.merge(one.stolen));
        (jobs.reference, jobs.rounds) = (None, Vec::new());
        let series = Series {
            name: format!("{} series", all.len()),
            values: all
                .iter()
                .flat_map(|input| &input.series.values)
                .copied()
                .collect(),
            times_s: None,
            ..all[0].series
        };
        Input {
            origin: Origin {
                stolen_share: jobs.stolen.share(),
                ..Origin::pooled(all.iter().map(|input| &input.origin))
            },
            unit: all[0].unit,
            jobs: Some(jobs),
            ..Input::new(series, all[0].quantity)
        }
    }

    /// Whether it holds the jobs of one variant.
    pub fn is_variant(&self) -> bool {
        self.jobs
            .as_ref()
            .is_some_and(|jobs| jobs.variant.is_some())
    }

    /// Where the value at `index` lies on the timeline of its source.
    pub fn place(&self, index: usize) -> f64 {
        match &self.places {
            Some(places) => places[index],
            None => index as f64 / self.series.values.len() as f64,
        }
    }

    /// Keeps every `step`th value. If that drops any, it forgets their times, rounds and forecasts.
    pub fn thin(&mut self, step: usize) {
        if step == 1 {
            return;
        }
        for items in self.places.iter_mut().chain([&mut self.series.values]) {
            *items = std::mem::take(items).into_iter().step_by(step).collect();
        }
        self.series.times_s = None;
        self.jobs = None;
        self.given.clear();
    }

    /// Drops the first `count` values, and forgets their forecasts.
    pub fn skip(&mut self, count: usize) {
        fn drop_first<T>(items: &mut Vec<T>, count: usize) {
            items.drain(..count.min(items.len()));
        }
        self.given.clear();
        drop_first(&mut self.series.values, count);
        self.series
            .times_s
            .iter_mut()
            .for_each(|times_s| drop_first(times_s, count));
        self.places
            .iter_mut()
            .for_each(|places| drop_first(places, count));
        self.jobs
            .iter_mut()
            .for_each(|jobs| drop_first(&mut jobs.rounds, count));
    }
}
