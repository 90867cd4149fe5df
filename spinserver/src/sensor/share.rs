//! How much of a CPU the scheduler would give one more task.
//!
//! This is weighted max-min fairness. Each thread's weight is its part of its group's weight, level
//! by level, as the kernel splits a group's weight over CPUs. Every thread's share of a CPU then rises
//! in proportion to that weight until it meets a limit: what the thread wants, a cgroup's quota, or
//! the CPUs that it may use. Among equals on c CPUs this comes to the fluid model,
//! max(1, (run queue + 1)/c).

use loadlab_cpu::CpuList;
use loadlab_cpu::scheduling::{Group, Priority, Scheduling};
use std::collections::{HashMap, HashSet};

/// Stands for a priority above every weight.
const REAL_TIME_WEIGHT: f64 = 1e6;
/// By default the kernel keeps the rest of a CPU from real-time threads.
const REAL_TIME_SHARE: f64 = 0.95;
/// A throttled group that uses this much of its quota is taken to be held back by it.
const THROTTLED: f64 = 0.85;
/// Keeps the slowdown finite.
const MIN_SPEED: f64 = 1e-6;

/// A thread that competes with the task.
#[derive(Debug, Clone)]
pub(super) struct Competitor {
    pub(super) scheduling: Scheduling,
    /// The share of the time in which it ran or waited. The kernel books a wait when it ends, so this
    /// may be above 1.
    pub(super) runnable: f64,
    /// The share in which it ran.
    pub(super) running: f64,
}

impl Competitor {
    /// As few like threads as can be `runnable` and `running` in all.
    pub(super) fn several(scheduling: Scheduling, runnable: f64, running: f64) -> Vec<Competitor> {
        let count = runnable.ceil();
        let one = Competitor {
            scheduling,
            runnable: runnable / count,
            running: running / count,
        };
        vec![one; count as usize]
    }

    /// The share of a CPU that it would use if it never had to wait for a thread with a weight.
    fn demand(&self) -> f64 {
        if self.is_real_time() {
            // It waits only for its like, and will go on doing so.
            return self.running.min(REAL_TIME_SHARE);
        }
        let asleep = (1.0 - self.runnable).max(0.0);
        // With neither running nor sleep, the ratio is no number, and `min` passes it over.
        (self.running / (self.running + asleep)).min(1.0)
    }

    fn is_real_time(&self) -> bool {
        self.scheduling.priority == Priority::RealTime
    }

    /// Whether its CPU time counts against the quota of `group`.
    fn is_in(&self, group: &Group) -> bool {
        let mut groups = self.scheduling.groups.iter();
        !self.is_real_time() && groups.any(|own| own.name == group.name)
    }
}

/// What a thread gets is `weight` times a level that it shares with its rivals, up to `demand`.
#[derive(Debug, Clone, Copy)]
struct Claim {
    weight: f64,
    demand: f64,
}

/// Threads that cannot get more than `cpus` between them.
struct Limit {
    cpus: f64,
    /// Their places, in the order in which their demands are met.
    members: Vec<usize>,
}

/// How many times longer `task` would take beside `others` than alone. The kernel moves no thread to
/// or from the `isolated` CPUs.
pub(super) fn slowdown(task: &Scheduling, others: &[Competitor], isolated: &[usize]) -> f64 {
    let mut threads = others.to_vec();
    wake_throttled(&mut threads);
    threads.push(Competitor {
        scheduling: task.clone(),
        runnable: 1.0,
        running: 1.0,
    });
    let claims = claims(&threads);
    let cpus = task.cpus.ids().iter();
    let (stuck, free): (Vec<usize>, Vec<usize>) = cpus.partition(|cpu| isolated.contains(cpu));
    // A task is on one CPU at a time, so it cannot add up what is left over on several.
    // Heavy threads may leave a CPU idle where light ones do not, so a plain count chooses one too.
    let counted = Vec::from_iter(claims.iter().map(|&claim| Claim {
        weight: 1.0,
        ..claim
    }));
    let choices = [&claims, &counted].map(|claims| calmest(&free, &threads, claims));
    let choices: HashSet<_> = choices.into_iter().flatten().collect();
    let mut slowdown_on = |cpu: usize| {
        threads[others.len()].scheduling.cpus = CpuList::single(cpu);
        speed_of_last(&threads, &claims).max(MIN_SPEED).recip()
    };
    let least = choices.into_iter().map(&mut slowdown_on).reduce(f64::min);
    let on_free = least.unwrap_or(0.0) * free.len() as f64;
    (on_free + stuck.into_iter().map(slowdown_on).sum::<f64>()) / task.cpus.count() as f64
}

