//! ARIMA(p, d, q) and ARFIMA(p, d, q) of a sliding window, as in Dinda's toolkit.
//!
//! Where the paper is silent: they repeat the last value until they have 20 + 4·(p + q), and are
//! fitted then and every `refit` values later. The mean is the window's, and a differenced model
//! has no drift. A fractional difference is cut off at 128 lags. A forecast stays within the
//! window's range, widened by that range on each side, or by more if the horizon is over half the
//! window.

use super::rescaled::rescaled;
use super::{Built, MAX_WINDOW, Predictor};
use crate::arima::{Model, Order};
use crate::spec::Parameters;
use crate::window::Recent;

pub(super) fn arima(parameters: &mut Parameters, horizon: usize) -> Built {
    build(Order::of_arima(parameters)?, 300, parameters, horizon)
}

/// Long memory takes a longer window to show.
pub(super) fn arfima(parameters: &mut Parameters, horizon: usize) -> Built {
    build(Order::of_arfima(parameters)?, 1000, parameters, horizon)
}

fn build(order: Order, window: usize, parameters: &mut Parameters, horizon: usize) -> Built {
    let window = parameters.number("window", window, order.fewest_values()..=MAX_WINDOW)?;
    rescaled(Arima {
        order,
        horizon,
        refit_every: parameters.number("refit", 30, 1..=MAX_WINDOW)?,
        until_fit: order.fewest_values(),
        values: Recent::new(window),
        errors: Recent::new(window),
        fitted: None,
    })
}

#[derive(Debug, Clone)]
struct Arima {
    order: Order,
    horizon: usize,
    refit_every: usize,
    until_fit: usize,
    values: Recent,
    errors: Recent,
    fitted: Option<Fitted>,
}

#[derive(Debug, Clone)]
struct Fitted {
    one_step: Model,
    ahead: Model,
    /// The least and greatest value of the fitted window and since.
    least: f64,
    most: f64,
}

impl Arima {
    fn refit(&mut self) {
        let one_step = Model::fit(self.order, &self.values);
        one_step
            .errors(&self.values)
            .into_iter()
            .for_each(|error| self.errors.push(error));
        self.fitted = Some(Fitted {
            ahead: one_step.ahead(self.horizon),
            one_step,
            least: self.values.iter().copied().fold(f64::INFINITY, f64::min),
            most: self
                .values
                .iter()
                .copied()
                .fold(f64::NEG_INFINITY, f64::max),
        });
        self.until_fit = self.refit_every;
    }
}

impl Predictor for Arima {
    fn observe(&mut self, value: f64) -> f64 {
        if let Some(fitted) = &mut self.fitted {
            self.errors
                .push(value - fitted.one_step.next(&self.values, &self.errors));
            (fitted.least, fitted.most) = (fitted.least.min(value), fitted.most.max(value));
        }
        self.values.push(value);
        self.until_fit -= 1;
        if self.until_fit == 0 {
            self.refit();
        }
        let Some(Fitted {
            ahead, least, most, ..
        }) = &self.fitted
        else {
            return value;
        };
        // A trend that spans the window's range cannot leave it faster than this, but a spike that
        // is taken for a trend can.
        let reach =
            (most - least) * (self.horizon as f64 / self.values.len() as f64 * 2.0).max(1.0);
        ahead
            .next(&self.values, &self.errors)
            .max(least - reach)
            .min(most + reach)
    }
}
