//! Starts one command, times it and accounts for its process tree.

use crate::drain::Drain;
use crate::streams;
use crate::watchdog::{Looks, Watchdog, Watched};
use crate::wire::{Job, Launch, Output, Ran, Status};
use loadlab_cpu::process::{self, Ended, Reaped};
use loadlab_cpu::{CpuList, CpuTimes, Timing, Usage};
use std::fs::File;
use std::io;
use std::os::fd::OwnedFd;
use std::os::unix::process::{CommandExt, ExitStatusExt};
use std::path::{Path, PathBuf};
use std::process::Command;
use std::sync::Arc;
use std::time::{Duration, Instant};

const PROMPTED: &str = "asked for input from the terminal (/dev/tty), where nobody can answer; \
     give it an option or a file instead";

/// It takes every descendant of its process for part of the job.
pub(crate) struct Launcher {
    cpus: CpuList,
    watchdog: Arc<Watchdog>,
    output: Drain,
    errors: Drain,
}

/// One try at running a job, with the totals from just before it.
struct Attempt {
    usage_before: Usage,
    cpus_before: CpuTimes,
    ended: io::Result<Ended>,
    watched: Watched,
}

impl Launcher {
    /// Its own threads stay on the caller's CPUs.
    pub(crate) fn start(cpus: CpuList) -> io::Result<Launcher> {
        let has_spare_cpu = !CpuList::allowed()?.overlaps(&cpus);
        let has_other_cpus = CpuTimes::read_with_rest(&cpus)?.1.is_some();
        let looks = match (has_spare_cpu, has_other_cpus) {
            (true, _) => Looks::Often,
            (false, true) => Looks::Seldom,
            (false, false) => Looks::Never,
        };
        Ok(Launcher {
            watchdog: Watchdog::start(cpus.clone(), looks)?,
            cpus,
            output: Drain::start()?,
            errors: Drain::start()?,
        })
    }

    pub(crate) fn watchdog(&self) -> Arc<Watchdog> {
        Arc::clone(&self.watchdog)
    }

    /// Runs `job` on the CPUs of the calling thread. It is an error if a file cannot be opened.
    pub(crate) fn run(&self, job: &Launch, steal_is_hidden: bool) -> io::Result<Ran> {
        let asked = Instant::now();
        let timeout = job.timeout_s.map_or(Duration::MAX, Duration::from_secs_f64);
        let give_up = || asked.elapsed() >= timeout || self.watchdog.is_abandoned();
        // Searching the PATH and opening files are not the job, so they come before the clock.
        let streams = match self.open_streams(job, &give_up) {
            Err(error) if error.kind() == io::ErrorKind::TimedOut => {
                return Ok(never_started(asked.elapsed(), &error));
            }
            streams => streams?,
        };
        let Attempt {
            usage_before,
            cpus_before,
            ended,
            watched,
        } = self.run_program(job, &streams, timeout)?;

        let stopped_by = ended
            .as_ref()
            .ok()
            .and_then(|ended| ended.status.stopped_signal());
        // Its recorded time decides, and not whether it or the kill won the race.
        let is_late = watched.wall > timeout;
        let was_cut_short = is_late || stopped_by.is_some();
        let has_leftovers = job.keep_leftovers && !was_cut_short && process::reap_ended_children();
        let orphans = if has_leftovers {
            self.watchdog.adopt_leftovers();
            Reaped::default()
        } else {
            process::reap_descendants()
        };
        let mut usage = Usage::of_descendants()?.since(usage_before);
        let growth = CpuTimes::read(&self.cpus)?.since(cpus_before);
        if steal_is_hidden {
            let own_share = 1.0 - growth.stolen_share().unwrap_or(0.0).min(MAX_STOLEN_SHARE);
            usage.user_s *= own_share;
            usage.system_s *= own_share;
        }

        let timing = split(
            watched.wall.as_secs_f64(),
            usage.user_s + usage.system_s,
            growth,
        );
        let (status, cause) = match &ended {
            Ok(_) if stopped_by.is_some() => (
                Status::Failed,
                Some(format!("`{}` {PROMPTED}", job.argv[0])),
            ),
            Ok(_) if is_late => (Status::Timeout, None),
            Ok(ended) if ended.status.success() => (Status::Ok, None),
            Ok(ended) => (
                Status::Failed,
                Some(format!("`{}` ended with {}", job.argv[0], ended.status)),
            ),
            Err(error) => (
                Status::Failed,
                Some(format!("`{}` could not start: {error}", job.argv[0])),
            ),
        };
        Ok(Ran {
            job: Job {
                timing,
                status,
                cause,
            },
            error: error_text(&ended, self.errors.take_text()).filter(|_| status != Status::Ok),
            // A client would take the code of a job that ended just too late for a success.
            exit_code: (ended.as_ref().ok())
                .and_then(|ended| ended.status.code())
                .filter(|_| !is_late),
            signal: ended
                .as_ref()
                .ok()
                .and_then(|ended| ended.status.signal().or(stopped_by)),
            threads: watched.threads,
            escaped_to: watched.escaped_to,
            usage: ended.ok().map(|ended| Usage {
                max_rss_bytes: ended.max_rss_bytes.max(orphans.max_rss_bytes),
                ..usage
            }),
            has_leftovers,
            left_work: orphans.was_at_work && !was_cut_short,
        })
    }

