//! Tells whether a recorded run is of the same experiment, so that resuming it is sound.

use crate::experiment::{Folders, RunSettings, Secrets, Stage};
use crate::plan::{Commands, Plan, Planner};
use crate::store::Manifest;
use crate::store::TraceRecord;
use loadlab_series::Quantity;
use loadlab_spinserver::digest::Digester;
use serde_json::{Value, json};

/// Keys that change how a run is reached or judged, but not what it measures. A trace is compared
/// by its hash, so it may move.
const FREE_KEYS: [&str; 9] = [
    "expect",
    "cleanup",
    "setup_timeout",
    "max_failures_in_a_row",
    "retry_for",
    "trace",
    "token_file",
    "ssh_options",
    "spinserver",
];

fn first_difference(key: &str, then: &Value, now: &Value) -> Option<String> {
    let inner = |part: &str| format!("{key}.{part}").trim_start_matches('.').to_owned();
    match (then, now) {
        (Value::Object(then), Value::Object(now)) => {
            let mut compared = now
                .keys()
                .chain(then.keys())
                .filter(|part| key.ends_with(".env") || !FREE_KEYS.contains(&part.as_str()));
            compared.find_map(|part| {
                let [then, now] = [then, now].map(|table| table.get(part).unwrap_or(&Value::Null));
                first_difference(&inner(part), then, now)
            })
        }
        (Value::Array(then), Value::Array(now))
            if then.len() == now.len() && now.iter().all(Value::is_object) =>
        {
            (0..now.len()).find_map(|index| {
                first_difference(&inner(&index.to_string()), &then[index], &now[index])
            })
        }
        _ => (then != now).then(|| format!("`{key}` was {then} and is now {now}")),
    }
}

/// The first setting in which `point` differs from what `manifest` records.
pub fn changed_setting(
    manifest: &Manifest,
    point: &RunSettings,
    secrets: &Secrets,
) -> Option<String> {
    let stored = |experiment| secrets.redact_json(experiment).unwrap_or_default();
    let size = |sweep: &Option<crate::experiment::SweepPoint>| {
        json!(sweep.as_ref().map_or(1, |sweep| sweep.count))
    };
    first_difference(
        "the number of sweep points",
        &size(&manifest.sweep),
        &size(&point.sweep),
    )
    .or_else(|| {
        first_difference(
            "",
            &stored(&manifest.experiment),
            &stored(&point.experiment),
        )
    })
}

/// The first host whose trace differs from the one that `manifest` records.
pub fn changed_trace(manifest: &Manifest, plan: &Plan) -> Option<String> {
    manifest
        .hosts
        .iter()
        .zip(&plan.hosts)
        .find_map(|(host, planned)| {
            let now = planned.playback.as_ref().map(|playback| &playback.record);
            let name = &host.name;
            if host.trace.as_ref().map(|then| &then.sha256) != now.map(|now| &now.sha256) {
                return Some(format!("the trace of host {name} has other contents"));
            }
            let (then, now) = (host.trace.as_ref()?, now?);
            let is_fraction = |trace: &TraceRecord| trace.quantity == Quantity::Fraction;
            if is_fraction(now) && !is_fraction(then) && then.mean > 50.0 * now.mean {
                return Some(format!(
                    "the percentages of host {name} were played with `scale = 1` in [load], which \
                     is now not set"
                ));
            }
            if is_fraction(then) && !is_fraction(now) {
                return Some(format!(
                    "the percentages of host {name} were played as fractions, and now `scale` is \
                     set"
                ));
            }
            None
        })
}

/// A warning for each trace that is the same as in `manifest`, but is now read a little differently.
pub fn reread_traces(manifest: &Manifest, plan: &Plan) -> Vec<String> {
    let is_same = |a: f64, b: f64| (a - b).abs() <= 1e-6 * a.abs();
    let hosts = manifest.hosts.iter().zip(&plan.hosts);
    let warnings = hosts.filter_map(|(host, planned)| {
        let (then, now) = (host.trace.as_ref()?, &planned.playback.as_ref()?.record);
        (!(is_same(then.mean, now.mean) && is_same(then.duration_s, now.duration_s))).then(|| {
            format!(
                "the version that resumed the run reads the trace of host {} differently: its mean \
                 was {:.3} over {:.0} s, and is now {:.3} over {:.0} s",
                host.name, then.mean, then.duration_s, now.mean, now.duration_s
            )
        })
    });
    warnings.collect()
}

/// The first file of a job on this machine that has other contents in these `folders` than
/// `manifest` records.
pub fn changed_job_file(manifest: &Manifest, plan: &Plan, folders: &Folders) -> Option<String> {
    let digester = Digester::default();
    let hosts = manifest.hosts.iter().zip(&plan.hosts);
    let mut local = hosts.filter(|(_, host)| host.local_cpus().is_some());
    local.find_map(|(record, host)| {
        let kinds = manifest.experiment.job_kinds().into_iter();
        let files = kinds.flat_map(|kind| Commands { host, folders }.named_files(kind));
        files
            .filter(|file| file.key == Stage::Job)
            .find_map(|file| {
                let then = file.latest_in(&record.files)?;
                let differs =
                    !then.is_rewritten && !then.digest.matches(&digester.digest(&file.name)?);
                differs.then(|| {
                format!(
                    "the folder in which its commands ran has gone, and `{}` is another file here",
                    then.name
                )
            })
            })
    })
}

/// As [`changed_trace`], for a point that another shard runs. A file that is missing here passes.
pub fn changed_trace_file(
    manifest: &Manifest,
    point: &RunSettings,
    planner: &Planner,
) -> Option<String> {
    manifest
        .hosts
        .iter()
        .zip(point.experiment.host_entries())
        .find_map(|(host, entry)| {
            let load = entry.load?;
            let path = load.trace.as_ref()?;
            let differs = planner.trace_hash(path, &load).ok()? != host.trace.as_ref()?.sha256;
            differs.then(|| {
                format!(
                    "the trace of host {} has other contents than {}",
                    host.name,
                    path.display()
                )
            })
        })
}
