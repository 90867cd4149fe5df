//! Playback, in a process of its own beside the tasks.

use crate::helper::{self, Helper};
use crate::line;
use crate::wire::Clock;
use anyhow::Context;
use loadlab_cpu::{Calibration, process};
use loadlab_playback::player::{Player, Script};
use std::io;

pub(crate) const ROLE: &str = "playback";

/// The server's end. Dropping it stops the load.
pub(crate) struct LoadPlayer(Helper);

impl LoadPlayer {
    /// Starts the process, and waits until it has taken in the trace.
    pub(crate) fn prepare(script: &Script, calibration: Calibration) -> io::Result<LoadPlayer> {
        let (mut helper, mut output) = Helper::start(ROLE)?;
        helper.send(&(script, calibration))?;
        helper::receive::<()>(&mut output)?
            .ok_or_else(|| io::Error::other("playback did not start"))?;
        Ok(LoadPlayer(helper))
    }

    pub(crate) fn begin(&mut self, at: Clock) -> io::Result<()> {
        self.0.send(&at)
    }

    /// Whether it has been neither killed nor suspended.
    pub(crate) fn is_playing(&self) -> bool {
        process::is_running(self.0.id())
    }
}

/// The helper's end.
pub(crate) fn serve() -> anyhow::Result<()> {
    let mut input = io::stdin().lock();
    let Some((script, calibration)) = helper::receive::<(Script, Calibration)>(&mut input)? else {
        return Ok(());
    };
    line::write(&mut io::stdout(), &())?;
    let Some(at) = helper::receive::<Clock>(&mut input)? else {
        return Ok(());
    };
    let _player = Player::start(
        script,
        calibration,
        at.instant().context("the clock has jumped")?,
    )?;
    helper::receive::<()>(&mut input)?;
    Ok(())
}
