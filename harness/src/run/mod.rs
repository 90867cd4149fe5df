//! From a study to its run folders.
//!
//! [`preview`] sums the plans up before anything starts. [`destination`] gives each point its
//! folder, and refuses one that holds another experiment, as `identity` tells. [`point`] then
//! carries out one run: it locks the folder, gets its `connected_hosts` or simulated ones, and
//! drives the protocol. A [`repetition`] is a study that is made of run folders, and [`consent`] lists
//! what it would do.

mod connected_hosts;
pub mod consent;
pub mod destination;
mod drive;
mod hooks;
mod identity;
mod manifests;
pub mod point;
pub mod preview;
pub mod repetition;

pub use connected_hosts::CopyPolicy;

use anyhow::{Result, anyhow};
use loadlab_console::{BadInput, bad_input};

/// Does `work` for all of `hosts` at once, on a thread each. The results are in their order.
fn side_by_side<H: Send, T: Send>(
    hosts: impl IntoIterator<Item = H>,
    work: impl Fn(H) -> Result<T> + Sync,
) -> Vec<Result<T>> {
    std::thread::scope(|scope| {
        let threads: Vec<_> = hosts
            .into_iter()
            .map(|host| scope.spawn(|| work(host)))
            .collect();
        let panicked = |_| Err(anyhow!("a host's thread panicked"));
        threads
            .into_iter()
            .map(|thread| thread.join().unwrap_or_else(panicked))
            .collect()
    })
}

/// Every value, or else one error that tells of each different failure.
pub fn all_or_every_error<T>(results: Vec<Result<T>>) -> Result<Vec<T>> {
    let (mut values, mut errors) = (Vec::new(), Vec::<anyhow::Error>::new());
    for result in results {
        match result {
            Ok(value) => values.push(value),
            Err(error)
                if errors
                    .iter()
                    .any(|seen| format!("{seen:#}") == format!("{error:#}")) => {}
            Err(error) => errors.push(error),
        }
    }
    match errors.len() {
        0 => Ok(values),
        1 => Err(errors.remove(0)),
        _ => {
            let text = errors
                .iter()
                .map(|error| format!("{error:#}"))
                .collect::<Vec<_>>()
                .join("\n");
            Err(if errors.iter().all(|error| error.is::<BadInput>()) {
                bad_input(text)
            } else {
                anyhow!(text)
            })
        }
    }
}
