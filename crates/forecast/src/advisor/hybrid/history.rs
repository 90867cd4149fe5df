//! The slowdowns that work may meet, from a host's load samples alone.

use crate::advisor::calibrated::analogues::analogues;
use crate::advisor::calibrated::ensemble::independent;
use crate::advisor::calibrated::ranked::Member;
use crate::advisor::calibrated::state::States;
use crate::advisor::hindsight::{Hindsight, logistic};
use crate::advisor::metrics::MARGIN;
use crate::sums::{mean, squared_deviations};
use crate::window::Recent;

/// The samples held. Older ones would weigh little, and cost as much as the rest.
const SAMPLES: usize = 2048;

/// With fewer samples, there are no moments like the present to speak of.
const FEWEST_SIMILAR: usize = 60;
/// The age at which a moment has a quarter of the weight of the latest.
const MEMORY_S: f64 = 600.0;
/// So has one whose squared distance is this share of the variance of the level.
const BANDWIDTH: f64 = 0.2;
/// What the previous level and that of the last 8 s add to a distance, beside the latest.
const PREVIOUS_WEIGHT: f64 = 0.3;
const SMOOTHED_WEIGHT: f64 = 2.0;

/// A host of which so many samples are known is still a quarter assumption, and one with the second
/// number is none.
const ASSUMED_SAMPLES: f64 = 8.0;
const ENOUGH_SAMPLES: usize = 180;
/// The members that stand for the assumption, and the independent tasks that it is worth.
const ASSUMED_MEMBERS: usize = 200;
const ASSUMED_TASKS: f64 = 50.0;
/// The assumed logistic scale of the log slowdown on an idle host, and from a busy level up.
const IDLE_SCALE: f64 = 0.04;
const BUSY_SCALE: f64 = 0.2;
const BUSY_LEVEL: f64 = 0.4;

/// Log slowdowns, and the number of independent tasks that they are worth.
#[derive(Clone)]
pub(super) struct Outlook {
    pub(super) members: Vec<Member>,
    pub(super) independent: f64,
}

#[derive(Clone)]
pub(super) struct History {
    loads: Recent,
    states: States,
}

impl History {
    pub(super) fn new() -> History {
        History {
            loads: Recent::new(SAMPLES),
            states: States::holding(SAMPLES),
        }
    }

    pub(super) fn push(&mut self, load: f64) {
        self.loads.push(load);
        self.states.push(load);
    }

    pub(super) fn loads(&self) -> &[f64] {
        &self.loads
    }

    /// ln(1 + load).
    pub(super) fn levels(&self) -> &[f64] {
        &self.states.level
    }

    /// Two views of `work_s` of CPU time that starts `since_sample_s` after the latest sample, or
    /// else at any moment before the next. One moves past outcomes to the present, as `calibrated`
    /// does. The other leaves them as they were, which suits a load that keeps to a few levels.
    pub(super) fn outlooks(&self, work_s: f64, since_sample_s: Option<f64>) -> [Outlook; 2] {
        let hindsight = match since_sample_s {
            Some(start_s) => {
                let mut hindsight = Hindsight::starting(&self.loads, work_s, |_| start_s.fract());
                // Samples that are on their way put the start so many seconds further on.
                let late = (start_s as usize).min(hindsight.log_slowdowns.len());
                hindsight.log_slowdowns.drain(..late);
                hindsight
            }
            None => Hindsight::of(&self.loads, work_s),
        };
        let outlook = |members: Vec<Member>| Outlook {
            independent: independent(&members, hindsight.mean_running_s),
            members,
        };
        let mut moved = outlook(analogues(&self.states, &hindsight));
        if self.loads.len() < ENOUGH_SAMPLES {
            self.add_assumption(&mut moved);
        }
        if hindsight.log_slowdowns.len() < FEWEST_SIMILAR {
            [moved.clone(), moved]
        } else {
            [moved, outlook(self.similar(&hindsight.log_slowdowns))]
        }
    }

    /// The `outcomes` of the earliest samples, weighted by how much each was like the latest.
    fn similar(&self, outcomes: &[f64]) -> Vec<Member> {
        let levels = self.levels();
        let [to_previous, to_smoothed] = self.states.short_offsets();
        let variance = squared_deviations(levels, mean(levels)) / levels.len() as f64;
        let per_bandwidth = (BANDWIDTH * (variance + MARGIN * MARGIN)).recip();
        let now = levels.len() - 1;
        let member = |(then, &log_slowdown): (usize, &f64)| {
            let apart = levels[then] - levels[now];
            let distance = apart.powi(2)
                + PREVIOUS_WEIGHT * (apart + to_previous[then] - to_previous[now]).powi(2)
                + SMOOTHED_WEIGHT * (apart + to_smoothed[then] - to_smoothed[now]).powi(2);
            let age = f64::from((now - then) as i32) * MEMORY_S.recip();
            Member {
                log_slowdown,
                weight: ((1.0 + distance * per_bandwidth) * (1.0 + age)).powi(-2),
            }
        };
        outcomes.iter().enumerate().map(member).collect()
    }

    /// A few samples do not show how far the load may move, so hosts in general stand in for it.
    fn add_assumption(&self, outlook: &mut Outlook) {
        let levels = self.levels();
        let share = (ASSUMED_SAMPLES / (ASSUMED_SAMPLES + levels.len() as f64)).powi(2);
        let seen: f64 = outlook.members.iter().map(|member| member.weight).sum();
        let centre = mean(levels).midpoint(levels[levels.len() - 1]);
        let busyness = (mean(levels) / BUSY_LEVEL).min(1.0);
        let scale = IDLE_SCALE + (BUSY_SCALE - IDLE_SCALE) * busyness;
        let member = |place| Member {
            log_slowdown: centre + scale * logistic(place),
            weight: seen * share / (1.0 - share) / ASSUMED_MEMBERS as f64,
        };
        outlook.members.extend((0..ASSUMED_MEMBERS).map(member));
        outlook.independent += ASSUMED_TASKS * share;
    }
}
