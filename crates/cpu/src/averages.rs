//! The kernel's own running averages, which are of the whole machine.

use crate::kernel_files::KernelFiles;
use serde::{Deserialize, Serialize};

/// What the kernel remembers of the last minutes. What it does not tell is `None`.
#[derive(Debug, Clone, Copy, Default, PartialEq, Serialize, Deserialize)]
#[serde(default)]
#[non_exhaustive]
pub struct KernelAverages {
    /// The threads that were runnable or waited for a disk, over 1, 5 and 15 minutes.
    pub load_averages: Option<[f64; 3]>,
    /// The share of the last 10, 60 and 300 s in which some thread waited for a CPU.
    pub cpu_pressures: Option<[f64; 3]>,
}

impl KernelAverages {
    /// Reads `/proc/loadavg` and `/proc/pressure/cpu`.
    pub fn now() -> KernelAverages {
        KernelAverages::read(&KernelFiles::real())
    }

    fn read(files: &KernelFiles) -> KernelAverages {
        let pressures = |text: String| {
            let words = text.strip_prefix("some")?.split_whitespace();
            let percents = first_three(words.filter_map(|word| Some(word.split_once('=')?.1)))?;
            Some(percents.map(|percent| percent / 100.0))
        };
        KernelAverages {
            load_averages: (files.text("/proc/loadavg"))
                .and_then(|text| first_three(text.split_whitespace())),
            cpu_pressures: files.text("/proc/pressure/cpu").and_then(pressures),
        }
    }
}

fn first_three<'a>(mut words: impl Iterator<Item = &'a str>) -> Option<[f64; 3]> {
    let mut next = || words.next()?.parse().ok();
    Some([next()?, next()?, next()?])
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn each_file_may_be_missing() {
        let read = |files: &[(&str, &str)]| {
            let (_folder, files) = KernelFiles::made_up(files);
            let averages = KernelAverages::read(&files);
            (averages.load_averages, averages.cpu_pressures)
        };
        let pressure = "some avg10=50.00 avg60=25.00 avg300=0.00 total=12\nfull avg10=1.00\n";
        assert_eq!(
            read(&[("/proc/pressure/cpu", pressure)]),
            (None, Some([0.5, 0.25, 0.0]))
        );
        assert_eq!(
            read(&[("/proc/loadavg", "2.01 1.08 0.44 4/149 7185\n")]),
            (Some([2.01, 1.08, 0.44]), None)
        );
        assert_eq!(read(&[("/proc/loadavg", "2.01 x")]), (None, None));
    }
}