/// The groups of `threads` that have a quota, each once and with that quota.
fn quotas(threads: &[Competitor]) -> Vec<(Group, f64)> {
    let mut seen = HashSet::new();
    let groups = threads.iter().flat_map(|one| one.scheduling.groups.iter());
    groups
        .filter_map(|group| Some((group, group.quota_cpus?)))
        .filter(|(group, _)| seen.insert(&group.name))
        .map(|(group, quota)| (group.clone(), quota))
        .collect()
}

/// Some kernels book a throttled thread as asleep, though it wants the CPU all the time.
fn wake_throttled(threads: &mut [Competitor]) {
    let mut throttled = quotas(threads);
    throttled.retain(|(group, _)| group.is_throttled);
    for (group, quota) in throttled {
        let mut members: Vec<_> = threads.iter_mut().filter(|one| one.is_in(&group)).collect();
        let running: f64 = members.iter().map(|one| one.running).sum();
        let busiest = members.iter().fold(0.0, |most, one| one.running.max(most));
        members.retain(|one| running >= THROTTLED * quota && one.running >= busiest / 2.0);
        for one in members {
            one.runnable = one.runnable.max(1.0);
        }
    }
}

fn claims(threads: &[Competitor]) -> Vec<Claim> {
    fn fair(one: &Competitor) -> Option<(f64, &[Group])> {
        match one.scheduling.priority {
            Priority::Weight(weight) => Some((weight * one.runnable, &one.scheduling.groups)),
            Priority::RealTime => None,
        }
    }
    let mut runnable = HashMap::<&str, f64>::new();
    for one in threads {
        for group in fair(one).map_or(&[][..], |(_, groups)| groups) {
            *runnable.entry(&group.name).or_default() += one.runnable;
        }
    }
    // A group competes whenever one of its threads does, however many there are.
    let weight_of = |group: &Group| group.weight * runnable[group.name.as_str()].min(1.0);
    let (mut within, mut counted) = (HashMap::<&str, f64>::new(), HashSet::new());
    for (mut weight, groups) in threads.iter().filter_map(fair) {
        for group in groups.iter().rev() {
            *within.entry(&group.name).or_default() += weight;
            if !counted.insert(&group.name) {
                break;
            }
            weight = weight_of(group);
        }
    }
    let part = |weight, group: &Group| weight * weight_of(group) / within[group.name.as_str()];
    let claim = |one: &Competitor| Claim {
        weight: fair(one)
            .map_or(REAL_TIME_WEIGHT, |(own, groups)| {
                groups.iter().fold(own, part)
            })
            .max(f64::MIN_POSITIVE),
        demand: one.demand(),
    };
    threads.iter().map(claim).collect()
}

/// The one of `cpus` on which the others press least upon the last of `threads`.
fn calmest(cpus: &[usize], threads: &[Competitor], claims: &[Claim]) -> Option<usize> {
    let (own, others) = claims.split_last()?;
    let pressure = |cpu: usize| -> f64 {
        let on_cpu = threads.iter().zip(others);
        on_cpu
            .filter(|(one, _)| one.scheduling.cpus.contains(cpu))
            .map(|(one, Claim { weight, demand })| {
                let share = (weight / own.weight).min(demand / (1.0 - demand));
                share / one.scheduling.cpus.count() as f64
            })
            .sum()
    };
    let pressures = cpus.iter().map(|&cpu| (pressure(cpu), cpu));
    Some(pressures.min_by(|a, b| a.0.total_cmp(&b.0))?.1)
}

/// One for each quota, for each set of CPUs that a thread may use, for the real-time threads on that
/// set, and for all those CPUs together.
fn limits(threads: &[Competitor], claims: &[Claim]) -> Vec<Limit> {
    let mut order: Vec<_> = (0..threads.len()).collect();
    let met_at = |place: usize| claims[place].demand / claims[place].weight;
    order.sort_by(|&a, &b| met_at(a).total_cmp(&met_at(b)));
    let limit = |cpus: f64, is_member: &dyn Fn(&Competitor) -> bool| {
        let places = order.iter().copied();
        let members = places.filter(|&place| is_member(&threads[place])).collect();
        Limit { cpus, members }
    };
    let sets: HashSet<_> = threads.iter().map(|one| &one.scheduling.cpus).collect();
    let all: HashSet<_> = sets.iter().flat_map(|set| set.ids()).collect();
    let mut limits = vec![limit(all.len() as f64, &|_| true)];
    for set in sets {
        let is_confined = |one: &Competitor| one.scheduling.cpus.is_within(set);
        limits.push(limit(set.count() as f64, &is_confined));
        let is_real_time = |one: &Competitor| one.is_real_time() && is_confined(one);
        limits.push(limit(REAL_TIME_SHARE * set.count() as f64, &is_real_time));
    }
    for (group, quota) in quotas(threads) {
        limits.push(limit(quota, &|one| one.is_in(&group)));
    }
    limits
}

