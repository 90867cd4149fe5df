//! A variant against the first, with what its design may hide.

use crate::analysis::caveats;
use crate::experiment::Metric;
use crate::experiment::expect::Obstacles;
use crate::input::{Jobs, Round};
use loadlab_console::duration::format_seconds;
use loadlab_forecast::verdict::{JobTimes, Ratio, Rounds, extra_wait_s};
use serde::Serialize;

/// Two builds of one program are seldom further apart than these, in CPU time and in memory.
const ALIKE_CPU: f64 = 1.5;
const ALIKE_MEMORY: f64 = 2.0;

/// A smaller peak is mostly that of the process which started the job.
const SMALL_BYTES: u64 = 10_000_000;

/// Sleep or I/O, which a variant's ratios do not show.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Waiting {
    /// It or the first spends more time so than the other.
    Unequal,
    /// They ran together, and it or the first spends most of its time so. There is no verdict.
    Mostly,
}

/// A variant over the first, in the rounds in which both succeeded.
#[derive(Debug, Clone, Default, Serialize)]
pub struct Paired {
    ratio: Option<f64>,
    ratio_low: Option<f64>,
    ratio_high: Option<f64>,
    ratio_rounds: usize,
    mean_ratio: Option<f64>,
    mean_ratio_low: Option<f64>,
    mean_ratio_high: Option<f64>,
    #[serde(skip_serializing_if = "Option::is_none")]
    caveats: Option<String>,
    /// The caveats, one by one.
    #[serde(skip)]
    pub warnings: Vec<String>,
    #[serde(skip)]
    pub waiting: Option<Waiting>,
    #[serde(skip)]
    pub obstacles: Obstacles,
    /// What those figures are taken from.
    #[serde(skip)]
    pub rounds: Rounds,
    /// Whether rounds have failed, which may be just the slow ones.
    #[serde(skip)]
    pub is_partial: bool,
}

impl Paired {
    pub fn of(values: &[f64], jobs: &Jobs) -> Paired {
        let pair =
            |(&value, round): (&f64, &Option<Round>)| Some((value, round.as_ref()?.reference));
        let pairs: Vec<_> = values.iter().zip(&jobs.rounds).filter_map(pair).collect();
        let rounds = Rounds::of(&pairs);
        let (own_wait, is_together) = (mostly_waits("it", 0, jobs), jobs.design.sharing > 1);
        // The CPU times of jobs that mostly wait are noise, and so is all that follows from them.
        let (waiting, unseen_wait) = mostly_waits("the first variant", 1, jobs)
            .or(own_wait.clone())
            .map(|cause| (Waiting::Mostly, cause))
            .or_else(|| {
                Some((
                    Waiting::Unequal,
                    longer_wait(jobs).or_else(|| shorter_wait(jobs))?,
                ))
            })
            .unzip();
        let zeros = zeros(&pairs, rounds, jobs);
        let mut warnings = Vec::new();
        if jobs.variant != jobs.reference {
            warnings.extend(unseen_wait.clone());
            let is_judged = waiting != Some(Waiting::Mostly);
            if is_together {
                warnings.extend(not_its_own(jobs).or_else(|| unlike(jobs).filter(|_| is_judged)));
            }
            if is_judged && zeros.is_none() {
                warnings.extend(missed_precision(jobs, rounds));
            }
            if let Some(zeros) = zeros.as_ref().filter(|_| is_judged) {
                warnings.push(zeros.clone());
                warnings.extend(no_upper_end(rounds));
            }
        }
        let bounds = |ratio: Option<Ratio>| ratio.and_then(|ratio| ratio.bounds).unzip();
        let (ratio_low, ratio_high) = bounds(rounds.typical);
        let (mean_ratio_low, mean_ratio_high) = bounds(rounds.mean);
        Paired {
            ratio: rounds.typical.map(|ratio| ratio.value),
            ratio_low,
            ratio_high,
            ratio_rounds: rounds.count,
            mean_ratio: rounds.mean.map(|ratio| ratio.value),
            mean_ratio_low,
            mean_ratio_high,
            caveats: caveats::joined(&warnings),
            warnings,
            waiting,
            obstacles: Obstacles {
                // In turns, CPU time is judged only by those who ask for it.
                to_ratios: unseen_wait.filter(|_| is_together),
                to_statistics: own_wait,
                missing_ratio: zeros,
                missing_end: no_upper_end(rounds),
            },
            rounds,
            is_partial: jobs.failures + jobs.reference_failures > 0,
        }
    }

    /// The ratio of means, if it tells what the typical ratio does not.
    pub fn telling_mean(&self) -> Option<Ratio> {
        let tells = self.rounds.typical.is_none() || self.rounds.dissent().is_some();
        self.rounds.mean.filter(|_| tells)
    }
}

/// The times of the paired rounds, if the series is of CPU time.
fn times(jobs: &Jobs) -> impl Iterator<Item = [JobTimes; 2]> {
    let is_cpu_time = jobs.design.metric.is_some_and(Metric::is_cpu_time);
    let rounds = jobs.rounds.iter().flatten().filter(move |_| is_cpu_time);
    rounds.map(|round| round.times)
}

