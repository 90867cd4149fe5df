//! Sets of CPUs, and pinning threads to them.

use crate::sys::{self, MAX_CPUS};
use serde::{Deserialize, Serialize};
use std::str::FromStr;
use std::sync::OnceLock;
use std::{fmt, io};

/// A non-empty, ascending set of CPU numbers, written like `0,2-3`.
#[derive(Debug, Clone, PartialEq, Eq, Hash, Serialize, Deserialize)]
#[serde(try_from = "Vec<usize>")]
pub struct CpuList(Vec<usize>);

impl CpuList {
    /// The CPUs that this process was allowed when it first asked, so before it pinned anything.
    pub fn allowed() -> io::Result<CpuList> {
        static AT_START: OnceLock<CpuList> = OnceLock::new();
        if let Some(list) = AT_START.get() {
            return Ok(list.clone());
        }
        let list = CpuList::try_from(sys::affinity(0)?).map_err(io::Error::other)?;
        Ok(AT_START.get_or_init(|| list).clone())
    }

    /// The set of one CPU.
    pub fn single(cpu: usize) -> CpuList {
        CpuList(vec![cpu])
    }

    /// The CPU numbers.
    pub fn ids(&self) -> &[usize] {
        &self.0
    }

    /// How many CPUs there are.
    pub fn count(&self) -> usize {
        self.0.len()
    }

    /// Whether `cpu` is in the set.
    pub fn contains(&self, cpu: usize) -> bool {
        self.0.binary_search(&cpu).is_ok()
    }

    /// Whether the two sets share a CPU.
    pub fn overlaps(&self, other: &CpuList) -> bool {
        self.0.iter().any(|&cpu| other.contains(cpu))
    }

    /// Whether every CPU of this set is in `other`.
    pub fn is_within(&self, other: &CpuList) -> bool {
        self.count() <= other.count() && self.0.iter().all(|&cpu| other.contains(cpu))
    }

    /// Confines the calling thread, and whatever it starts from now on, to these CPUs.
    pub fn pin_thread(&self) -> io::Result<()> {
        CpuList::allowed()?;
        sys::set_affinity(&self.0)
    }

    /// Moves the calling thread to the allowed CPUs outside `measured`, or to all if there are
    /// none.
    pub fn keep_thread_off<'a>(measured: impl IntoIterator<Item = &'a CpuList>) -> io::Result<()> {
        if !crate::IS_LINUX {
            // Nothing here is measured.
            return Ok(());
        }
        let allowed = CpuList::allowed()?;
        let mut rest = allowed.0.clone();
        for list in measured {
            rest.retain(|&cpu| !list.contains(cpu));
        }
        sys::set_affinity(if rest.is_empty() { &allowed.0 } else { &rest })
    }
}

impl TryFrom<Vec<usize>> for CpuList {
    type Error = String;

    fn try_from(mut cpus: Vec<usize>) -> Result<Self, String> {
        cpus.sort_unstable();
        cpus.dedup();
        match cpus.last() {
            None => {
                Err("the list of CPUs is empty; name at least one, or write \"all\"".to_owned())
            }
            Some(&last) if last >= MAX_CPUS => Err(format!(
                "CPU {last} is too high; the limit is {}",
                MAX_CPUS - 1
            )),
            Some(_) => Ok(CpuList(cpus)),
        }
    }
}

impl FromStr for CpuList {
    type Err = String;

    fn from_str(text: &str) -> Result<Self, String> {
        let mut cpus = Vec::new();
        for part in text.split(',') {
            let (first, last) = part.split_once('-').unwrap_or((part, part));
            match (first.trim().parse::<usize>(), last.trim().parse::<usize>()) {
                (Ok(first), Ok(last)) if first <= last && last < MAX_CPUS => {
                    cpus.extend(first..=last)
                }
                _ => {
                    return Err(format!(
                        "`{text}` is not a list of CPUs below {MAX_CPUS}; write 1, 0,2-3 or all"
                    ));
                }
            }
        }
        cpus.try_into()
    }
}

impl fmt::Display for CpuList {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let ranges = self.0.chunk_by(|a, b| a + 1 == *b).map(|run| match run {
            [first, .., last] => format!("{first}-{last}"),
            _ => run[0].to_string(),
        });
        f.write_str(&ranges.collect::<Vec<_>>().join(","))
    }
}

/// The CPUs that a user asks for, before the machine is known.
#[derive(Debug, Clone, PartialEq, Eq, Default)]
pub enum CpuChoice {
    /// The last CPU that the process may use; CPU 0 tends to serve interrupts.
    #[default]
    Last,
    /// Every CPU that the process may use: nothing is pinned.
    All,
    /// Exactly these.
    These(CpuList),
}

impl CpuChoice {
    /// The CPUs on this machine. It never reaches outside what the process was allotted.
    pub fn resolve(&self) -> io::Result<CpuList> {
        let allowed = CpuList::allowed()?;
        match self {
            CpuChoice::Last => Ok(CpuList::single(allowed.0[allowed.count() - 1])),
            CpuChoice::All => Ok(allowed),
            CpuChoice::These(list) => match list.0.iter().find(|&&cpu| !allowed.contains(cpu)) {
                None => Ok(list.clone()),
                Some(cpu) => Err(io::Error::other(format!(
                    "CPU {cpu} is not available to this process; choose cpus from {allowed}"
                ))),
            },
        }
    }
}

impl FromStr for CpuChoice {
    type Err = String;

    fn from_str(text: &str) -> Result<Self, String> {
        match text.trim() {
            "last" => Ok(CpuChoice::Last),
            "all" => Ok(CpuChoice::All),
            list => list.parse().map(CpuChoice::These),
        }
    }
}

impl fmt::Display for CpuChoice {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            CpuChoice::Last => f.write_str("last"),
            CpuChoice::All => f.write_str("all"),
            CpuChoice::These(list) => list.fmt(f),
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn lists_round_trip() {
        let list: CpuList = "5, 0,2-4,3".parse().unwrap();
        assert_eq!(list.ids(), [0, 2, 3, 4, 5]);
        assert_eq!(list.to_string(), "0,2-5");
        for bad in ["", "a", "3-1", "-1", "0-99999999999", "1,,2"] {
            assert!(bad.parse::<CpuList>().is_err(), "{bad}");
        }
    }

    #[test]
    fn a_choice_stays_within_the_allotment() {
        let last = CpuChoice::Last.resolve().unwrap();
        assert_eq!(last.ids().last(), CpuList::allowed().unwrap().ids().last());
        let error = CpuChoice::These(CpuList::single(1023))
            .resolve()
            .unwrap_err();
        assert!(error.to_string().contains("CPU 1023 is not available"));
    }

    #[test]
    fn a_thread_can_be_pinned_by_a_mask_of_over_1024_cpus() {
        let last = CpuChoice::Last.resolve().unwrap();
        // The kernel drops the CPUs that it does not have.
        let wide: CpuList = format!("{last},8191").parse().unwrap();
        let pinned = std::thread::spawn(move || wide.pin_thread().and_then(|()| sys::affinity(0)));
        assert_eq!(pinned.join().unwrap().unwrap(), last.ids());
    }
}
