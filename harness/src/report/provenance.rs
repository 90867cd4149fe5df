//! Where the numbers came from, and how to get them again.

use super::run_group::run_labels;
use super::section::Section;
use super::text::percent;
use crate::distinct::distinct;
use crate::input::Inputs;
use crate::store::StolenTime;
use loadlab_console::shell;

use crate::experiment::Backend;
use crate::store::{HostRecord, Run};
use anyhow::Result;
use jiff::Timestamp;
use loadlab_console::duration::format_seconds;
use maud::html;
use serde_json::{Value, json};

const MAX_LINES: usize = 100;
/// More commands than this, as the shards of a sweep have, are folded away.
const OPEN_COMMANDS: usize = 4;

/// The sentence on stolen time, if there are runs.
pub fn stolen(runs: &[Run]) -> Result<Option<String>> {
    let live: Vec<_> = runs
        .iter()
        .filter(|run| run.manifest.experiment.backend == Backend::Live)
        .collect();
    if live.is_empty() {
        return Ok((!runs.is_empty())
            .then(|| "Stolen time: none, as the hosts were simulated.".to_owned()));
    }
    let (mut stolen, mut wall_s) = (StolenTime::default(), 0.0);
    for run in &live {
        run.scan_tasks(|task| {
            stolen.add(&task);
            wall_s += task.actual_s;
            Ok(())
        })?;
    }
    let scope = if live.len() < runs.len() {
        " in the live runs"
    } else {
        ""
    };
    let sentence = |share| {
        format!(
            "Stolen time{scope}: the hypervisor took {} of the CPU time that tasks wanted, \
             which is {} of their wall time.",
            percent(share),
            percent((stolen.stolen_s() / wall_s).min(1.0))
        )
    };
    Ok(stolen.share().map(sentence))
}

/// `command` is the one that asked for the report.
pub fn section(inputs: &Inputs, command: &str) -> Section {
    let (mut section, runs) = (Section::new("Provenance"), &inputs.runs[..]);
    if !runs.is_empty() {
        let commands = distinct(runs.iter().map(|run| shell::join(&run.manifest.command)));
        section.markup(html! { p { "The experiment was started with:" } });
        let add = |section: &mut Section| {
            section.note_limit(MAX_LINES, commands.len(), "commands");
            for command in commands.iter().take(MAX_LINES) {
                section.markup(html! { pre { (command) } });
            }
        };
        match commands.len() {
            ..=OPEN_COMMANDS => add(&mut section),
            all => section.folded(&format!("{all} commands"), add),
        }
    }
    section.markup(html! { p {
        "This page was written by loadlab " (env!("CARGO_PKG_VERSION"))
        " on " (date(Timestamp::now())) ", with:"
    } });
    section.markup(html! { pre { (command) } });
    if !runs.is_empty() {
        add_runs(&mut section, runs);
        add_hosts(&mut section, runs);
    }
    let breaks = runs
        .iter()
        .zip(run_labels(runs))
        .flat_map(|(run, label)| breaks(run, &label));
    list(
        &mut section,
        "Resumes and gaps",
        &breaks.collect::<Vec<_>>(),
    );
    let resolved = runs
        .iter()
        .flat_map(|run| &run.manifest.advisors)
        .filter(|(typed, full)| adds_parameters(typed, full))
        .map(|(typed, full)| format!("{typed} is {full}"));
    list(&mut section, "Recorded advisors", &distinct(resolved));
    let labels = runs.iter().flat_map(|run| &run.manifest.experiment.labels);
    let labels = labels.map(|(name, level)| format!("{name} = {level}"));
    list(&mut section, "Labels", &distinct(labels));
    list(&mut section, "Files", &inputs.notes);
    section
}

/// Whether the `full` spec has any parameter that was not `typed`.
fn adds_parameters(typed: &str, full: &str) -> bool {
    full.matches('=').count() > typed.matches('=').count()
}

fn date(time: Timestamp) -> String {
    time.strftime("%Y-%m-%d %H:%M UTC").to_string()
}

