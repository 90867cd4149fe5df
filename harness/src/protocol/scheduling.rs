//! Dinda's Real-time Scheduling Advisor (2002, section 8): place a task so that it meets its
//! deadline.

use super::recorded_host::{Annotations, pause};
use super::{Context, RecordedHost};
use crate::experiment::draw::{Testcase, pick};
use crate::experiment::{Scheduling, Strategy};
use crate::host::{Stop, Task};
use crate::store::{Advice, Placement};
use anyhow::Context as _;
use loadlab_forecast::advisor::choose_host;

pub(super) fn testcase(
    context: &Context,
    group: &mut [RecordedHost],
    index: u64,
) -> Result<(), Stop> {
    let Scheduling {
        ref strategies,
        confidence,
        slack: (least, greatest),
        ..
    } = context.experiment.scheduling;
    let draw = Testcase::draw(
        &context.experiment.task_pattern(),
        context.experiment.seed,
        "",
        index,
    );
    pause(group, draw.delay_s)?;
    let slack = least + draw.slack * (greatest - least);
    let drawn = pick(draw.method, strategies.len());
    let (chosen, advice, predicted_met) = match &strategies[drawn] {
        Strategy::Random => (pick(draw.host, group.len()), None, None),
        Strategy::Measure => (least_loaded(group, draw.host), None, None),
        Strategy::Advisor(spec) => {
            let position = strategies[..drawn]
                .iter()
                .filter(|earlier| matches!(earlier, Strategy::Advisor(_)))
                .count();
            let ask =
                |host: &RecordedHost| host.advisors.advise(position, draw.nominal_s, confidence);
            let intervals = group.iter().map(ask).collect::<anyhow::Result<Vec<_>>>()?;
            let choice = choose_host(&intervals, (1.0 + slack) * draw.nominal_s, draw.host)
                .context("there is no host")?;
            let advice = Advice {
                advisor: spec.to_string(),
                confidence,
                interval: intervals[choice.host],
            };
            (choice.host, Some(advice), Some(choice.predicted_met))
        }
    };
    let placement = Placement {
        strategy: strategies[drawn].to_string(),
        slack,
        predicted_met,
    };
    group[chosen].run(
        index,
        &Task::Spin {
            nominal_s: draw.nominal_s,
        },
        Annotations {
            advice,
            placement: Some(placement),
            turn: None,
        },
    )
}

/// The host whose latest contention is lowest; `draw` settles ties.
fn least_loaded(group: &[RecordedHost], draw: f64) -> usize {
    let lowest = group
        .iter()
        .map(|host| host.load.contention)
        .fold(f64::INFINITY, f64::min);
    let tied: Vec<_> = (0..group.len())
        .filter(|&chosen| group[chosen].load.contention <= lowest)
        .collect();
    tied[pick(draw, tied.len())]
}
