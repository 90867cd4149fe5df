//! Plays recorded load on real CPUs.

fn main() -> std::process::ExitCode {
    loadlab_console::finish(loadlab_playback::cli::main())
}
