//! Advice for a program's next job, from its recorded jobs and a host's present load.

use super::advice::{Advice, Answer, Question};
use super::forecast::job_advice::variant_of;
use super::forecast::job_fit::Misfit;
use super::forecast::replay::LoadHistory;
use super::next_job::{doubt, failure_warning};
use super::next_task::{HostHistory, NO_SAMPLE, SHORT_S};
use crate::advisor_set::AdvisorSet;
use crate::distinct::distinct;
use crate::experiment::Backend;
use crate::input::{Input, Inputs, Unit};
use crate::store::{Run, TaskRow};
use anyhow::{Context, Result};
use jiff::Timestamp;
use loadlab_console::bad_input;
use loadlab_cpu::machine::Machine;
use loadlab_forecast::Spec;
use loadlab_forecast::advisor::{Interval, Load, NominalTime, RunningTime};

/// The latest jobs of each variant that are replayed. Advisors remember fewer.
const REPLAYED_JOBS: usize = 300;

/// The jobs of some runs, ready to be joined to any host's load.
pub struct RecordedJobs<'a> {
    /// For each run, those of its hosts on which a job has succeeded.
    runs: Vec<Vec<Recording<'a>>>,
    advisors: &'a [Spec],
    question: Question,
    /// What limits the advice on every host.
    pub warnings: Vec<String>,
}

/// What one host of a run has recorded.
struct Recording<'a> {
    run: &'a Run,
    /// Its place among the run's hosts.
    host: usize,
    history: LoadHistory,
    /// The latest that succeeded.
    jobs: Vec<TaskRow>,
    /// One for each variant that has any of them.
    series: Vec<&'a Input>,
}

impl<'a> RecordedJobs<'a> {
    /// `inputs` must be the wall times of Planetlab runs, and `advisors` one or more of `hybrid`.
    pub fn of(inputs: &'a Inputs, advisors: &'a [Spec], question: Question) -> Result<Self> {
        if let Some(other) = advisors.iter().find(|spec| spec.name() != "hybrid") {
            return Err(bad_input(format!(
                "`{other}` cannot join recorded jobs to the load now; use -a hybrid, or --nominal"
            )));
        }
        AdvisorSet::new(advisors, 0.0, 1)?;
        for input in &inputs.series {
            check_series(input, &advisors[0])?;
        }
        let (mut runs, mut warnings) = (Vec::new(), Vec::new());
        for run in &inputs.runs {
            let recordings = Recording::all_of(run, &inputs.series)?;
            if run.manifest.experiment.backend == Backend::Simulated {
                warnings.push(format!(
                    "{}: its jobs were simulated, so the advice is for a busy loop of their size, \
                     and knows no real program",
                    run.name()
                ));
            }
            let of_host = |one: &Recording| one.warnings(&advisors[0], question);
            warnings.extend(recordings.iter().flat_map(of_host));
            runs.push(recordings);
        }
        Ok(RecordedJobs {
            runs,
            advisors,
            question,
            warnings,
        })
    }

    /// A record with no figures for each variant.
    pub fn unanswered(&self) -> Vec<Advice> {
        let mut records = Vec::new();
        for first in self.runs.iter().map(|hosts| &hosts[0]) {
            for input in &first.series {
                let nominal_s = first.nominal_s(input, &self.advisors[0]);
                records.push(Advice::unanswered(self.question, nominal_s).of_jobs(input));
            }
        }
        records
    }

    /// A record for each variant and advisor, on the `machine` whose load is `present`, and what
    /// limits them. It goes by the jobs that ran on that machine, or else by a run's first host.
    pub fn advise(
        &self,
        present: &HostHistory,
        machine: &Machine,
    ) -> Result<(Vec<Advice>, Vec<String>)> {
        let (mut records, mut warnings) = (Vec::new(), present.look_warnings());
        for hosts in &self.runs {
            let own = hosts.iter().find(|one| one.is_of(machine));
            let recording = own.unwrap_or(&hosts[0]);
            let Recording { run, host, .. } = recording;
            if own.is_none() && run.manifest.experiment.backend == Backend::Live {
                warnings.push(format!(
                    "the CPU time of {} was measured elsewhere, on its host {}; a faster or slower \
                     CPU needs another, which the interval does not show",
                    run.name(),
                    run.manifest.hosts[*host].name
                ));
            }
            let age_s = own.and_then(Recording::age_s).unwrap_or(f64::INFINITY);
            for spec in self.advisors {
                records.extend(recording.advise(spec, present, age_s, self.question)?);
            }
        }
        Ok((records, warnings))
    }
}

