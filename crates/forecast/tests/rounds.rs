//! Paired rounds: metrics that reach 0, several stopping rules at once, and jobs that mostly wait.
#![expect(deprecated, reason = "what was released must keep working")]

use loadlab_forecast::verdict::{Direction, JobTimes, Rounds, StoppingRule};
use rand::{RngExt, SeedableRng};
use rand_chacha::ChaCha8Rng;
use rand_distr::StandardNormal;

#[test]
fn a_value_of_0_leaves_the_ratio_of_means_unless_the_reference_is_always_0() {
    let of = |pair: fn(u32) -> (u32, u32)| {
        let pairs = (0..20).map(pair);
        Rounds::of(&Vec::from_iter(pairs.map(|(a, b)| (a.into(), b.into()))))
    };
    let once = of(|round| (round.min(1) * 8, 4));
    assert!(once.typical.is_none() && (once.mean.unwrap().value - 1.9).abs() < 1e-12);
    let gone = of(|round| (0, 3 + round % 2)).mean.unwrap();
    assert_eq!((gone.value, gone.bounds), (0.0, Some((0.0, 0.0))));
    assert_eq!(gone.direction(), Some(Direction::Lower));
    let unsure = of(|round| (0, u32::from(round == 7))).mean.unwrap();
    assert_eq!(unsure.bounds, Some((0.0, f64::INFINITY)));
    assert_eq!(unsure.direction(), Some(Direction::Unclear));
    assert_eq!((of(|_| (3, 0)).mean, of(|_| (0, 0)).mean), (None, None));
    assert_eq!(Rounds::of(&[(-1.0, 2.0), (0.5, 2.0)]).mean, None);
}

/// Runs variants that equal their reference, with noise of these `sds`, until their rules are all met.
/// Gives their pairs, and by how many rounds that came after each rule first said so at once.
fn stop(random: &mut ChaCha8Rng, sds: [f64; 3], lost_share: f64) -> ([Vec<(f64, f64)>; 3], usize) {
    let mut rules = sds.map(|_| StoppingRule::new(0.005));
    let (mut pairs, mut first_met) = (sds.map(|_| Vec::new()), None);
    for round in 0.. {
        for ((rule, pairs), sd) in rules.iter_mut().zip(&mut pairs).zip(sds) {
            if !random.random_bool(lost_share) {
                let value = (sd * random.sample::<f64, _>(StandardNormal)).exp();
                rule.add(value, 1.0);
                pairs.push((value, 1.0));
            }
        }
        if first_met.is_none() && rules.iter().rev().all(StoppingRule::is_met) {
            first_met = Some(round);
        }
        if StoppingRule::are_all_met(&mut rules) {
            assert!(rules.iter().all(StoppingRule::is_met));
            return (pairs, round - first_met.unwrap());
        }
    }
    unreachable!("every interval narrows in the end")
}

#[test]
fn rules_with_the_same_rounds_stop_as_soon_as_each_is_met() {
    let mut random = ChaCha8Rng::seed_from_u64(1);
    for sds in [[0.002, 0.01, 0.03], [0.05; 3]] {
        assert!((0..200).all(|_| stop(&mut random, sds, 0.0).1 == 0));
    }
}

#[test]
fn rules_that_lose_rounds_keep_the_error_rate() {
    let mut random = ChaCha8Rng::seed_from_u64(2);
    let (mut alarms, mut delayed) = (0, 0);
    for _ in 0..1000 {
        let (variants, delay) = stop(&mut random, [0.04; 3], 0.2);
        let is_alarm = |pairs: &&Vec<_>| {
            Rounds::of(pairs).typical.unwrap().direction() != Some(Direction::Unclear)
        };
        alarms += variants.iter().filter(is_alarm).count();
        delayed += usize::from(delay > 0);
    }
    eprintln!("{alarms} of 3000 called different, and {delayed} of 1000 runs stopped later");
    assert!(alarms <= 210 && (1..150).contains(&delayed));
}

#[test]
fn a_job_that_mostly_waits_is_told_from_one_that_is_crowded_out() {
    // Load slows the job alone if it is in its scheduling group, and otherwise both jobs.
    let found = |cpu_s: f64, sleep_s: f64, load: f64, slowed: f64| {
        let wall_s = cpu_s * (2.0 + slowed * load) + sleep_s;
        let other = || std::iter::once(cpu_s);
        JobTimes::beside(wall_s, cpu_s, other()).long_wait_s(other(), load)
    };
    assert!((found(0.001, 0.3, 0.0, 1.0).unwrap() - 0.3).abs() < 1e-12);
    assert!(found(0.001, 0.005, 0.0, 1.0).is_some() && found(0.1, 0.15, 0.0, 1.0).is_some());
    assert!(found(0.1, 0.3, 1.0, 1.0).is_some());
    for load in [0.0, 1.0, 3.0, 10.0] {
        for slowed in [1.0, 2.0] {
            assert!(found(0.001, 0.3, load, slowed).is_some());
            assert_eq!(found(0.1, 0.08, load, slowed), None);
            // The sensor may be a fifth too low.
            for cpu_s in [0.001, 0.1, 10.0] {
                assert_eq!(found(cpu_s, 0.0, load, 1.25 * slowed), None);
            }
        }
    }
    // A short job may have to sit out a slice of a long one, or those of its four threads.
    let parallel = || std::iter::once(0.12);
    assert_eq!(
        JobTimes::beside(0.15, 0.03, parallel()).long_wait_s(parallel(), 0.0),
        None
    );
    let long = || std::iter::once(1.0);
    assert_eq!(
        JobTimes::beside(0.0055, 0.0005, long()).long_wait_s(long(), 0.0),
        None
    );
}
