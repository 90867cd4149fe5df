//! The logarithm and the exponential of whole slices.
//!
//! The C library takes one value at a time. These have no branches, so they run in vectors, and
//! differ from it only in the last bits.

use std::f64::consts::{FRAC_1_SQRT_2, LN_2, LOG2_E};

use crate::wide::widest;

const FRACTION_BITS: u32 = 52;

/// Adding this rounds a number from 0 up to a whole one, which is left in the lowest bits.
const ROUNDER: f64 = (1_u64 << FRACTION_BITS) as f64;

/// Replaces each value, which is finite and at least 1, by its natural logarithm.
pub(crate) fn ln_each(values: &mut [f64]) {
    widest(
        #[inline(always)]
        || {
            for value in values {
                // value = 2^power · rest, with the rest between 1/√2 and √2.
                let power = value.to_bits().wrapping_sub(FRAC_1_SQRT_2.to_bits()) >> FRACTION_BITS;
                let rest = f64::from_bits(value.to_bits().wrapping_sub(power << FRACTION_BITS));
                // ln(rest) = 2·(s + s³/3 + s⁵/5 + …).
                let s = (rest - 1.0) / (rest + 1.0);
                let odd = [1.0, 3.0, 5.0, 7.0, 9.0, 11.0, 13.0, 15.0, 17.0, 19.0, 21.0];
                let series = odd
                    .iter()
                    .rfold(0.0, |sum, divisor| sum * (s * s) + 2.0 / divisor);
                *value = (f64::from_bits(ROUNDER.to_bits() | power) - ROUNDER) * LN_2 + s * series;
            }
        },
    );
}

/// Replaces each value, which is from 0 to 700, by its exponential.
pub(crate) fn exp_each(values: &mut [f64]) {
    widest(
        #[inline(always)]
        || {
            for value in values {
                // value = power · ln 2 + rest, with the rest within ±ln 2 / 2.
                let rounded = *value * LOG2_E + ROUNDER;
                let rest = *value - (rounded - ROUNDER) * LN_2;
                let steps: [f64; 13] = [
                    1.0, 2.0, 3.0, 4.0, 5.0, 6.0, 7.0, 8.0, 9.0, 10.0, 11.0, 12.0, 13.0,
                ];
                let series = steps
                    .iter()
                    .rfold(1.0, |sum, step| 1.0 + sum * (rest * step.recip()));
                *value = f64::from_bits(
                    series
                        .to_bits()
                        .wrapping_add(rounded.to_bits() << FRACTION_BITS),
                );
            }
        },
    );
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn both_agree_with_the_standard_library() {
        let powers: Vec<_> = (0..30_000)
            .map(|step| f64::from(step).powi(3) / 9e11)
            .collect();
        let mut values = powers.clone();
        exp_each(&mut values);
        let mut logs = values.clone();
        ln_each(&mut logs);
        assert_eq!((values[0], logs[0]), (1.0, 0.0));
        for ((power, value), log) in powers.iter().zip(values).zip(logs) {
            assert!((value / power.exp() - 1.0).abs() < 4e-15, "exp {power}");
            assert!((log - value.ln()).abs() <= 1e-15 * log, "ln {value}");
        }
    }
}
