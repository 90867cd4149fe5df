//! Advice from a short look.

use loadlab_forecast::advisor::{Confidence, Interval, Look, running_time};
use rand::{RngExt, SeedableRng};
use rand_chacha::ChaCha8Rng;

/// Six quarters of a second of so many equal `threads`, under these load averages.
fn steady(threads: f64, cpu_count: usize, load_average: f64) -> Look {
    let mut look = Look::new(0.25, cpu_count);
    let contention = ((threads + 1.0) / cpu_count as f64).max(1.0) - 1.0;
    (0..6).for_each(|_| look.observe(contention, threads));
    look.load_averages = Some([load_average; 3]);
    look
}

/// In multiples of the nominal time.
fn slowdowns(look: &Look, nominal_s: f64) -> Interval {
    let time = look.running_time(nominal_s).unwrap();
    let interval = time.interval(Confidence::default());
    Interval {
        lower_s: interval.lower_s / nominal_s,
        expected_s: interval.expected_s / nominal_s,
        upper_s: interval.upper_s / nominal_s,
    }
}

fn width(look: &Look, nominal_s: f64) -> f64 {
    let interval = slowdowns(look, nominal_s);
    interval.upper_s - interval.lower_s
}

#[test]
fn a_host_with_room_gets_a_narrow_interval_that_is_not_empty() {
    let mut pinned = steady(0.0, 1, 6.0);
    (pinned.other_cpu_count, pinned.other_run_queue) = (63, 6.0);
    for look in [steady(0.0, 1, 0.0), steady(5.0, 64, 9.0), pinned] {
        for (nominal_s, most) in [(0.1, 0.15), (30.0, 0.2), (7200.0, 1.0)] {
            let width = width(&look, nominal_s);
            assert!((0.02..most).contains(&width), "{width} {look:?}");
        }
    }
}

#[test]
fn every_doubt_widens_the_interval() {
    let plain = steady(1.0, 1, 1.0);
    let widths = [0.5, 2.0, 30.0, 600.0, 7200.0].map(|nominal_s| width(&plain, nominal_s));
    assert!(widths.is_sorted(), "{widths:?}");

    let mut scattered = Look::new(0.25, 1);
    for threads in [0.0, 2.0, 0.0, 2.0, 1.0, 1.0] {
        scattered.observe(threads, threads);
    }
    scattered.load_averages = plain.load_averages;
    let (mut pressed, mut unknown) = (steady(0.0, 1, 0.0), steady(0.0, 1, 0.0));
    pressed.cpu_pressures = Some([0.8, 0.1, 0.0]);
    unknown.load_averages = None;
    for doubtful in [scattered, steady(1.0, 1, 4.0)] {
        assert!(width(&doubtful, 30.0) > 1.2 * width(&plain, 30.0));
    }
    for doubtful in [pressed, unknown] {
        assert!(width(&doubtful, 30.0) > 3.0 * width(&steady(0.0, 1, 0.0), 30.0));
    }
}

#[test]
fn a_load_average_does_not_outweigh_what_was_seen() {
    let expected = |look: &Look| slowdowns(look, 30.0).expected_s;
    assert!((expected(&steady(3.0, 1, 0.1)) / 4.0 - 1.0).abs() < 0.03);

    let mut niced = Look::new(0.25, 1);
    (0..6).for_each(|_| niced.observe(0.04, 3.0));
    niced.load_averages = Some([3.0; 3]);
    assert!((expected(&niced) - 1.04).abs() < 0.02 && width(&niced, 30.0) < 0.3);

    let mut waiting_for_disks = steady(0.0, 8, 40.0);
    assert!(width(&waiting_for_disks, 30.0) > 2.0);
    waiting_for_disks.cpu_pressures = Some([0.0; 3]);
    assert!(width(&waiting_for_disks, 30.0) < 0.2 * width(&steady(0.0, 8, 40.0), 30.0));
}

#[test]
fn the_chance_is_that_of_the_bounds_and_never_certain() {
    let time = steady(2.0, 1, 1.5).running_time(10.0).unwrap();
    for share in [0.5, 0.9] {
        let interval = time.interval(Confidence::new(share).unwrap());
        let bounds = [interval.lower_s, interval.expected_s, interval.upper_s];
        let chances = [(1.0 - share) / 2.0, 0.5, (1.0 + share) / 2.0];
        for (bound_s, chance) in bounds.into_iter().zip(chances) {
            assert!((time.chance_within(bound_s) - chance).abs() < 1e-9);
        }
    }
    assert_eq!(time.chance_within(9.9), 0.0);
    assert!(time.chance_within(1e4) < 1.0);
}