impl Limit {
    /// The level at which it is reached, if ever. The members that have `shares` keep them.
    fn level(&self, claims: &[Claim], shares: &[Option<f64>]) -> Option<f64> {
        let places = || self.members.iter().copied();
        let mut left = self.cpus - places().filter_map(|place| shares[place]).sum::<f64>();
        let open = || places().filter(|&place| shares[place].is_none());
        // Weights span many powers of ten, so they are summed from the end and never subtracted.
        let mut weights_from = Vec::from_iter(open().rev().scan(0.0, |sum, place| {
            *sum += claims[place].weight;
            Some(*sum)
        }));
        for Claim { weight, demand } in open().map(|place| claims[place]) {
            let level = left.max(0.0) / weights_from.pop()?;
            if weight * level < demand {
                return Some(level);
            }
            left -= demand;
        }
        None
    }
}

/// The share of a CPU that the last of `threads` gets, by progressive filling.
fn speed_of_last(threads: &[Competitor], claims: &[Claim]) -> f64 {
    let (mut limits, task) = (limits(threads, claims), threads.len() - 1);
    let mut shares = vec![None; threads.len()];
    loop {
        let mut levels = Vec::new();
        // A limit that cannot be reached now never will be.
        limits.retain(|limit| {
            let level = limit.level(claims, &shares);
            levels.extend(level);
            level.is_some()
        });
        let Some((limit, level)) = limits.iter().zip(levels).min_by(|a, b| a.1.total_cmp(&b.1))
        else {
            return claims[task].demand;
        };
        for &place in &limit.members {
            shares[place].get_or_insert((claims[place].weight * level).min(claims[place].demand));
        }
        if let Some(share) = shares[task] {
            return share;
        }
    }
}

#[cfg(test)]
pub(super) mod tests {
    use crate::sensor::share::*;

    pub fn on(cpus: &str) -> Scheduling {
        Scheduling {
            priority: Priority::Weight(1.0),
            groups: [].into(),
            cpus: cpus.parse().unwrap(),
        }
    }

    /// `groups` are names, weights and quotas.
    fn within(groups: &[(&str, f64, Option<f64>)], cpus: &str) -> Scheduling {
        let group = |&(name, weight, quota_cpus): &(&str, _, Option<f64>)| Group {
            name: name.to_owned(),
            weight,
            quota_cpus,
            is_throttled: quota_cpus.is_some(),
        };
        Scheduling {
            groups: groups.iter().map(group).collect(),
            ..on(cpus)
        }
    }

    fn login(name: &str, cpus: &str) -> Scheduling {
        within(&[(name, 1.0, None)], cpus)
    }

    pub fn weighing(weight: f64, scheduling: Scheduling) -> Scheduling {
        Scheduling {
            priority: Priority::Weight(weight),
            ..scheduling
        }
    }

    fn spinning(count: u32, scheduling: Scheduling) -> Vec<Competitor> {
        Competitor::several(scheduling, count.into(), 0.1)
    }

    #[track_caller]
    fn assert_slows(task: &Scheduling, others: &[Vec<Competitor>], expected: f64) {
        let found = slowdown(task, &others.concat(), &[]);
        assert!((found / expected - 1.0).abs() < 1e-6, "{found}");
    }

    #[test]
    fn among_equals_it_is_the_fluid_model() {
        for (cpus, count) in [("0", 1), ("0-1", 2), ("0-63", 64)] {
            for load in [0.0, 0.25, 1.0, 1.5, 3.8, 64.0, 200.5] {
                let task = login("mine", cpus);
                let speed = (count as f64 / f64::ceil(load)).min(1.0);
                // As playback makes it: threads that spin, and one that sleeps.
                let spinners =
                    Competitor::several(task.clone(), load.floor(), load.floor() * speed);
                let rest = Competitor::several(task.clone(), load.fract(), load.fract() * speed);
                let fluid = loadlab_playback::curve::slowdown(load, count);
                assert_slows(&task, &[spinners, rest], fluid);
            }
        }
    }

    #[test]
    fn a_priority_counts_only_within_its_group() {
        let mine = login("mine", "0");
        let light = |scheduling| weighing(0.01, scheduling);
        assert_slows(&mine, &[spinning(3, light(mine.clone()))], 1.03);
        assert_slows(&mine, &[spinning(1, weighing(3.0, mine.clone()))], 4.0);
        assert_slows(&mine, &[spinning(6, light(login("other", "0")))], 2.0);
        let both = [spinning(2, mine.clone()), spinning(6, login("other", "0"))];
        assert_slows(&mine, &both, 6.0);
    }

