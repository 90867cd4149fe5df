//! The `playback` program.

use crate::curve::Curve;
use crate::player::{Player, Policy, Script};
use crate::{fidelity, synthetic};
use anyhow::Result;
use clap::{CommandFactory, Parser};
use loadlab_console::duration::{format_seconds, parse_positive_seconds, parse_seconds};
use loadlab_console::table::{self, Layout, TableOptions};
use loadlab_console::{self as console, Exit, bad_input};
use loadlab_cpu::machine::Machine;
use loadlab_cpu::{Calibration, CpuChoice, CpuList, StealCheck};
use loadlab_series::{self as series, ReadOptions};
use std::path::PathBuf;
use std::time::Instant;

pub use crate::player::check_speed;
pub use crate::trace::{announce, only_series, other_cpu_count};

/// Synthetic load repeats after a day, unless a duration is given.
const SYNTHETIC_S: f64 = 86_400.0;

/// Plays recorded load on real CPUs, then prints how closely it was met.
#[derive(Parser)]
#[command(
    name = "playback",
    version,
    allow_negative_numbers = true,
    after_help = "Examples:
  playback vmstat.log --scale 0.125 --speed 10 --duration 5m
  playback --constant 1.5 --cpus 1 --duration 10s"
)]
#[command(group = clap::ArgGroup::new("load").required(true))]
struct Arguments {
    /// The trace to play; - is standard input
    #[arg(group = "load")]
    trace: Option<PathBuf>,
    /// Play this load, until --duration or Ctrl-C
    #[arg(long, group = "load", value_name = "LOAD")]
    constant: Option<f64>,
    /// Play synthetic load with this mean, until --duration or Ctrl-C
    #[arg(long, group = "load", value_name = "MEAN")]
    synthetic: Option<f64>,
    /// The seed of the synthetic load
    #[arg(long, default_value_t = 1)]
    seed: u64,
    /// The CPUs that share the load: 1, 0,2-3, last or all
    #[arg(long, value_name = "LIST", default_value_t)]
    cpus: CpuChoice,
    /// Seconds of the trace in one real second
    #[arg(long, value_name = "X", default_value_t = 1.0, value_parser = parse_speed)]
    speed: f64,
    /// The trace is a load average with this time constant: undo it [default: the format's]
    #[arg(long, value_name = "D", value_parser = parse_seconds)]
    smoothing: Option<f64>,
    /// Begin this far into the trace
    #[arg(long, value_name = "D", default_value = "0s", value_parser = parse_seconds)]
    start: f64,
    /// Play this much of the trace; it takes D / speed of real time
    #[arg(long, value_name = "D", value_parser = parse_positive_seconds)]
    duration: Option<f64>,
    /// Start again when the trace ends
    #[arg(long = "loop")]
    repeat: bool,
    /// How a fraction of load is made
    #[arg(long, value_enum, default_value_t)]
    policy: Policy,
    #[command(flatten)]
    table: TableOptions,
    #[command(flatten)]
    verbosity: console::Verbosity,
    /// Print a completion script for a shell
    #[arg(long, group = "load", value_name = "SHELL")]
    completions: Option<clap_complete::Shell>,
    #[command(flatten, next_help_heading = "Reading the trace")]
    read: ReadOptions,
}

fn parse_speed(text: &str) -> Result<f64, String> {
    check_speed(text.parse().map_err(|_| "write a number, such as 10")?)
}

