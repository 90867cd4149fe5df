//! `harness doctor`.

use super::Output;
use crate::analysis::Stolen;
use crate::fitness::{self, Check};
use crate::host::{Link, LiveHost};
use crate::run::plan::{HostPlan, Playback};
use anyhow::Result;
use loadlab_console::{Exit, bad_input};
use loadlab_cpu::{CpuChoice, CpuList, Timing};
use loadlab_playback::curve::{Curve, slowdown};
use loadlab_spinserver::wire::Request;

const PERIOD_S: f64 = 0.25;
const QUIET_SAMPLES: u32 = 4;
/// It has a whole part and a fraction, so both kinds of playback thread are tried.
const PLAYED_LOAD: f64 = 1.5;

/// Say whether this machine is fit for an experiment
#[derive(clap::Args)]
#[command(after_help = "Example:\n  harness doctor --cpus 3")]
pub struct Arguments {
    /// The CPUs that an experiment would measure: 1, 0,2-3, last or all
    #[arg(long, value_name = "LIST", default_value_t)]
    cpus: CpuChoice,
    #[command(flatten)]
    output: Output,
}

impl Arguments {
    pub fn run(self) -> Result<Exit> {
        match examine(&self.cpus.resolve().map_err(bad_input)?) {
            Ok(checks) => self.output.print(&checks, &[]),
            Err(error) => self.output.print(&[Check::unusable(&error)], &[]).map(|_| Exit::Failed),
        }
    }
}

fn examine(cpus: &CpuList) -> Result<Vec<Check>> {
    CpuList::keep_thread_off([cpus])?;
    let host = HostPlan::local(CpuChoice::These(cpus.clone()));
    let mut link = Link::open(&host.transport, &host.cpus)?;
    let machine = link.greeting.machine.clone();
    link.sense(PERIOD_S)?;
    let foreign: f64 = (0..QUIET_SAMPLES).map(|_| Ok(link.next_sample()?.run_queue)).sum::<Result<_>>()?;
    let alone: Timing = link.client.call(&Request::Spin { nominal_s: 0.7 })?;
    drop(link);

    // The model is exact on one CPU; across several it also depends on the load balancer.
    let last = CpuChoice::These(CpuList::single(cpus.ids()[cpus.count() - 1]));
    let host =
        HostPlan { playback: Some(Playback::new(Curve::constant(PLAYED_LOAD)?)), ..HostPlan::local(last) };
    let mut link = LiveHost::connect(&host, &host.cpus)?;
    LiveHost::cue(&host, &mut link, 0.0, 1.0)?;
    link.sense(PERIOD_S)?;
    link.next_sample()?;
    let loaded: Timing = link.client.call(&Request::Spin { nominal_s: 0.5 })?;

    let stolen = Stolen::of_time(alone.cpu_s + loaded.cpu_s, alone.stolen_s + loaded.stolen_s);
    Ok(vec![
        fitness::spare_cpu(cpus, &CpuList::allowed()?),
        fitness::smt(&machine),
        fitness::governor(&machine),
        fitness::quota(&machine, cpus),
        fitness::autogroup(&machine),
        fitness::stolen(stolen.share().unwrap_or(0.0)),
        fitness::foreign_load(foreign / f64::from(QUIET_SAMPLES)),
        fitness::slowdown_law(loaded, slowdown(PLAYED_LOAD, 1)),
    ])
}