fn check_series(input: &Input, advisor: &Spec) -> Result<()> {
    let problem = if input
        .jobs
        .as_ref()
        .is_some_and(|jobs| jobs.design.sharing > 1)
    {
        "cannot learn from variants that ran together, which slowed each other; run them in turns"
    } else if input.jobs.is_none() {
        "needs each job's CPU time and the load that it met; name the folder of a planetlab run, \
         such as `harness time` makes, or use -a auto"
    } else if input.unit != Unit::Seconds || input.origin.metric.is_some() {
        "predicts wall times in seconds; pass --column actual_s, and no --scale"
    } else {
        return Ok(());
    };
    let name = &input.series.name;
    Err(bad_input(format!("{name}: `{advisor}` {problem}")))
}

fn variant(input: &Input) -> Option<String> {
    input.jobs.as_ref()?.variant_id.clone()
}

impl<'a> Recording<'a> {
    fn all_of(run: &'a Run, series: &'a [Input]) -> Result<Vec<Recording<'a>>> {
        // A run may still be going on, and the load must reach as far as the jobs.
        let tasks = run.tasks_by_host()?;
        let mut recordings = Vec::new();
        for (host, (mut jobs, history)) in tasks.into_iter().zip(LoadHistory::of(run)?).enumerate()
        {
            jobs.retain(|job| job.is_ok() && job.cpu_s > 0.0);
            let variants = distinct(jobs.iter().map(variant_of));
            jobs.drain(..jobs.len().saturating_sub(REPLAYED_JOBS * variants.len()));
            let name = &run.manifest.hosts[host].name;
            let is_own = |input: &&Input| {
                let mut places = input.jobs.iter();
                places.any(|of| of.folder == run.folder && of.host == *name)
                    && jobs.iter().any(|job| variant_of(job) == variant(input))
            };
            let series: Vec<_> = series.iter().filter(is_own).collect();
            recordings.extend((!series.is_empty()).then_some(Recording {
                run,
                host,
                history,
                jobs,
                series,
            }));
        }
        if recordings.is_empty() {
            let name = run.name();
            return Err(bad_input(format!("{name}: none of its jobs has succeeded")));
        }
        Ok(recordings)
    }

    fn jobs_of(&self, input: &Input) -> impl Iterator<Item = &TaskRow> {
        let variant = variant(input);
        (self.jobs.iter()).filter(move |job| variant_of(job) == variant)
    }

    /// What `advisor` takes for the CPU time of the next job of `input`.
    fn nominal_s(&self, input: &Input, advisor: &Spec) -> Option<f64> {
        let mut nominal = NominalTime::for_advisor(advisor);
        self.jobs_of(input)
            .for_each(|job| nominal.observe(job.cpu_s));
        nominal.estimate_s()
    }

    fn warnings(&self, advisor: &Spec, question: Question) -> Vec<String> {
        let of_series = |input: &&Input| {
            let misfit = Misfit::of(
                &Vec::from_iter(self.jobs_of(input)),
                &self.history,
                self.run,
            );
            let misfit = misfit.and_then(|misfit| misfit.warning(&input.series.name, advisor));
            let doubt = doubt(input, question.confidence);
            [doubt, failure_warning(input, question), misfit]
        };
        self.series.iter().flat_map(of_series).flatten().collect()
    }

    fn is_of(&self, machine: &Machine) -> bool {
        let recorded = &self.run.manifest.hosts[self.host].machine;
        let is_known_and_equal = |a: &Option<String>, b: &Option<String>| a.is_some() && a == b;
        is_known_and_equal(&recorded.boot_id, &machine.boot_id)
            || (is_known_and_equal(&recorded.hostname, &machine.hostname)
                && recorded.cpu_model == machine.cpu_model)
    }

    /// The time since the last job ended, if the run kept real time.
    fn age_s(&self) -> Option<f64> {
        let is_real_time = self.run.manifest.experiment.speed == 1.0;
        let last = self.jobs.last().filter(|_| is_real_time)?;
        let since_start = Timestamp::now().duration_since(last.started_at);
        Some((since_start.as_secs_f64() - last.actual_s).max(0.0))
    }

    /// The advisor that has heard of every job.
    fn replay(&self, spec: &Spec) -> Result<AdvisorSet> {
        let mut advisor = AdvisorSet::new(std::slice::from_ref(spec), 0.0, 1)?;
        let mut nominals = vec![NominalTime::for_advisor(spec); self.series.len()];
        let variants: Vec<_> = self.series.iter().map(|input| variant(input)).collect();
        for (place, segment) in self
            .jobs
            .chunk_by(|a, b| a.segment == b.segment)
            .enumerate()
        {
            if place > 0 {
                advisor.observe_gap(SHORT_S);
            }
            let (samples, mut told) = (self.history.samples(segment[0].segment), 0);
            for job in segment {
                let Some(program) = variants.iter().position(|name| *name == variant_of(job))
                else {
                    continue;
                };
                let seen = (job.samples_seen as usize).clamp(told, samples.len());
                (samples[told..seen].iter()).for_each(|&(_, load)| advisor.observe(load));
                told = seen;
                let nominal_s = nominals[program].estimate_s().unwrap_or(job.cpu_s);
                advisor.expect_job(program, self.history.since_sample_s(job, seen));
                advisor.learn(self.history.past_task(job, seen, nominal_s));
                nominals[program].observe(job.cpu_s);
            }
            (samples[told..].iter()).for_each(|&(_, load)| advisor.observe(load));
        }
        Ok(advisor)
    }

    /// The last job ended `age_s` ago on the `present` host, or never ran there if that is infinite.
    fn advise(
        &self,
        spec: &Spec,
        present: &HostHistory,
        age_s: f64,
        question: Question,
    ) -> Result<Vec<Advice>> {
        let mut advisor = self.replay(spec)?;
        let loads: Vec<Load> = present.loads_by_second();
        // A standing server has also seen the run, and took its jobs for load. Its history stands in
        // only for that of a run which has too little of its own.
        let is_too_little = advisor.samples() as f64 + age_s < SHORT_S && !present.is_short();
        let age_s = if is_too_little {
            loads.len() as f64 + SHORT_S
        } else {
            age_s
        };
        let since = &loads[loads.len().saturating_sub((age_s as usize).max(1))..];
        advisor.observe_gap(age_s - since.len() as f64);
        since.iter().for_each(|&load| advisor.observe(load));
        let mut records = Vec::new();
        for (program, input) in self.series.iter().enumerate() {
            let nominal_s = self
                .nominal_s(input, spec)
                .context("no job has a CPU time")?;
            advisor.expect_job(program, present.since_sample_s());
            let interval = advisor.advise(0, nominal_s, question.confidence);
            let chance = |deadline_s| advisor.chance_within(0, nominal_s, deadline_s);
            let mut answer = Answer {
                interval: interval.context(NO_SAMPLE)?,
                p_met: question.deadline_s.and_then(chance),
            };
            if let Some(time) = present.running_time(nominal_s) {
                answer = widened(answer, time, nominal_s, question);
            }
            let record = Advice::unanswered(question, Some(nominal_s)).of_jobs(input);
            records.push(record.answered(spec.as_str(), answer));
        }
        Ok(records)
    }
}

/// An advisor takes the few samples of a short look for all that the load ever does. So each quantile
/// of its `answer` reaches at least as far as that by the `look`.
fn widened(answer: Answer, look: RunningTime, nominal_s: f64, question: Question) -> Answer {
    let (own, looked) = (answer.interval, look.interval(question.confidence));
    // Only the look's spread is wanted, so it is moved to the advisor's centre: up by what it does
    // not know of, such as sleep, or else down in proportion.
    let scale = (own.expected_s / looked.expected_s).min(1.0);
    let shift_s = (own.expected_s - looked.expected_s).max(0.0);
    let nearer_even = |(p_met, deadline_s): (f64, f64)| {
        let other = look.chance_within((deadline_s - shift_s) / scale);
        let other = if deadline_s > nominal_s { other } else { 0.0 };
        0.5_f64.clamp(p_met.min(other), p_met.max(other))
    };
    Answer {
        interval: Interval {
            lower_s: own
                .lower_s
                .min(nominal_s.max(looked.lower_s * scale + shift_s)),
            expected_s: own.expected_s,
            upper_s: own.upper_s.max(looked.upper_s * scale + shift_s),
        },
        p_met: answer.p_met.zip(question.deadline_s).map(nearer_even),
    }
}
