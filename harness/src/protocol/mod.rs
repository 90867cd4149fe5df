//! The three protocols, each written once for live and simulated hosts.

mod dinda;
mod draw;
mod panel;
mod planetlab;
mod scheduling;
mod station;

pub use draw::load_seed;
pub use panel::Panel;
pub use station::Station;

use crate::experiment::{Experiment, Protocol};
use crate::host::Stop;
use crate::progress::Progress;
use crate::store::{Checkpoint, Recorder};
use anyhow::Result;
use std::path::Path;

/// What the hosts of one run share.
pub struct Context<'a> {
    pub experiment: &'a Experiment,
    pub recorder: &'a Recorder,
    pub progress: &'a Progress,
    pub checkpoint: &'a Checkpoint,
    /// The size of the spin job, on live hosts.
    pub job_iterations: Option<u64>,
    /// Where a command runs on this machine.
    pub command_folder: Option<&'a Path>,
}

impl Context<'_> {
    fn fresh_panel(&self) -> Result<Panel> {
        Panel::new(&self.experiment.advisors(), self.experiment.pace().warmup_s)
    }
}

/// Splits stations into the teams that work independently of each other.
pub fn teams(protocol: Protocol, stations: Vec<Station>) -> Vec<Vec<Station>> {
    match protocol {
        Protocol::Scheduling => vec![stations],
        Protocol::Dinda | Protocol::Planetlab => stations.into_iter().map(|station| vec![station]).collect(),
    }
}

/// Runs one team's remaining tasks. A task that a lost host left unfinished is run again.
pub fn run(context: &Context, team: &mut [Station]) -> Result<(), Stop> {
    let done = team.iter().filter_map(|station| context.checkpoint.next_index.get(station.name()));
    let mut index = done.max().copied().unwrap_or(0);
    while index < context.experiment.pace().tasks {
        let step = match context.experiment.protocol {
            Protocol::Dinda => dinda::testcase(context, team, index),
            Protocol::Planetlab => planetlab::job(context, &mut team[0], index),
            Protocol::Scheduling => scheduling::testcase(context, team, index),
        };
        match step {
            Ok(()) => index += 1,
            Err(Stop::Lost(_)) => team.iter_mut().try_for_each(Station::recover)?,
            Err(stop) => return Err(stop),
        }
    }
    Ok(())
}

/// Waits until every station has warmed up, and then for `delay_s`.
fn pause(team: &mut [Station], delay_s: f64) -> Result<(), Stop> {
    let now_s = |team: &[Station]| team.iter().map(Station::now_s).fold(f64::MIN, f64::max);
    // A second at a time, so that every host's samples reach the journal promptly.
    let wait = |team: &mut [Station], until_s: f64| {
        let until_s = until_s.min(now_s(team).floor() + 1.0);
        team.iter_mut().try_for_each(|station| station.wait_until(until_s))
    };
    while !team.iter().all(|station| station.panel.is_warm()) {
        wait(team, f64::INFINITY)?;
    }
    let until_s = now_s(team) + delay_s;
    loop {
        wait(team, until_s)?;
        if now_s(team) >= until_s {
            return Ok(());
        }
    }
}
