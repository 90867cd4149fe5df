//! The columns of a run folder as series.

use super::columns::{self, COLUMNS, Column, Values};
use super::contention::Contention;
use super::origin::{Design, Input, Jobs, Origin, Round, Unit};
use crate::experiment::{JobKind, Metric, Protocol};
use crate::source::Source;
use crate::store::{Run, RunStatus, StolenTime, TaskRow};
use anyhow::Result;
use loadlab_console::bad_input;
use loadlab_forecast::verdict::JobTimes;
use loadlab_series::{Purpose, ReadOptions, Series};
use std::collections::HashMap;

/// Linux starts a job's peak memory at the size of its parent, which is below this.
const SURE_BYTES: f64 = 10e6;

/// How a job of a variant spent its time.
#[derive(Clone, Copy)]
struct Spent {
    times: JobTimes,
    /// Whether it ever gave up the CPU of its own accord, as a busy loop does not.
    has_slept: bool,
    long_wait_s: Option<f64>,
}

/// What has been read of one host and variant.
#[derive(Clone, Default)]
struct Found {
    values: Vec<f64>,
    /// The time of each value.
    times_s: Vec<f64>,
    /// The round and segment of each value, if there are variants. A round that a gap or a resume
    /// has split met two different moments, and is not paired.
    rounds: Vec<((u64, u64), Spent)>,
    /// The CPU time in each such round, of failed jobs too, if the variants ran together.
    shared_cpu_s: HashMap<(u64, u64), f64>,
    max_rss_bytes: u64,
    jobs: u64,
    failures: u64,
    stolen: StolenTime,
}

/// One series for each host of `run`: a column of its load, or of its `ok` tasks, and then one for
/// each variant. It may be empty.
pub(super) fn from_run(run: &Run, options: &ReadOptions) -> Result<Vec<Input>> {
    let column = chosen_column(run, options)?;
    let (manifest, experiment) = (&run.manifest, &run.manifest.experiment);
    let is_of_jobs =
        experiment.protocol == Protocol::Planetlab && matches!(column.values, Values::OfTasks(_));
    let mut kinds = experiment.job_kinds();
    kinds.retain(|kind| is_of_jobs && kind.name().is_some());
    let variants: Vec<_> = kinds.iter().filter_map(|kind| kind.name()).collect();
    let (scale, offset) = (options.scale.unwrap_or(1.0), options.offset.unwrap_or(0.0));
    let least = if options.purpose == Purpose::Load {
        0.0
    } else {
        f64::MIN
    };
    let adjusted = |value: f64| (value + offset).clamp(least, f64::INFINITY) * scale;

    let by_host = read(run, column, &variants)?;
    let (mut inputs, design) = (Vec::new(), design(run, column));
    let hosts = manifest.hosts.iter().zip(Source::of_hosts(manifest));
    for ((host, source), found) in hosts.zip(by_host) {
        let by_round = |found: &Found| -> HashMap<_, _> {
            let rounds = found.rounds.iter().zip(&found.values);
            let entry = |(&(round, spent), &value)| (round, (adjusted(value), spent));
            rounds.map(entry).collect()
        };
        let reference_of = |place: usize| kinds.get(place).map_or(0, |kind| kind.reference());
        let references: HashMap<_, _> = (0..found.len())
            .filter(|&place| reference_of(place) == place)
            .map(|place| {
                let own = &found[place];
                (place, (by_round(own), own.failures, own.max_rss_bytes))
            })
            .collect();
        for (place, found) in found.into_iter().enumerate() {
            let (kind, variant) = (kinds.get(place), variants.get(place).map(String::as_str));
            let (ref by_round, reference_failures, reference_bytes) =
                references[&reference_of(place)];
            let paired = |&(round, own): &(_, Spent)| {
                let &(reference, first) = by_round.get(&round)?;
                Some(Round {
                    reference,
                    times: [own.times, first.times],
                    long_waits_s: [own.long_wait_s, first.long_wait_s],
                })
            };
            let mut name = run.name();
            for part in Some(host.name.as_str())
                .filter(|_| manifest.hosts.len() > 1)
                .into_iter()
                .chain(variant)
            {
                name += &format!("#{part}");
            }
            let jobs = is_of_jobs.then(|| Jobs {
                run: run.name(),
                folder: run.folder.clone(),
                host: host.name.clone(),
                variant: kind.and_then(|kind| kind.variant_name()),
                variant_id: variant.map(str::to_owned),
                written_name: kind.and_then(|kind| kind.written_name()).map(str::to_owned),
                command: (experiment.job_kinds().get(place))
                    .and_then(|kind| kind.command())
                    .map_or(Vec::new(), |line| line.argv),
                stolen: found.stolen,
                jobs: found.jobs,
                failures: found.failures,
                reference_failures,
                reference: reference_name(&kinds, place),
                metric: column.name.to_owned(),
                rounds: found.rounds.iter().map(paired).collect(),
                design,
                max_rss_bytes: [found.max_rss_bytes, reference_bytes],
                has_small_peak: column.unit == Unit::Bytes
                    && found.values.iter().any(|&bytes| bytes < SURE_BYTES),
            });
            inputs.push(Input {
                series: Series {
                    name,
                    values: found.values.into_iter().map(adjusted).collect(),
                    times_s: None,
                    period_s: options.period_s.unwrap_or(1.0),
                    smoothing_s: None,
                },
                quantity: column.quantity,
                processors: options.processors.or_else(|| column.processors(&host.cpus)),
                origin: Origin {
                    stolen_share: found.stolen.share(),
                    metric: (column.name != Metric::ActualS.column())
                        .then(|| column.name.to_owned()),
                    factors: (manifest.factors())
                        .and(kind.map(|kind| kind.parameters()).unwrap_or_default()),
                    ..Origin::of_run(run)
                },
                unit: if scale == 1.0 {
                    column.unit
                } else {
                    Unit::Other
                },
                jobs,
                given: HashMap::new(),
                places: Some(found.times_s.iter().map(|&t_s| source.place(t_s)).collect()),
                source: Some(source.clone()),
            });
        }
    }
    Ok(inputs)
}