fn list(section: &mut Section, heading: &str, lines: &[String]) {
    if !lines.is_empty() {
        section.part(heading, lines.len(), |section| {
            section.note_limit(MAX_LINES, lines.len(), "lines");
            section.markup(
                html! { ul.note { @for line in lines.iter().take(MAX_LINES) { li { (line) } } } },
            );
        });
    }
}

fn table(section: &mut Section, heading: &str, rows: &[Value]) {
    if !rows.is_empty() {
        section.part(heading, rows.len(), |section| section.table(rows, &[]));
    }
}

fn add_runs(section: &mut Section, runs: &[Run]) {
    let row = |(run, label): (&Run, String)| {
        let (manifest, experiment) = (&run.manifest, &run.manifest.experiment);
        json!({
            "run": label,
            "protocol": experiment.protocol,
            "conditions": experiment.conditions(),
            "status": manifest.status,
            "started": date(manifest.created_at),
            "version": manifest.version,
            "seed": experiment.seed,
            "resumes": manifest.resumes.len(),
            "gaps": manifest.gaps.len(),
        })
    };
    let rows: Vec<_> = runs.iter().zip(run_labels(runs)).map(row).collect();
    table(section, "Runs", &rows);
}

fn machine(host: &HostRecord) -> Value {
    let machine = &host.machine;
    json!({
        "host": host.name,
        "hostname": machine.hostname,
        "kernel": machine.kernel,
        "cpu_model": machine.cpu_model,
        "core_kind": machine.core_kind,
        "cpus": host.cpus.to_string(),
        "governor": machine.governor,
        "virtualisation": machine.virtualisation,
    })
}

fn add_hosts(section: &mut Section, runs: &[Run]) {
    let mut machines = Vec::new();
    for manifest in runs
        .iter()
        .map(|run| &run.manifest)
        .filter(|manifest| manifest.experiment.backend == Backend::Live)
    {
        for row in manifest
            .hosts
            .iter()
            .chain(manifest.resumes.iter().flat_map(|resume| &resume.hosts))
            .map(machine)
        {
            if !machines.contains(&row) {
                machines.push(row);
            }
        }
    }
    table(section, "Live hosts", &machines);
    let hosts = runs.iter().flat_map(|run| {
        run.manifest
            .hosts
            .iter()
            .zip(run.manifest.experiment.host_entries())
    });
    let labels = runs
        .iter()
        .zip(run_labels(runs))
        .flat_map(|(run, label)| vec![label; run.manifest.hosts.len()]);
    let trace = |((host, entry), label): ((&HostRecord, crate::experiment::HostEntry), String)| {
        let (Some(trace), Some(load)) = (&host.trace, entry.load) else {
            return json!({ "run": label, "host": host.name, "trace": "none played" });
        };
        let source = load
            .trace
            .map_or("synthetic".to_owned(), |path| path.display().to_string());
        json!({
            "run": label, "host": host.name, "trace": source,
            "quantity": trace.quantity,
            "scale": trace.scale.or(load.scale).unwrap_or(1.0),
            "offset": load.offset,
            "mean_load": trace.mean,
            "mean_met": trace.mean_met,
            "start_s": trace.start_s,
            "duration_s": trace.duration_s,
            "sha256": trace.sha256,
        })
    };
    let rows: Vec<_> = hosts.zip(labels).map(trace).collect();
    table(section, "Traces", &rows);
}

fn breaks(run: &Run, label: &str) -> Vec<String> {
    let resumes = run.manifest.resumes.iter().map(|resume| {
        let (when, into) = (date(resume.at), format_seconds(resume.t_s));
        format!(
            "{label}: resumed on {when} by version {}, {into} into the run",
            resume.version
        )
    });
    let gaps = run.manifest.gaps.iter().map(|gap| {
        let end = gap.to_s.map_or("the end".to_owned(), format_seconds);
        format!(
            "{label}: host {} was out of reach from {} to {end} ({})",
            gap.host,
            format_seconds(gap.from_s),
            gap.cause
        )
    });
    resumes.chain(gaps).collect()
}
