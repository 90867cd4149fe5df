//! Machine-wide claims on CPUs, so that two experiments notice each other.

use crate::{CpuList, sys};
use std::io;
use std::os::unix::net::UnixDatagram;

/// Holds CPUs until it is dropped or the process dies.
///
/// Each claim is a name in the abstract socket namespace, which every user shares and which,
/// unlike a lock file, leaves nothing behind.
#[derive(Debug)]
pub struct Claim {
    _names: Vec<UnixDatagram>,
}

impl Claim {
    /// Claims all of `cpus`, or gives `None` if one is taken.
    pub fn try_take(cpus: &CpuList) -> io::Result<Option<Claim>> {
        match cpus.ids().iter().map(|cpu| sys::bind_abstract(&format!("loadlab-cpu-{cpu}"))).collect() {
            Ok(names) => Ok(Some(Claim { _names: names })),
            Err(error) if error.kind() == io::ErrorKind::AddrInUse => Ok(None),
            Err(error) => Err(error),
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_cpu_is_claimed_once() {
        let first = Claim::try_take(&"1000-1001".parse().unwrap()).unwrap();
        assert!(first.is_some());
        assert!(Claim::try_take(&CpuList::single(1001)).unwrap().is_none());
        drop(first);
        assert!(Claim::try_take(&CpuList::single(1001)).unwrap().is_some());
    }
}
