//! Tells whether a recorded run is of the same experiment, so that resuming it is sound.

use crate::experiment::RunSettings;
use crate::plan::{Plan, Planner};
use crate::store::Manifest;
use serde_json::{Value, json};

/// Keys that change how a run is reached or judged, but not what it measures. A trace is compared
/// by its hash, so it may move.
const FREE_KEYS: [&str; 6] = [
    "expect",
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
                .iter()
                .filter(|(part, _)| !FREE_KEYS.contains(&part.as_str()));
            compared.find_map(|(part, now)| {
                first_difference(&inner(part), then.get(part).unwrap_or(&Value::Null), now)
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
pub fn changed_setting(manifest: &Manifest, point: &RunSettings) -> Option<String> {
    let size = |sweep: &Option<crate::experiment::SweepPoint>| {
        json!(sweep.as_ref().map_or(1, |sweep| sweep.count))
    };
    first_difference(
        "the number of sweep points",
        &size(&manifest.sweep),
        &size(&point.sweep),
    )
    .or_else(|| first_difference("", &json!(manifest.experiment), &json!(point.experiment)))
}

/// The first host whose trace differs from the one that `manifest` records.
pub fn changed_trace(manifest: &Manifest, plan: &Plan) -> Option<String> {
    let differs = manifest.hosts.iter().zip(&plan.hosts).find(|(then, now)| {
        then.trace.as_ref().map(|trace| &trace.sha256)
            != now
                .playback
                .as_ref()
                .map(|playback| &playback.record.sha256)
    });
    differs.map(|(host, _)| format!("the trace of host {} has other contents", host.name))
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
            let path = entry.load?.trace?;
            let differs = planner.file_hash(&path).ok()? != host.trace.as_ref()?.sha256;
            differs.then(|| {
                format!(
                    "the trace of host {} has other contents than {}",
                    host.name,
                    path.display()
                )
            })
        })
}
