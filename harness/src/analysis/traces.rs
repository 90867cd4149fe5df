//! Tells which hosts played the same trace.
//!
//! Other seeds, scales or starts on one trace meet the same bursts. They sharpen what is known of
//! that trace, and say nothing more about the next.

use super::intervals::HostCases;

/// Where a host's load came from.
#[derive(PartialEq)]
enum Source {
    File {
        sha256: String,
        shape: Option<String>,
        column: Option<String>,
    },
    /// It follows from these two.
    Synthetic { seed: u64, host: String },
    /// A machine as it was.
    Machine {
        hostname: Option<String>,
        host: String,
    },
}

impl Source {
    fn of(cases: &HostCases) -> Source {
        let manifest = &cases.run.manifest;
        let record = &manifest.hosts[cases.host];
        let host = record.name.clone();
        let load = manifest
            .experiment
            .host_entries()
            .into_iter()
            .nth(cases.host)
            .and_then(|entry| entry.load);
        let Some((load, trace)) = load.zip(record.trace.as_ref()) else {
            return Source::Machine {
                hostname: record.machine.hostname.clone(),
                host,
            };
        };
        match load.trace {
            Some(_) => Source::File {
                sha256: trace.sha256.clone(),
                shape: trace.shape.clone(),
                column: load.column.map(|column| column.0),
            },
            None => Source::Synthetic {
                seed: manifest.experiment.seed,
                host,
            },
        }
    }

    fn is_like(&self, other: &Source) -> bool {
        let (
            Source::File {
                sha256,
                shape,
                column,
            },
            Source::File {
                sha256: other_sha256,
                shape: other_shape,
                column: other_column,
            },
        ) = (self, other)
        else {
            return self == other;
        };
        match shape.as_ref().zip(other_shape.as_ref()) {
            // An offset that clips the load changes its shape.
            Some((shape, other_shape)) => {
                shape == other_shape || (sha256, column) == (other_sha256, other_column)
            }
            // A column that was left to the reader may be the one that another run names.
            None => {
                sha256 == other_sha256
                    && (column == other_column || column.is_none() || other_column.is_none())
            }
        }
    }
}

/// `hosts` in groups that each played one trace, in order of first appearance.
pub(super) fn by_trace<'a, 'b>(hosts: &[&'a HostCases<'b>]) -> Vec<Vec<&'a HostCases<'b>>> {
    let mut groups: Vec<(Source, Vec<_>)> = Vec::new();
    for &host in hosts {
        let source = Source::of(host);
        match groups.iter_mut().find(|(known, _)| known.is_like(&source)) {
            Some((_, group)) => group.push(host),
            None => groups.push((source, vec![host])),
        }
    }
    groups.into_iter().map(|(_, group)| group).collect()
}
