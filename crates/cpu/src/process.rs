//! Starting, accounting for and ending processes.

use crate::{CpuList, sys, usage};
use nix::errno::Errno;
use nix::fcntl::{FcntlArg, OFlag, fcntl};
use nix::poll::{PollFd, PollFlags, PollTimeout, poll};
use nix::sys::signal::{SigHandler, Signal, kill, killpg, signal};
use nix::sys::wait::waitpid;
use nix::unistd::{AccessFlags, Pid, access, fchdir};
use std::fs::File;
use std::io::{self, Read};
use std::os::fd::{BorrowedFd, OwnedFd};
use std::os::unix::process::{CommandExt, ExitStatusExt};
use std::path::{Path, PathBuf};
use std::process::{Child, Command};

pub use crate::sys::Alarm;
pub use crate::usage::Ended;

/// `USER_HZ` is 100 on every architecture that Rust supports.
pub(crate) const TICK_S: f64 = 0.01;

/// The kernel's id of the calling thread.
pub fn thread_id() -> u32 {
    sys::thread_id()
}

/// A command that starts this same executable under the name `role`, in a process group of its own.
///
/// The group keeps a terminal's Ctrl-C away, so that the parent decides how to stop, and leaves the
/// scheduling group unchanged.
pub fn this_program_as(role: &str) -> Command {
    let mut command = Command::new(sys::this_program());
    command.arg0(role).process_group(0);
    command
}

/// The file that `execvp` would run for `program` from within `folder`, as a path from there.
/// `search` stands in place of the `PATH`.
pub fn find_program(program: &str, folder: Option<&Path>, search: Option<&str>) -> Option<PathBuf> {
    let search = search
        .map(Into::into)
        .or_else(|| std::env::var_os("PATH"))
        .unwrap_or_else(|| "/bin:/usr/bin".into());
    let places = if program.contains('/') {
        vec![PathBuf::new()]
    } else {
        std::env::split_paths(&search).collect()
    };
    places
        .iter()
        .map(|place| Path::new(".").join(place).join(program))
        .find(|path| {
            let path = folder.unwrap_or(Path::new("")).join(path);
            path.is_file() && access(&path, AccessFlags::X_OK).is_ok()
        })
}

/// Whether a spawn failed with this `error` because the kernel cannot run that kind of file.
pub fn is_unknown_format(error: &io::Error) -> bool {
    error.raw_os_error() == Some(nix::libc::ENOEXEC)
}

/// Whether the file is text with no `#!` line, which only a shell will run.
pub fn is_bare_script(path: &Path) -> bool {
    let mut start = Vec::new();
    let read = File::open(path).and_then(|file| file.take(64).read_to_end(&mut start));
    read.is_ok() && !start.starts_with(b"#!") && !start.contains(&0)
}

/// Runs `work` with `folder` as the working directory of this whole process, and comes back. It is
/// `None`, and `work` is not run, if there is no way there or none back.
pub fn within<T>(folder: &Path, work: impl FnOnce() -> io::Result<T>) -> Option<io::Result<T>> {
    // Unlike its path, an open folder survives a rename.
    let home = File::open(".").ok()?;
    std::env::set_current_dir(folder).ok()?;
    let result = work();
    Some(fchdir(home).map_err(io::Error::from).and(result))
}

/// Whether this process was started under the name `role`. If so, `ps` shows that name from now on.
pub fn assume_role(role: &str) -> bool {
    let called = std::env::args_os().next().unwrap_or_default();
    let matches = Path::new(&called)
        .file_name()
        .is_some_and(|name| name == role);
    if matches {
        // The name is cosmetic.
        let _ = sys::set_name(role);
    }
    matches
}

/// Whether nobody is left to read what is written to `output`.
pub fn reader_is_gone(output: BorrowedFd) -> bool {
    let mut fds = [PollFd::new(output, PollFlags::empty())];
    poll(&mut fds, PollTimeout::ZERO).is_ok_and(|ready| ready > 0)
}

/// Makes this process the parent of its orphaned descendants, so that none escapes it.
pub fn adopt_orphans() -> io::Result<()> {
    sys::adopt_orphans()
}

/// Takes SIGCHLD as usual, even if the parent ignored it. The kernel would otherwise discard each
/// child's exit status and CPU time.
pub fn heed_children() {
    // SAFETY: no handler is installed, so no code runs in a signal's context.
    let _ = unsafe { signal(Signal::SIGCHLD, SigHandler::SigDfl) };
}

/// Waits until `child` ends, or is stopped for using the terminal from the background. Any other
/// child that ends meanwhile is reaped at once, as init would do, and counts toward the peak memory.
pub fn wait(child: Child) -> io::Result<Ended> {
    use nix::libc::{SIGTTIN, SIGTTOU, WUNTRACED};
    let mut max_rss_bytes = 0;
    loop {
        let ended = usage::wait(-1, WUNTRACED)?.ok_or(Errno::ECHILD)?;
        max_rss_bytes = max_rss_bytes.max(ended.max_rss_bytes);
        let is_over = matches!(
            ended.status.stopped_signal(),
            None | Some(SIGTTIN | SIGTTOU)
        );
        if ended.pid == child.id() && is_over {
            return Ok(Ended {
                max_rss_bytes,
                ..ended
            });
        }
    }
}