/// Runs the program with the process's arguments.
pub fn main() -> Result<Exit> {
    let arguments = Arguments::parse();
    if let Some(shell) = arguments.completions {
        return console::print_completions(shell, Arguments::command());
    }
    arguments.verbosity.apply();
    let blank = table::records(&[fidelity::Fidelity::default()]);
    arguments.table.check(&table::fields(&blank))?;
    let cpus = arguments.cpus.resolve().map_err(bad_input)?;
    let curve = arguments.curve(&cpus)?;
    let duration_s = arguments.duration_s(&curve)?;
    let script = Script {
        curve,
        start_s: arguments.start,
        speed: arguments.speed,
        policy: arguments.policy,
        cpus,
    };
    if script.speed != 1.0 {
        console::note(format_args!("playing at {}x speed", script.speed));
    }
    let machine = Machine::inspect(&script.cpus);
    if let Some(group) = &machine.cpu_cgroup {
        console::note(format_args!(
            "this is in the CPU cgroup {group}: tasks outside it will not feel all of this load"
        ));
    } else if machine.autogroup == Some(true) {
        console::note(
            "autogroup scheduling is on: tasks started from another terminal will not feel \
             all of this load",
        );
    }
    if let Some(quota) = machine
        .quota_cpus
        .filter(|_| machine.throttles(&script.cpus))
    {
        console::warn(format_args!(
            "the cgroup quota is {quota} CPUs; throttling will stall the load, so raise the quota \
             above the number of CPUs that play it"
        ));
    }
    console::catch_interrupts()?;
    CpuList::keep_thread_off([&script.cpus])?;
    let calibration = Calibration::measure();
    let steal = StealCheck::probe(&script.cpus, calibration)?;
    let (begin, pauses) = (Instant::now(), loadlab_cpu::PauseWatch::start());
    let player = Player::start(script.clone(), calibration, begin)?;
    let fidelity = fidelity::watch(&player, &script, &steal, begin, duration_s)?;
    drop(player);
    if pauses.was_paused() {
        console::warn(
            "playback was paused and played no load meanwhile, which these figures include",
        );
    }
    let mut record = arguments.table.select(&table::records(&[fidelity])[0]);
    let mut layout = Layout::new(&[]);
    let is_plain_text = matches!(
        arguments.table.format,
        table::Format::Table | table::Format::Markdown
    );
    if is_plain_text && arguments.table.fields.is_empty() {
        fidelity::round_for_people(&mut record);
    }
    if !is_plain_text || arguments.table.fields.is_empty() {
        layout = layout.with_styles(&fidelity::column_style);
    }
    console::print(&layout.render(&[record], arguments.table.format))?;
    Ok(if console::interrupted() {
        Exit::Interrupted
    } else {
        Exit::Done
    })
}

impl Arguments {
    fn curve(&self, cpus: &CpuList) -> Result<Curve> {
        let scale = self.read.scale.unwrap_or(1.0);
        if self.trace.is_none() && self.read.offset.is_some() {
            return Err(bad_input("--offset applies only to a trace; leave it out"));
        }
        let curve = match (&self.trace, self.synthetic) {
            (Some(path), _) => {
                let mut options = self.read.clone();
                options.purpose = series::Purpose::Load;
                let reading = series::read(path, &options).map_err(bad_input)?;
                announce(&reading);
                let series = only_series(reading.series)?;
                other_cpu_count(reading.processors[0], cpus.count())
                    .iter()
                    .for_each(console::warn);
                let smoothing_s = self.smoothing.or(series.smoothing_s).unwrap_or(0.0);
                let curve = Curve::from_series(&series, smoothing_s).map_err(bad_input)?;
                curve
                    .check_limit(cpus.count())
                    .map_err(|error| bad_input(format!("{}: {error}", series.name)))?;
                curve
                    .warnings(series.period_s, cpus.count())
                    .iter()
                    .for_each(console::warn);
                return Ok(curve);
            }
            (None, Some(mean)) => {
                console::note(format_args!(
                    "playing synthetic load with seed {}",
                    self.seed
                ));
                let length_s = self
                    .duration
                    .map_or(SYNTHETIC_S, |duration_s| self.start + duration_s);
                synthetic::generate(mean * scale, length_s.min(30.0 * SYNTHETIC_S), self.seed)
            }
            (None, None) => Curve::constant(self.constant.unwrap_or_default() * scale),
        };
        curve
            .and_then(|curve| curve.check_limit(cpus.count()).map(|()| curve))
            .map_err(bad_input)
    }

    fn duration_s(&self, curve: &Curve) -> Result<f64> {
        let asked_s = self.duration.unwrap_or(f64::INFINITY);
        if self.repeat || self.trace.is_none() {
            return Ok(asked_s);
        }
        let (length, left_s) = (
            format_seconds(curve.duration_s()),
            curve.duration_s() - self.start,
        );
        if left_s <= 0.0 {
            return Err(bad_input(format!(
                "--start is past the end of the trace, which lasts {length}; lower it or add --loop"
            )));
        }
        if self.duration.is_some() && asked_s > left_s {
            console::warn(format_args!(
                "the trace lasts {length} and ends before --duration does; --loop repeats it"
            ));
        }
        Ok(asked_s.min(left_s))
    }
}
