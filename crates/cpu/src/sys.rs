//! The calls that only Linux has. Elsewhere they fail, which leaves the offline commands usable.

/// The most CPUs that Linux can be built for.
pub const MAX_CPUS: usize = 8192;

#[cfg(all(target_os = "linux", not(feature = "portable")))]
mod linux {
    use super::MAX_CPUS;
    use nix::errno::Errno;
    use nix::fcntl::{FcntlArg, fcntl};
    use nix::libc::{self, c_ulong};
    use nix::sys::prctl;
    use nix::sys::timerfd::{self, Expiration, TimerFd, TimerFlags, TimerSetTimeFlags};
    use nix::sys::wait::{Id, WaitPidFlag, waitid};
    use nix::time::ClockId;
    use nix::unistd::Pid;
    use std::fs::File;
    use std::io;
    use std::os::linux::net::SocketAddrExt;
    use std::os::unix::net::{SocketAddr, UnixDatagram};
    use std::path::PathBuf;
    use std::time::Duration;

    pub const IS_LINUX: bool = true;

    /// It works even after the file has been replaced by a rebuild.
    pub fn this_program() -> PathBuf {
        "/proc/self/exe".into()
    }

    const WORD_BITS: usize = c_ulong::BITS as usize;

    /// The C library's own mask holds 1,024 CPUs, and a kernel that could have more refuses it.
    type Mask = [c_ulong; MAX_CPUS / WORD_BITS];

    /// That of `thread`, or with 0 of the calling thread.
    pub fn affinity(thread: u32) -> io::Result<Vec<usize>> {
        let mut mask: Mask = [0; _];
        // SAFETY: the call writes at most the given number of bytes, which is the size of `mask`.
        Errno::result(unsafe {
            libc::sched_getaffinity(
                thread.cast_signed(),
                size_of::<Mask>(),
                mask.as_mut_ptr().cast(),
            )
        })?;
        let words = mask.iter().rposition(|&word| word != 0);
        Ok((0..words.map_or(0, |last| (last + 1) * WORD_BITS))
            .filter(|cpu| mask[cpu / WORD_BITS] >> (cpu % WORD_BITS) & 1 == 1)
            .collect())
    }

    pub fn set_affinity(cpus: &[usize]) -> io::Result<()> {
        let mut mask: Mask = [0; _];
        for cpu in cpus {
            *mask.get_mut(cpu / WORD_BITS).ok_or(Errno::EINVAL)? |= 1 << (cpu % WORD_BITS);
        }
        // SAFETY: the call reads at most the given number of bytes, which is the size of `mask`.
        Errno::result(unsafe {
            libc::sched_setaffinity(0, size_of::<Mask>(), mask.as_ptr().cast())
        })?;
        Ok(())
    }

    fn byte_lock(kind: libc::c_int, offset: usize) -> libc::flock {
        libc::flock {
            l_type: kind as _,
            l_whence: libc::SEEK_SET as _,
            l_start: offset as _,
            l_len: 1,
            l_pid: 0,
        }
    }

    /// Holds a read lock on one byte of `file` until that is closed.
    pub fn share_byte(file: &File, offset: usize) -> io::Result<()> {
        let lock = byte_lock(libc::F_RDLCK, offset);
        Ok(fcntl(file, FcntlArg::F_OFD_SETLK(&lock)).map(drop)?)
    }

    /// Whether anyone else has a lock on that byte.
    pub fn is_byte_locked(file: &File, offset: usize) -> io::Result<bool> {
        let mut other = byte_lock(libc::F_WRLCK, offset);
        fcntl(file, FcntlArg::F_OFD_GETLK(&mut other))?;
        Ok(libc::c_int::from(other.l_type) != libc::F_UNLCK)
    }

    /// The CPU clock of a process, which every user may read.
    #[derive(Debug, Clone, Copy)]
    pub struct ProcessClock(ClockId);

    impl ProcessClock {
        /// `None` if `id` is of no process, as that of a further thread is not.
        pub fn of(id: u32) -> Option<ProcessClock> {
            let clock = ClockId::pid_cpu_clock_id(Pid::from_raw(id.cast_signed()));
            clock.ok().map(ProcessClock)
        }

        /// The CPU time of all the threads that it has had, until it has gone.
        pub fn cpu_s(self) -> Option<f64> {
            Some(Duration::from(self.0.now().ok()?).as_secs_f64())
        }
    }

    /// A timer that one thread waits for, and another can set without waking it.
    #[derive(Debug)]
    pub struct Alarm(TimerFd);

    impl Alarm {
        /// One that is not set.
        pub fn new() -> io::Result<Alarm> {
            let clock = timerfd::ClockId::CLOCK_MONOTONIC;
            Ok(Alarm(TimerFd::new(clock, TimerFlags::TFD_CLOEXEC)?))
        }