    #[test]
    fn groups_share_level_by_level() {
        let user = |name| within(&[("users", 1.0, None), (name, 1.0, None)], "0");
        let others = [
            spinning(5, user("b")),
            spinning(1, user("c")),
            spinning(2, within(&[("system", 3.0, None)], "0")),
        ];
        assert_slows(&user("a"), &others, 12.0);
    }

    #[test]
    fn a_groups_threads_on_other_cpus_thin_its_weight() {
        let others = [
            spinning(3, login("mine", "0")),
            spinning(1, login("other", "1")),
        ];
        assert_slows(&login("mine", "1"), &others, 5.0);
    }

    #[test]
    fn a_quota_holds_back_a_neighbour_or_the_task() {
        let limited = |quota| within(&[("limited", 1.0, Some(quota))], "0");
        assert_slows(&on("0"), &[spinning(2, limited(0.2))], 1.25);
        assert_slows(&limited(0.4), &[], 2.5);
        assert_slows(&limited(0.4), &[spinning(1, limited(0.4))], 5.0);
        let booked_as_asleep = Competitor::several(limited(0.5), 0.5, 0.5);
        assert_slows(&on("0"), &[booked_as_asleep], 2.0);
    }

    #[test]
    fn a_heavy_thread_takes_no_more_than_it_wants() {
        let brief = Competitor::several(weighing(87.0, on("0")), 0.02, 0.02);
        assert_slows(&on("0"), &[brief], 1.0 / 0.98);
        let real_time = Scheduling {
            priority: Priority::RealTime,
            ..login("other", "0")
        };
        let half = Competitor::several(real_time.clone(), 0.5, 0.5);
        assert_slows(&on("0"), &[half, spinning(3, on("0"))], 8.0);
        assert_slows(&on("0"), &[Competitor::several(real_time, 1.0, 1.0)], 20.0);
    }

    #[test]
    fn real_time_threads_leave_the_same_rest_however_many_they_are() {
        let real_time = |scheduling| Scheduling {
            priority: Priority::RealTime,
            ..scheduling
        };
        let two = |runnable, running| Competitor::several(real_time(on("0")), runnable, running);
        assert_slows(&on("0"), &[two(2.0, 1.0)], 20.0);
        // They wait for each other, and never for the task.
        assert_slows(&on("0"), &[two(1.2, 0.8)], 5.0);
    }

    #[test]
    fn a_real_time_thread_uses_none_of_its_groups_quota() {
        let limited = |cpus| within(&[("limited", 1.0, Some(1.0))], cpus);
        let real_time = Scheduling {
            priority: Priority::RealTime,
            ..limited("1")
        };
        let elsewhere = Competitor::several(real_time, 0.9, 0.9);
        assert_slows(&limited("0"), &[elsewhere], 1.0);
    }

    #[test]
    fn sleepers_near_a_quota_that_does_not_hold_them_back_stay_sleepers() {
        let mut container = within(&[("container", 1.0, Some(8.0))], "0-63");
        std::sync::Arc::make_mut(&mut container.groups)[0].is_throttled = false;
        let worker = Competitor::several(container.clone(), 7.0 / 32.0, 7.0 / 32.0);
        assert_slows(&container, &vec![worker; 32], 1.0);
    }

    #[test]
    fn an_idle_cpu_is_better_than_a_light_neighbour() {
        let light = spinning(1, weighing(0.33, on("0")));
        assert_slows(&on("0-8"), &[light, spinning(4, on("1-8"))], 1.0);
    }

    #[test]
    fn threads_move_as_far_as_they_may() {
        assert_slows(&on("0-1"), &[spinning(3, on("1"))], 1.0);
        assert_slows(&on("63"), &[spinning(40, on("0-63"))], 1.0);
        assert_slows(&on("63"), &[spinning(127, on("0-63"))], 2.0);
        let crowded_half = [spinning(8, on("0-1")), spinning(3, on("0-3"))];
        assert_slows(&on("3"), &crowded_half, 2.0);
        let one_on_each = (0..64).map(|cpu| spinning(1, on(&cpu.to_string())));
        assert_slows(&on("0-63"), &one_on_each.collect::<Vec<_>>(), 2.0);
    }

    #[test]
    fn a_task_may_be_stuck_on_any_isolated_cpu() {
        assert_eq!(slowdown(&on("2-3"), &spinning(3, on("2")), &[2, 3]), 2.5);
    }
}
