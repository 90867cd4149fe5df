//! Dinda's Real-time Scheduling Advisor (2002, section 8): place a task so that it meets its deadline.

use super::draw::{Testcase, pick};
use super::{Context, Station, pause};
use crate::experiment::{Scheduling, Strategy};
use crate::host::{Stop, Task};
use crate::store::{Advice, Placement};
use anyhow::Context as _;
use loadlab_forecast::advisor::choose_host;

pub(super) fn testcase(context: &Context, team: &mut [Station], index: u64) -> Result<(), Stop> {
    let Scheduling { ref strategies, confidence, slack: (least, greatest), .. } =
        context.experiment.scheduling;
    let draw = Testcase::draw(&context.experiment.pace(), context.experiment.seed, "", index);
    pause(team, draw.delay_s)?;
    let slack = least + draw.slack * (greatest - least);
    let drawn = pick(draw.method, strategies.len());
    let (host, advice, predicted_met) = match &strategies[drawn] {
        Strategy::Random => (pick(draw.host, team.len()), None, None),
        Strategy::Measure => (least_loaded(team, draw.host), None, None),
        Strategy::Advisor(spec) => {
            let position =
                strategies[..drawn].iter().filter(|earlier| matches!(earlier, Strategy::Advisor(_))).count();
            let ask = |station: &Station| station.panel.advise(position, draw.nominal_s, confidence);
            let intervals = team.iter().map(ask).collect::<anyhow::Result<Vec<_>>>()?;
            let choice = choose_host(&intervals, (1.0 + slack) * draw.nominal_s, draw.host)
                .context("there is no host")?;
            let advice = Advice { advisor: spec.to_string(), confidence, interval: intervals[choice.host] };
            (choice.host, Some(advice), Some(choice.predicted_met))
        }
    };
    let placement = Placement { strategy: strategies[drawn].to_string(), slack, predicted_met };
    team[host].run(index, &Task::Spin { nominal_s: draw.nominal_s }, advice, Some(placement))
}

/// The host whose latest contention is lowest; `draw` settles ties.
fn least_loaded(team: &[Station], draw: f64) -> usize {
    let lowest = team.iter().map(|station| station.load.contention).fold(f64::INFINITY, f64::min);
    let tied: Vec<_> = (0..team.len()).filter(|&host| team[host].load.contention <= lowest).collect();
    tied[pick(draw, tied.len())]
}