/// It is the `variant` of the kind at `place` only where that is its own reference. A reference at
/// other parameters is named with them.
fn reference_name(kinds: &[JobKind], place: usize) -> Option<String> {
    let own = kinds.get(place)?;
    let reference = kinds[own.reference()];
    if reference.parameters() != own.parameters() {
        reference.name()
    } else {
        reference.variant_name()
    }
}

/// Warns if the `series` of `run` are peaks of memory, and any is too small to trust.
pub(super) fn small_peak_warning(run: &Run, series: &[Input]) -> Option<String> {
    let is_small = |input: &Input| input.jobs.as_ref().is_some_and(|jobs| jobs.has_small_peak);
    series.iter().any(is_small).then(|| {
        format!(
            "{}: a peak under {} MB may be that of the process which started the job, and the \
             job's own less",
            run.name(),
            SURE_BYTES / 1e6
        )
    })
}

fn design(run: &Run, column: &Column) -> Design {
    let experiment = &run.manifest.experiment;
    let metric = Metric::of_column(column.name);
    let is_final =
        run.manifest.status == RunStatus::Complete && metric == Some(experiment.metric());
    Design {
        sharing: experiment.sharing(),
        metric,
        precision: experiment.planetlab.precision.filter(|_| is_final),
    }
}

/// The column that `options` name, if a run takes all of them.
fn chosen_column(run: &Run, options: &ReadOptions) -> Result<&'static Column> {
    let mut rest = options.clone();
    let (scale, offset) = (
        rest.scale.take().unwrap_or(1.0),
        rest.offset.take().unwrap_or(0.0),
    );
    (rest.column, rest.period_s, rest.purpose) = (None, None, Purpose::Values);
    rest.processors.take_if(|count| *count > 0);
    rest.group_by
        .take_if(|column| column == "host" || column == "variant");
    if rest != ReadOptions::default() || !(scale.is_finite() && scale > 0.0 && offset.is_finite()) {
        return Err(bad_input(format!(
            "{}: a run folder takes only --column, --period, --processors, --offset and a --scale above 0",
            run.name()
        )));
    }
    let name = options
        .column
        .as_deref()
        .unwrap_or(run.manifest.experiment.metric().column());
    if options.processors.is_some() && name == columns::CONTENTION {
        return Err(bad_input(format!(
            "{}: `{name}` already allows for the host's CPUs; leave out --processors",
            run.name()
        )));
    }
    columns::find(name).ok_or_else(|| {
        let names: Vec<_> = COLUMNS.iter().map(|column| column.name).collect();
        bad_input(format!(
            "{}: a run has no column `{name}`; --column takes {}",
            run.name(),
            names.join(", ")
        ))
    })
}

