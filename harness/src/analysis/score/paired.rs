//! A variant against the first, with what its design may hide.

use crate::analysis::caveats;
use crate::experiment::Metric;
use crate::input::{Jobs, Round};
use loadlab_console::duration::format_seconds;
use loadlab_forecast::verdict::{JobTimes, Ratio, Rounds, extra_wait_s};
use serde::Serialize;

/// Two builds of one program are seldom further apart than these, in CPU time and in memory.
const ALIKE_CPU: f64 = 1.5;
const ALIKE_MEMORY: f64 = 2.0;

/// A smaller peak is mostly that of the process which started the job.
const SMALL_BYTES: u64 = 10_000_000;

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
    /// Whether it or the first spends more time waiting, which these ratios do not show.
    #[serde(skip)]
    pub waits_unseen: bool,
    /// Why its ratios must pass no check, if that is so.
    #[serde(skip)]
    pub blind_spot: Option<String>,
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
        let unseen_wait = longer_wait(jobs).or_else(|| shorter_wait(jobs));
        let is_together = jobs.design.sharing > 1;
        let mut warnings = Vec::from_iter(unseen_wait.clone());
        if jobs.variant != jobs.reference {
            warnings.extend(unfit_together(jobs).filter(|_| is_together));
            warnings.extend(missed_precision(jobs, rounds));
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
            waits_unseen: unseen_wait.is_some(),
            // In turns, CPU time is judged only by those who ask for it.
            blind_spot: unseen_wait.filter(|_| is_together),
            rounds,
            is_partial: jobs.failures + jobs.reference_failures > 0,
        }
    }
}

/// The times of the paired rounds, if the series is of CPU time.
fn times(jobs: &Jobs) -> impl Iterator<Item = [JobTimes; 2]> {
    let is_cpu_time = jobs.design.metric.is_some_and(Metric::is_cpu_time);
    let rounds = jobs.rounds.iter().flatten().filter(move |_| is_cpu_time);
    rounds.map(|round| round.times)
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

/// Says so if the series, or the variants, do not suit running together.
fn unfit_together(jobs: &Jobs) -> Option<String> {
    if jobs.design.metric.is_some_and(Metric::includes_waiting) {
        return Some(format!(
            "the variants ran together, so `{}` is not a job's own",
            jobs.metric
        ));
    }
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
