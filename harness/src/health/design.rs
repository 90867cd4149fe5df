//! What an experiment's settings alone say about how far its results can be trusted.

use crate::distinct::distinct;
use crate::experiment::{Backend, Experiment};
use crate::store::{Run, TraceRecord};
use loadlab_console::duration::format_seconds;
use loadlab_forecast::{Spec, advisor};
use loadlab_playback::trace::other_cpu_count;

/// The warnings for `experiment`, whose hosts have `cpu_counts`.
pub fn design_warnings(
    experiment: &Experiment,
    cpu_counts: impl IntoIterator<Item = usize>,
) -> Vec<String> {
    let longest_s = experiment.task_pattern().nominal.1;
    let mut warnings = Vec::from_iter(long_task_warning(&experiment.advisors(), longest_s, 1.0));
    let mut hosts = experiment.host_entries().into_iter().zip(cpu_counts);
    if experiment.backend == Backend::Simulated
        && hosts.any(|(host, cpu_count)| host.load.is_some() && cpu_count > 1)
    {
        warnings.push(
            "a simulated host has several CPUs and shares them evenly, which Linux \
             does only roughly; real tasks on two CPUs differ from that model by 6–15% \
             (median), against under 2% on one"
                .to_owned(),
        );
    }
    warnings
}

/// What limits a `trace` that is played on `cpu_count` CPUs. `is_unfelt` says that it slows no task.
pub fn trace_warnings(trace: &TraceRecord, cpu_count: usize, is_unfelt: bool) -> Vec<String> {
    let mut warnings = Vec::from_iter(other_cpu_count(trace.processors, cpu_count));
    if is_unfelt && trace.mean > 0.0 && cpu_count > 1 {
        warnings.push(format!(
            "the load never or hardly reaches the tasks, since it leaves one of the {cpu_count} \
             CPUs free, so the results are those of an idle host; raise the load, or use fewer `cpus`"
        ));
    }
    warnings
}

/// Warns if any of `advisors` is asked further out than it holds, with samples `period_s` apart.
pub fn long_task_warning(advisors: &[Spec], nominal_s: f64, period_s: f64) -> Option<String> {
    let limit_s = |spec: &Spec| Some(advisor::longest_task_s(spec)? * period_s);
    let too_far: Vec<_> = advisors
        .iter()
        .filter(|spec| limit_s(spec).is_some_and(|limit_s| nominal_s > limit_s))
        .collect();
    let names: Vec<_> = too_far.iter().map(|spec| format!("`{spec}`")).collect();
    Some(format!(
        "{} will cover too few tasks as long as {}: the paper's method is biased under load \
         that varies, and is made for tasks of up to {}; use `calibrated`",
        names.join(", "),
        format_seconds(nominal_s),
        format_seconds(limit_s(too_far.first()?)?)
    ))
}

/// [`long_task_warning`] for `advisors` that are replayed on `runs`.
pub fn replay_warning(advisors: &[Spec], runs: &[Run]) -> Option<String> {
    let longest_s = runs
        .iter()
        .map(|run| run.manifest.experiment.task_pattern().nominal.1);
    long_task_warning(advisors, longest_s.reduce(f64::max)?, 1.0)
}

/// A warning for each advisor that expects another scheduler than a host of `runs` had. Those are
/// the `named` ones, or else each run's own.
pub fn scheduler_warnings<'a>(
    named: &[Spec],
    runs: impl IntoIterator<Item = &'a Run>,
) -> Vec<String> {
    let of_run = |run: &Run| {
        let experiment = &run.manifest.experiment;
        let advisors = match named {
            [] => experiment.advisors(),
            named => named.to_vec(),
        };
        let has_boost = experiment.boost_s() > 0.0;
        let mut hosts = run.manifest.hosts.iter();
        let is_unspread =
            hosts.any(|host| run.manifest.advised_cpu_count(host) != host.cpus.count());
        advisors
            .into_iter()
            .map(move |spec| (spec, has_boost, is_unspread))
    };
    let warning = |(spec, has_boost, is_unspread): (Spec, bool, bool)| {
        if is_unspread && advisor::resolve(&spec).is_ok_and(|all| all.contains("load-average")) {
            return Some(format!(
                "`{spec}` takes the load average of several CPUs for that of one, as it did in the \
                 version that began the run; run it again, or use `signal=contention`"
            ));
        }
        let (expected, remedy) = match (advisor::discount_s(&spec)? > 0.0, has_boost) {
            (true, false) => (
                "a scheduler that favours new tasks, and the host has Linux's",
                "leave out its `discount`, or simulate a `boost`",
            ),
            (false, true) => (
                "Linux's scheduler, and the host's has a boost",
                "give it a `discount`",
            ),
            _ => return None,
        };
        Some(format!(
            "`{spec}` expects {expected}, which is unfair to it; {remedy}"
        ))
    };
    let judged = distinct(runs.into_iter().flat_map(of_run));
    judged.into_iter().filter_map(warning).collect()
}
