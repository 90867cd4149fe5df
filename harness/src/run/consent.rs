//! What a study would run and whom it would contact, for a user who did not write it.

use crate::distinct::distinct;
use crate::experiment::{Experiment, Folders, HOST_VARIABLE, Stage};
use crate::plan::{Commands, HostPlan, Plan, Transport};
use loadlab_console::shell;
use loadlab_spinserver::token;
use loadlab_spinserver::wire::{Launch, Output};

/// A line for each other host that `plan` contacts, and for each command that it runs.
pub fn actions(experiment: &Experiment, plan: &Plan, folders: &Folders) -> Vec<String> {
    let mut lines = Vec::new();
    for host in &plan.hosts {
        lines.extend(contact(&host.transport).map(|how| format!("host {}: {how}", host.name)));
        let commands = Commands { host, folders };
        for kind in experiment.job_kinds() {
            for stage in [Stage::Setup, Stage::Prepare, Stage::Job, Stage::Cleanup] {
                let launch = match stage {
                    Stage::Job => commands.job(experiment, kind),
                    _ => commands.hook(kind, stage).map(|hook| hook.launch),
                };
                lines.extend(launch.map(|launch| command(host, stage, &launch)));
            }
        }
    }
    distinct(lines.iter().map(|line| spelt_out(line)))
}

fn contact(transport: &Transport) -> Option<String> {
    match transport {
        Transport::Local => None,
        Transport::Ssh(ssh) => {
            let program = ssh.program.as_deref().unwrap_or("spinserver");
            let options = ssh.options.iter().map(String::as_str);
            let words = ["ssh"].into_iter().chain(options);
            Some(shell::join(words.chain([&ssh.destination, program])))
        }
        Transport::Tcp {
            address,
            token_file,
        } => {
            let token = match token_file {
                Some(path) => format!("the contents of {}", path.display()),
                None => format!("any {}", token::VARIABLE),
            };
            Some(format!("connect to {address}, and send it {token}"))
        }
    }
}

fn command(host: &HostPlan, stage: Stage, launch: &Launch) -> String {
    let place = match (&host.transport, &launch.directory) {
        (Transport::Local, folder) => {
            format!("in {}", Folders::shown(&folder.clone().unwrap_or_default()))
        }
        _ => format!("on {}", host.name),
    };
    let variables = launch.env.iter().filter(|(name, _)| *name != HOST_VARIABLE);
    let variables = variables.map(|(name, value)| format!("{name}={value}"));
    let mut line = shell::join(variables.chain(launch.argv.iter().cloned()));
    if let Some(path) = &launch.stdin {
        line += &format!(" < {}", shell::join([path.display()]));
    }
    if let Output::File(path) = &launch.output {
        line += &format!(" > {}", shell::join([path.display()]));
    }
    format!("{} {place}: {line}", stage.key())
}

/// Nothing in `line` can then start another line, hide a part of it, or reverse it.
fn spelt_out(line: &str) -> String {
    let spell = |c: char| match c {
        '\'' | '"' | '\\' => c.to_string(),
        _ => c.escape_debug().to_string(),
    };
    line.chars().map(spell).collect()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn no_character_can_disguise_a_command() {
        assert_eq!(
            spelt_out("é 'a'\r\n\u{1b}[2K\u{202e}"),
            r"é 'a'\r\n\u{1b}[2K\u{202e}"
        );
    }
}