        /// Has it ring after `delay`, or after a day if that is sooner. It forgets any earlier
        /// setting.
        pub fn set(&self, delay: Duration) -> io::Result<()> {
            // A delay of 0 would turn it off, and the longest would overflow.
            let delay = delay.clamp(Duration::from_nanos(1), Duration::from_hours(24));
            let once = Expiration::OneShot(delay.into());
            Ok(self.0.set(once, TimerSetTimeFlags::empty())?)
        }

        /// Waits until it rings.
        pub fn wait(&self) -> io::Result<()> {
            Ok(self.0.wait()?)
        }
    }

    pub fn thread_id() -> u32 {
        nix::unistd::gettid().as_raw().unsigned_abs()
    }

    pub fn adopt_orphans() -> io::Result<()> {
        Ok(prctl::set_child_subreaper(true)?)
    }

    /// Waits until a child has ended, and leaves it to be waited for.
    pub fn await_ended_child() -> io::Result<()> {
        let flags = WaitPidFlag::WEXITED | WaitPidFlag::WNOWAIT;
        match waitid(Id::All, flags) {
            // nix knows no real-time signal, but the child has ended all the same.
            Ok(_) | Err(Errno::EINTR | Errno::EINVAL) => Ok(()),
            Err(error) => Err(error.into()),
        }
    }

    pub fn set_name(name: &str) -> io::Result<()> {
        Ok(prctl::set_name(&std::ffi::CString::new(name)?)?)
    }

    /// Unmaps the resident pages of code, which the kernel can read again from their files.
    pub fn drop_clean_pages() -> io::Result<()> {
        for line in crate::read_kernel_file("/proc/self/maps")?.lines() {
            let fields: Vec<_> = line.split_ascii_whitespace().collect();
            // Read-only data may hold relocations, unless it is at the very start of its file.
            let ([range, "r-xp", _, _, _, path, ..] | [range, "r--p", "00000000", _, _, path, ..]) =
                fields[..]
            else {
                continue;
            };
            let address = |text| usize::from_str_radix(text, 16).ok();
            if let Some((start, end)) = range.split_once('-')
                && let Some((start, end)) = address(start).zip(address(end))
                && path.starts_with('/')
            {
                // SAFETY: these pages are of a file and were never writable, so they read the same
                // afterwards.
                unsafe { libc::madvise(start as *mut _, end - start, libc::MADV_DONTNEED) };
            }
        }
        Ok(())
    }

    pub fn bind_abstract(name: &str) -> io::Result<UnixDatagram> {
        UnixDatagram::bind_addr(&SocketAddr::from_abstract_name(name)?)
    }
}
#[cfg(all(target_os = "linux", not(feature = "portable")))]
pub use linux::*;

#[cfg(any(not(target_os = "linux"), feature = "portable"))]
mod other {
    use std::io;

    pub const IS_LINUX: bool = false;

    pub fn this_program() -> std::path::PathBuf {
        // Starting the empty path fails, with an error that the caller reports.
        std::env::current_exe().unwrap_or_default()
    }

    fn unsupported<T>() -> io::Result<T> {
        Err(io::Error::other(
            "measuring this machine needs Linux; set backend = \"simulated\", or give each host \
             an `ssh` or `address`",
        ))
    }

    pub fn affinity(_: u32) -> io::Result<Vec<usize>> {
        unsupported()
    }

    pub fn set_affinity(_: &[usize]) -> io::Result<()> {
        unsupported()
    }

    pub fn share_byte(_: &std::fs::File, _: usize) -> io::Result<()> {
        unsupported()
    }

    pub fn is_byte_locked(_: &std::fs::File, _: usize) -> io::Result<bool> {
        unsupported()
    }

    #[derive(Debug, Clone, Copy)]
    pub struct ProcessClock;

    impl ProcessClock {
        pub fn of(_: u32) -> Option<ProcessClock> {
            None
        }

        pub fn cpu_s(self) -> Option<f64> {
            None
        }
    }

    /// A timer, which cannot be made here.
    #[derive(Debug)]
    pub struct Alarm(());

    impl Alarm {
        /// It fails.
        pub fn new() -> io::Result<Alarm> {
            unsupported()
        }

        /// It fails.
        pub fn set(&self, _: std::time::Duration) -> io::Result<()> {
            unsupported()
        }

        /// It fails.
        pub fn wait(&self) -> io::Result<()> {
            unsupported()
        }
    }

    pub fn thread_id() -> u32 {
        0
    }

    pub fn adopt_orphans() -> io::Result<()> {
        unsupported()
    }

    pub fn await_ended_child() -> io::Result<()> {
        unsupported()
    }

    pub fn set_name(_: &str) -> io::Result<()> {
        unsupported()
    }

    pub fn drop_clean_pages() -> io::Result<()> {
        unsupported()
    }

    pub fn bind_abstract(_: &str) -> io::Result<std::os::unix::net::UnixDatagram> {
        unsupported()
    }
}
#[cfg(any(not(target_os = "linux"), feature = "portable"))]
pub use other::*;
