//! A paragraph on how the data were come by, which an author can adapt for a paper.

use super::section::Section;
use super::text::count;
use crate::distinct::distinct;
use crate::experiment::value::Uniform;
use crate::experiment::{Backend, Experiment, HostEntry, JobKind, Protocol};
use crate::input::Inputs;
use crate::store::{HostRecord, Manifest, Run, RunStatus, short_hash};
use loadlab_console::duration::format_seconds;
use loadlab_console::shell;
use maud::html;
use std::path::Path;

const MAX_PARAGRAPHS: usize = 5;
/// A longer list gives its first items and a count. The provenance has them all.
const MAX_LISTED: usize = 4;

/// `command` is the one that asked for the report.
pub fn section(inputs: &Inputs, command: &str) -> Section {
    let mut section = Section::new("Methods");
    let study = |run: &'_ Run| {
        let experiment = &run.manifest.experiment;
        (
            folder_of(run),
            experiment.protocol.to_string(),
            experiment.conditions(),
        )
    };
    let studies = distinct(inputs.runs.iter().map(study));
    for key in studies.iter().take(MAX_PARAGRAPHS) {
        let runs = inputs.runs.iter().filter(|run| study(run) == *key);
        let tasks = runs.clone().map(|run| run.task_count().ok()).sum();
        let manifests: Vec<_> = runs.map(|run| &run.manifest).collect();
        let repeat = shell::join(["harness", "rerun", &key.0, "--out", "rerun"]);
        section.markup(html! { p {
            (paragraph(&manifests, tasks)) " The command " code { (repeat) } " repeats the experiment."
        } });
    }
    section.note_limit(MAX_PARAGRAPHS, studies.len(), "experiments");
    section.markup(html! { p {
        "The data were analysed with loadlab " (env!("CARGO_PKG_VERSION")) ", by the command "
        code { (command) } "."
    } });
    section
}

/// The folder that holds `run`, or its whole sweep.
fn folder_of(run: &Run) -> String {
    let is_point = run.manifest.sweep.is_some();
    let parent = run.folder.parent().filter(|_| is_point);
    let parent = parent.map(|own| {
        if own == Path::new("") {
            Path::new(".")
        } else {
            own
        }
    });
    parent.unwrap_or(&run.folder).display().to_string()
}

/// The different `items` as words in a sentence, the last after `conjunction`.
fn joined(items: impl Iterator<Item = String>, conjunction: &str) -> String {
    let mut items = distinct(items);
    if items.len() > MAX_LISTED {
        let others = items.split_off(MAX_LISTED - 1).len();
        items.push(format!("{others} others"));
    }
    match &items[..] {
        [others @ .., last] if !others.is_empty() => {
            format!("{} {conjunction} {last}", others.join(", "))
        }
        _ => items.concat(),
    }
}

/// The runs of `manifests` share a protocol and conditions, and hold so many `tasks` in all.
fn paragraph(manifests: &[&Manifest], tasks: Option<u64>) -> String {
    let experiments = || manifests.iter().map(|manifest| &manifest.experiment);
    let versions = manifests.iter().flat_map(|manifest| {
        let resumes = manifest.resumes.iter().map(|resume| resume.version.clone());
        [manifest.version.clone()].into_iter().chain(resumes)
    });
    let settings = || {
        manifests
            .iter()
            .flat_map(|own| &own.sweep)
            .flat_map(|own| &own.settings)
    };
    let varies =
        |(key, level): &(&String, _)| settings().any(|own| own.0 == *key && own.1 != *level);
    let swept = joined(settings().filter(varies).map(|(key, _)| key.clone()), "and");
    let is_unfinished = |own: &&&Manifest| own.status != RunStatus::Complete;
    let unfinished = match manifests.iter().filter(is_unfinished).count() {
        0 => String::new(),
        some => format!(", {some} of them unfinished,"),
    };
    let sentences = [
        format!(
            "We recorded {}{}{unfinished} with loadlab {}{} (conditions: {}).",
            tasks.map_or(String::new(), |own| count(own as usize, "task") + " in "),
            count(manifests.len(), "run"),
            joined(versions, "and"),
            Some(format!(", varying {swept}"))
                .filter(|_| !swept.is_empty())
                .unwrap_or_default(),
            manifests[0].experiment.conditions()
        ),
        protocol(manifests),
        machines(manifests),
        loads(manifests),
        format!(
            "The seed was {}.",
            joined(experiments().map(|own| own.seed.to_string()), "or")
        ),
    ];
    sentences.join(" ")
}

