//! Where a series rises and falls, which outlasts a new scale, name or format.

use sha2::{Digest, Sha256};

/// Unrelated series may move alike by chance if they turn less often than this.
const TELLING_TURNS: usize = 50;

/// So many of the first steps are enough to tell whether two series move alike.
const COMPARED_STEPS: usize = 1 << 14;

/// The correlation of their directions from which they do. For unrelated series that is at least
/// four standard errors from 0.
const ALIKE: f64 = 0.6;

const FALL: u8 = 0;
const RISE: u8 = 2;

fn directions(values: &[f64]) -> Vec<u8> {
    let direction = |pair: &[f64]| u8::from(pair[1] > pair[0]) + u8::from(pair[1] >= pair[0]);
    values.windows(2).map(direction).collect()
}

/// A hash of all the rises and falls of `values`.
pub fn shape(values: &[f64]) -> String {
    format!("{:x}", Sha256::digest(directions(values)))
}

/// The first rises and falls of a series, as bits.
#[derive(Debug, Clone)]
pub(super) struct Signs {
    pub(super) length: usize,
    rises: Vec<u64>,
    falls: Vec<u64>,
}

impl Signs {
    /// `None` if `values` turn too seldom to be known by that.
    pub(super) fn of(values: &[f64]) -> Option<Signs> {
        let directions = directions(values);
        let bits = |wanted: u8| {
            let word = |steps: &[u8]| {
                steps
                    .iter()
                    .fold(0, |word, &step| word << 1 | u64::from(step == wanted))
            };
            directions
                .chunks(64)
                .take(COMPARED_STEPS / 64)
                .map(word)
                .collect()
        };
        (directions.chunk_by(|a, b| a == b).count() > TELLING_TURNS).then(|| Signs {
            length: values.len(),
            rises: bits(RISE),
            falls: bits(FALL),
        })
    }

    /// Whether the two mostly go the same way, at the steps where both move. So do the rounded
    /// copies of a series, and the times of jobs that met one trace at several scales.
    pub(super) fn are_like(&self, other: &Signs) -> bool {
        let both = |a: &[u64], b: &[u64]| {
            f64::from(
                a.iter()
                    .zip(b)
                    .map(|(a, b)| (a & b).count_ones())
                    .sum::<u32>(),
            )
        };
        let (rise, fall) = (
            both(&self.rises, &other.rises),
            both(&self.falls, &other.falls),
        );
        let (up_down, down_up) = (
            both(&self.rises, &other.falls),
            both(&self.falls, &other.rises),
        );
        // The phi coefficient, which gives no credit for a shared trend.
        let margins = (rise + up_down) * (rise + down_up) * (fall + up_down) * (fall + down_up);
        let correlation = (rise * fall - up_down * down_up) / margins.sqrt();
        rise.min(fall) >= (TELLING_TURNS / 2) as f64 && correlation >= ALIKE
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use rand::{RngExt, SeedableRng};

    #[test]
    fn rounded_copies_are_alike_and_strangers_are_not() {
        let mut random = rand_chacha::ChaCha8Rng::seed_from_u64(1);
        for trend in [0.0, 0.4] {
            let mut draw = |_| -> Vec<f64> {
                (0..200)
                    .map(|step| trend * f64::from(step) + random.random::<f64>())
                    .collect()
            };
            let all: Vec<_> = (0..100).map(&mut draw).collect();
            let moves: Vec<_> = all.iter().filter_map(|values| Signs::of(values)).collect();
            for (place, own) in moves.iter().enumerate() {
                assert!(moves[..place].iter().all(|other| !own.are_like(other)));
            }
            let rounded: Vec<_> = all[0].iter().map(|value| (value * 37.0).round()).collect();
            assert!(trend > 0.0 || Signs::of(&rounded).unwrap().are_like(&moves[0]));
        }
    }
}
