//! The rule behind every verdict: worked examples, and its error rates by seeded simulation.
#![expect(deprecated, reason = "what was released must keep working")]

use loadlab_forecast::advisor::Confidence;
use loadlab_forecast::bounds::Band;
use loadlab_forecast::verdict::{
    Caveat, Contest, Direction, Dissent, JobTimes, Losses, Placing, Rounds, StoppingRule, Trial,
    Verdict, Weakness, extra_wait_s,
};
use rand::{RngExt, SeedableRng};
use rand_chacha::ChaCha8Rng;
use rand_distr::StandardNormal;

fn normal(random: &mut ChaCha8Rng) -> f64 {
    random.sample(StandardNormal)
}

/// An AR(1) process with a variance of 1.
fn persistent(random: &mut ChaCha8Rng, correlation: f64, count: usize) -> Vec<f64> {
    let mut level = normal(random);
    let next = |_| {
        level = correlation * level + (1.0 - correlation.powi(2)).sqrt() * normal(random);
        level
    };
    (0..count).map(next).collect()
}

/// The losses of `methods` that are equally good, on load that is now calm and now wild.
fn equal_losses(random: &mut ChaCha8Rng, methods: usize, count: usize) -> Vec<Vec<f64>> {
    let wildness = persistent(random, 0.95, count);
    let own = |_| {
        let errors = persistent(random, 0.6, count);
        let steps = errors.iter().zip(&wildness);
        steps
            .map(|(error, wild)| error.powi(2) * wild.exp())
            .collect()
    };
    (0..methods).map(own).collect()
}

fn trial(source: usize, losses: Vec<Vec<f64>>) -> Trial {
    let places = (0..losses[0].len()).map(|step| step as f64).collect();
    Trial::of_losses(source, losses, places, 0.0)
}

/// The first is the baseline.
fn judge(entered: usize, trials: &[Trial]) -> Verdict {
    let baseline = Some(0);
    Contest { entered, baseline }.judge(trials)
}

fn judge_scores<const N: usize>(scores: &[[f64; N]]) -> Verdict {
    let sources = scores.iter().enumerate();
    let trials: Vec<_> = sources
        .map(|(source, own)| Trial::of_scores(source, own))
        .collect();
    judge(N, &trials)
}

/// The share of 1,000 draws in which `happens`.
fn rate(seed: u64, mut happens: impl FnMut(&mut ChaCha8Rng) -> bool) -> f64 {
    let mut random = ChaCha8Rng::seed_from_u64(seed);
    (0..1000).filter(|_| happens(&mut random)).count() as f64 / 1000.0
}

#[track_caller]
fn assert_seldom_a_winner(what: &str, draw: impl Fn(&mut ChaCha8Rng, usize) -> Vec<Trial>) {
    for methods in [2, 4] {
        let named = rate(1, |random| {
            judge(methods, &draw(random, methods)).winner().is_some()
        });
        eprintln!("{what}, {methods} methods: a winner in {named}");
        assert!(named <= 0.08, "{what}, {methods} methods: {named}");
    }
}

#[test]
fn equals_seldom_have_a_winner_on_few_sources() {
    for sources in [1, 2, 3, 5, 10] {
        assert_seldom_a_winner(&format!("{sources} sources"), |random, methods| {
            let draw = |source| trial(source, equal_losses(random, methods, 100));
            (0..sources).map(draw).collect()
        });
    }
}

#[test]
fn equals_seldom_have_a_winner_where_one_source_is_long_or_copied() {
    // Each source suits some method better, which its length must not turn into proof.
    let suited = |random: &mut ChaCha8Rng, methods, count| {
        let mut losses = equal_losses(random, methods, count);
        for own in &mut losses {
            let factor = (0.3 * normal(random)).exp();
            own.iter_mut().for_each(|loss| *loss *= factor);
        }
        losses
    };
    assert_seldom_a_winner("unequal lengths", |random, methods| {
        let draw = |(source, count)| trial(source, suited(random, methods, count));
        [3000, 200, 30, 12, 10]
            .into_iter()
            .enumerate()
            .map(draw)
            .collect()
    });
    assert_seldom_a_winner("one of three copied", |random, methods| {
        let mut trials = vec![trial(0, suited(random, methods, 100)); 10];
        trials.extend([1, 2].map(|source| trial(source, suited(random, methods, 100))));
        trials
    });
}