fn range(Uniform(least, most): Uniform) -> String {
    match least == most {
        true => format_seconds(least),
        false => format!("{} to {}", format_seconds(least), format_seconds(most)),
    }
}

fn protocol(manifests: &[&Manifest]) -> String {
    let experiments = || manifests.iter().map(|manifest| &manifest.experiment);
    let either = |words: &dyn Fn(&Experiment) -> String| joined(experiments().map(words), "or");
    let tasks = format!(
        "tasks that needed {} of CPU time started after delays of {} and a warm-up of {}",
        either(&|own| range(own.task_pattern().nominal)),
        either(&|own| range(own.task_pattern().delay)),
        either(&|own| format_seconds(own.task_pattern().warmup_s))
    );
    let confidence = either(&|own| super::text::percent_exactly(own.confidence().get()));
    match manifests[0].experiment.protocol {
        Protocol::Dinda => format!(
            "Following Dinda (2002), {tasks}, and an advisor gave each an interval at a confidence \
             of {confidence}."
        ),
        Protocol::Scheduling => format!(
            "Following Dinda (2002), {tasks}, and each was placed on a host to meet a deadline, by \
             one of the strategies {}.",
            joined(
                experiments().flat_map(|own| own
                    .scheduling
                    .strategies
                    .iter()
                    .map(ToString::to_string)),
                "and"
            )
        ),
        Protocol::Planetlab => {
            let job = |kind: JobKind| match (kind.command(), kind.nominal_s()) {
                (Some(line), _) => format!("“{}”", shell::join(&line.argv)),
                (None, nominal_s) => {
                    format!(
                        "a busy loop of {}",
                        format_seconds(nominal_s.unwrap_or(0.0))
                    )
                }
            };
            let pace = |own: &Experiment| {
                let order = match (own.planetlab.kind_count(), own.sharing()) {
                    (1, _) => "",
                    (_, 1) => "in shuffled rounds, ",
                    _ => "together on one CPU, ",
                };
                match own.planetlab.interval {
                    Some(interval) => format!("{order}every {}", format_seconds(interval.0)),
                    None => format!("{order}back to back"),
                }
            };
            format!(
                "Following the Planetlab protocol of Dobber et al. (2007), {} ran {}.",
                joined(
                    experiments().flat_map(|own| own.job_kinds().into_iter().map(job)),
                    "and"
                ),
                either(&pace)
            )
        }
    }
}

fn machines(manifests: &[&Manifest]) -> String {
    let hosts = manifests.iter().flat_map(|manifest| {
        let resumed = manifest.resumes.iter().flat_map(|resume| &resume.hosts);
        manifest.hosts.iter().chain(resumed)
    });
    if manifests[0].experiment.backend == Backend::Simulated {
        let cpus = hosts.map(|host| count(host.cpus.count(), "CPU"));
        return format!("Each host was simulated, with {}.", joined(cpus, "or"));
    }
    let machine = |host: &HostRecord| {
        let machine = &host.machine;
        let hypervisor = machine
            .virtualisation
            .as_ref()
            .filter(|name| *name != "none");
        Some(format!(
            "{} of a machine with {} (Linux {}{})",
            count(host.cpus.count(), "CPU"),
            machine
                .cpu_model
                .as_deref()
                .unwrap_or("an unknown processor"),
            machine.kernel.as_ref()?,
            hypervisor.map_or(String::new(), |name| format!(", virtualised by {name}"))
        ))
    };
    format!("Tasks ran on {}.", joined(hosts.filter_map(machine), "or"))
}

fn loads(manifests: &[&Manifest]) -> String {
    let hosts = || {
        manifests.iter().flat_map(|manifest| {
            let entries = manifest.experiment.host_entries();
            manifest.hosts.iter().zip(entries)
        })
    };
    let source = |(host, entry): (&HostRecord, HostEntry)| {
        let Some((record, load)) = host.trace.as_ref().zip(entry.load) else {
            return "the machine's own".to_owned();
        };
        load.trace.map_or("synthetic".to_owned(), |path| {
            let name = path.file_name().unwrap_or(path.as_os_str()).display();
            format!("the trace {name} (SHA-256 {})", short_hash(&record.sha256))
        })
    };
    let means = hosts().filter_map(|(host, _)| Some(host.trace.as_ref()?.mean));
    let means = joined(means.map(|mean| format!("{mean:.2}")), "or");
    let played =
        Some(format!(", whose mean over a whole pass was {means}")).filter(|_| !means.is_empty());
    format!(
        "The load was {}{}.",
        joined(hosts().map(source), "or"),
        played.unwrap_or_default()
    )
}