/// Waits until a child has ended, without reaping it. It is false if there is no child.
pub fn await_ended_child() -> bool {
    sys::await_ended_child().is_ok()
}

/// Holds `name` for as long as the result lives, unless a process on this machine already does.
pub fn hold_name(name: &str) -> io::Result<OwnedFd> {
    sys::bind_abstract(name).map(Into::into)
}

/// Lets go of this program's code, and forgets its peak memory.
///
/// Linux starts a child's peak at that of its parent, so no job could otherwise seem smaller than
/// this process was as it started. Code that is still in use comes back by itself.
pub fn shrink() {
    // A failure only leaves that floor higher.
    let _ = sys::drop_clean_pages().and_then(|()| std::fs::write("/proc/self/clear_refs", "5"));
}

/// Waits until there is something to read from `input`.
pub fn wait_for_input(input: BorrowedFd) {
    let _ = poll(
        &mut [PollFd::new(input, PollFlags::POLLIN)],
        PollTimeout::NONE,
    );
}

/// Sets whether reads and writes of `file` wait.
pub fn set_blocking(file: BorrowedFd, blocks: bool) -> io::Result<()> {
    let flags = if blocks {
        OFlag::empty()
    } else {
        OFlag::O_NONBLOCK
    };
    Ok(fcntl(file, FcntlArg::F_SETFL(flags)).map(drop)?)
}

/// Whether the process has neither ended nor been suspended.
pub fn is_running(pid: u32) -> bool {
    Stat::of(pid).is_some_and(|stat| !matches!(stat.state, 'T' | 'Z' | 'X'))
}

/// Kills every process in the group that `leader` started. It must not have been waited for yet.
pub fn kill_group(leader: u32) {
    // It fails only if the group has already gone.
    let _ = killpg(Pid::from_raw(leader.cast_signed()), Signal::SIGKILL);
}

/// Asks a child to end, by SIGTERM. It must not have been waited for yet.
pub fn terminate(child: u32) {
    // It fails only if the child has already gone.
    let _ = kill(Pid::from_raw(child.cast_signed()), Signal::SIGTERM);
}

/// Whether `thread` belongs to the group leader `root`, or to one of its descendants.
pub fn is_in_tree(thread: u32, root: u32) -> bool {
    // The bound guards against a cycle made by ids that are reused during the walk.
    std::iter::successors(Stat::of(thread), |stat| Stat::of(stat.parent))
        .take(256)
        .any(|stat| stat.group == root)
}

/// Every process, with its parent.
fn family() -> Vec<(u32, u32)> {
    ids_in("/proc")
        .filter_map(|pid| Some((pid, Stat::of(pid)?.parent)))
        .collect()
}

/// The children of this process.
pub fn children() -> Vec<u32> {
    family()
        .into_iter()
        .filter(|(_, parent)| *parent == std::process::id())
        .map(|(pid, _)| pid)
        .collect()
}

fn kill_process(pid: u32) -> bool {
    kill(Pid::from_raw(pid.cast_signed()), Signal::SIGKILL).is_ok()
}

/// Every descendant of this process, with each parent before its children.
fn descendants() -> Vec<u32> {
    let (mut others, mut parents, mut found) = (family(), vec![std::process::id()], Vec::new());
    while let Some(parent) = parents.pop() {
        for (child, _) in others.extract_if(.., |(_, its_parent)| *its_parent == parent) {
            found.push(child);
            parents.push(child);
        }
    }
    found
}

/// Sends SIGKILL to every descendant of this process, and says whether it reached any.
pub fn kill_descendants() -> bool {
    descendants()
        .into_iter()
        .filter(|&pid| kill_process(pid))
        .count()
        > 0
}

/// For each thread of this process's descendants that is running or waiting for a CPU, the CPUs that
/// it may use.
pub fn runnable_descendant_threads() -> Vec<CpuList> {
    descendants()
        .into_iter()
        .flat_map(|pid| ids_in(&format!("/proc/{pid}/task")))
        .filter(|&thread| Stat::of(thread).is_some_and(|stat| stat.state == 'R'))
        .filter_map(|thread| sys::affinity(thread).ok()?.try_into().ok())
        .collect()
}

/// Kills and waits for every child but those in `keep`, and then for the orphans that they leave.
pub fn reap_children_except(keep: &[u32]) {
    let reap =
        |&pid: &u32| kill_process(pid) && waitpid(Pid::from_raw(pid.cast_signed()), None).is_ok();
    while children()
        .iter()
        .filter(|pid| !keep.contains(pid))
        .filter(|pid| reap(pid))
        .count()
        > 0
    {}
}

