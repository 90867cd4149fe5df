//! The calls that only Linux has. Elsewhere they fail, which leaves the offline commands usable.

#[cfg(target_os = "linux")]
mod linux {
    use nix::sched::{CpuSet, sched_getaffinity, sched_setaffinity};
    use nix::sys::prctl;
    use nix::unistd::Pid;
    use std::io;
    use std::os::linux::net::SocketAddrExt;
    use std::os::unix::net::{SocketAddr, UnixDatagram};

    pub fn affinity() -> io::Result<Vec<usize>> {
        let set = sched_getaffinity(Pid::from_raw(0))?;
        Ok((0..CpuSet::count())
            .filter(|&cpu| set.is_set(cpu) == Ok(true))
            .collect())
    }

    pub fn set_affinity(cpus: &[usize]) -> io::Result<()> {
        let mut set = CpuSet::new();
        cpus.iter().try_for_each(|&cpu| set.set(cpu))?;
        Ok(sched_setaffinity(Pid::from_raw(0), &set)?)
    }

    pub fn thread_id() -> u32 {
        nix::unistd::gettid().as_raw().unsigned_abs()
    }

    pub fn adopt_orphans() -> io::Result<()> {
        Ok(prctl::set_child_subreaper(true)?)
    }

    pub fn set_name(name: &str) -> io::Result<()> {
        Ok(prctl::set_name(&std::ffi::CString::new(name)?)?)
    }

    pub fn bind_abstract(name: &str) -> io::Result<UnixDatagram> {
        UnixDatagram::bind_addr(&SocketAddr::from_abstract_name(name)?)
    }
}
#[cfg(target_os = "linux")]
pub use linux::*;

#[cfg(not(target_os = "linux"))]
mod other {
    use std::io;

    fn unsupported<T>() -> io::Result<T> {
        Err(io::Error::other(
            "live measurement needs Linux; use backend = \"simulated\" or a remote host",
        ))
    }

    pub fn affinity() -> io::Result<Vec<usize>> {
        unsupported()
    }

    pub fn set_affinity(_: &[usize]) -> io::Result<()> {
        unsupported()
    }

    pub fn thread_id() -> u32 {
        0
    }

    pub fn adopt_orphans() -> io::Result<()> {
        unsupported()
    }

    pub fn set_name(_: &str) -> io::Result<()> {
        unsupported()
    }

    pub fn bind_abstract(_: &str) -> io::Result<std::os::unix::net::UnixDatagram> {
        unsupported()
    }
}
#[cfg(not(target_os = "linux"))]
pub use other::*;
