//! Dinda (2002): wait, draw a task and an advisor, ask for an interval, run the task.

use super::recorded_host::{Annotations, pause};
use super::{Context, RecordedHost};
use crate::experiment::draw::{Testcase, pick};
use crate::host::{Stop, Task};
use crate::store::Advice;

pub(super) fn testcase(
    context: &Context,
    group: &mut [RecordedHost],
    index: u64,
) -> Result<(), Stop> {
    let (experiment, confidence) = (context.experiment, context.experiment.dinda.confidence);
    let Testcase {
        delay_s,
        nominal_s,
        method,
        ..
    } = Testcase::draw(
        &experiment.task_pattern(),
        experiment.seed,
        group[0].name(),
        index,
    );
    pause(group, delay_s)?;
    let position = pick(method, experiment.dinda.advisors.len());
    let interval = group[0].advisors.advise(position, nominal_s, confidence)?;
    let advice = Advice {
        advisor: experiment.dinda.advisors[position].to_string(),
        confidence,
        interval,
    };
    group[0].run(
        index,
        &Task::Spin { nominal_s },
        Annotations {
            advice: Some(advice),
            ..Annotations::default()
        },
    )
}
