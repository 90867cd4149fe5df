//! Asks advisors about the jobs of a Planetlab run, so that they can be scored beside predictors.
//!
//! An advisor gets the load that was recorded before each job, and hears of the jobs that have
//! succeeded, of every variant on its host.

use super::job_fit::Misfit;
use super::replay::LoadHistory;
use crate::analysis::method::Method;
use crate::health;
use crate::input::{Bands, GivenForecasts, Input, Inputs};
use crate::store::{Run, TaskRow};
use anyhow::Result;
use loadlab_console::bad_input;
use loadlab_forecast::Spec;
use loadlab_forecast::advisor::{Confidence, Interval, NominalTime};
use rayon::prelude::*;
use std::collections::{BTreeSet, HashMap};

/// On a simulated host an interval may be exact, and must not miss by rounding alone.
const ROUNDING: f64 = 1e-9;

/// With fewer samples, an advisor has seen too little of the load to bound it.
const SETTLING_SAMPLES: usize = 60;

/// The name of an advisor's row, and its spec.
type NamedSpec<'a> = (&'a str, &'a Spec);

/// What an advisor said of the jobs of one variant.
#[derive(Default)]
struct Advised {
    /// By the job's place among those that succeeded.
    bands: Bands,
    unsettled: BTreeSet<usize>,
    count: usize,
    longest_nominal_s: f64,
}

/// Gives each series of `inputs` the one-step forecasts of the advisors among `methods`.
pub fn attach(inputs: &mut Inputs, methods: &[Method], confidence: Confidence) -> Result<()> {
    let advisors = methods.iter();
    let advisors = advisors.filter_map(|method| Some((method.name(), method.advisor_spec()?)));
    let (advisors, runs) = (advisors.collect::<Vec<_>>(), &inputs.runs);
    if advisors.is_empty() {
        return Ok(());
    }
    let folder = |input: &Input| input.jobs.as_ref().map(|jobs| jobs.folder.clone());
    let of_runs = inputs
        .series
        .par_chunk_by_mut(|a, b| folder(a) == folder(b));
    of_runs.try_for_each(|inputs| {
        let folder = folder(&inputs[0]);
        let run = runs.iter().find(|run| Some(&run.folder) == folder.as_ref());
        let run = run.ok_or_else(|| {
            bad_input(format!(
                "{}: an advisor needs the load before each job; name the folder of a planetlab \
                 run, without --every, or use `harness score` on a dinda run",
                inputs[0].series.name
            ))
        })?;
        attach_of_run(run, inputs, &advisors, confidence)
    })
}

fn attach_of_run(
    run: &Run,
    inputs: &mut [Input],
    advisors: &[NamedSpec],
    confidence: Confidence,
) -> Result<()> {
    if run.manifest.experiment.sharing() > 1 {
        return Err(bad_input(format!(
            "{}: its variants ran together, so their wall times are not what an advisor predicts; \
             run them in turns",
            run.name()
        )));
    }
    // A run may still be going on, and the load must reach as far as the tasks.
    let mut tasks = run.tasks_by_host()?;
    tasks.iter_mut().for_each(|own| own.retain(TaskRow::is_ok));
    let histories = LoadHistory::of(run)?;
    let host = |input: &Input| input.jobs.as_ref().map(|jobs| jobs.host.clone());
    let of_hosts = inputs.par_chunk_by_mut(|a, b| host(a) == host(b));
    of_hosts.try_for_each(|inputs| {
        let place = run.host_position(&host(&inputs[0]).unwrap_or_default())?;
        attach_of_host(
            run,
            (&histories[place], &tasks[place]),
            inputs,
            advisors,
            confidence,
        )
    })
}

fn attach_of_host(
    run: &Run,
    (history, tasks): (&LoadHistory, &[TaskRow]),
    inputs: &mut [Input],
    advisors: &[NamedSpec],
    confidence: Confidence,
) -> Result<()> {
    let advise = |(_, spec): &NamedSpec| advise(history, tasks, spec, confidence);
    let advice: Vec<_> = advisors.par_iter().map(advise).collect::<Result<_>>()?;
    for input in inputs {
        let variant = input.jobs.as_ref().and_then(|jobs| jobs.variant_id.clone());
        let own: Vec<_> = tasks
            .iter()
            .filter(|task| variant_of(task) == variant)
            .collect();
        let (name, values) = (&input.series.name, &input.series.values);
        if !own
            .iter()
            .map(|task| &task.actual_s)
            .take(values.len())
            .eq(values)
        {
            return Err(bad_input(format!(
                "{name}: an advisor predicts wall times in seconds; pass --column actual_s, and no \
                 --scale or --offset"
            )));
        }
        let misfit = Misfit::of(&own, history, run);
        for (&(advisor, spec), advice) in advisors.iter().zip(&advice) {
            let (specs, advised) = (std::slice::from_ref(spec), advice.get(&variant));
            let mut caveats = health::scheduler_warnings(specs, [run]);
            caveats.extend(
                misfit
                    .iter()
                    .filter_map(|misfit| misfit.warning(name, spec)),
            );
            caveats.extend(advised.and_then(|advised| {
                health::long_task_warning(specs, advised.longest_nominal_s, 1.0)
            }));
            let bands = advised.map(|advised| (1, advised.bands.clone()));
            let given = GivenForecasts {
                bands: bands.into_iter().collect(),
                has_bounds: true,
                unsettled: advised
                    .map(|advised| advised.unsettled.clone())
                    .unwrap_or_default(),
                caveats,
            };
            input.given.insert(advisor.to_owned(), given);
        }
    }
    Ok(())
}

/// The variant that `task` is a job of, if the run has any.
pub fn variant_of(task: &TaskRow) -> Option<String> {
    task.turn.as_ref().map(|turn| turn.variant.clone())
}

/// By variant. There is no advice before the first sample, nor for a command's first job.
fn advise(
    history: &LoadHistory,
    tasks: &[TaskRow],
    spec: &Spec,
    confidence: Confidence,
) -> Result<HashMap<Option<String>, Advised>> {
    let (mut advice, mut nominals) = (HashMap::<_, Advised>::new(), HashMap::new());
    history.walk(
        tasks,
        &Method::advisor(spec.clone()),
        |advisor, task, samples| {
            let advised = advice.entry(variant_of(task)).or_default();
            let (programs, entry) = (nominals.len(), nominals.entry(variant_of(task)));
            let (program, nominal) =
                entry.or_insert_with(|| (programs, NominalTime::for_advisor(spec)));
            advisor.expect_job(*program, history.since_sample_s(task, samples));
            // A spin job's size was set on the first host, and this one may be faster or slower.
            let estimate_s = nominal.estimate_s();
            if let Some(nominal_s) = estimate_s.or(task.nominal_s).filter(|_| samples > 0) {
                let Interval {
                    lower_s,
                    expected_s,
                    upper_s,
                } = advisor.advise(nominal_s, confidence)?;
                let bounds = [lower_s * (1.0 - ROUNDING), upper_s * (1.0 + ROUNDING)];
                advised.bands.push(advised.count, expected_s, Some(bounds));
                advised
                    .unsettled
                    .extend((samples < SETTLING_SAMPLES).then_some(advised.count));
                advised.longest_nominal_s = advised.longest_nominal_s.max(nominal_s);
                advisor.learn(history.past_task(task, samples, estimate_s.unwrap_or(task.cpu_s)));
            }
            nominal.observe(task.cpu_s);
            advised.count += 1;
            Ok(())
        },
    )?;
    Ok(advice)
}
