//! What all the sessions of one server share.

use crate::sensor::{Activity, Meter, Prober, Sampler, Sensor};
use crate::task_log::TaskLog;
use crate::token::Token;
use crate::wire::Event;
use loadlab_cpu::{Calibration, Claim, CpuList, StealCheck};
use std::io;
use std::sync::Arc;
use std::time::{Duration, Instant};

/// What the server's owner allows.
#[derive(Debug)]
pub(crate) struct Rules {
    pub(crate) token: Option<Token>,
    pub(crate) commands: bool,
    pub(crate) max_task_s: f64,
    /// How long a TCP client has to make its first good request.
    pub(crate) greeting_timeout: Duration,
    /// How long it may then stay silent between requests.
    pub(crate) idle_timeout: Duration,
}

/// What all sessions share.
pub(crate) struct Server {
    pub(crate) cpus: CpuList,
    pub(crate) calibration: Calibration,
    pub(crate) steal: Arc<StealCheck>,
    pub(crate) rules: Rules,
    pub(super) tasks: Arc<TaskLog>,
    prober: Arc<Prober>,
}

impl Server {
    /// The threads that it starts stay on the caller's CPUs.
    pub(crate) fn start(
        cpus: CpuList,
        calibration: Calibration,
        steal: StealCheck,
        rules: Rules,
    ) -> io::Result<Server> {
        let tasks = Arc::<TaskLog>::default();
        Ok(Server {
            prober: Prober::start(cpus.clone(), calibration, Arc::clone(&tasks))?.into(),
            cpus,
            calibration,
            steal: steal.into(),
            rules,
            tasks,
        })
    }

    /// Senses the measured CPUs every `period` from `begin`, and tells the work in `own` from load.
    /// It probes only while it `may_probe`.
    pub(super) fn sense(
        &self,
        own: &Arc<Activity>,
        (begin, period): (Instant, Duration),
        may_probe: fn(&CpuList) -> bool,
        emit: impl FnMut(Event) + Send + 'static,
    ) -> io::Result<Arc<Sensor>> {
        let sampler = Sampler {
            meter: Meter::new(self.cpus.clone(), Arc::clone(own), Arc::clone(&self.steal))?,
            prober: Arc::clone(&self.prober),
            may_probe,
        };
        Ok(Sensor::start(sampler, begin, period, emit)?.into())
    }
}

/// The 1 Hz load history, and the tasks that it tells from other load.
#[derive(Clone)]
pub(crate) struct Background {
    pub(super) sensor: Arc<Sensor>,
    pub(super) activity: Arc<Activity>,
}

impl Background {
    pub(crate) fn start(server: &Server) -> io::Result<Background> {
        let activity = Arc::<Activity>::default();
        let times = (Instant::now(), Duration::from_secs(1));
        // A run that has claimed the CPUs is timing tasks there.
        let sensor = server.sense(&activity, times, |cpus| !Claim::exists(cpus), drop)?;
        Ok(Background { sensor, activity })
    }
}
