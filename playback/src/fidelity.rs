//! Measures how closely a player meets its curve.

use crate::player::{Player, Script};
use loadlab_console::interrupted;
use loadlab_console::table::{ColumnStyle, Digits};
use loadlab_cpu::{CpuTimes, StealCheck};
use serde::Serialize;
use std::io;
use std::time::{Duration, Instant};

/// Steps are compared over at least this much real time, several of the player's cycles.
const SHORTEST_WINDOW_S: f64 = 0.09;

/// The record that `playback` prints. Means are weighted by time.
#[derive(Debug, Default, Serialize)]
pub(crate) struct Fidelity {
    samples: u64,
    target_mean: Option<f64>,
    measured_mean: Option<f64>,
    mae: Option<f64>,
    stolen_share: Option<f64>,
}

/// How the field `key` of [`Fidelity`] is shown.
pub(crate) fn column_style(key: &str) -> ColumnStyle {
    let (words, unit, digits) = match key {
        "samples" => ("Samples", "", Digits::Significant),
        "target_mean" => ("Mean target", "threads", Digits::Significant),
        "measured_mean" => ("Mean measured", "threads", Digits::Significant),
        "mae" => ("Mean absolute error", "threads", Digits::Significant),
        "stolen_share" => ("Stolen time", "share", Digits::Share),
        other => (other, "", Digits::Significant),
    };
    ColumnStyle {
        unit: unit.to_owned(),
        digits,
        is_amount: true,
        ..ColumnStyle::plain(words)
    }
}

/// Puts loads in hundredths of a thread, and the stolen share in percent.
pub(crate) fn round_for_people(record: &mut loadlab_console::table::Record) {
    for (key, value) in record.iter_mut().filter(|(_, value)| value.is_f64()) {
        let figure = value.as_f64().unwrap_or_default();
        *value = match key.as_str() {
            "stolen_share" => format!("{:.1}%", 100.0 * figure).into(),
            _ => format!("{figure:.2} threads").into(),
        };
    }
}

/// Waits for `duration_s` of the curve, or until a signal comes, comparing the time that the
/// player's threads were runnable with the load of each step.
pub(crate) fn watch(
    player: &Player,
    script: &Script,
    steal: &StealCheck,
    begin: Instant,
    duration_s: f64,
) -> io::Result<Fidelity> {
    let end_s = script.start_s + duration_s;
    let position_s = || script.start_s + begin.elapsed().as_secs_f64() * script.speed;
    let at_start = CpuTimes::read(&script.cpus)?;
    let (mut from_s, mut threads, mut cpus) = (script.start_s, player.times()?, at_start);
    let (mut samples, mut target, mut measured, mut error) = (0, 0.0, 0.0, 0.0);
    for (_, step) in script.curve.pieces(script.start_s) {
        samples += 1;
        // Rounding must not start a further step for a sliver of time.
        let last = step.end_s >= end_s - 1e-6;
        if !last && (step.end_s - from_s) / script.speed < SHORTEST_WINDOW_S {
            continue;
        }
        let mut to_s = step.end_s.min(end_s);
        while position_s() < to_s {
            std::thread::sleep(Duration::from_secs_f64(
                ((to_s - position_s()) / script.speed).clamp(0.0, 0.1),
            ));
            if interrupted() {
                to_s = to_s.min(position_s());
            }
        }
        let (threads_now, cpus_now) = (player.times()?, CpuTimes::read(&script.cpus)?);
        // Where the threads' run time includes stolen time, it must not be added again.
        let stolen = cpus_now
            .since(cpus)
            .stolen_share()
            .filter(|_| !steal.is_hidden());
        let stolen = stolen.unwrap_or(0.0).min(0.9);
        let wanted = script.curve.mean(from_s, to_s) * (to_s - from_s);
        let applied = threads_now.since(threads).runnable_s(stolen) * script.speed;
        (target, measured, error) = (
            target + wanted,
            measured + applied,
            error + (applied - wanted).abs(),
        );
        (from_s, threads, cpus) = (to_s, threads_now, cpus_now);
        if last || interrupted() {
            break;
        }
    }
    let mean = |total: f64| (from_s > script.start_s).then(|| total / (from_s - script.start_s));
    Ok(Fidelity {
        samples,
        target_mean: mean(target),
        measured_mean: mean(measured),
        mae: mean(error),
        stolen_share: Some(cpus.since(at_start).stolen_share().unwrap_or(0.0)),
    })
}
