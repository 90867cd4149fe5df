//! Runs task-time prediction experiments under played-back load, and compares predictors.
//!
//! Measuring writes plain records, and every analysis is a separate command over them. Imports run
//! only downward, which `tests/imports.rs` checks:
//!
//! ```text
//! cmd
//!  |- run -> protocol -> host -> plan -.
//!  '- report -> analysis --------------+-> input -> health -> source -> store -> experiment
//! ```
//!
//! `advisor_set`, `distinct`, `field`, `parquet`, `progress` and `supervisor` use nothing else
//! here.

mod advisor_set;
mod analysis;
mod cmd;
mod distinct;
mod experiment;
mod field;
mod health;
mod host;
mod input;
mod parquet;
mod plan;
mod progress;
mod protocol;
mod report;
mod run;
mod source;
mod store;
mod supervisor;

use loadlab_spinserver::cli as spinserver;

fn main() -> std::process::ExitCode {
    // This executable is also the spin server and its helpers, so it is enough for a local run.
    let result = spinserver::run_helper_role()
        .or_else(supervisor::run_role)
        .unwrap_or_else(|| {
            if loadlab_cpu::process::assume_role(spinserver::ROLE) {
                spinserver::main()
            } else {
                cmd::main()
            }
        });
    loadlab_console::finish(result)
}
