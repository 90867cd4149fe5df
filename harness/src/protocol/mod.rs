//! The three protocols: what an experiment does with its hosts.
//!
//! `dinda` and `scheduling` each define one step, and [`run`] repeats it from where the journal
//! ends. `planetlab` does the same with rounds of jobs. A step works on [`RecordedHost`]s, which
//! journal every sample and task and keep the advisors up to date. Hosts that share one sequence of
//! tasks form a group: all of them in a scheduling run, and otherwise each alone.

mod context;
mod dinda;
mod file_watch;
mod job;
mod parallelism;
mod planetlab;
mod precision;
mod recorded_host;
mod scheduling;

pub use context::{Context, Successes};
pub use recorded_host::RecordedHost;

use crate::experiment::Protocol;
use crate::host::Stop;

/// Splits hosts into the groups that work independently of each other.
pub fn groups(protocol: Protocol, hosts: Vec<RecordedHost>) -> Vec<Vec<RecordedHost>> {
    match protocol {
        Protocol::Scheduling => vec![hosts],
        Protocol::Dinda | Protocol::Planetlab => hosts.into_iter().map(|host| vec![host]).collect(),
    }
}

/// Runs one group's remaining tasks. A task that a lost host left unfinished is run again.
pub fn run(context: &Context, group: &mut [RecordedHost]) -> Result<(), Stop> {
    let testcase = match context.experiment.protocol {
        Protocol::Dinda => dinda::testcase,
        Protocol::Scheduling => scheduling::testcase,
        Protocol::Planetlab => return planetlab::run(context, &mut group[0]),
    };
    let mut index = 0;
    let tasks = context.experiment.task_pattern().length.tasks();
    while tasks.is_none_or(|tasks| index < tasks) {
        let is_done = group
            .iter()
            .any(|host| context.checkpoint.is_done(host.name(), index));
        let step = if is_done {
            Ok(())
        } else {
            testcase(context, group, index)
        };
        match step {
            Ok(()) => index += 1,
            Err(Stop::Lost(_) | Stop::Paused) => {
                group.iter_mut().try_for_each(RecordedHost::recover)?
            }
            Err(stop) => return Err(stop),
        }
    }
    Ok(())
}
