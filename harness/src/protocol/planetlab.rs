//! Dobber, van der Mei and Koole (2007): identical jobs, back to back.

use super::{Context, RecordedHost};
use crate::host::{Stop, Task};
use loadlab_spinserver::wire::CommandJob;

pub(super) fn job(context: &Context, host: &mut RecordedHost, index: u64) -> Result<(), Stop> {
    let planetlab = &context.experiment.planetlab;
    let timeout_s = planetlab.timeout.map(|timeout| timeout.0);
    let task = match &planetlab.command {
        Some(argv) => {
            let directory = context
                .command_folder
                .filter(|_| host.is_local())
                .map(Into::into);
            Task::Command(CommandJob {
                argv: argv.clone(),
                directory,
                timeout_s,
            })
        }
        None => Task::Work {
            nominal_s: planetlab.nominal.0,
            iterations: context.job_iterations.unwrap_or(0),
            timeout_s,
        },
    };
    // This returns at once, except before the moment at which all hosts start.
    host.wait_until(host.now_s())?;
    host.run(index, &task, None, None)
}
