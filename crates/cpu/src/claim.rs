//! Machine-wide claims on CPUs, so that two experiments notice each other.

use crate::{CpuList, sys};
use std::io;
use std::os::unix::net::UnixDatagram;

/// The most claims on one CPU that are told apart.
const SLOTS: usize = 16;

/// Marks CPUs as in use until it is dropped or the process dies.
///
/// Each mark is a name in the abstract socket namespace, which every user shares and which,
/// unlike a lock file, leaves nothing behind.
#[derive(Debug)]
pub struct Claim {
    _names: Vec<UnixDatagram>,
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
        Ok(Claim {
            _names: names,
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
}
