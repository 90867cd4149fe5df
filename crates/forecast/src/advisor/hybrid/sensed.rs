//! The experts that go by the load: what it would do to a program's work, from this moment on.

use super::history::{History, Outlook};
use super::present::Present;
use super::profile::Profile;
use crate::advisor::calibrated::ensemble::Ensemble;
use crate::advisor::calibrated::ranked::Member;
use crate::advisor::hindsight::logistic;
use crate::advisor::load::MAX_LOAD;
use crate::elementary::{exp_each, ln_each};

/// The values that stand for the error in the present load. The number is prime, so that they do not
/// keep step with the other errors.
const DRAWS: usize = 127;

/// The load after the present second is found for at least this share of the work, since an error
/// may leave some where none was expected.
const LEAST_REST: f64 = 0.01;

/// Two views of a job with this `profile`, in terms of `nominal_s`. It starts `since_sample_s` after
/// the latest sample of `history`, if that is known, and in a second whose load may be `present`.
pub(super) fn experts(
    history: &History,
    profile: &Profile,
    nominal_s: f64,
    since_sample_s: Option<f64>,
    present: Option<Present>,
) -> Vec<Ensemble> {
    let unseen = profile.log_unseen.exp();
    let (work_s, sleep_s) = (profile.cpu_s * unseen, profile.sleep_s * unseen);
    let outlooks = match since_sample_s.zip(present) {
        Some((start_s, present)) if start_s < 1.0 => {
            from_present(history, work_s, 1.0 - start_s, present)
        }
        _ => history.outlooks(work_s, since_sample_s),
    };
    let expert = |mut outlook: Outlook| {
        if sleep_s > 0.0 {
            map_slowdowns(&mut outlook, |_, slowdown| slowdown + sleep_s / work_s);
        }
        let log_work = (work_s / nominal_s).ln();
        for member in &mut outlook.members {
            member.log_slowdown = member.log_slowdown.max(0.0) + log_work;
        }
        Ensemble::worth(outlook.independent, outlook.members, &profile.errors)
    };
    outlooks.into_iter().map(expert).collect()
}

/// The work meets the `present` load for `left_s`. The rest of it meets what follows such a sample.
fn from_present(history: &History, work_s: f64, left_s: f64, present: Present) -> [Outlook; 2] {
    let levels: [f64; DRAWS] =
        std::array::from_fn(|draw| (present.level + present.scale * logistic(draw)).max(0.0));
    // The share of the work that is left when the second ends.
    let rest = |level: f64| 1.0 - left_s * (-level).exp() / work_s;
    let rests = levels.map(rest);
    if rests.iter().all(|rest| *rest <= 0.0) {
        let member = |log_slowdown| Member {
            log_slowdown,
            weight: 1.0,
        };
        let outlook = Outlook {
            members: levels.map(member).to_vec(),
            independent: DRAWS as f64,
        };
        return [outlook.clone(), outlook];
    }
    let mut history = history.clone();
    history.push(present.level.exp_m1().min(MAX_LOAD));
    let mut outlooks = history.outlooks(work_s * rest(present.level).max(LEAST_REST), Some(0.0));
    let (head, slowdowns) = (left_s / work_s, levels.map(f64::exp));
    for outlook in &mut outlooks {
        map_slowdowns(outlook, |place, later| match rests[place % DRAWS] {
            rest if rest > 0.0 => head + rest * later,
            _ => slowdowns[place % DRAWS],
        });
    }
    outlooks
}

/// Replaces each member's slowdown by what `change` makes of its place and of that.
fn map_slowdowns(outlook: &mut Outlook, change: impl Fn(usize, f64) -> f64) {
    let most = MAX_LOAD.ln();
    let logs = outlook.members.iter().map(|member| member.log_slowdown);
    let mut values: Vec<_> = logs.map(|log| log.clamp(0.0, most)).collect();
    exp_each(&mut values);
    for (place, value) in values.iter_mut().enumerate() {
        *value = change(place, *value).clamp(1.0, f64::MAX);
    }
    ln_each(&mut values);
    for (member, log_slowdown) in outlook.members.iter_mut().zip(values) {
        member.log_slowdown = log_slowdown;
    }
}
