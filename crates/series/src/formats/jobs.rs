//! SWF and GWF job logs, as the share of the machine that was busy in each five minutes.
//!
//! A job counts if its submit time is known and its run time and processors are positive. An
//! unknown wait is 0. In SWF, the parts of a preempted job count only if it has no summary line.
//! Samples run from the first submission that counts to the last end. The last is divided by a full
//! five minutes, and values above 1 are kept.

use crate::Quantity;
use crate::error::{Fault, Place, Result, count, quote};
use crate::limits::MAX_JOB_LOG_SPAN_S;
use crate::quantity::Meaning;
use crate::samples::Samples;
use crate::{Format, ReadOptions, number, text};
use std::cell::LazyCell;
use std::collections::HashSet;

const BIN_S: f64 = 300.0;
const SWF_FIELDS: usize = 18;
const SWF_STATUS: usize = 10;
const GWF_FIELDS: usize = 29;
/// Keeps sums of processors exact, and far above any machine.
const MAX_PROCESSORS: f64 = 1e9;

struct LoggedJob {
    start_s: f64,
    end_s: f64,
    processors: f64,
}

fn is_comment(line: &str) -> bool {
    line.starts_with([';', '#'])
}

/// Whether the line names GWF's fields, which some copies do outside a comment.
fn is_gwf_header(line: &str) -> bool {
    let mut words = line.trim_start_matches(['#', ';']).split_whitespace();
    ["JobID", "SubmitTime", "WaitTime", "RunTime", "NProc"]
        .iter()
        .all(|name| {
            words
                .next()
                .and_then(|word| word.get(..name.len()))
                .is_some_and(|word| word.eq_ignore_ascii_case(name))
        })
}

/// What follows `MaxProcs:` in a comment.
fn max_procs(line: &str) -> Option<&str> {
    let (key, value) = line.trim_start_matches([';', '#']).split_once(':')?;
    key.trim()
        .eq_ignore_ascii_case("MaxProcs")
        .then(|| value.split_whitespace().next())?
}

pub fn detect(text: &str) -> Option<Format> {
    let (mut named_fields, mut named_size) = (false, false);
    let (_, first_job) = text::lines(text).find(|(_, line)| {
        named_fields |= is_gwf_header(line);
        named_size |= max_procs(line).is_some();
        !is_comment(line) && !is_gwf_header(line)
    })?;
    let fields: Vec<&str> = first_job.split_whitespace().collect();
    let numeric = fields
        .get(..5)?
        .iter()
        .all(|field| number::bare(field).is_some());
    let shaped = matches!(fields.len(), SWF_FIELDS | GWF_FIELDS) && fields.contains(&"-1");
    let format = if named_fields || fields.len() >= GWF_FIELDS {
        Format::Gwf
    } else {
        Format::Swf
    };
    (numeric && (named_fields || named_size || shaped)).then_some(format)
}

