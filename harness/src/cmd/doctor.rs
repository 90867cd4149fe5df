//! `harness doctor`.

use super::output::Output;
use crate::health::checks::{self, Check};
use crate::host::{Connection, LiveHost};
use crate::plan::{HostPlan, Playback};
use crate::store::StolenTime;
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
            Err(error) => self
                .output
                .print(&[Check::unusable(&error)], &[])
                .map(|_| Exit::Failed),
        }
    }
}

fn examine(cpus: &CpuList) -> Result<Vec<Check>> {
    CpuList::keep_thread_off([cpus])?;
    let host = HostPlan::local(CpuChoice::These(cpus.clone()));
    let mut connection = Connection::open(&host.transport, &host.cpus)?;

    connection.sense(PERIOD_S)?;
    let foreign: f64 = (0..QUIET_SAMPLES)
        .map(|_| Ok(connection.next_sample()?.run_queue))
        .sum::<Result<_>>()?;
    let alone: Timing = connection.client.call(&Request::Spin { nominal_s: 0.7 })?;
    // Asked again, since that task may have shown how the kernel books stolen time.
    let machine = connection.client.greet(None)?.machine;
    drop(connection);

    // The model is exact on one CPU; across several it also depends on the load balancer.
    let last = CpuChoice::These(CpuList::single(cpus.ids()[cpus.count() - 1]));
    let host = HostPlan {
        playback: Some(Playback::new(Curve::constant(PLAYED_LOAD)?)),
        ..HostPlan::local(last)
    };
    let mut connection = LiveHost::connect(&host, &host.cpus)?;
    LiveHost::prepare_playback(&host, &mut connection, 0.0, 1.0)?;
    connection.sense(PERIOD_S)?;
    connection.next_sample()?;
    let loaded: Timing = connection.client.call(&Request::Spin { nominal_s: 0.5 })?;

    let stolen = StolenTime::of_time(alone.cpu_s + loaded.cpu_s, alone.stolen_s + loaded.stolen_s);
    Ok(vec![
        checks::spare_cpu(cpus, &CpuList::allowed()?),
        checks::smt(&machine, cpus),
        checks::governor(&machine),
        checks::quota(&machine, cpus),
        checks::autogroup(&machine),
        checks::stolen(stolen.share().unwrap_or(0.0)),
        checks::steal_accounting(&machine),
        checks::foreign_load(foreign / f64::from(QUIET_SAMPLES)),
        checks::slowdown_law(loaded, slowdown(PLAYED_LOAD, 1)),
        checks::core_kind(&machine),
        checks::turbo(&machine),
        checks::isolated_cpus(&machine, cpus),
        checks::hidden_load(&machine),
    ])
}
