//! What every advisor promises, on seeded random loads and tasks.

use loadlab_forecast::Spec;
use loadlab_forecast::advisor::{self, Advisor, Confidence, Interval, Load};
use rand::{RngExt, SeedableRng};
use rand_chacha::ChaCha8Rng;

const NOMINALS_S: [f64; 5] = [1e-6, 0.3, 7.0, 5000.0, 1e9];
const CONFIDENCES: [f64; 7] = [1e-300, 0.2, 0.5, 0.8, 0.95, 0.999, 1.0 - f64::EPSILON / 2.0];

fn spec(text: &str) -> Spec {
    text.parse().unwrap()
}

fn build(text: &str) -> Box<dyn Advisor> {
    advisor::build(&spec(text)).unwrap()
}

fn every_advisor() -> impl Iterator<Item = &'static str> {
    let variants = [
        "ar16:signal=load-average,discount=4.5s",
        "es:alpha=0.3,discount=2",
        "ar:order=299",
    ];
    advisor::catalogue()
        .into_iter()
        .map(|listing| listing.name)
        .chain(variants)
}

fn feed(advisor: &mut dyn Advisor, loads: impl IntoIterator<Item = f64>) {
    for load in loads {
        advisor.observe(Load {
            contention: load,
            load_average: load,
        });
    }
}

fn ask(advisor: &dyn Advisor, nominal_s: f64) -> Interval {
    advisor.advise(nominal_s, Confidence::default()).unwrap()
}

/// Flat spells, idle spells, noise and jumps of up to `peak`.
fn rough_loads(seed: u64, peak: f64) -> impl Iterator<Item = f64> {
    let mut rng = ChaCha8Rng::seed_from_u64(seed);
    let mut load = peak * rng.random::<f64>();
    std::iter::repeat_with(move || {
        load = match rng.random_range(0..20) {
            0 => 0.0,
            1 => peak * rng.random::<f64>().powi(4),
            2..8 => load * rng.random_range(0.8..1.2),
            _ => load,
        };
        load
    })
}

fn assert_sound(name: &str, advisor: &dyn Advisor) {
    for nominal_s in NOMINALS_S {
        let intervals = CONFIDENCES.map(|share| {
            advisor
                .advise(nominal_s, Confidence::new(share).unwrap())
                .unwrap()
        });
        for Interval {
            lower_s,
            expected_s,
            upper_s,
        } in intervals
        {
            let in_order = [nominal_s, lower_s, expected_s, upper_s, f64::MAX].is_sorted();
            assert!(in_order, "{name} at {nominal_s}: {intervals:?}");
        }
        for pair in intervals.windows(2) {
            let slack = 1.0 + 1e-12;
            let nested = pair[1].lower_s <= pair[0].lower_s * slack
                && pair[0].upper_s <= pair[1].upper_s * slack;
            assert!(
                nested && pair[0].expected_s == pair[1].expected_s,
                "{name} at {nominal_s}: {pair:?}"
            );
        }
    }
}

#[test]
fn intervals_are_finite_ordered_and_nested_from_the_first_sample() {
    for name in every_advisor() {
        for (seed, peak) in (0..).zip([1e-200, 3.0, 1e300]) {
            let (mut advisor, mut loads) = (build(name), rough_loads(seed, peak));
            let mut rng = ChaCha8Rng::seed_from_u64(seed);
            for count in [1, 1, 1, 2, 12, 43, 290] {
                feed(&mut *advisor, loads.by_ref().take(count));
                assert_sound(name, &*advisor);
                advisor.task_started(NOMINALS_S[rng.random_range(0..NOMINALS_S.len())]);
                advisor.task_finished(rng.random_range(1e-3..10.0));
            }
        }
    }
}

#[test]
fn there_is_no_answer_without_a_sample_or_for_an_impossible_task() {
    for name in every_advisor() {
        let mut advisor = build(name);
        advisor.refit();
        advisor.task_started(1.0);
        advisor.task_finished(2.0);
        assert_eq!(advisor.advise(1.0, Confidence::default()), None, "{name}");
        feed(&mut *advisor, [1.0]);
        for nominal_s in [0.0, -1.0, f64::NAN, f64::INFINITY] {
            assert_eq!(
                advisor.advise(nominal_s, Confidence::default()),
                None,
                "{name}"
            );
        }
    }
}

#[test]
fn asking_and_bad_input_change_nothing() {
    for name in every_advisor() {
        let (mut quiet, mut pestered) = (build(name), build(name));
        for (second, load) in rough_loads(7, 3.0).take(400).enumerate() {
            for advisor in [&mut quiet, &mut pestered] {
                feed(&mut **advisor, [load]);
                if second % 10 == 0 {
                    advisor.task_started(2.0);
                    advisor.task_finished(2.1 * (1.0 + load));
                }
            }
            let bad = [f64::NAN, f64::INFINITY, f64::NEG_INFINITY][second % 3];
            pestered.advise(3.0, Confidence::new(0.5).unwrap());
            feed(&mut *pestered, [bad]);
            pestered.task_finished(9.0);
            pestered.task_started(1.0);
            pestered.task_finished(bad);
            pestered.task_started(bad);
            pestered.task_finished(1.0);
        }
        assert_eq!(ask(&*quiet, 3.0), ask(&*pestered, 3.0), "{name}");
    }
}

