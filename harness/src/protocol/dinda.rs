//! Dinda (2002): wait, draw a task and an advisor, ask for an interval, run the task.

use super::draw::{Testcase, pick};
use super::{Context, Station, pause};
use crate::host::{Stop, Task};
use crate::store::Advice;

pub(super) fn testcase(context: &Context, team: &mut [Station], index: u64) -> Result<(), Stop> {
    let (experiment, confidence) = (context.experiment, context.experiment.dinda.confidence);
    let Testcase { delay_s, nominal_s, method, .. } =
        Testcase::draw(&experiment.pace(), experiment.seed, team[0].name(), index);
    pause(team, delay_s)?;
    let position = pick(method, experiment.dinda.advisors.len());
    let interval = team[0].panel.advise(position, nominal_s, confidence)?;
    let advice = Advice { advisor: experiment.dinda.advisors[position].to_string(), confidence, interval };
    team[0].run(index, &Task::Spin { nominal_s }, Some(advice), None)
}