/// Whether SIGHUP is ignored, as it is under `nohup`.
pub fn ignores_hangup() -> bool {
    let status = crate::read_kernel_file("/proc/self/status").unwrap_or_default();
    let mask = status
        .lines()
        .find_map(|line| u128::from_str_radix(line.strip_prefix("SigIgn:")?.trim(), 16).ok());
    mask.is_none_or(|mask| mask & 1 == 1)
}

/// What [`reap_descendants`] has found.
#[derive(Debug, Clone, Copy, Default)]
#[non_exhaustive]
pub struct Reaped {
    /// The peak memory of the largest.
    pub max_rss_bytes: u64,
    /// Whether any was still at work, and not ended or dying of an earlier signal.
    pub was_at_work: bool,
}

/// Kills and waits for every descendant. With none, it costs one system call.
pub fn reap_descendants() -> Reaped {
    use nix::libc::{SIGKILL, WNOHANG};
    let (mut reaped, mut has_killed) = (Reaped::default(), false);
    loop {
        match usage::wait(-1, WNOHANG) {
            Ok(Some(ended)) => {
                reaped.max_rss_bytes = reaped.max_rss_bytes.max(ended.max_rss_bytes);
                reaped.was_at_work |=
                    has_killed && matches!(ended.status.signal(), None | Some(SIGKILL));
            }
            Ok(None) if kill_descendants() => {
                has_killed = true;
                std::thread::sleep(std::time::Duration::from_millis(1));
            }
            // Whatever is left belongs to another user, and cannot be killed.
            Ok(None) | Err(_) => return reaped,
        }
    }
}

/// Reaps the children that have ended, and says whether any is left.
pub fn reap_ended_children() -> bool {
    loop {
        match usage::wait(-1, nix::libc::WNOHANG) {
            Ok(Some(_)) => {}
            outcome => return outcome.is_ok(),
        }
    }
}

/// The numbered entries of a folder in `/proc`; none if it has gone.
pub(crate) fn ids_in(folder: &str) -> impl Iterator<Item = u32> + use<> {
    std::fs::read_dir(folder)
        .ok()
        .filter(|_| sys::IS_LINUX)
        .into_iter()
        .flatten()
        .filter_map(|entry| entry.ok()?.file_name().to_str()?.parse().ok())
}

/// The fields of a thread's `stat` file that loadlab uses.
#[derive(Debug, PartialEq)]
pub(crate) struct Stat {
    pub(crate) name: String,
    state: char,
    pub(crate) parent: u32,
    pub(crate) group: u32,
    /// The CPU time of the children that its process has waited for.
    pub(crate) children_s: f64,
    pub(crate) nice: i32,
    pub(crate) cpu: usize,
    pub(crate) policy: u32,
}

impl Stat {
    pub(crate) fn of(thread: u32) -> Option<Stat> {
        Stat::parse(&crate::read_kernel_file(&format!("/proc/{thread}/task/{thread}/stat")).ok()?)
    }

    pub(crate) fn is_asleep(&self) -> bool {
        self.state == 'S'
    }

    /// The fields are numbered as in proc_pid_stat(5). The name may hold spaces and brackets.
    fn parse(text: &str) -> Option<Stat> {
        let (name, rest) = text.split_once('(')?.1.rsplit_once(')')?;
        let fields: Vec<_> = rest.split_ascii_whitespace().collect();
        let field = |number: usize| fields.get(number - 3);
        let ticks = |number| field(number)?.parse::<f64>().ok();
        Some(Stat {
            name: name.to_owned(),
            state: field(3)?.chars().next()?,
            parent: field(4)?.parse().ok()?,
            group: field(5)?.parse().ok()?,
            children_s: (ticks(16)? + ticks(17)?) * TICK_S,
            nice: field(19)?.parse().ok()?,
            cpu: field(39)?.parse().ok()?,
            policy: field(41)?.parse().ok()?,
        })
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use std::process::Stdio;

    #[test]
    fn a_tree_includes_other_process_groups() {
        let mut command = Command::new("sh");
        command
            .args(["-c", "setsid sh -c 'echo $$; read line'; true"])
            .process_group(0);
        let mut root = command
            .stdin(Stdio::piped())
            .stdout(Stdio::piped())
            .spawn()
            .unwrap();
        let line = io::BufRead::lines(io::BufReader::new(root.stdout.take().unwrap())).next();
        assert!(is_in_tree(
            line.unwrap().unwrap().parse().unwrap(),
            root.id()
        ));
        assert!(!is_in_tree(std::process::id(), root.id()));
        root.wait().unwrap();
    }

    #[test]
    fn an_odd_name_does_not_shift_the_fields() {
        let numbers: Vec<_> = (4..=52).map(|field| field.to_string()).collect();
        let stat = Stat::parse(&format!("1 (a) b (c) R {}", numbers.join(" ")));
        assert_eq!(
            stat,
            Some(Stat {
                name: "a) b (c".to_owned(),
                state: 'R',
                parent: 4,
                group: 5,
                children_s: 0.33,
                nice: 19,
                cpu: 39,
                policy: 41,
            })
        );
    }
}
