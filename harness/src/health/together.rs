//! What goes wrong when several runs are read as one study.

use crate::distinct::originals_by_key;
use crate::experiment::Stage;
use crate::source::host_identities;
use crate::store::{Manifest, Run};
use anyhow::Result;
use rayon::prelude::*;
use std::collections::BTreeMap;

/// Warns of each sweep that lacks points or has one twice. Runs that were `asked` for by their own
/// folders are taken to be a deliberate choice.
pub fn sweep_warnings(runs: &[Run], asked: &[std::path::PathBuf]) -> Vec<String> {
    // Shards may have been written to a folder each, so a sweep is known by its name and size.
    let mut sweeps = BTreeMap::<_, Vec<_>>::new();
    for run in runs.iter().filter(|run| !asked.contains(&run.folder)) {
        let Some(point) = &run.manifest.sweep else {
            continue;
        };
        sweeps
            .entry((&run.manifest.name, point.count))
            .or_default()
            .push((point.index, run));
    }
    let mut warnings = Vec::new();
    for ((name, count), mut points) in sweeps {
        points.sort_by_key(|(index, _)| *index);
        let alike = |pair: &&[(usize, &Run)]| {
            pair[0].0 == pair[1].0 && pair[0].1.manifest.experiment == pair[1].1.manifest.experiment
        };
        if let Some(pair) = points.windows(2).find(alike) {
            warnings.push(format!(
                "{} and {} are the same sweep point",
                pair[0].1.name(),
                pair[1].1.name()
            ));
        }
        let first = points[0].1;
        let unlike = points
            .iter()
            .find_map(|(_, run)| Some((run, disagreement(&first.manifest, &run.manifest)?)));
        if let Some((run, cause)) = unlike {
            warnings.push(format!(
                "{} and {} are not of one study: {cause}; give all shards one --out",
                first.name(),
                run.name()
            ));
        }
        points.dedup_by_key(|(index, _)| *index);
        if points.len() < count {
            warnings.push(format!(
                "the study `{name}` holds {} of the sweep's {count} points; run the missing shards",
                points.len()
            ));
        }
    }
    warnings
}

/// How two points of one sweep differ in what the sweep does not vary, if they do.
fn disagreement(a: &Manifest, b: &Manifest) -> Option<&'static str> {
    let same_job = a.experiment.real_job_s() == b.experiment.real_job_s();
    if same_job
        && a.job_iterations
            .zip(b.job_iterations)
            .is_some_and(|(a, b)| a != b)
    {
        return Some("their jobs differ in size");
    }
    let load_settings = |manifest: &Manifest| {
        let mut settings = manifest
            .sweep
            .clone()
            .map(|sweep| sweep.settings)
            .unwrap_or_default();
        settings.retain(|key, value| key.contains("trace") || value.to_string().contains("trace"));
        settings
    };
    let file_hashes = |manifest: &Manifest| {
        let hosts = manifest
            .hosts
            .iter()
            .zip(manifest.experiment.host_entries());
        let of_files =
            hosts.filter(|(_, entry)| entry.load.as_ref().is_some_and(|load| load.trace.is_some()));
        of_files
            .filter_map(|(host, _)| Some(host.trace.as_ref()?.sha256.clone()))
            .collect::<Vec<_>>()
    };
    (load_settings(a) == load_settings(b) && file_hashes(a) != file_hashes(b))
        .then_some("their traces differ")
}

/// Warns of each file of a job that differs between points of a sweep, for no reason that the sweep
/// gives.
pub fn changed_file_warnings(runs: &[Run]) -> Vec<String> {
    /// A swept key with one of these parts may well change what a name refers to.
    const MAKES_FILES: [&str; 6] = ["hosts", "setup", "prepare", "env", "variants", "parameters"];
    let makes_files =
        |key: &str| key == "planetlab" || key.split('.').any(|part| MAKES_FILES.contains(&part));
    let (mut firsts, mut warnings) = (BTreeMap::new(), BTreeMap::new());
    for run in runs {
        let Some(point) = &run.manifest.sweep else {
            continue;
        };
        let mut causes = point.settings.clone();
        causes.retain(|key, _| makes_files(key));
        for host in &run.manifest.hosts {
            let is_rewritten = |name: &str| {
                let mut files = host.files.iter();
                files.any(|file| file.is_rewritten && file.name == name)
            };
            // A change within a run has its own warning.
            let files = host.files.iter().filter(|file| file.first_job == 0);
            for file in files.filter(|file| file.key == Stage::Job && !is_rewritten(&file.name)) {
                let name = (run.folder.parent(), &host.name, &file.name);
                let key = (name, &file.variant, causes.to_string());
                let (first_run, first) = *firsts.entry(key).or_insert((run, file));
                if !first.digest.matches(&file.digest) {
                    warnings.entry(name).or_insert_with(|| {
                        format!(
                            "host {}: `{}` changed during the sweep: {} had {}, and {} has {}; \
                             analyse the points apart, or run again",
                            host.name,
                            file.name,
                            first_run.name(),
                            first.contents(),
                            run.name(),
                            file.contents()
                        )
                    });
                }
            }
        }
    }
    warnings.into_values().collect()
}

/// For each host of each run, in order, the place of the one whose tasks it repeats, or else its
/// own.
fn original_hosts(runs: &[Run]) -> Result<Vec<usize>> {
    if let [only] = runs
        && only.manifest.hosts.len() == 1
    {
        return Ok(vec![0]);
    }
    let fingerprints = |run: &Run| {
        let mut hosts = vec![Vec::new(); run.manifest.hosts.len()];
        run.scan_tasks(|task| {
            run.host_position(&task.host)
                .map(|host| hosts[host].push(task.fingerprint()))
        })?;
        Ok(hosts)
    };
    let hosts: Vec<_> = runs.par_iter().map(fingerprints).collect::<Result<_>>()?;
    let identities = host_identities(runs).concat();
    Ok(originals_by_key(&identities, &hosts.concat(), u64::cmp))
}

/// How many of `runs` have a host that repeats no other.
pub fn distinct_run_count(runs: &[Run]) -> Result<usize> {
    let mut is_original = original_hosts(runs)?
        .into_iter()
        .enumerate()
        .map(|(own, original)| own == original);
    let originals_in = |run: &Run| {
        is_original
            .by_ref()
            .take(run.manifest.hosts.len())
            .filter(|&is| is)
            .count()
    };
    Ok(runs
        .iter()
        .map(originals_in)
        .filter(|&count| count > 0)
        .count())
}

/// A warning for each set of hosts with the same load and identical tasks.
pub fn repeat_warnings(runs: &[Run]) -> Result<Vec<String>> {
    let names_in = |run: &Run| match &run.manifest.hosts[..] {
        [_] => vec![run.name()],
        hosts => hosts
            .iter()
            .map(|host| format!("{}#{}", run.name(), host.name))
            .collect(),
    };
    let names: Vec<_> = runs.iter().flat_map(names_in).collect();
    let mut copies = BTreeMap::<usize, usize>::new();
    for original in original_hosts(runs)? {
        *copies.entry(original).or_default() += 1;
    }
    copies.retain(|_, count| *count > 1);
    let warning = |(original, count): (usize, usize)| {
        format!(
            "{} and {} more have identical tasks, which are no further evidence; pooling \
             counts a testcase once, unless its deadline or strategy differs",
            names[original],
            count - 1
        )
    };
    Ok(copies.into_iter().map(warning).collect())
}