#[test]
fn any_figures_give_an_ordered_interval_or_none() {
    let odd = [0.0, -1.0, 1e-300, 0.3, 1e300, f64::INFINITY, f64::NAN];
    let mut random = ChaCha8Rng::seed_from_u64(1);
    let mut answers = 0;
    for _ in 0..5000 {
        let mut pick = || odd[random.random_range(0..odd.len())];
        let mut look = Look::new(pick(), if pick() > 0.0 { usize::MAX } else { 0 });
        (0..3).for_each(|_| look.observe(pick(), pick()));
        look.load_averages = Some([pick(), pick(), pick()]);
        look.cpu_pressures = Some([pick(), pick(), pick()]);
        look.other_run_queue = pick();
        let nominal_s = pick();
        if let Some(time) = look.running_time(nominal_s) {
            let bounds = time.interval(Confidence::default());
            let (lower_s, upper_s) = (bounds.lower_s, bounds.upper_s);
            assert!([nominal_s, lower_s, bounds.expected_s, upper_s, f64::MAX].is_sorted());
            assert!(
                (0.0..=1.0).contains(&time.chance_within(pick())),
                "{look:?}"
            );
            answers += 1;
        }
    }
    assert!(answers > 100);
}

/// The threads in each second, which come at random and live for `life_s` on average.
fn visitors(random: &mut ChaCha8Rng, mean: f64, life_s: f64) -> Vec<f64> {
    let mut loads = vec![0.0; 40_000];
    for _ in 0..(mean * loads.len() as f64 / life_s) as usize {
        let start = random.random_range(0..loads.len());
        let length = (-life_s * random.random::<f64>().ln()).round() as usize;
        let lived = loads[start..].iter_mut().take(length);
        lived.for_each(|load| *load += 1.0);
    }
    loads
}

#[test]
fn it_covers_nine_tasks_in_ten_under_load_that_comes_and_goes() {
    let mut random = ChaCha8Rng::seed_from_u64(2);
    let mut shares = Vec::new();
    for (mean, life_s) in [(0.3, 5.0), (1.0, 5.0), (1.0, 100.0), (3.0, 20.0)] {
        let loads = visitors(&mut random, mean, life_s);
        for nominal_s in [2.0, 30.0, 300.0] {
            let (mut averages, mut covered) = ([0.0; 3], Vec::new());
            for now in (5..loads.len() - 5000).step_by(5) {
                for (average, period_s) in averages.iter_mut().zip([60.0, 300.0, 900.0]) {
                    *average += (loads[now - 1] - *average) * (1.0 - f64::exp(-5.0 / period_s));
                }
                if now % 25 > 0 {
                    continue;
                }
                let mut look = Look::new(0.25, 1);
                for age in [2, 2, 1, 1, 1, 1] {
                    look.observe(loads[now - age], loads[now - age]);
                }
                look.load_averages = Some(averages);
                let bounds = slowdowns(&look, nominal_s);
                let slowdown = running_time(&loads[now..], nominal_s) / nominal_s;
                covered.push((0.999 * bounds.lower_s..=bounds.upper_s).contains(&slowdown));
            }
            let share = covered.iter().filter(|&&hit| hit).count() as f64 / covered.len() as f64;
            shares.push(share);
        }
    }
    assert!(shares.iter().all(|&share| share > 0.9), "{shares:?}");
}

#[test]
fn a_task_that_has_just_ended_hardly_raises_the_next_ones_median() {
    let mut look = Look::new(0.25, 1);
    [0.8, 1.2]
        .repeat(3)
        .into_iter()
        .for_each(|load| look.observe(load, load));
    let interval = |look: &Look| {
        look.running_time(2.0)
            .unwrap()
            .interval(Confidence::default())
    };
    look.load_averages = Some([1.0; 3]);
    let steady = interval(&look);
    look.load_averages = Some([1.7; 3]);
    let after = interval(&look);
    let rise = after.expected_s / steady.expected_s;
    assert!(
        (1.0..1.05).contains(&rise) && after.upper_s > 1.15 * steady.upper_s,
        "{steady:?} {after:?}"
    );
}
