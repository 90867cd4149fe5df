//! The Real-time Scheduling Advisor's choice of host (Dinda, 2002, section 8).

use super::Interval;

/// Where to run a task.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct Choice {
    /// The host's index among the intervals.
    pub host: usize,
    /// Whether that host's upper bound meets the deadline.
    pub predicted_met: bool,
}

/// Picks a host, given one interval for each, or `None` if there are no hosts.
///
/// `draw`, uniform in [0, 1), picks among the hosts whose upper bound meets the deadline, so that
/// independent schedulers do not crowd onto one. If none does, the lowest expected time wins.
pub fn choose_host(intervals: &[Interval], deadline_s: f64, draw: f64) -> Option<Choice> {
    let hosts = 0..intervals.len();
    let timely: Vec<_> = hosts
        .clone()
        .filter(|&host| intervals[host].upper_s <= deadline_s)
        .collect();
    if let Some(last) = timely.len().checked_sub(1) {
        let pick = ((draw * timely.len() as f64) as usize).min(last);
        return Some(Choice {
            host: timely[pick],
            predicted_met: true,
        });
    }
    let host =
        hosts.min_by(|&a, &b| intervals[a].expected_s.total_cmp(&intervals[b].expected_s))?;
    Some(Choice {
        host,
        predicted_met: false,
    })
}
