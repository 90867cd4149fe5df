//! ARIMA and ARFIMA against processes whose best forecasts are known.
#![expect(deprecated, reason = "what was released must keep working")]

use loadlab_forecast::advisor::{self, Confidence, Load};
use loadlab_forecast::{predictor, score};
use rand::{RngExt, SeedableRng};
use rand_chacha::ChaCha8Rng;
use rand_distr::StandardNormal;
use std::convert::Infallible;

fn noise(count: usize) -> Vec<f64> {
    ChaCha8Rng::seed_from_u64(1)
        .sample_iter(StandardNormal)
        .take(count)
        .collect()
}

/// The process in which each shock has these `responses`.
fn process(responses: &[f64], shocks: &[f64]) -> Vec<f64> {
    let value = |t: usize| {
        responses
            .iter()
            .zip(shocks[..=t].iter().rev())
            .map(|(response, shock)| response * shock)
            .sum()
    };
    (0..shocks.len()).map(value).collect()
}

fn arma_responses(phi: f64, theta: f64) -> Vec<f64> {
    [1.0]
        .into_iter()
        .chain((0..200).map(|lag| (phi + theta) * phi.powi(lag)))
        .collect()
}

fn running_sums(values: &[f64]) -> Vec<f64> {
    values
        .iter()
        .scan(0.0, |sum, value| {
            *sum += value;
            Some(*sum)
        })
        .collect()
}

fn rmse(spec: &str, horizon: usize, values: &[f64]) -> f64 {
    let mut predictor = predictor::build(&spec.parse().unwrap(), horizon).unwrap();
    let observe = |value| Ok::<_, Infallible>(predictor.observe(value));
    score::evaluate(values, horizon, 300, observe, |_, _| {})
        .unwrap()
        .rmse
        .unwrap()
}

/// The RMSE that the shocks of the last `horizon` steps leave to any forecast.
fn least_rmse(responses: &[f64], horizon: usize, shocks: &[f64]) -> f64 {
    let errors = &process(&responses[..horizon], shocks)[300..];
    (errors.iter().map(|error| error * error).sum::<f64>() / errors.len() as f64).sqrt()
}

#[test]
fn the_right_model_comes_near_the_noise() {
    let shocks = noise(8000);
    let long_memory: Vec<_> = (0..8000)
        .scan(1.0, |response, lag| {
            let own = *response;
            *response *= (f64::from(lag) + 0.4) / (f64::from(lag) + 1.0);
            Some(own)
        })
        .collect();
    let integrated = running_sums(&[arma_responses(0.5, 0.3), vec![0.0; 8000]].concat());
    for (spec, responses) in [
        ("arima:p=1,d=0,q=1", arma_responses(0.7, 0.4)),
        ("arima:p=1,d=0,q=1", arma_responses(0.95, -0.7)),
        ("arima:p=1,d=0,q=1", arma_responses(-0.5, -0.4)),
        ("arima:p=0,d=0,q=2", vec![1.0, 0.8, 0.5, 0.0]),
        ("arima:p=1,d=1,q=1", integrated),
        ("arfima", long_memory),
    ] {
        let values = process(&responses, &shocks);
        for (horizon, allowed) in [(1, 1.02), (4, 1.04)] {
            let ratio = rmse(spec, horizon, &values) / least_rmse(&responses, horizon, &shocks);
            assert!(
                (0.995..allowed).contains(&ratio),
                "{spec} at {horizon}: {ratio}"
            );
        }
    }
}

#[test]
fn models_without_terms_are_the_plain_extrapolations() {
    let walk = running_sums(&noise(1000));
    assert!((rmse("arima:p=0,d=1,q=0", 3, &walk) / rmse("last", 3, &walk) - 1.0).abs() < 1e-12);
    let line: Vec<_> = (0..1000).map(f64::from).collect();
    assert!(rmse("arima:p=0,d=2,q=0", 50, &line) < 1e-9);
}

#[test]
fn spikes_send_no_forecast_far_beyond_them() {
    let spiky: Vec<_> = noise(1500)
        .iter()
        .map(|shock| {
            if *shock > 2.5 {
                1e6
            } else {
                1.0 + 1e-9 * shock
            }
        })
        .collect();
    for spec in [
        "arima",
        "arima:p=4,d=2,q=4",
        "arima:p=0,q=32",
        "arfima:p=4,q=4",
    ] {
        let mut predictor = predictor::build(&spec.parse().unwrap(), 5).unwrap();
        assert!(
            spiky
                .iter()
                .all(|&value| predictor.observe(value).abs() <= 2e6),
            "{spec}"
        );
    }
}

#[test]
fn as_an_advisor_it_has_the_variance_of_the_summed_response() {
    let responses = arma_responses(0.6, 0.5);
    let mut advisor = advisor::build(&"arima".parse().unwrap()).unwrap();
    let (mut widths, mut expected_widths) = (0.0, 0.0);
    for (second, value) in process(&responses, &noise(6000)).into_iter().enumerate() {
        let load = 3.0 + 0.01 * value;
        advisor.observe(Load {
            contention: load,
            load_average: load,
        });
        if second > 300 {
            // The task takes about 8 s. Each unit of the summed load delays it by a quarter second.
            let interval = advisor.advise(2.0, Confidence::default()).unwrap();
            let variance: f64 = running_sums(&responses[..8])
                .iter()
                .map(|sum| sum * sum)
                .sum();
            widths += interval.upper_s - interval.lower_s;
            expected_widths += 2.0 * 1.96 * 0.01 * variance.sqrt() / 4.0;
        }
    }
    assert!(
        (widths / expected_widths - 1.0).abs() < 0.06,
        "{widths} and {expected_widths}"
    );
}

#[test]
fn as_an_advisor_it_takes_no_spike_for_an_endless_trend() {
    let mut advisor = advisor::build(&"arima:d=2".parse().unwrap()).unwrap();
    for load in [0.0; 400].into_iter().chain([8.0]) {
        advisor.observe(Load {
            contention: load,
            load_average: load,
        });
    }
    advisor.refit();
    assert!(advisor.advise(5.0, Confidence::default()).unwrap().upper_s < 250.0);
}