#[test]
fn equals_seldom_have_a_winner_on_copies_of_one_source() {
    // A copy has its own scale, a little noise, and some stretch of the source, which may loop.
    let copies = |stretches: &'static [(usize, usize)]| {
        move |random: &mut ChaCha8Rng, methods| {
            let whole = equal_losses(random, methods, 200);
            let copy = |&(start, count): &(usize, usize)| {
                let (steps, scale) = (start..start + count, normal(random).exp());
                let mut own = |losses: &Vec<f64>| {
                    let noisy = |step| losses[step % 200] * scale * random.random_range(0.9..1.1);
                    steps.clone().map(noisy).collect()
                };
                let losses = whole.iter().map(&mut own).collect();
                let places = steps.map(|step| (step % 200) as f64).collect();
                Trial::of_losses(0, losses, places, 0.0)
            };
            stretches.iter().map(copy).collect()
        }
    };
    assert_seldom_a_winner("ten scales", copies(&[(0, 200); 10]));
    assert_seldom_a_winner(
        "starts",
        copies(&[(0, 150), (50, 150), (100, 150), (150, 150)]),
    );
    assert_seldom_a_winner("lengths", copies(&[(0, 200), (0, 15), (0, 40), (90, 12)]));
    assert_seldom_a_winner("ten loops", copies(&[(0, 2000)]));
}

#[test]
fn a_real_difference_is_found_within_a_source_and_across_them() {
    for sources in [1, 5] {
        let found = rate(2, |random| {
            let draw = |source| {
                let mut losses = equal_losses(random, 3, 1000);
                losses[1].iter_mut().for_each(|loss| *loss *= 0.4);
                trial(source, losses)
            };
            judge(3, &(0..sources).map(draw).collect::<Vec<_>>()).winner() == Some(1)
        });
        assert!(found > 0.8, "{sources}: {found}");
    }
}

#[test]
fn forecasts_that_overlap_are_seldom_told_apart() {
    for (count, horizon) in [
        (100, 10),
        (200, 10),
        (1000, 10),
        (50, 5),
        (20, 2),
        (500, 50),
    ] {
        let alarms = rate(3, |random| {
            // The error of a random walk's forecast is the sum of the steps that it spans.
            let mut errors = || {
                let steps = persistent(random, 0.0, count + horizon - 1);
                let mut losses = Losses::new(&vec![1.0; count], horizon);
                steps
                    .windows(horizon)
                    .for_each(|span| losses.add(span.iter().sum(), 0.0));
                losses
            };
            let trial = Trial::of_forecasts(0, &[&errors(), &errors()], |step| step as f64);
            judge(2, &[trial]).standings[1]
                .ratio
                .unwrap()
                .p_value
                .unwrap()
                < 0.05
        });
        eprintln!("{count} forecasts at horizon {horizon}: {alarms}");
        assert!(alarms <= 0.08, "{count} at {horizon}: {alarms}");
    }
}

#[test]
fn an_interval_agrees_with_its_p_value() {
    let mut random = ChaCha8Rng::seed_from_u64(4);
    let mut clear = 0;
    for sources in [2, 3, 5].repeat(300) {
        let levels: [f64; 8] = std::array::from_fn(|_| 0.2 * normal(&mut random));
        let draw = |_| levels.map(|level| (level + 0.03 * normal(&mut random)).exp());
        let verdict = judge_scores(&(0..sources).map(draw).collect::<Vec<_>>());
        let bounds = |place: usize| verdict.standings[place].ratio.unwrap().bounds.unwrap();
        for place in 1..8 {
            let (low, high) = bounds(place);
            let p_value = verdict.standings[place].ratio.unwrap().p_value.unwrap();
            assert_eq!(p_value < 0.05, low > 1.0 || high < 1.0);
            clear += usize::from(p_value < 0.05);
        }
        assert_eq!(verdict.tied()[0], verdict.ranking[0]);
    }
    assert!(clear > 1000);
}