/// By host, and then by variant if there are `variants`.
fn read(run: &Run, column: &Column, variants: &[String]) -> Result<Vec<Vec<Found>>> {
    let mut found = vec![vec![Found::default(); variants.len().max(1)]; run.manifest.hosts.len()];
    let place = |task: &TaskRow| {
        if variants.is_empty() {
            return Ok(0);
        }
        let named = task
            .turn
            .as_ref()
            .and_then(|turn| variants.iter().position(|name| *name == turn.variant));
        named.ok_or_else(|| {
            bad_input(format!(
                "{}: task {} is of no variant in the manifest; restore the run's files",
                run.name(),
                task.index
            ))
        })
    };
    let is_together = run.manifest.experiment.sharing() > 1;
    run.scan_tasks(|task| {
        let own = &mut found[run.host_position(&task.host)?][place(&task)?];
        own.stolen.add(&task);
        own.jobs += 1;
        let round = task.turn.as_ref().map(|turn| (turn.round, task.segment));
        own.shared_cpu_s.extend(
            round
                .filter(|_| is_together)
                .map(|round| (round, task.cpu_s)),
        );
        own.failures += u64::from(!task.is_ok());
        if let Values::OfTasks(value) = column.values
            && let Some(value) = value(&task)
        {
            own.values.push(value);
            own.times_s.push(task.t_s);
            let alone = Spent {
                times: JobTimes::beside(task.actual_s, task.cpu_s, std::iter::empty()),
                has_slept: task.usage.is_some_and(|usage| usage.voluntary_switches > 0),
                long_wait_s: None,
            };
            own.rounds.extend(round.map(|round| (round, alone)));
            own.max_rss_bytes = own
                .max_rss_bytes
                .max(task.usage.map_or(0, |usage| usage.max_rss_bytes));
        }
        Ok(())
    })?;
    if is_together {
        for (host, contention) in found.iter_mut().zip(Contention::of_hosts(run)?) {
            allow_for_sharing(host, &contention);
        }
    }
    if let Values::OfLoad(value) = column.values {
        run.scan_load(|row| {
            let own = &mut found[run.host_position(&row.host)?][0];
            own.values.push(value(&row));
            // A sample is stamped with its end, which for the last one is where a trace loops.
            own.times_s.push(row.t_s - 0.5);
            Ok(())
        })?;
    }
    let all = || found.iter().flatten();
    if all().all(|own| own.values.is_empty())
        && all().any(|own| own.jobs > own.failures)
        && matches!(column.values, Values::OfTasks(_))
    {
        return Err(bad_input(format!(
            "{}: no task has a `{}`; only real commands do, in runs of format version 2 or later",
            run.name(),
            column.name
        )));
    }
    Ok(found)
}

/// Tells each job of one host's `variants` of those that ran beside it, and of the `contention`.
fn allow_for_sharing(variants: &mut [Found], contention: &Contention) {
    let take = |found: &mut Found| std::mem::take(&mut found.shared_cpu_s);
    let cpu_s: Vec<_> = variants.iter_mut().map(take).collect();
    for (place, found) in variants.iter_mut().enumerate() {
        for ((round, spent), &t_s) in found.rounds.iter_mut().zip(&found.times_s) {
            let others = cpu_s
                .iter()
                .enumerate()
                .filter(|&(other, _)| other != place);
            let others_s = others.filter_map(|(_, cpu_s)| cpu_s.get(round).copied());
            spent.times = JobTimes::beside(spent.times.wall_s, spent.times.cpu_s, others_s.clone());
            if spent.has_slept {
                let met = contention.between(t_s, t_s + spent.times.wall_s);
                spent.long_wait_s = spent.times.long_wait_s(others_s, met);
            }
        }
    }
}