pub fn read(text: &str, format: Format, options: &ReadOptions) -> Result<Samples> {
    options.allow_columns(format, &[])?;
    let (mut jobs, mut skipped, mut declared) = (Vec::new(), 0, None);
    let (mut first_s, mut last_s) = (f64::INFINITY, 0.0_f64);
    // Few logs have parts, so this further pass waits for the first.
    let (summarised, mut parts) = (LazyCell::new(|| summarised_jobs(text)), 0);
    for (place, line) in text::lines(text) {
        if is_comment(line) || is_gwf_header(line) {
            declared =
                declared.or_else(|| number::either(max_procs(line)?).filter(|&size| size >= 1.0));
            continue;
        }
        let [job, submit_s, wait_s, run_s, processors] = fields(line, place)?;
        if format == Format::Swf && is_part(line) && summarised.contains(&job.to_bits()) {
            parts += 1;
            continue;
        }
        if submit_s < 0.0 || run_s <= 0.0 || processors <= 0.0 {
            skipped += 1;
            continue;
        }
        let start_s = submit_s + wait_s.max(0.0);
        let end_s = start_s + run_s;
        (first_s, last_s) = (first_s.min(submit_s), last_s.max(end_s));
        if last_s - first_s > MAX_JOB_LOG_SPAN_S || processors > MAX_PROCESSORS {
            return Err(place.fault(format!(
                "{} takes the log past the limit of {:.0} years or {MAX_PROCESSORS:e} \
                 processors: correct it",
                quote(line),
                MAX_JOB_LOG_SPAN_S / (365.25 * 86_400.0)
            )));
        }
        jobs.push(LoggedJob {
            start_s,
            end_s,
            processors,
        });
    }
    if jobs.is_empty() {
        return Err(Fault::new(
            "no job in the log has a submit time, a positive run time and processors",
        ));
    }
    let size = options
        .processors
        .map(f64::from)
        .or(declared)
        .ok_or_else(|| {
            Fault::new(
                "this job log has no MaxProcs comment: give the machine's size with --processors",
            )
        })?;

    let mut samples = Samples::new(format!(
        "{format}, utilisation of {size} processors by {}",
        count(jobs.len(), "job")
    ));
    samples.period_s = Some(BIN_S);
    samples.meaning = Meaning::of(Quantity::Fraction);
    if parts > 0 {
        samples.notes.push(format!(
            "skipped {} of jobs that also have a summary line",
            count(parts, "part")
        ));
    }
    if skipped > 0 {
        samples.notes.push(format!(
            "skipped {} with no submit time, run time or processors",
            count(skipped, "job")
        ));
    }
    if options.period_s.is_some_and(|period_s| period_s != BIN_S) {
        samples.notes.push(
            "each sample still covers 5 minutes of the log, whatever --period says".to_owned(),
        );
    }
    for (index, busy_s) in busy_seconds(&jobs, first_s, last_s).into_iter().enumerate() {
        samples.push(
            Place::Record(index + 1),
            None,
            Some(busy_s / (BIN_S * size)),
        )?;
    }
    Ok(samples)
}

/// Whether the line's status, 2 to 4, makes it one stretch of a job that was preempted.
fn is_part(line: &str) -> bool {
    let status = line
        .split_whitespace()
        .nth(SWF_STATUS)
        .and_then(number::bare);
    status.is_some_and(|status| (2.0..=4.0).contains(&status))
}

/// The bits of the numbers of the jobs that have a line for the whole of their run time.
fn summarised_jobs(text: &str) -> HashSet<u64> {
    let wholes = text::lines(text).filter(|(_, line)| !is_comment(line) && !is_part(line));
    let wholes = wholes.filter_map(|(place, line)| fields(line, place).ok());
    wholes
        .filter(|[.., run_s, processors]| *run_s > 0.0 && *processors > 0.0)
        .map(|[job, ..]| job.to_bits())
        .collect()
}

/// The job's number, submit time, wait, run time and processors.
fn fields(line: &str, place: Place) -> Result<[f64; 5]> {
    let mut words = line.split_whitespace();
    let mut fields = [0.0; 5];
    for field in &mut fields {
        let word = words.next().ok_or_else(|| {
            place.fault(format!(
                "{} has fewer than the 5 fields of a job: complete or remove it",
                quote(line)
            ))
        })?;
        *field = number::bare(word).ok_or_else(|| {
            place.fault(format!(
                "{} is not a finite number: correct it, or write -1 for unknown",
                quote(word)
            ))
        })?;
    }
    Ok(fields)
}

/// Processor-seconds in each bin, in time that does not grow with the length of the jobs.
fn busy_seconds(jobs: &[LoggedJob], first_s: f64, last_s: f64) -> Vec<f64> {
    let bins = (((last_s - first_s) / BIN_S).ceil() as usize).max(1);
    let mut busy_s = vec![0.0; bins];
    // The change, at each bin, in the processors that are busy for the whole of it.
    let mut change = vec![0.0; bins];
    for job in jobs {
        let (start_s, end_s) = (job.start_s - first_s, job.end_s - first_s);
        let [first, last] =
            [start_s, end_s].map(|time_s| ((time_s / BIN_S) as usize).min(bins - 1));
        if first == last {
            busy_s[first] += (end_s - start_s) * job.processors;
        } else {
            busy_s[first] += ((first + 1) as f64 * BIN_S - start_s) * job.processors;
            busy_s[last] += (end_s - last as f64 * BIN_S) * job.processors;
            change[first + 1] += job.processors;
            change[last] -= job.processors;
        }
    }
    let mut processors = 0.0;
    for (busy_s, change) in busy_s.iter_mut().zip(change) {
        processors += change;
        *busy_s += processors * BIN_S;
    }
    busy_s
}
