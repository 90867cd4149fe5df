//! Reaches a host through the system's OpenSSH, with the user's own configuration.

use crate::plan::Ssh;
use anyhow::{Context, Result, bail};
use loadlab_console::interrupted;
use loadlab_console::shell;
use loadlab_cpu::CpuChoice;
use loadlab_spinserver::cli::ROLE;
use std::os::unix::process::CommandExt;
use std::path::PathBuf;
use std::process::{Command, Stdio};

/// Where a copied binary goes, beneath the remote home folder.
const HOME_FOLDER: &str = ".loadlab";

/// The remote spin server is missing or is not this version. Copying one mends it.
#[derive(Debug, thiserror::Error)]
#[error("{0}")]
pub struct WrongBinary(String);

/// The file to copy: the small `spinserver` if it lies beside this program, or else this program,
/// which acts as one under that name.
fn local_binary() -> Result<PathBuf> {
    let own = std::env::current_exe().context("cannot find this program's file")?;
    let sibling = own.with_file_name(ROLE);
    let expected = format!("{ROLE} {}\n", env!("CARGO_PKG_VERSION"));
    let matches = Command::new(&sibling)
        .arg("--version")
        .output()
        .is_ok_and(|output| output.stdout == expected.as_bytes());
    Ok(if matches { sibling } else { own })
}

impl Ssh {
    /// Runs `script` with `sh`, whatever the login shell. Users' text goes in as arguments only.
    fn command(&self, script: &str, arguments: &[&str]) -> Result<Command> {
        let words = ["exec", "sh", "-c", script, "sh"]
            .into_iter()
            .chain(arguments.iter().copied());
        let mut command = Command::new("ssh");
        // The first value of an option counts, so the user's come first. Nobody is there to type a
        // password when a host is retried at night.
        command
            .args(&self.options)
            .args(["-T", "-o", "BatchMode=yes"]);
        // Without these, an ssh on a dead network would never end, even after the harness has.
        command.args([
            "-o",
            "ConnectTimeout=25",
            "-o",
            "ServerAliveInterval=15",
            "--",
            &self.destination,
        ]);
        command.arg(shell::join(words)).process_group(0);
        Ok(command)
    }

    /// The remote path, relative to the home folder, in which a login starts.
    fn remote_path(&self) -> String {
        match self
            .program
            .as_deref()
            .map(|path| path.strip_prefix("~/").unwrap_or(path))
        {
            Some(path) if path.starts_with('/') => path.to_owned(),
            Some(path) => format!("./{path}"),
            None => format!("./{HOME_FOLDER}/{ROLE}"),
        }
    }

    /// The command that starts the remote spin server.
    pub(super) fn serve(&self, cpus: &CpuChoice) -> Result<Command> {
        let script = match self.program {
            Some(_) => r#"exec "$1" --stdio --cpus "$2""#,
            None => {
                concat!(
                    r#"p=$1; test -x "$p" || p=spinserver; "#,
                    "PATH=$PATH:$HOME/.cargo/bin; ",
                    r#"exec "$p" --stdio --cpus "$2""#
                )
            }
        };
        self.command(script, &[&self.remote_path(), &cpus.to_string()])
    }

    /// The error for a remote binary with `problem`, which says what to copy where.
    pub(super) fn wrong_binary(&self, problem: &str) -> anyhow::Error {
        let local =
            local_binary().map_or_else(|_| ROLE.to_owned(), |path| path.display().to_string());
        let remote = self.remote_path();
        WrongBinary(format!(
            "{problem}. Copy {local} to {}:{}, or add --copy-spinserver to have it copied. \
             For another kind of machine, build it there with `cargo build --release -p \
             loadlab-spinserver`",
            self.destination,
            remote.strip_prefix("./").unwrap_or(&remote),
        ))
        .into()
    }

    /// Copies the spin server over. It replaces the old one only if it runs there.
    pub fn install(&self) -> Result<()> {
        const SCRIPT: &str = concat!(
            r#"d=$(dirname "$1")/.new-$$; mkdir -p "$d" && cat >"$d/spinserver" && "#,
            r#"chmod 755 "$d/spinserver" && "$d/spinserver" --version && "#,
            r#"mv -f "$d/spinserver" "$1"; s=$?; rm -f "$d/spinserver"; rmdir "$d"; exit $s"#,
        );
        let local = local_binary()?;
        let mut command = self.command(SCRIPT, &[&self.remote_path()])?;
        command
            .stdin(std::fs::File::open(&local)?)
            .stdout(Stdio::null())
            .stderr(Stdio::piped());
        let mut child = command.spawn().context("cannot start ssh")?;
        while child.try_wait()?.is_none() {
            if interrupted() {
                child.kill()?;
            }
            std::thread::sleep(std::time::Duration::from_millis(20));
        }
        let output = child.wait_with_output()?;
        if !output.status.success() {
            let said = String::from_utf8_lossy(&output.stderr);
            bail!(
                "could not install {} on {}: {}; build it there instead",
                local.display(),
                self.destination,
                said.trim()
            );
        }
        Ok(())
    }
}