/// Says so if the job on this `side` of the pairs mostly waited in most rounds.
fn mostly_waits(who: &str, side: usize, jobs: &Jobs) -> Option<String> {
    let rounds = || jobs.rounds.iter().flatten();
    let waits_s: Vec<_> = rounds()
        .filter_map(|round| round.long_waits_s[side])
        .collect();
    (2 * waits_s.len() > rounds().count()).then(|| {
        format!(
            "{who} ends about {} later than its CPU time explains, so it mostly waits, and \
             `together` cannot judge such jobs; compare wall times in turns, without `together`",
            format_seconds(waits_s.iter().sum::<f64>() / waits_s.len() as f64)
        )
    })
}

fn longer_wait(jobs: &Jobs) -> Option<String> {
    let extra_s = extra_wait_s(&times(jobs).collect::<Vec<_>>())?;
    Some(late("it", extra_s, jobs))
}

/// A build that adds threads takes more of a shared CPU, and so shows as a wait of the first.
fn shorter_wait(jobs: &Jobs) -> Option<String> {
    let swapped: Vec<_> = times(jobs).map(|[own, first]| [first, own]).collect();
    Some(late("the first variant", extra_wait_s(&swapped)?, jobs))
}

fn late(who: &str, extra_s: f64, jobs: &Jobs) -> String {
    format!(
        "{who} ends about {} later than its CPU time explains, so it sleeps, waits for I/O or has \
         fewer threads, which `{}` does not show; compare wall times in turns, without `together` \
         or `metric`",
        format_seconds(extra_s),
        jobs.metric
    )
}

/// Says so if the series holds the time in which the other variants ran.
fn not_its_own(jobs: &Jobs) -> Option<String> {
    let metric = jobs.design.metric.filter(|own| own.includes_waiting())?;
    Some(format!(
        "the variants ran together, so `{}` is not a job's own",
        metric.column()
    ))
}

/// Says so if the variants are too unlike to run together.
fn unlike(jobs: &Jobs) -> Option<String> {
    let apart = |a: f64, b: f64| (a / b).max(b / a);
    let total_s = |side: usize| times(jobs).map(|times| times[side].cpu_s).sum::<f64>();
    let [own_bytes, first_bytes] = jobs
        .max_rss_bytes
        .map(|bytes| bytes.max(SMALL_BYTES) as f64);
    let (factor, what) = match (apart(total_s(0), total_s(1)), apart(own_bytes, first_bytes)) {
        (factor @ ALIKE_CPU.., _) => (factor, "CPU time"),
        (_, factor @ ALIKE_MEMORY..) => (factor, "memory"),
        _ => return None,
    };
    Some(format!(
        "it differs {factor:.1}-fold from the first variant in {what}. Unlike programs disturb each \
         other's caches when they run `together`, which can move the ratio by several percent; for \
         its size, run them in turns"
    ))
}

/// Says which ratios are missing, if the metric is not above 0 in some of the `pairs`.
fn zeros(pairs: &[(f64, f64)], rounds: Rounds, jobs: &Jobs) -> Option<String> {
    let least = || pairs.iter().map(|(own, first)| own.min(*first));
    let count = Some(least().filter(|&value| value <= 0.0).count()).filter(|&count| count > 0)?;
    let (metric, all) = (&jobs.metric, pairs.len());
    // An --offset can take it below.
    let zero = if least().any(|value| value < 0.0) {
        "0 or less"
    } else {
        "0"
    };
    if rounds.mean.is_none() {
        let cause = if pairs.iter().all(|&(_, first)| first == 0.0) {
            format!("the first variant's `{metric}` is 0 in every round")
        } else {
            format!("a mean of `{metric}` is {zero}")
        };
        return Some(format!(
            "{cause}, so there is no ratio; judge its `mean` or `max` instead"
        ));
    }
    let precision = match jobs.design.precision {
        Some(_) => " for `precision` to stop at",
        None => "",
    };
    Some(format!(
        "`{metric}` is {zero} in {count} of {all} rounds, so there is no typical `ratio`{precision}; \
         judge `mean_ratio` instead"
    ))
}

fn no_upper_end(rounds: Rounds) -> Option<String> {
    let (_, high) = rounds.mean?.bounds?;
    high.is_infinite().then(|| {
        "the first variant's mean is too uncertain to set `mean_ratio` an upper end; run more rounds"
            .to_owned()
    })
}

fn missed_precision(jobs: &Jobs, rounds: Rounds) -> Option<String> {
    let asked = jobs.design.precision?;
    let reached = match rounds.typical.and_then(|ratio| ratio.precision()) {
        Some(share) if share <= asked => return None,
        Some(share) => format!("its interval is within {share:.4}"),
        None => "it has no interval".to_owned(),
    };
    Some(format!(
        "`jobs` or `duration` ended the run before the `precision` of {asked}, and {reached}; \
         for that precision, start a new run with a higher cap"
    ))
}
