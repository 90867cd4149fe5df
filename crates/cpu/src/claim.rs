//! Machine-wide claims on CPUs, so that two experiments notice each other.

use crate::{CpuList, sys};
use std::fs::File;
use std::io;
use std::os::unix::net::UnixDatagram;

/// The most claims on one CPU that are told apart.
const SLOTS: usize = 16;

/// Files that every user can open, and that processes in different network namespaces share. Most
/// containers share the first with their host too.
const COMMON_FILES: [&str; 2] = ["/proc/self/ns/time", "/dev/null"];
/// Where the bytes that stand for CPUs begin, far from any that another program would lock.
const FIRST_BYTE: usize = 0x4c4c_0000;

/// Marks CPUs as in use until it is dropped or the process dies.
///
/// A mark is a name in the abstract socket namespace, and a lock on one byte of some common files.
/// Each reaches processes that the other does not. Unlike a lock file, neither leaves anything
/// behind.
#[derive(Debug)]
pub struct Claim {
    _names: Vec<UnixDatagram>,
    _files: Vec<File>,
    shared: bool,
}

impl Claim {
    /// Claims `cpus`, whether or not others have.
    pub fn take(cpus: &CpuList) -> io::Result<Claim> {
        let (mut names, mut shared) = (Vec::new(), false);
        for cpu in cpus.ids() {
            let mut own = None;
            for slot in 0..SLOTS {
                match sys::bind_abstract(&format!("loadlab-cpu-{cpu}-{slot}")) {
                    Ok(name) => own = own.or(Some(name)),
                    Err(error) if error.kind() == io::ErrorKind::AddrInUse => shared = true,
                    Err(error) => return Err(error),
                }
            }
            names.extend(own);
        }
        let files = common_files();
        for file in &files {
            for cpu in cpus.ids() {
                // The socket names are left where locks are not to be had.
                let _ = sys::share_byte(file, FIRST_BYTE + cpu);
            }
        }
        shared |= has_other_lock(&files, cpus);
        Ok(Claim {
            _names: names,
            _files: files,
            shared,
        })
    }

    /// Whether there was already another claim on one of the CPUs.
    pub fn is_shared(&self) -> bool {
        self.shared
    }

    /// Whether there is a claim on one of `cpus`, found without making one.
    pub fn exists(cpus: &CpuList) -> bool {
        has_other_lock(&common_files(), cpus)
    }
}

fn common_files() -> Vec<File> {
    let files = COMMON_FILES.iter().map(File::open);
    files.filter_map(Result::ok).collect()
}

fn has_other_lock(files: &[File], cpus: &CpuList) -> bool {
    let is_locked = |file, cpu| sys::is_byte_locked(file, FIRST_BYTE + cpu).unwrap_or(false);
    let mut cpus = cpus.ids().iter();
    cpus.any(|cpu| files.iter().any(|file| is_locked(file, cpu)))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_cpu_is_in_use_until_its_last_claim_goes() {
        let claim = |cpus: &str| Claim::take(&cpus.parse().unwrap()).unwrap();
        let (first, second) = (claim("1000-1001"), claim("1001"));
        assert!(!first.is_shared() && second.is_shared());
        drop(first);
        assert!(claim("1001").is_shared());
        assert!(Claim::exists(&CpuList::single(1001)) && !Claim::exists(&CpuList::single(1000)));
        drop(second);
        assert!(!claim("1001").is_shared());
    }

    #[test]
    fn a_claim_is_seen_where_its_socket_is_not() {
        let claim = || Claim::take(&CpuList::single(1002)).unwrap();
        let mut elsewhere = claim();
        elsewhere._names.clear();
        assert!(!elsewhere.is_shared() && claim().is_shared());
    }
}
