//! Serves calibrated tasks and load samples.

fn main() -> std::process::ExitCode {
    use loadlab_spinserver::cli;
    loadlab_console::finish(cli::run_helper_role().unwrap_or_else(cli::main))
}