#[test]
fn an_idle_host_gets_a_tight_interval() {
    for name in every_advisor() {
        let mut advisor = build(name);
        feed(&mut *advisor, [0.0; 60]);
        let interval = ask(&*advisor, 5.0);
        assert!(
            interval.lower_s == 5.0 && interval.upper_s < 5.15,
            "{name}: {interval:?}"
        );
    }
}

#[test]
fn every_advisor_follows_a_switch_of_level() {
    for listing in advisor::catalogue() {
        let mut rng = ChaCha8Rng::seed_from_u64(3);
        let mut advisor = build(listing.name);
        feed(
            &mut *advisor,
            (0..700).map(|second| rng.random_range(0.0..0.1) + f64::from(second >= 300)),
        );
        let interval = ask(&*advisor, 4.0);
        assert!(
            (interval.expected_s - 8.2).abs() < 0.8,
            "{}: {interval:?}",
            listing.name
        );
    }
}

#[test]
fn an_advisor_reads_only_its_signal() {
    for listing in advisor::catalogue() {
        for (signal, slowdown) in [("contention", 2.0), ("load-average", 4.0)] {
            let mut advisor = build(&format!("{}:signal={signal}", listing.name));
            (0..60).for_each(|_| {
                advisor.observe(Load {
                    contention: 1.0,
                    load_average: 3.0,
                })
            });
            assert!(
                (ask(&*advisor, 1.0).expected_s - slowdown).abs() < 0.01,
                "{}",
                listing.name
            );
        }
    }
}

#[test]
fn a_predictor_is_discounted_as_the_papers_models_are() {
    let [paper_s, predictor_s] = ["last:discount=4.5s", "es:discount=4.5s"].map(|name| {
        let mut advisor = build(name);
        feed(&mut *advisor, [2.0; 60]);
        ask(&*advisor, 3.0).expected_s
    });
    assert!(
        paper_s < 6.0 && (paper_s - predictor_s).abs() < 1e-9,
        "{paper_s} and {predictor_s}"
    );
}

#[test]
fn a_resolved_spec_has_every_parameter_and_resolves_to_itself() {
    let resolve = |text: &str| advisor::resolve(&spec(text)).unwrap();
    assert_eq!(
        resolve("AR:discount=4500ms"),
        "ar:order=16,signal=contention,discount=4.5"
    );
    assert_eq!(
        resolve("calibrated"),
        "calibrated:version=1,signal=contention"
    );
    assert_eq!(
        resolve("es:signal=load-average,alpha=0.3"),
        "es:alpha=0.3,signal=load-average,discount=0"
    );
    for listing in advisor::catalogue() {
        let resolved = format!("{}:{}", listing.name, listing.parameters);
        assert_eq!(resolve(listing.name), resolved);
        assert_eq!(resolve(&resolved), resolved);
    }
}

#[test]
fn the_catalogue_has_each_predictor_once() {
    let names: Vec<_> = advisor::catalogue()
        .iter()
        .map(|listing| listing.name)
        .collect();
    assert_eq!(names[..5], ["mean", "last", "ar16", "ar", "calibrated"]);
    for predictor in loadlab_forecast::predictor::catalogue() {
        assert_eq!(
            names.iter().filter(|name| **name == predictor.name).count(),
            1,
            "{}",
            predictor.name
        );
    }
}

#[test]
fn a_bad_spec_says_what_to_type() {
    for (text, hint) in [
        ("calibrate", "the nearest is `calibrated`"),
        ("calibrated:version=2", "`version` must be 1"),
        ("hybrid:version=2", "`version` must be 1"),
        ("calibrated:discount=1", "it takes version, signal"),
        ("ar16:signal=cpu", "contention or load-average"),
        ("ar:order=0", "from 1 to 299"),
        ("des:discount=-1", "a duration"),
    ] {
        let message = advisor::resolve(&spec(text)).unwrap_err().to_string();
        assert!(message.contains(hint), "{message}");
    }
}

#[test]
fn a_discount_is_added_or_replaced() {
    let discounted = |text| advisor::with_discount(&spec(text), 2.5).map(String::from);
    assert_eq!(discounted("last").unwrap(), "last:discount=2.5");
    assert_eq!(
        discounted("es: Discount =1s,alpha=0.3").unwrap(),
        "es:alpha=0.3,discount=2.5"
    );
    assert_eq!(discounted("calibrated"), None);
}
