//! Tells which series and runs are one piece of evidence.
//!
//! Other seeds, scales or starts on one trace meet the same bursts, and so do the variants of one
//! host. They sharpen what is known of that source, and say nothing more about the next.

use crate::experiment::HostEntry;
use crate::store::{HostRecord, Manifest};
use sha2::{Digest, Sha256};
use std::collections::{HashMap, HashSet};

/// Unrelated series may rise and fall alike if they turn less often than this.
const TELLING_TURNS: usize = 20;

/// Where the ups and downs of a series or a host's load came from.
#[derive(Debug, Clone, Default)]
pub struct Source {
    /// Sources that share a mark are one.
    marks: Vec<Mark>,
    start_s: f64,
    /// After which a trace starts again.
    loop_s: Option<f64>,
}

#[derive(Debug, Clone, PartialEq, Eq, Hash)]
enum Mark {
    Shape(String),
    /// An offset that clips the load changes its shape, but not this.
    File {
        sha256: String,
        column: Option<String>,
    },
    /// The load follows from these two.
    Synthetic {
        seed: u64,
        host: String,
    },
    /// A machine as it was.
    Machine {
        hostname: Option<String>,
        host: String,
    },
}

fn directions(values: &[f64]) -> Vec<u8> {
    let direction = |pair: &[f64]| u8::from(pair[1] > pair[0]) + u8::from(pair[1] >= pair[0]);
    values.windows(2).map(direction).collect()
}

/// A hash of where `values` rise and fall, which outlasts a new scale, name or format.
pub fn shape(values: &[f64]) -> String {
    format!("{:x}", Sha256::digest(directions(values)))
}

impl Source {
    /// That of each host of a run.
    pub fn of_hosts(manifest: &Manifest) -> Vec<Source> {
        let of_host = |(record, entry): (&HostRecord, HostEntry)| {
            let host = record.name.clone();
            let Some((load, trace)) = entry.load.zip(record.trace.as_ref()) else {
                let hostname = record.machine.hostname.clone();
                return Source {
                    marks: vec![Mark::Machine { hostname, host }],
                    ..Source::default()
                };
            };
            if load.trace.is_none() {
                let seed = manifest.experiment.seed;
                return Source {
                    marks: vec![Mark::Synthetic { seed, host }],
                    start_s: trace.start_s,
                    loop_s: None,
                };
            }
            let mut marks = vec![Mark::File {
                sha256: trace.sha256.clone(),
                column: load.column.map(|column| column.0),
            }];
            marks.extend(trace.shape.clone().map(Mark::Shape));
            Source {
                marks,
                start_s: trace.start_s,
                loop_s: Some(trace.duration_s),
            }
        };
        let hosts = manifest.hosts.iter();
        hosts
            .zip(manifest.experiment.host_entries())
            .map(of_host)
            .collect()
    }

    /// That of a series of which nothing else is known.
    pub fn of_values(values: &[f64]) -> Source {
        let turns = directions(values).chunk_by(|a, b| a == b).count();
        Source {
            marks: Vec::from_iter((turns > TELLING_TURNS).then(|| Mark::Shape(shape(values)))),
            ..Source::default()
        }
    }

    /// Where a moment of the run lies on the source's timeline. For a trace that is a share of its
    /// length, which holds at any period.
    pub fn place(&self, t_s: f64) -> f64 {
        let since_s = self.start_s + t_s;
        self.loop_s
            .map_or(since_s, |loop_s| (since_s / loop_s).fract())
    }

    /// The hash of its file, if it is of format version 1, which has no shape.
    fn shapeless_file(&self) -> Option<&String> {
        match &self.marks[..] {
            [Mark::File { sha256, .. }] => Some(sha256),
            _ => None,
        }
    }
}

/// For each of `sources`, the place of the first that is one with it.
pub fn source_numbers(sources: &[Source]) -> Vec<usize> {
    fn first_of(earlier: &[usize], mut place: usize) -> usize {
        while earlier[place] != place {
            place = earlier[place];
        }
        place
    }
    // With no shape to go by, a column that was left to the reader may be any other.
    let shapeless: HashSet<_> = sources.iter().filter_map(Source::shapeless_file).collect();
    let mut earlier: Vec<_> = (0..sources.len()).collect();
    let mut holders = HashMap::new();
    for (place, source) in sources.iter().enumerate() {
        for mut mark in source.marks.iter().cloned() {
            if let Mark::File { sha256, column } = &mut mark
                && shapeless.contains(sha256)
            {
                *column = None;
            }
            let holder = *holders.entry(mark).or_insert(place);
            let (own, other) = (first_of(&earlier, place), first_of(&earlier, holder));
            earlier[own.max(other)] = own.min(other);
        }
    }
    (0..sources.len())
        .map(|place| first_of(&earlier, place))
        .collect()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn sources_that_a_third_links_are_one_in_any_order() {
        let played = |sha256: &str, shape: &str| Source {
            marks: vec![
                Mark::File {
                    sha256: sha256.to_owned(),
                    column: None,
                },
                Mark::Shape(shape.to_owned()),
            ],
            ..Source::default()
        };
        let ramp = Source::of_values(&[1.0, 2.0, 3.0]);
        let sources = [
            played("a", "x"),
            ramp.clone(),
            played("b", "y"),
            ramp,
            played("a", "y"),
        ];
        assert_eq!(source_numbers(&sources), [0, 1, 0, 3, 0]);
    }
}
