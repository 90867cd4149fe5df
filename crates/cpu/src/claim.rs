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
        let files: Vec<_> = COMMON_FILES
            .iter()
            .filter_map(|path| File::open(path).ok())
            .collect();
        for file in &files {
            for cpu in cpus.ids() {
                shared |= sys::share_byte(file, FIRST_BYTE + cpu).unwrap_or(false);
            }
        }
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
