//! The interval of a share, across sources or within one, holds the true mean about as often as it says.

use loadlab_forecast::advisor::metrics::{share_bounds, wilson};
use loadlab_forecast::verdict::Share;
use rand::{RngExt, SeedableRng};
use rand_chacha::ChaCha8Rng;
use rand_distr::{Beta, Binomial, Distribution};

/// The share of 2,000 studies in which it does. A source's coverage follows Beta(`a`, `b`).
fn held(a: f64, b: f64, sources: usize, cases: fn(usize) -> usize) -> f64 {
    let (mut rng, truth) = (ChaCha8Rng::seed_from_u64(1), a / (a + b));
    let holds = |_: &usize| {
        let draw = |source| {
            let (own, n) = (Beta::new(a, b).unwrap().sample(&mut rng), cases(source));
            let covered = Binomial::new(n as u64, own).unwrap().sample(&mut rng);
            Share::new(source, covered as f64 / n as f64, n)
        };
        let shares: Vec<_> = (0..sources).map(draw).collect();
        let (low, high) = Share::bounds_over_sources(&shares).unwrap();
        assert!(0.0 <= low && low < high && high <= 1.0);
        (low..=high).contains(&truth)
    };
    (0..2000).filter(holds).count() as f64 / 2000.0
}

#[test]
fn it_holds_on_few_sources_and_lopsided_ones() {
    let (even, uneven): (fn(_) -> _, fn(_) -> _) = (|_| 200, |source| [20, 2000][source % 2]);
    for (a, b, cases, least) in [
        (95.0, 5.0, even, 0.94),
        (95.0, 5.0, uneven, 0.94),
        (19.0, 1.0, even, 0.93),
        (4.5, 0.5, even, 0.90),
        // No interval can allow for a kind of source that the study lacks. The manual says so.
        (2.85, 0.15, even, 0.70),
    ] {
        let found = [2, 3, 5, 16].map(|sources| held(a, b, sources, cases));
        println!("Beta({a}, {b}): {found:?}");
        assert!(found.iter().all(|&share| share >= least), "{found:?}");
    }
}

#[test]
fn one_source_has_no_interval_and_full_coverage_has_one() {
    let full = |source| Share::new(source, 1.0, 10);
    assert_eq!(Share::bounds_over_sources(&[full(0), full(0)]), None);
    let (low, high) = Share::bounds_over_sources(&[full(0), full(1)]).unwrap();
    assert!((low - 0.839).abs() < 1e-3 && high == 1.0);
}

#[test]
fn a_share_in_time_order_allows_for_misses_that_bunch() {
    // A spell of hits or misses lasts for about so many cases.
    for (count, truth, spell, least) in [
        (10, 0.9, 1.0, 0.94),
        (300, 0.99, 1.0, 0.94),
        (300, 0.5, 1.0, 0.94),
        (300, 0.5, 10.0, 0.93),
        (300, 0.9, 5.0, 0.90),
        (3000, 0.9, 30.0, 0.90),
    ] {
        let mut rng = ChaCha8Rng::seed_from_u64(2);
        let holds = |_: &usize| {
            let mut is_hit = rng.random_bool(truth);
            let next = |_| {
                if rng.random_bool(1.0 / spell) {
                    is_hit = rng.random_bool(truth);
                }
                is_hit
            };
            let hits = Vec::from_iter((0..count).map(next));
            let (low, high) = share_bounds(&hits).unwrap();
            let plain = wilson(hits.iter().filter(|&&hit| hit).count(), count).unwrap();
            assert!(0.0 <= low && low <= plain.0 && plain.1 <= high && high <= 1.0);
            (low..=high).contains(&truth)
        };
        let held = (0..1000).filter(holds).count() as f64 / 1000.0;
        println!("{count} cases at {truth}, in spells of {spell}: {held}");
        assert!(held >= least, "{count} at {truth}: {held}");
    }
    assert_eq!(
        (share_bounds(&[]), share_bounds(&[true])),
        (None, wilson(1, 1))
    );
}
