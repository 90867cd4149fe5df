//! `harness record`.

use super::output_file::check_output;
use crate::host::Connection;
use crate::plan::Transport;
use crate::progress::{Progress, TimeEstimate};
use anyhow::{Context, Result};
use loadlab_console::duration::parse_positive_seconds;
use loadlab_console::{self as console, Exit, bad_input};
use loadlab_cpu::PauseWatch;
use loadlab_cpu::{CpuChoice, CpuList};
use loadlab_series::{QUANTITY_COLUMN, run_queue_of};
use loadlab_spinserver::wire::MIN_PERIOD_S;
use std::fs::File;
use std::io::Write;
use std::path::PathBuf;
use std::time::{Duration, Instant};

const SYNC_EVERY: Duration = Duration::from_secs(2);

/// Record this machine's run queue as a trace that playback replays
#[derive(clap::Args)]
#[command(after_help = "Example:\n  harness record --duration 1h --out load.csv")]
pub struct Arguments {
    /// How long to record
    #[arg(long, value_name = "D", value_parser = parse_positive_seconds)]
    duration: f64,
    /// The CSV file to write, a line at a time. It is never overwritten
    #[arg(long, value_name = "FILE")]
    out: PathBuf,
    /// The time between samples
    #[arg(long, value_name = "D", default_value = "1s", value_parser = parse_positive_seconds)]
    period: f64,
    /// The CPUs whose run queues are summed: 1, 0,2-3, last or all
    #[arg(long, value_name = "LIST", default_value = "all")]
    cpus: CpuChoice,
}

impl Arguments {
    pub fn run(self) -> Result<Exit> {
        let (name, cpus) = (self.out.display(), self.cpus.resolve().map_err(bad_input)?);
        if !(MIN_PERIOD_S..=self.duration.min(3600.0)).contains(&self.period) {
            return Err(bad_input(
                "--period must be from 10ms to 1h, and no longer than --duration",
            ));
        }
        if self
            .out
            .extension()
            .is_some_and(|ending| ending == "parquet" || ending == "gz")
        {
            return Err(bad_input(format!(
                "{name}: a recording is plain CSV; name it .csv, and `harness convert` it \
                 afterwards"
            )));
        }
        check_output(&self.out, &[])?;
        if self.out.metadata().is_ok_and(|found| found.len() > 0) {
            return Err(bad_input(format!(
                "{name} exists; remove it, or choose another --out"
            )));
        }
        let mut file = File::create(&self.out)
            .map_err(|error| bad_input(format!("cannot write {name}: {error}")))?;
        console::catch_interrupts()?;
        CpuList::keep_thread_off([&cpus])?;
        let mut connection = Connection::open(&Transport::Local, &self.cpus)?;
        connection.sense(self.period)?;
        let count = (self.duration / self.period).round().max(1.0) as u64;
        let progress = Progress::new(
            count,
            "samples",
            TimeEstimate {
                warmup_s: 0.0,
                total_s: self.duration,
            },
        );
        // A comment would trip most CSV readers, and a further column of numbers earlier releases.
        let header = format!("t_s,value,{QUANTITY_COLUMN}\n");
        let quantity = run_queue_of(cpus.count());
        let (mut total, mut synced, mut text) = (0.0, Instant::now(), header);
        let (began, mut pauses, mut index, mut written) =
            (Instant::now(), PauseWatch::start(), 0, 0);
        while index < count {
            let load = connection
                .next_sample()
                .with_context(|| format!("{name} holds the {written} samples so far"))?
                .run_queue;
            if pauses.was_paused() {
                // The sensor fills a pause with one mean, which nobody measured.
                pauses = PauseWatch::start();
                connection = Connection::open(&Transport::Local, &self.cpus)?;
                connection.sense(self.period)?;
                let next = (began.elapsed().as_secs_f64() / self.period).round() as u64;
                let missed = next.clamp(index + 1, count) - index;
                console::warn(format_args!(
                    "the recording was paused, so {name} lacks {missed} sample(s)"
                ));
                index += missed;
                progress.advance(missed);
                continue;
            }
            // A trace holds each value from its time on, so the time is the start of the sample.
            text += &format!(
                "{},{load:.4},{quantity}\n",
                (index as f64 * self.period * 1e6).round() / 1e6
            );
            file.write_all(std::mem::take(&mut text).as_bytes())
                .with_context(|| format!("cannot write {name}"))?;
            if synced.elapsed() >= SYNC_EVERY || index + 1 == count {
                // A pipe cannot be synced, and has no need to be.
                let _ = file.sync_data();
                synced = Instant::now();
            }
            total += load;
            (index, written) = (index + 1, written + 1);
            progress.advance(1);
        }
        progress.note(format_args!(
            "{name}: {written} samples of the run queue on CPUs {cpus}, mean {:.3}",
            total / f64::from(written.max(1))
        ));
        Ok(Exit::Done)
    }
}
