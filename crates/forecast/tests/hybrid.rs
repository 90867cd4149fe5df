//! The hybrid advisor, on simulated jobs.

mod simulation;

use loadlab_forecast::advisor::{Advisor, Confidence, Interval};
use loadlab_forecast::bounds::{Band, BandScore, BandTally, IntervalPredictor};
use rand::{RngExt, SeedableRng};
use rand_chacha::ChaCha8Rng;
use simulation::{Job, SKIPPED, bursty, equal_jobs, load, random_tasks, replay, running_s};

fn ask(advisor: &dyn Advisor, nominal_s: f64) -> Interval {
    advisor.advise(nominal_s, Confidence::default()).unwrap()
}

fn score(spec: &str, confidence: f64, loads: &[f64], jobs: &[Job]) -> BandScore {
    let (mut tally, confidence) = (BandTally::default(), Confidence::new(confidence).unwrap());
    replay(spec, loads, jobs, |advisor, place, nominal_s| {
        let interval = advisor.advise(nominal_s, confidence).unwrap();
        let band = Band {
            lower: interval.lower_s,
            forecast: interval.expected_s,
            upper: interval.upper_s,
        };
        tally.add(band, jobs[place].actual_s);
    });
    tally.score(confidence)
}

/// That of `auto` at 95%, with a series for each of up to three programs.
fn score_of_auto(jobs: &[Job]) -> BandScore {
    let (spec, confidence) = ("auto".parse().unwrap(), Confidence::default());
    let mut series =
        [(); 3].map(|()| (IntervalPredictor::new(&spec, 1, confidence).unwrap(), None));
    let mut tally = BandTally::default();
    for (place, job) in jobs.iter().enumerate() {
        let (predictor, band) = &mut series[job.program.unwrap()];
        let earlier = band.replace(predictor.observe(job.actual_s));
        if let Some(earlier) = earlier.filter(|_| place >= SKIPPED) {
            tally.add(earlier, job.actual_s);
        }
    }
    tally.score(confidence)
}

#[track_caller]
fn assert_covers_and_scores(loads: &[f64], jobs: &[Job], most_ratio: f64) {
    let hybrid = score("hybrid", 0.95, loads, jobs);
    let peers = [score("calibrated", 0.95, loads, jobs), score_of_auto(jobs)];
    let [calibrated, auto] = peers.map(|peer| peer.interval_score.unwrap());
    let ratio = hybrid.interval_score.unwrap() / calibrated.min(auto);
    assert!(ratio < most_ratio, "{ratio}");
    assert!(
        (0.93..0.97).contains(&hybrid.coverage.unwrap()),
        "{hybrid:?}"
    );
}

/// Back-to-back jobs of programs in turns, each with a CPU time that scatters by 10% and a sleep.
fn scattered_jobs(loads: &[f64], programs: &[(f64, f64)], count: usize, seed: u64) -> Vec<Job> {
    let (mut rng, mut next_s) = (ChaCha8Rng::seed_from_u64(seed), 1.0);
    let job = |program: usize| {
        let (cpu_s, sleep_s) = programs[program];
        let (start_s, cpu_s) = (next_s, cpu_s * rng.random_range(1.0..1.1));
        let busy_s = running_s(loads, start_s, cpu_s).unwrap() * rng.random_range(1.0..1.04);
        next_s += busy_s + sleep_s;
        Job {
            program: Some(program),
            start_s,
            cpu_s,
            actual_s: busy_s + sleep_s,
        }
    };
    (0..programs.len()).cycle().take(count).map(job).collect()
}

#[test]
fn it_covers_and_keeps_up_with_the_better_of_load_and_history() {
    let loads = bursty(1, 12_000);
    for (cpu_s, interval_s, most_ratio) in [(0.3, 0.0, 0.7), (0.3, 10.0, 1.05), (3.0, 0.0, 1.0)] {
        let jobs: Vec<_> = equal_jobs(&loads, cpu_s, interval_s).take(800).collect();
        assert_covers_and_scores(&loads, &jobs, most_ratio);
    }
}

#[test]
fn it_keeps_its_confidence_on_tasks_of_any_size_and_with_a_biased_sensor() {
    let real = bursty(2, 15_000);
    let tasks: Vec<_> = random_tasks(&real, 2).collect();
    let biased: Vec<_> = real.iter().map(|load| 0.6 * load).collect();
    for (sensed, share, tolerance) in [
        (&real, 0.8, 0.04),
        (&real, 0.95, 0.02),
        (&biased, 0.95, 0.02),
    ] {
        let coverage = score("hybrid", share, sensed, &tasks).coverage.unwrap();
        assert!(
            (coverage - share).abs() < tolerance,
            "{coverage} at {share}"
        );
    }
}

#[test]
fn it_tells_programs_apart_that_take_turns() {
    let loads = bursty(3, 2000);
    let jobs = scattered_jobs(&loads, &[(0.3, 0.0), (0.3, 0.5), (0.1, 0.0)], 900, 3);
    assert_covers_and_scores(&loads, &jobs, 0.9);
}

#[test]
fn it_goes_by_jobs_where_the_sensor_is_blind() {
    let jobs = scattered_jobs(&bursty(4, 2000), &[(0.3, 0.0)], 800, 4);
    assert_covers_and_scores(&[0.0; 2000], &jobs, 1.1);
}