#[test]
fn no_baseline_bears_on_a_standing() {
    let mut random = ChaCha8Rng::seed_from_u64(9);
    let mut undecided_by_low_p_values = 0;
    for sources in [1, 2, 4].repeat(100) {
        let levels: [f64; 5] = std::array::from_fn(|_| (0.5 * normal(&mut random)).exp());
        let mut all = Vec::new();
        for _ in 0..sources {
            let mut losses = equal_losses(&mut random, 5, 100);
            for (own, level) in losses.iter_mut().zip(levels) {
                let level = if random.random_bool(0.05) { 0.0 } else { level };
                own.iter_mut().for_each(|loss| *loss *= level);
            }
            all.push(losses);
        }
        let judged = |methods: usize, baseline| {
            let own =
                |(source, losses): (usize, &Vec<_>)| trial(source, losses[..methods].to_vec());
            let trials: Vec<_> = all.iter().enumerate().map(own).collect();
            Contest {
                entered: 4,
                baseline,
            }
            .judge(&trials)
            .standings
        };
        let alone = judged(4, None);
        for baseline in 0..5 {
            for (own, alone) in judged(5, Some(baseline)).iter().zip(&alone) {
                assert_eq!(
                    (own.placing, own.tied_with_best),
                    (alone.placing, alone.tied_with_best)
                );
                let ratios = [own, alone].map(|one| one.far_from_best.map_or(1.0, |far| far.ratio));
                assert!((ratios[0] / ratios[1] - 1.0).abs() < 1e-9);
                let is_worse = own.ratio.unwrap().direction() == Some(Direction::Higher);
                undecided_by_low_p_values +=
                    usize::from(is_worse && own.placing == Some(Placing::Undecided));
            }
        }
    }
    assert!(undecided_by_low_p_values > 50);
}

#[test]
fn a_weak_test_is_no_tie() {
    let mut peaked = vec![1.0; 200];
    peaked[7] = 1e5;
    let steady = |level| Vec::from_iter((0..200).map(|step| level + f64::from(step % 3) / 100.0));
    let losses = vec![steady(1.1), peaked, steady(1.0), steady(1.0)];
    let verdict = judge(4, &[trial(0, losses)]);
    let placings = Vec::from_iter(verdict.standings.iter().map(|own| own.placing.unwrap()));
    assert_eq!(
        placings,
        [
            Placing::Behind,
            Placing::Undecided,
            Placing::Best,
            Placing::Best
        ]
    );
    let far = verdict.standings[1].far_from_best.unwrap();
    assert!((far.ratio - 496.1).abs() < 0.1 && verdict.winner().is_none());
    assert_eq!(far.weakness, Weakness::Bursts { share: 0.005 });

    let weakness = |verdict: Verdict| Some(verdict.standings[1].far_from_best?.weakness);
    let Some(Weakness::Spread { least, most }) = weakness(judge_scores(&[[1.0, 2.0], [1.0, 9.0]]))
    else {
        panic!("two sources that differ so much show nothing");
    };
    assert!((least - 2.0).abs() < 1e-9 && (most - 9.0).abs() < 1e-9);
    assert_eq!(weakness(judge_scores(&[[1.0, 1.1], [1.0, 3.0]])), None);
    assert_eq!(
        weakness(judge_scores(&[[1.0, 3.0]])),
        Some(Weakness::Untested)
    );
}

#[test]
fn equally_good_bands_are_seldom_told_apart() {
    for count in [30, 100, 1000] {
        let alarms = rate(10, |random| {
            let values = persistent(random, 0.6, count);
            let mut scores = || {
                let mut losses = Losses::new(&values, 1);
                for (&value, forecast) in values.iter().zip(persistent(random, 0.6, count)) {
                    let (lower, upper) = (forecast - 2.8, forecast + 2.8);
                    losses.add_band(
                        value,
                        Band {
                            lower,
                            forecast,
                            upper,
                        },
                        Confidence::default(),
                    );
                }
                losses
            };
            let trial = Trial::of_bands(0, &[&scores(), &scores()], |step| step as f64);
            judge(2, &[trial]).standings[1]
                .ratio
                .unwrap()
                .p_value
                .unwrap()
                < 0.05
        });
        eprintln!("{count} bands: {alarms}");
        assert!(alarms <= 0.07, "{count}: {alarms}");
    }
}

#[test]
fn each_source_weighs_the_same() {
    let mut trials = vec![Trial::of_scores(0, &[1.0, 2.0]); 9];
    trials.push(Trial::of_scores(1, &[3.0, 24.0]));
    let verdict = judge(2, &trials);
    let ratio = verdict.standings[1].ratio.unwrap();
    // With one degree of freedom the quantile is 12.706, and the standard error here is ln 2.
    assert!((ratio.value - 4.0).abs() < 1e-12 && verdict.source_count == 2);
    assert!(((ratio.bounds.unwrap().1 / 4.0).log2() - 12.706).abs() < 1e-3);
    assert_eq!(verdict.winner(), None);
}

