//! What a spin server's sensor cannot know, and so its advice does not allow for.

use super::checks::{self, MAX_FOREIGN_LOAD};
use loadlab_cpu::machine::Hidden;
use loadlab_spinserver::wire::{Greeting, LOOK_PERIOD_S, Served};

/// The load of so many of the latest samples is the present one.
pub const LATE_SAMPLES: usize = 10;

/// A server that has run tasks for more than this share of the time may well be in use.
const BUSY: f64 = 0.25;

/// Why advice on several busy CPUs is rougher than it looks.
pub const UNEVEN: &str = "the kernel shares several busy CPUs evenly only in the long run, so a \
     task may be 20% or more off this advice, which the interval does not show";

/// The warnings for advice from what a server has `served`.
pub fn host_advice_warnings(greeting: &Greeting, served: &Served) -> Vec<String> {
    let Greeting { machine, cpus, .. } = greeting;
    let late = served.history.samples.iter().rev().take(LATE_SAMPLES);
    let count = late.len().max(1) as f64;
    let run_queue = late.map(|sample| sample.run_queue).sum::<f64>() / count;
    let mut warnings = Vec::new();
    if !machine.weighs_load && run_queue > MAX_FOREIGN_LOAD {
        warnings.push(
            "its spinserver is older, and counts threads whatever their priority, group or \
             affinity, so the advice may be several times off; replace it with this build's"
                .to_owned(),
        );
    }
    // The short periods of a look often miss a process that has just come and gone.
    let may_be_hidden = machine.hidden.is_some() || served.history.period_s > LOOK_PERIOD_S;
    if machine.hidden == Some(Hidden::ProcessesAndTime) {
        warnings.push(checks::hidden_load(machine).detail);
    } else if may_be_hidden && served.hidden_cpus > MAX_FOREIGN_LOAD {
        warnings.push(format!(
            "threads that its spinserver cannot see, as in a container, keep {:.1} CPU(s) busy; a \
             probe weighs them every 25 s or so while they fill the CPUs, and the advice may miss \
             a change",
            served.hidden_cpus
        ));
    }
    if served.earlier_load > BUSY {
        warnings.push(format!(
            "its spinserver has lately run {:.1} task(s) at a time, and the advice is for one that \
             meets none of them; if other clients keep sending tasks, yours will take longer",
            served.earlier_load
        ));
    }
    if served.balanced_share >= 0.5 {
        warnings.push(UNEVEN.to_owned());
    }
    if served.brief_jobs_share >= 0.5 {
        warnings.push(
            "other work there starts a job every few milliseconds, and may take more than its \
             share of a CPU; the advice may be 20% or more off, and several times too low beside \
             the briefest jobs"
                .to_owned(),
        );
    }
    let cores = machine.core_count.unwrap_or(cpus.count());
    if checks::shares_cores(machine, cpus) && run_queue + 0.5 > cores as f64 {
        warnings.push(format!(
            "its {} CPUs are only {cores} core(s), which are all busy, so a real program will need \
             more CPU time than on the idle host; allow for that in --nominal",
            cpus.count()
        ));
    }
    let isolated = checks::isolated_cpus(machine, cpus);
    warnings.extend((!isolated.is_ok() && run_queue > MAX_FOREIGN_LOAD).then_some(isolated.detail));
    warnings
}

#[cfg(test)]
mod tests {
    use super::*;
    use loadlab_spinserver::wire::History;
    use serde_json::json;

    #[test]
    fn only_a_lasting_stream_of_brief_jobs_is_warned_of() {
        let greeting = json!({
            "protocol": 1, "version": "0.3.0", "cpus": [0], "machine": {"weighs_load": true},
            "calibration": {"iterations_per_s": 1e9}, "commands": false, "max_task_s": 60.0,
        });
        let greeting: Greeting = serde_json::from_value(greeting).unwrap();
        let mut served = Served::from(History {
            period_s: 1.0,
            samples: Vec::new(),
        });
        served.brief_jobs_share = 0.2;
        assert_eq!(host_advice_warnings(&greeting, &served), [""; 0]);
        served.brief_jobs_share = 0.8;
        let warnings = host_advice_warnings(&greeting, &served);
        assert!(
            warnings[0].contains("every few milliseconds"),
            "{warnings:?}"
        );
    }
}
