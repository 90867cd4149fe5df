//! Tells which series and runs are one piece of evidence.
//!
//! Other seeds, scales or starts on one trace meet the same bursts, and so do the variants of one
//! host. They sharpen what is known of that source, and say nothing more about the next.

mod signs;

pub use signs::shape;

use crate::experiment::HostEntry;
use crate::store::{HostRecord, Manifest, Run};
use signs::Signs;
use std::collections::{HashMap, HashSet};

/// A series is set beside at most so many earlier ones, to see if it moves like one.
const COMPARED_SERIES: usize = 1000;

/// Where the ups and downs of a series or a host's load came from.
#[derive(Debug, Clone, Default)]
pub struct Source {
    /// Sources that share a mark are one.
    marks: Vec<Mark>,
    /// So are series that move alike.
    signs: Option<Signs>,
    start_s: f64,
    /// After which a trace starts again.
    loop_s: Option<f64>,
    /// Present for what a run recorded.
    setting: Option<Setting>,
}

/// How a host met its source. The numbers are bits, in single precision to hide rounding.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
struct Setting {
    mean_load: Option<u32>,
    /// Another period gives a trace another length.
    loop_s: Option<u32>,
    smoothing_s: Option<u32>,
    boost_s: u32,
    cpu_count: usize,
}

/// What was run on a host. Hosts repeat each other only if they share this, and their results too:
/// under quiet traces, different runs give equal results.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Identity(usize);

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

impl Source {
    /// The source of each host of a run.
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
                    ..Source::default()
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
                ..Source::default()
            }
        };
        let with_setting = |(record, entry): (&HostRecord, HostEntry)| {
            let (mut source, trace) = (of_host((record, entry)), record.trace.as_ref());
            source.setting = Some(Setting {
                mean_load: trace.map(|trace| bits(trace.mean)),
                loop_s: source.loop_s.map(bits),
                smoothing_s: trace.map(|trace| bits(trace.smoothing_s)),
                boost_s: bits(manifest.experiment.boost_s()),
                cpu_count: record.cpus.count(),
            });
            source
        };
        let hosts = manifest.hosts.iter();
        hosts
            .zip(manifest.experiment.host_entries())
            .map(with_setting)
            .collect()
    }

    /// The source of a series of which nothing else is known.
    pub fn of_values(values: &[f64]) -> Source {
        let signs = Signs::of(values);
        Source {
            marks: Vec::from_iter(signs.as_ref().map(|_| Mark::Shape(shape(values)))),
            signs,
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

    /// Whether it is known what was run.
    pub fn is_of_run(&self) -> bool {
        self.setting.is_some()
    }

    /// The hash of its file, if it is of format version 1, which has no shape.
    fn shapeless_file(&self) -> Option<&String> {
        match &self.marks[..] {
            [Mark::File { sha256, .. }] => Some(sha256),
            _ => None,
        }
    }
}

fn bits(number: f64) -> u32 {
    (number as f32).to_bits()
}

/// The identity of each of `sources`. Those that are of no run share one.
pub fn identities(sources: &[Source]) -> Vec<Identity> {
    let mut known = HashMap::new();
    let identity = |(source, number): (&Source, usize)| {
        let key = source
            .setting
            .map(|setting| (number, bits(source.start_s), setting));
        let next = Identity(known.len());
        *known.entry(key).or_insert(next)
    };
    let numbers = source_numbers(sources);
    sources.iter().zip(numbers).map(identity).collect()
}

/// The identity of each host of each of `runs`.
pub fn host_identities(runs: &[Run]) -> Vec<Vec<Identity>> {
    let sources = runs.iter().flat_map(|run| Source::of_hosts(&run.manifest));
    let mut all = identities(&sources.collect::<Vec<_>>()).into_iter();
    let of_run = |run: &Run| all.by_ref().take(run.manifest.hosts.len()).collect();
    runs.iter().map(of_run).collect()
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
    let mut join = |a: usize, b: usize| {
        let (a, b) = (first_of(&earlier, a), first_of(&earlier, b));
        earlier[a.max(b)] = a.min(b);
    };
    let (mut holders, mut by_length) = (HashMap::new(), HashMap::<_, Vec<(usize, &Signs)>>::new());
    for (place, source) in sources.iter().enumerate() {
        for mut mark in source.marks.iter().cloned() {
            if let Mark::File { sha256, column } = &mut mark
                && shapeless.contains(sha256)
            {
                *column = None;
            }
            join(place, *holders.entry(mark).or_insert(place));
        }
        if let Some(signs) = &source.signs {
            let peers = by_length.entry(signs.length).or_default();
            for &(other, other_signs) in peers.iter().rev().take(COMPARED_SERIES) {
                if signs.are_like(other_signs) {
                    join(place, other);
                }
            }
            peers.push((place, signs));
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