#[test]
fn limits_are_caveats() {
    let long = trial(0, vec![vec![1.0; 50], vec![2.0; 50]]);
    let short = trial(1, vec![vec![100.0], vec![1.0]]);
    let verdict = judge(2, &[long.clone(), short.clone(), long]);
    assert_eq!(
        verdict.caveats,
        [Caveat::LeftOut(vec![1]), Caveat::OneSource]
    );
    assert_eq!(verdict.standings[1].ratio.unwrap().bounds, None);
    assert_eq!(verdict.winner(), Some(0));

    let of_length = |source, steps| trial(source, vec![vec![1.0; steps], vec![2.0; steps]]);
    assert_eq!(
        judge(2, &[of_length(0, 8), of_length(1, 12)]).counted,
        [0, 1]
    );
    assert_eq!(judge(2, &[of_length(0, 8), of_length(1, 1)]).counted, [0]);

    let short = [short];
    let verdict = judge(2, &short);
    assert_eq!(
        (verdict.winner(), verdict.caveats),
        (None, vec![Caveat::AllShort])
    );
    assert_eq!(judge(1, &short).standings[0].tied_with_best, Some(true));
    assert_eq!(judge(2, &[]).winner(), None);

    let verdict = judge_scores(&[[2.0, 0.0], [0.0, 0.0], [1.0, 1.0]]);
    assert_eq!(verdict.caveats, [Caveat::AtLimit(vec![0])]);
    assert!((verdict.standings[1].ratio.unwrap().value - 0.1).abs() < 1e-12);
    assert_eq!(judge_scores(&[[1.0, f64::NAN]]).ranking, [0, 1]);

    let flawless = judge_scores(&[[0.0, 2.0], [0.0, 7.0], [0.0, 1.0]]);
    assert_eq!(
        (flawless.winner(), flawless.caveats),
        (Some(0), vec![Caveat::AtLimit(vec![0, 1, 2])])
    );

    let verdict = judge_scores(&[[1.0, 2.0], [3.0, 6.0]]);
    assert_eq!(
        (verdict.winner(), verdict.caveats),
        (None, vec![Caveat::NoSpread])
    );
}

/// Job times around `typical_s`, of which a share takes 1 s.
fn job_s(random: &mut ChaCha8Rng, typical_s: f64, slow_share: f64) -> f64 {
    if random.random_bool(slow_share) {
        1.0
    } else {
        typical_s * (0.05 * normal(random)).exp()
    }
}

#[test]
fn the_means_of_equal_jobs_are_seldom_told_apart() {
    for count in [3, 10, 100, 500] {
        for slow_share in [0.0, 0.005, 0.02, 0.2] {
            let alarms = rate(5, |random| {
                let mut job = || job_s(random, 0.028, slow_share);
                let pairs: Vec<_> = (0..count).map(|_| (job(), job())).collect();
                Rounds::of(&pairs).mean.unwrap().direction() != Some(Direction::Unclear)
            });
            eprintln!("{count} rounds, {slow_share} slow: {alarms}");
            assert!(
                alarms <= 0.08,
                "{count} rounds, {slow_share} slow: {alarms}"
            );
        }
    }
}

#[test]
fn rare_slow_jobs_show_in_the_means() {
    let rounds = |count: usize| {
        let new_s = |round| if round % 25 == 7 { 1.0 } else { 0.88 * 0.028 };
        Rounds::of(
            &(0..count)
                .map(|round| (new_s(round), 0.028))
                .collect::<Vec<_>>(),
        )
    };
    let (typical, mean) = (rounds(100).typical.unwrap(), rounds(100).mean.unwrap());
    assert!((typical.value - 0.88).abs() < 1e-12);
    assert!((mean.value - (0.96 * 0.88 + 0.04 / 0.028)).abs() < 1e-12);
    assert_eq!(
        rounds(100).dissent(),
        Some(Dissent::Leans(Direction::Higher))
    );
    assert_eq!(
        rounds(200).dissent(),
        Some(Dissent::Shows(Direction::Higher))
    );
    assert_eq!(rounds(5).dissent(), None);
}

#[test]
fn the_interval_of_the_means_holds_ratios_far_from_1() {
    for (typical_s, slow_share, reference_s) in [(0.03, 0.2, 3.0), (0.5, 0.0, 0.1), (0.1, 0.3, 0.1)]
    {
        // `job_s` multiplies a typical time by a lognormal whose mean is exp(0.05²/2).
        let noise = 0.00125_f64.exp();
        let truth = (slow_share + (1.0 - slow_share) * typical_s * noise) / (reference_s * noise);
        let misses = rate(6, |random| {
            let mut pair = |_| {
                (
                    job_s(random, typical_s, slow_share),
                    job_s(random, reference_s, 0.0),
                )
            };
            let pairs: Vec<_> = (0..100).map(&mut pair).collect();
            let (low, high) = Rounds::of(&pairs).mean.unwrap().bounds.unwrap();
            !(low..=high).contains(&truth)
        });
        eprintln!("a ratio of {truth}: {misses}");
        assert!((0.02..=0.08).contains(&misses), "{truth}: {misses}");
    }
    let doubled: Vec<_> = (1..40)
        .map(|size| (2.0 * f64::from(size), f64::from(size)))
        .collect();
    let (low, high) = Rounds::of(&doubled).mean.unwrap().bounds.unwrap();
    assert!(high - low < 1e-6 && (low - 2.0).abs() < 1e-6);
    // One slow reference leaves the ratio no upper limit, but a lower one.
    let mut spiked = vec![(1.0, 1.0); 20];
    spiked[3].1 = 1000.0;
    let (low, high) = Rounds::of(&spiked).mean.unwrap().bounds.unwrap();
    assert!(low > 0.0 && high == f64::INFINITY);
}

