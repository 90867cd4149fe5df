//! Runs the protocol on hosts that have started.

use crate::experiment::Backend;
use crate::host::{Host, Provisioner, Stop};
use crate::plan::Plan;
use crate::protocol::{self, Context, RecordedHost};
use crate::store::{Activity, RunStatus};
use anyhow::{Result, anyhow};

fn run_group(context: &Context, group: &mut [RecordedHost]) -> Result<(), Stop> {
    let outcome = protocol::run(context, group);
    group.iter().for_each(|host| host.begin(Activity::Waiting));
    outcome
}

/// Runs the protocol to its end. Live groups work side by side; simulated ones take turns, which
/// keeps the order of the rows the same from run to run.
pub(super) fn drive<'a>(
    context: &'a Context<'a>,
    plan: &'a Plan,
    hosts: Vec<Box<dyn Host + 'a>>,
    provisioners: &'a [Provisioner<'a>],
) -> Result<RunStatus> {
    let hosts = plan
        .hosts
        .iter()
        .zip(hosts)
        .zip(provisioners)
        .map(|((plan, host), provisioner)| RecordedHost::new(context, plan, host, provisioner));
    let groups =
        protocol::groups(context.experiment.protocol, hosts.collect::<Result<_>>()?).into_iter();
    let work = |mut group: Vec<RecordedHost>| match run_group(context, &mut group) {
        Ok(()) | Err(Stop::Ended) => Ok(RunStatus::Complete),
        Err(Stop::Interrupted) => Ok(RunStatus::Interrupted),
        Err(Stop::Lost(cause)) => Err(anyhow!(cause)),
        Err(Stop::Paused) => Err(anyhow!("the run was paused")),
        Err(Stop::Failed(error)) => {
            if group.len() < plan.hosts.len() {
                for host in &group {
                    let activities = &context.recorder.activities;
                    activities.fail(host.name(), format!("{error:#}"));
                }
                context
                    .progress
                    .warn(format_args!("{error:#}; any other host that can goes on"));
            }
            Err(error)
        }
    };
    let outcomes = match context.experiment.backend {
        Backend::Simulated => groups.map(work).collect(),
        Backend::Live => super::side_by_side(groups, work),
    };
    let statuses = super::all_or_every_error(outcomes)?;
    Ok(statuses
        .into_iter()
        .find(|status| *status != RunStatus::Complete)
        .unwrap_or(RunStatus::Complete))
}
