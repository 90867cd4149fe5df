//! `harness status`.

use super::output::Output;
use crate::analysis::status::{self, HostStatus, State};
use crate::field;
use crate::store::{Run, find_runs};
use anyhow::Result;
use loadlab_console::duration::format_seconds;
use loadlab_console::table::{Record, cell};
use loadlab_console::{self as console, Exit, Tone};
use serde_json::json;
use std::path::PathBuf;

/// Show whether a run is alive, and how far each host has got
#[derive(clap::Args)]
#[command(after_help = "Example:\n  watch harness status results/campaign")]
pub struct Arguments {
    /// Run folders, or folders with runs beneath them
    #[arg(required = true, value_name = "RUN")]
    runs: Vec<PathBuf>,
    #[command(flatten)]
    output: Output,
}

impl Arguments {
    pub fn run(self) -> Result<Exit> {
        let (folders, warnings) = find_runs(&self.runs)?;
        warnings.iter().for_each(console::warn);
        let runs = folders.iter().map(|folder| Run::open(folder));
        let runs = runs.collect::<Result<Vec<_>>>()?;
        let hosts = runs.iter().map(status::of).collect::<Result<Vec<_>>>()?;
        for (run, hosts) in runs.iter().zip(&hosts) {
            match (hosts.first().map(|host| host.status), &run.manifest.error) {
                (Some(State::Failed), Some(error)) => {
                    console::alert(Tone::Bad, &run.name(), format_args!(": {error}"))
                }
                (Some(State::Killed | State::Interrupted), _) => {
                    console::note(format_args!(
                        "{}: it is not running; --resume continues it",
                        run.name()
                    ));
                }
                _ => {}
            }
        }
        if let (Some(sweep), [root]) = (&runs[0].manifest.sweep, &self.runs[..])
            && sweep.count > runs.len()
            && *root != runs[0].folder
        {
            console::note(format_args!(
                "{} of the sweep's {} points have not started here",
                sweep.count - runs.len(),
                sweep.count
            ));
        }
        let hosts = hosts.concat();
        if !self.output.takes_digest() {
            return self.output.print(&hosts, &[]);
        }
        let records: Vec<_> = hosts.iter().map(for_people).collect();
        self.output.print(
            &records,
            &[field::RUN, field::CONDITIONS, field::LAST_RECORD],
        )?;
        let last_error = |host: &HostStatus| {
            Some(field::record([
                (field::RUN, json!(host.run)),
                (field::HOST, json!(host.host)),
                (field::LAST_ERROR, json!(host.last_error.as_ref()?)),
            ]))
        };
        let mut errors: Vec<_> = hosts.iter().filter_map(last_error).collect();
        if runs.len() == 1 {
            errors = field::without(errors, &[field::RUN]);
        }
        if !errors.is_empty() {
            self.output.say("\n")?;
        }
        self.output.print(&errors, &[field::RUN])
    }
}

fn for_people(host: &HostStatus) -> Record {
    let percent = |share: f64| format!("{:.1}%", 100.0 * share);
    let ago = |silent_s: f64| format!("{} ago", format_seconds(silent_s.round()));
    let of_all = host
        .planned
        .map_or(String::new(), |planned| format!(" of {planned}"));
    let in_a_row = match host.failures_in_a_row {
        0 => String::new(),
        streak => format!(" ({streak} in a row)"),
    };
    let activity = host
        .activity
        .zip(host.activity_s)
        .map(|(activity, length_s)| {
            format!(
                "{} for {}",
                cell(&json!(activity)),
                format_seconds(length_s.round())
            )
        });
    field::record([
        (field::RUN, json!(host.run)),
        (field::CONDITIONS, json!(host.conditions)),
        (field::LAST_RECORD, json!(host.silent_s.map(ago))),
        (field::FACTORS, json!(host.factors)),
        (field::HOST, json!(host.host)),
        (field::STATUS, json!(host.status)),
        (field::ACTIVITY, json!(activity)),
        (
            field::FAILURES,
            json!(format!("{}{in_a_row}", host.failures)),
        ),
        (field::TASKS, json!(format!("{}{of_all}", host.tasks))),
        (field::PROGRESS, json!(host.progress.map(percent))),
        (field::STOLEN, json!(host.stolen_share.map(percent))),
        (
            field::TIME_LEFT,
            json!(host.left_s.map(f64::ceil).map(format_seconds)),
        ),
    ])
}
