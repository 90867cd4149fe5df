//! What all the sessions of one server share.

use crate::sensor::{Activity, Probe, Sensor};
use crate::token::Token;
use loadlab_cpu::{Calibration, CpuList, StealCheck};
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
}

impl Server {
    /// A probe of the measured CPUs that leaves out the work in `own`.
    pub(super) fn probe(&self, own: &Arc<Activity>) -> io::Result<Probe> {
        Probe::new(self.cpus.clone(), Arc::clone(own), Arc::clone(&self.steal))
    }
}

/// The 1 Hz load history. A standing server's includes its clients' tasks, which are load to
/// whoever asks next.
#[derive(Clone)]
pub(crate) struct Background {
    pub(super) sensor: Arc<Sensor>,
    pub(super) activity: Arc<Activity>,
}

impl Background {
    pub(crate) fn start(server: &Server) -> io::Result<Background> {
        let activity = Arc::<Activity>::default();
        let sensor = Sensor::start(
            server.probe(&activity)?,
            Instant::now(),
            Duration::from_secs(1),
            drop,
        )?;
        Ok(Background {
            sensor: Arc::new(sensor),
            activity,
        })
    }
}
