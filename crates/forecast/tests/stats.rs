//! Statistics at the edges that the reference series does not reach.

use loadlab_forecast::stats::{Description, autocorrelation, describe, quantile};

#[test]
fn undefined_figures_are_none() {
    assert_eq!(describe(&[]), Description::default());
    let mut undefined = Description::default();
    undefined.n = 2;
    assert_eq!(describe(&[1.0, f64::NAN]), undefined);
    let one = describe(&[4.0]);
    assert_eq!(
        (one.mean, one.q1, one.sd, one.jump_share),
        (Some(4.0), Some(4.0), None, None)
    );
    assert_eq!(describe(&[-1.0, 1.0]).cv, None);
    assert_eq!(describe(&[1.0; 19]).block_mean_sd, None);
}

#[test]
fn a_constant_has_exactly_no_spread() {
    let constant = describe(&[0.1; 70]);
    assert_eq!(
        (constant.mean, constant.sd, constant.block_mean_sd),
        (Some(0.1), Some(0.0), Some(0.0))
    );
    assert_eq!(
        (
            constant.acf1,
            constant.sd_over_rmse_last,
            constant.block_sd_cv
        ),
        (None, None, None)
    );
    assert!(autocorrelation(&[0.1; 70], 3).is_empty());
}

#[test]
fn tiny_and_huge_series_keep_their_spread() {
    for unit in [1e-300, 1e300] {
        let description = describe(&[unit, 3.0 * unit, 5.0 * unit]);
        assert!((description.sd.unwrap() / unit - 2.0).abs() < 1e-12);
        assert!((description.cv.unwrap() - 2.0 / 3.0).abs() < 1e-12);
    }
}

#[test]
fn autocorrelation_stops_at_the_last_lag_that_has_a_pair() {
    assert_eq!(autocorrelation(&[1.0, 3.0, 1.0, 3.0], 1), [1.0, -0.75]);
    assert_eq!(
        autocorrelation(&[1.0, 3.0, 1.0, 3.0], usize::MAX),
        [1.0, -0.75, 0.5, -0.25]
    );
}

#[test]
fn quantiles_interpolate() {
    let at = |p| quantile(&[1.0, 2.0, 6.0], p);
    assert_eq!(
        [0.0, 0.75, 1.0, 1.5, f64::NAN].map(at),
        [Some(1.0), Some(4.0), Some(6.0), None, None]
    );
    assert_eq!(quantile(&[], 0.5), None);
}
