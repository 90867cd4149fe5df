//! The shape of an ARIMA or ARFIMA model, as a spec gives it.

use crate::spec::{Parameters, SpecError};

const MAX_ORDER: usize = 32;

/// How a series is differenced.
#[derive(Debug, Clone, Copy, PartialEq)]
pub(crate) enum Differences {
    Whole(usize),
    /// By a d from 0 to 1 that is fitted.
    Fractional,
}

/// The shape of a model.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Order {
    pub(super) p: usize,
    pub(super) d: Differences,
    pub(super) q: usize,
}

impl Order {
    pub(crate) fn of_arima(parameters: &mut Parameters) -> Result<Order, SpecError> {
        Ok(Order {
            p: parameters.number("p", 1, 0..=MAX_ORDER)?,
            d: Differences::Whole(parameters.number("d", 0, 0..=2)?),
            q: parameters.number("q", 1, 0..=MAX_ORDER)?,
        })
    }

    pub(crate) fn of_arfima(parameters: &mut Parameters) -> Result<Order, SpecError> {
        Ok(Order {
            p: parameters.number("p", 1, 0..=MAX_ORDER)?,
            d: Differences::Fractional,
            q: parameters.number("q", 1, 0..=MAX_ORDER)?,
        })
    }

    /// With fewer values than this, no coefficient is fitted.
    pub(crate) fn fewest_values(self) -> usize {
        20 + 4 * (self.p + self.q)
    }

    pub(super) fn whole_differences(self) -> usize {
        match self.d {
            Differences::Whole(count) => count,
            Differences::Fractional => 0,
        }
    }
}