#[test]
fn a_job_that_has_just_ended_shows_a_load_that_no_sample_has() {
    // The load jumps at 100 s, and two short jobs fit in the second after.
    let loads = [&bursty(5, 100)[..], &[9.0; 2]].concat();
    let jobs: Vec<_> = equal_jobs(&loads, 0.02, 0.0).collect();
    let place = jobs.iter().position(|job| job.start_s > 100.3).unwrap();
    let jobs = &jobs[place - 300..place];
    let interval = ask(&*replay("hybrid", &loads, jobs, |_, _, _| {}), 0.02);
    assert!((interval.expected_s - 0.2).abs() < 0.01, "{interval:?}");
}

/// An advisor that has seen a program under `recorded` load, then a gap, and then `present` load.
fn after_gap(recorded: &[f64], program: (f64, f64), gap_s: f64, present: &[f64]) -> Interval {
    let jobs = scattered_jobs(recorded, &[program], 40, 6);
    let mut hybrid = replay("hybrid", recorded, &jobs, |_, _, _| {});
    hybrid.observe_gap(gap_s);
    assert_eq!(hybrid.advise(program.0, Confidence::default()), None);
    present
        .iter()
        .for_each(|&value| hybrid.observe(load(value)));
    ask(&*hybrid, program.0)
}

#[test]
fn after_a_gap_it_keeps_the_program_and_takes_the_present_load() {
    for recorded in [vec![0.0; 400], bursty(6, 400)] {
        for (sleep_s, present) in [(0.0, 0.0), (0.0, 3.0), (2.0, 0.0), (2.0, 3.0)] {
            let typical_s = 0.5 * 1.05 * 1.02 * (1.0 + present) + sleep_s;
            let [here, elsewhere] = [3600.0, f64::INFINITY]
                .map(|gap_s| after_gap(&recorded, (0.5, sleep_s), gap_s, &[present; 300]));
            assert!((here.expected_s / typical_s - 1.0).abs() < 0.06, "{here:?}");
            assert!(
                here.lower_s < typical_s && typical_s < here.upper_s,
                "{here:?}"
            );
            assert!(here.upper_s < 1.35 * typical_s, "{here:?}");
            assert!(elsewhere.upper_s > here.upper_s, "{elsewhere:?}");
        }
    }
}

#[test]
fn two_samples_after_a_gap_give_an_honest_interval() {
    let present = bursty(7, 6000);
    let is_covered = |&start: &usize| {
        let interval = after_gap(&[0.0; 100], (2.0, 0.0), 3600.0, &present[start - 2..start]);
        let actual_s = running_s(&present, start as f64, 2.1).unwrap();
        (interval.lower_s..=interval.upper_s).contains(&actual_s)
    };
    let covered = (1..=200).map(|task| 25 * task).filter(is_covered).count();
    assert!(covered >= 180, "{covered} of 200");
}

#[test]
fn a_tasks_samples_may_come_before_or_after_its_end() {
    let [mut before, mut after] = [(); 2].map(|()| replay("hybrid", &[], &[], |_, _, _| {}));
    for loads in bursty(8, 600).chunks(10) {
        let (waiting, running) = loads.split_at(3);
        for advisor in [&mut before, &mut after] {
            waiting
                .iter()
                .for_each(|&value| advisor.observe(load(value)));
            advisor.task_started(3.0);
        }
        running
            .iter()
            .for_each(|&value| before.observe(load(value)));
        for advisor in [&mut before, &mut after] {
            advisor.task_measured(0.4, 3.1);
            advisor.task_finished(7.2);
        }
        running.iter().for_each(|&value| after.observe(load(value)));
        assert_eq!(ask(&*before, 3.0), ask(&*after, 3.0));
    }
}

#[test]
fn intervals_stay_sound_whatever_it_is_told() {
    const TIMES_S: [f64; 12] = [
        f64::NAN,
        -1.0,
        0.0,
        1e-300,
        1e-6,
        0.1,
        0.3,
        0.9,
        1.0,
        20.0,
        1e15,
        f64::INFINITY,
    ];
    for seed in 0..20 {
        let mut rng = ChaCha8Rng::seed_from_u64(seed);
        let mut time_s = || TIMES_S[rng.random_range(0..TIMES_S.len())];
        let mut hybrid = replay("hybrid", &[], &[], |_, _, _| {});
        for step in 0..300 {
            hybrid.observe(load(time_s()));
            if seed % 2 == 0 {
                hybrid.select_program(step % 3);
            }
            hybrid.observe_clock(time_s());
            hybrid.task_started(time_s());
            hybrid.task_measured(time_s(), time_s());
            hybrid.task_finished(time_s());
            if step % 100 == 99 {
                hybrid.observe_gap(time_s());
            }
            let nominal_s = time_s();
            if let Some(interval) = hybrid.advise(nominal_s, Confidence::default()) {
                let Interval {
                    lower_s,
                    expected_s,
                    upper_s,
                } = interval;
                assert!(
                    [nominal_s, lower_s, expected_s, upper_s, f64::MAX].is_sorted(),
                    "{interval:?}"
                );
                let chance = hybrid.chance_within(nominal_s, upper_s).unwrap();
                assert!((0.0..=1.0).contains(&chance), "{chance}");
            }
        }
    }
}
