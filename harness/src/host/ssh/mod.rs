//! Reaches a host through the system's OpenSSH, with the user's own configuration.

mod jump;
mod login;

pub(super) use login::{AfterLogin, MARKER};

use super::error_tail::ErrorTail;
use crate::plan::Ssh;
use crate::supervisor::{self, Leftovers, OwnedChild};
use anyhow::{Context, Result, bail, ensure};
use loadlab_console::{interrupted, shell};
use loadlab_cpu::{CpuChoice, process};
use loadlab_spinserver::cli::ROLE;
use std::path::PathBuf;
use std::process::{Command, Stdio};
use std::time::Duration;

/// Nobody is there to type a password when a host is retried at night. Without the timeouts, an ssh
/// on a dead network would never end.
const OPTIONS: [&str; 7] = [
    "-T",
    "-o",
    "BatchMode=yes",
    "-o",
    "ConnectTimeout=25",
    "-o",
    "ServerAliveInterval=15",
];
/// Sets `p` to the first argument as a path from the home folder, which a startup file may have
/// left.
const FIND_PATH: &str = r#"case $1 in /*) p=$1;; *) p=$HOME/$1;; esac; "#;

/// Where a copied binary goes, beneath the remote home folder.
const HOME_FOLDER: &str = ".loadlab";

/// The remote spin server is missing, or cannot do what is asked. Copying one mends it.
#[derive(Debug, thiserror::Error)]
#[error("{0}, or add --copy-spinserver to have it copied. {BUILD_THERE}")]
pub struct WrongBinary(String);

const BUILD_THERE: &str = "For another kind of machine, build it there with `cargo build --release -p loadlab-spinserver`";

impl WrongBinary {
    /// The message for a command that cannot copy.
    pub(super) fn without_flag(&self) -> String {
        format!("{}. {BUILD_THERE}", self.0)
    }
}

/// The file to copy: the small `spinserver` if it lies beside this program, or else this program,
/// which acts as one under that name.
fn local_binary() -> Result<PathBuf> {
    ensure!(
        loadlab_cpu::IS_LINUX,
        "this system's programs do not run on Linux; put a Linux spinserver at \
         ~/{HOME_FOLDER}/{ROLE} there, or name one with `spinserver`"
    );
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
        ensure!(
            process::find_program("ssh", None, None).is_some(),
            "there is no ssh; install the OpenSSH client"
        );
        let script = login::announcement() + FIND_PATH + script;
        let words = ["exec", "sh", "-c", &script, "sh"]
            .into_iter()
            .chain(arguments.iter().copied());
        // The first value of an option counts, so the user's come first.
        let options = self
            .options
            .iter()
            .cloned()
            .chain(OPTIONS.map(String::from))
            .collect();
        let mut command = supervisor::command("ssh", Leftovers::Keep);
        command.args(jump::spell_out(options, &self.destination));
        command.args(["--", &self.destination, &shell::join(words)]);
        Ok(command)
    }

    /// The remote binary's path, which is absolute or from the home folder.
    fn remote_path(&self) -> String {
        match self.program.as_deref() {
            Some(path) => path.strip_prefix("~/").unwrap_or(path).to_owned(),
            None => format!("{HOME_FOLDER}/{ROLE}"),
        }
    }

    /// The command that starts the remote spin server.
    pub(super) fn serve(&self, cpus: &CpuChoice) -> Result<Command> {
        let otherwise = match self.program {
            Some(_) => r#"test -x "$p" || ! test -x "./$1" || p=./$1; "#,
            None => r#"test -x "$p" || p=spinserver; PATH=$PATH:$HOME/.cargo/bin; "#,
        };
        let script = format!(r#"{otherwise}exec "$p" --stdio --cpus "$2""#);
        self.command(&script, &[&self.remote_path(), &cpus.to_string()])
    }

    /// The error for a remote binary with `problem`, which says what to copy where.
    pub fn wrong_binary(&self, problem: &str) -> anyhow::Error {
        let local = match local_binary() {
            Ok(path) => path.display().to_string(),
            Err(error) => return anyhow::anyhow!("{problem}, and {error}"),
        };

        WrongBinary(format!(
            "{problem}. Copy {local} to {}:{}",
            self.destination,
            self.remote_path(),
        ))
        .into()
    }

    /// Copies the spin server over. It replaces the old one only if it runs there.
    pub fn install(&self) -> Result<()> {
        const SCRIPT: &str = concat!(
            r#"d=$(dirname "$p")/.new-$$; mkdir -p "$d" && cat >"$d/spinserver" && "#,
            r#"chmod 755 "$d/spinserver" && "$d/spinserver" --version && "#,
            r#"mv -f "$d/spinserver" "$p"; s=$?; rm -f "$d/spinserver"; rmdir "$d"; exit $s"#,
        );
        let local = local_binary()?;
        let mut command = self.command(SCRIPT, &[&self.remote_path()])?;
        command
            .stdin(std::fs::File::open(&local)?)
            .stderr(Stdio::piped());
        let mut child = OwnedChild::spawn(&mut command).context("cannot start ssh")?;
        let (output, errors) = child
            .0
            .stdout
            .take()
            .zip(child.0.stderr.take())
            .context("ssh has no pipes")?;
        let (_drained, errors) = (
            ErrorTail::follow(output, MARKER),
            ErrorTail::follow(errors, MARKER),
        );
        let status = loop {
            ensure!(!interrupted(), "interrupted");
            if let Some(status) = child.wait_for(Duration::from_millis(50)) {
                break status;
            }
        };
        if !status.success() {
            bail!(
                "could not install {} on {}: {}; build it there instead",
                local.display(),
                self.destination,
                errors.text()
            );
        }
        Ok(())
    }
}