    /// The standard input, output and error of `job`.
    fn open_streams(&self, job: &Launch, give_up: &dyn Fn() -> bool) -> io::Result<[OwnedFd; 3]> {
        let input = job.stdin.as_deref().unwrap_or("/dev/null".as_ref());
        let input = streams::input(input, give_up)?;
        let output = match &job.output {
            Output::Null => File::options().write(true).open("/dev/null")?.into(),
            Output::Pipe => self.output.writer()?.into(),
            Output::File(path) => {
                let inputs = job.stdin.iter().chain(&job.other_inputs);
                streams::output(path, inputs.map(PathBuf::as_path), give_up)?.into()
            }
        };
        Ok([input.into(), output, self.errors.writer()?.into()])
    }

    /// Finds and runs the program of `job` as `execvp` does, which gives `sh` a script that the
    /// kernel refuses.
    fn run_program(
        &self,
        job: &Launch,
        streams: &[OwnedFd; 3],
        timeout: Duration,
    ) -> io::Result<Attempt> {
        let name = job.argv.first().ok_or(io::ErrorKind::InvalidInput)?;
        let (folder, search) = (job.directory.as_deref(), job.env.get("PATH"));
        let program = process::find_program(name, folder, search.map(String::as_str));
        let program = program.unwrap_or(name.into());
        let direct = self.attempt(Command::new(&program).arg0(name), job, streams, timeout)?;
        let from_here = folder.unwrap_or(Path::new("")).join(&program);
        if direct.ended.as_ref().is_err_and(process::is_unknown_format)
            && process::is_bare_script(&from_here)
        {
            return self.attempt(Command::new("/bin/sh").arg(program), job, streams, timeout);
        }
        Ok(direct)
    }

    /// Runs `command` with the arguments and surroundings of `job`.
    fn attempt(
        &self,
        command: &mut Command,
        job: &Launch,
        [input, output, errors]: &[OwnedFd; 3],
        timeout: Duration,
    ) -> io::Result<Attempt> {
        command.args(&job.argv[1..]).envs(&job.env);
        command.stdin(input.try_clone()?);
        command.stdout(output.try_clone()?);
        command.stderr(errors.try_clone()?);
        // A script that ends with `kill 0` must not take the runner with it.
        command.process_group(0);
        let time = |command: &mut Command| {
            let (usage_before, cpus_before) =
                (Usage::of_descendants()?, CpuTimes::read(&self.cpus)?);
            let (ended, watched) = self.watchdog.time(command, timeout)?;
            Ok(Attempt {
                usage_before,
                cpus_before,
                ended,
                watched,
            })
        };
        let Some(folder) = &job.directory else {
            return time(command);
        };
        // With `current_dir` a static build forks, which would add half a millisecond to the job. So
        // the runner goes there itself, if it can.
        process::within(folder, || time(command))
            .unwrap_or_else(|| time(command.current_dir(folder)))
    }
}

/// A job whose time ran out while it `waited` for a file to open.
fn never_started(waited: Duration, error: &io::Error) -> Ran {
    let job = Job {
        timing: split(waited.as_secs_f64(), 0.0, CpuTimes::default()),
        status: Status::Timeout,
        cause: None,
    };
    Ran {
        error: Some(error.to_string()),
        ..job.into()
    }
}

/// What a job `said` on standard error, and then anything that its exit code does not tell.
fn error_text(ended: &io::Result<Ended>, said: String) -> Option<String> {
    let ending = match ended {
        Ok(ended) if ended.status.signal().is_some() => format!("killed by {}", ended.status),
        Ok(ended) if ended.status.stopped_signal().is_some() => format!("it {PROMPTED}"),
        Ok(_) => String::new(),
        Err(error) => format!("could not start: {error}"),
    };
    Some(format!("{said}\n{ending}").trim().to_owned()).filter(|text| !text.is_empty())
}

/// A job of under a tick may see a stolen tick and no busy one, though it did run.
const MAX_STOLEN_SHARE: f64 = 0.9;

/// The kernel keeps no wait time for a tree that has ended, and a command may sleep. So the job is
/// given its share of the time stolen from the CPUs, and the rest of its wall time is waiting.
fn split(wall_s: f64, cpu_s: f64, cpus: CpuTimes) -> Timing {
    let share = if cpus.busy_s > cpu_s {
        cpu_s / cpus.busy_s
    } else {
        1.0
    };
    let mut stolen_s = cpus.stolen_s * share;
    if cpu_s <= wall_s {
        stolen_s = stolen_s.min(wall_s - cpu_s);
    }
    Timing {
        wall_s,
        cpu_s,
        wait_s: (wall_s - cpu_s - stolen_s).max(0.0),
        stolen_s,
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn sleep_is_not_stolen_time() {
        let timing = split(
            10.0,
            1.0,
            CpuTimes {
                busy_s: 4.0,
                idle_s: 5.0,
                stolen_s: 1.0,
            },
        );
        assert_eq!(
            timing,
            Timing {
                wall_s: 10.0,
                cpu_s: 1.0,
                wait_s: 8.75,
                stolen_s: 0.25
            }
        );
    }
}
