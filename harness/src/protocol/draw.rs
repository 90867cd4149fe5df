//! Random draws that depend on nothing but the seed, a name and an index.

use crate::experiment::Pace;
use rand::{RngExt, SeedableRng};
use rand_chacha::ChaCha8Rng;
use sha2::{Digest, Sha256};

/// The generator for one purpose. Both the hash and the cipher are stable across versions.
fn generator(seed: u64, purpose: &str, host: &str, index: u64) -> ChaCha8Rng {
    let hash = Sha256::new().chain_update(seed.to_le_bytes()).chain_update(index.to_le_bytes());
    ChaCha8Rng::from_seed(hash.chain_update(purpose).chain_update([0]).chain_update(host).finalize().into())
}

/// The seed of a host's synthetic load.
pub fn load_seed(seed: u64, host: &str) -> u64 {
    generator(seed, "load", host, 0).random()
}

/// Everything that is random about one testcase.
#[derive(Debug, PartialEq)]
pub(super) struct Testcase {
    pub(super) delay_s: f64,
    pub(super) nominal_s: f64,
    /// The rest are uniform in [0, 1).
    pub(super) method: f64,
    pub(super) slack: f64,
    pub(super) host: f64,
}

impl Testcase {
    /// `host` is empty where the draws are run-wide.
    pub(super) fn draw(pace: &Pace, seed: u64, host: &str, index: u64) -> Testcase {
        let mut generator = generator(seed, "testcase", host, index);
        let [delay, nominal, method, slack, host] = std::array::from_fn(|_| generator.random::<f64>());
        Testcase { delay_s: pace.delay.at(delay), nominal_s: pace.nominal.at(nominal), method, slack, host }
    }
}

/// The place among `count` on which a uniform `draw` falls.
pub(super) fn pick(draw: f64, count: usize) -> usize {
    ((draw * count as f64) as usize).min(count - 1)
}