#[test]
fn stopping_early_keeps_the_error_rate() {
    // From noise that allows a stop at the first looks, to noise that needs hundreds of rounds.
    for sd in [0.005, 0.01, 0.015, 0.03] {
        // Shuffled rounds leave the sign of the noise to chance, but its size may persist.
        for (swings, wild_share) in [(0.0, 0.0), (1.0, 0.0), (0.0, 0.05)] {
            let mut rounds_run = 0;
            let alarms = rate(7, |random| {
                let (mut rule, mut pairs) = (StoppingRule::new(0.005), Vec::new());
                for level in persistent(random, 0.95, 1000) {
                    let wildness = if random.random_bool(wild_share) {
                        20.0
                    } else {
                        1.0
                    };
                    let value = (sd * wildness * (swings * level).exp() * normal(random)).exp();
                    pairs.push((value, 1.0));
                    rule.add(value, 1.0);
                    if rule.is_met() {
                        break;
                    }
                }
                let ratio = Rounds::of(&pairs).typical.unwrap();
                assert!(pairs.len() == 1000 || ratio.precision().unwrap() <= 0.005);
                rounds_run += pairs.len();
                ratio.direction() != Some(Direction::Unclear)
            });
            let case = format!("sd {sd}, swings of {swings}, {wild_share} wild");
            eprintln!("{case}: {alarms} after {} rounds", rounds_run / 1000);
            assert!(alarms <= 0.07, "{case}: {alarms}");
        }
    }
}

#[test]
fn a_wait_is_told_from_more_work_and_from_less() {
    // The jobs share a CPU with a load that differs from round to round. The second is the reference.
    let found = |works_s: &[f64], sleep_s: f64, every: usize| {
        rate(8, |random| {
            let mut round = |round: usize| {
                let load = 2.0 * random.random::<f64>();
                let noisy = |work_s: &f64| work_s * (0.01 * normal(random)).exp();
                let cpu_s: Vec<f64> = works_s.iter().map(noisy).collect();
                let mut times = [0, 1].map(|job| {
                    let others = (0..cpu_s.len()).filter(|&other| other != job);
                    let mut times =
                        JobTimes::beside(0.0, cpu_s[job], others.map(|other| cpu_s[other]));
                    times.wall_s =
                        times.others_s + times.cpu_s * (1.0 + load) + 0.004 * normal(random);
                    times
                });
                if round.is_multiple_of(every) {
                    times[0].wall_s += sleep_s;
                }
                times
            };
            extra_wait_s(&(0..10).map(&mut round).collect::<Vec<_>>()).is_some()
        })
    };
    for work_s in [0.02, 0.09, 0.1, 0.11, 0.5] {
        assert!(found(&[work_s, 0.1], 0.0, 1) <= 0.02, "{work_s}");
        assert!(found(&[work_s, 0.1, 0.01], 0.0, 1) <= 0.02, "{work_s}");
    }
    for work_s in [0.09, 0.1, 0.11, 0.15] {
        assert!(found(&[work_s, 0.1], 0.05, 1) > 0.99, "{work_s}");
        assert!(found(&[work_s, 0.1, 0.3], 0.05, 1) > 0.99, "{work_s}");
    }
    assert!(found(&[0.1, 0.1], 1.0, 10) > 0.99);
    // Work that is traded for sleep, and one burst of load after the shorter job has ended.
    assert!(found(&[0.05, 0.1], 0.04, 1) > 0.99 && found(&[1.0, 0.1], 0.7, 10) <= 0.02);
    let parallel = |cpu_s| JobTimes::beside(cpu_s / 4.0, cpu_s, std::iter::empty());
    assert_eq!(extra_wait_s(&[[parallel(2.0), parallel(4.0)]; 10]), None);
}
