//! Random draws that depend on nothing but the seed, a name and an index.

use super::TaskPattern;
use rand::{RngExt, SeedableRng};
use rand_chacha::ChaCha8Rng;
use sha2::{Digest, Sha256};

/// The generator for one purpose. Both the hash and the cipher are stable across versions.
fn generator(seed: u64, purpose: &str, host: &str, index: u64) -> ChaCha8Rng {
    let hash = Sha256::new()
        .chain_update(seed.to_le_bytes())
        .chain_update(index.to_le_bytes());
    ChaCha8Rng::from_seed(
        hash.chain_update(purpose)
            .chain_update([0])
            .chain_update(host)
            .finalize()
            .into(),
    )
}

/// The seed of a host's synthetic load.
pub fn load_seed(seed: u64, host: &str) -> u64 {
    generator(seed, "load", host, 0).random()
}

/// Everything that is random about one testcase.
#[derive(Debug, PartialEq)]
pub struct Testcase {
    pub delay_s: f64,
    pub nominal_s: f64,
    /// The rest are uniform in [0, 1).
    pub method: f64,
    pub slack: f64,
    pub host: f64,
}

impl Testcase {
    /// `host` is empty where the draws are run-wide.
    pub fn draw(task_pattern: &TaskPattern, seed: u64, host: &str, index: u64) -> Testcase {
        let mut generator = generator(seed, "testcase", host, index);
        let [delay, nominal, method, slack, host] =
            std::array::from_fn(|_| generator.random::<f64>());
        Testcase {
            delay_s: task_pattern.delay.at(delay),
            nominal_s: task_pattern.nominal.at(nominal),
            method,
            slack,
            host,
        }
    }
}

/// The place among `count` on which a uniform `draw` falls.
pub fn pick(draw: f64, count: usize) -> usize {
    ((draw * count as f64) as usize).min(count - 1)
}

/// The order in which a host runs `count` variants in one round.
pub fn round_order(seed: u64, host: &str, round: u64, count: usize) -> Vec<usize> {
    let mut order: Vec<_> = (0..count).collect();
    if count > 1 {
        // Fisher and Yates's shuffle, spelt out because that of `rand` may change.
        let mut generator = generator(seed, "round", host, round);
        for last in (1..count).rev() {
            order.swap(last, pick(generator.random(), last + 1));
        }
    }
    order
}
