//! Carries `BatchMode` and the timeouts to jump hosts.
//!
//! For `ProxyJump`, OpenSSH starts a second `ssh` and passes it none of the first one's `-o`
//! options. That one could then wait for a password for ever. So the jump is written out as the
//! `ProxyCommand` that it stands for, with those options in it.

use crate::supervisor::{self, Leftovers, OwnedChild};
use loadlab_console::shell;
use std::collections::HashMap;
use std::io::Read;
use std::process::Stdio;
use std::time::Duration;

/// The settings that every hop takes from the destination, as `ssh -G` names them.
const CARRIED: [&str; 3] = ["batchmode", "connecttimeout", "serveraliveinterval"];
/// A longer chain is probably a loop, which `ssh` is left to report.
const MAX_HOPS: usize = 8;
/// Reading the configuration is instant, unless it runs commands.
const PATIENCE: Duration = Duration::from_secs(5);

/// `options`, with any jump to `destination` spelt out.
pub(super) fn spell_out(options: Vec<String>, destination: &str) -> Vec<String> {
    let settings = configuration(&options, destination);
    let Some(jumps) = settings.get("proxyjump") else {
        return options;
    };
    let options: Vec<String> = options
        .iter()
        .flat_map(|option| unbundled(option))
        .collect();
    let carried = CARRIED
        .iter()
        .filter_map(|key| Some(format!("-o{key}={}", settings.get(*key)?)));
    let (config_file, _) = split_off(&options, "-F");
    let hop_options: Vec<_> = config_file.into_iter().chain(carried).collect();
    match proxy_option(jumps, &hop_options, MAX_HOPS) {
        Some(proxy) => [vec![proxy], split_off(&options, "-J").1].concat(),
        None => options,
    }
}

/// The option that reaches a host through `jumps`, such as `first,me@second:2222`.
fn proxy_option(jumps: &str, hop_options: &[String], hops_left: usize) -> Option<String> {
    // Tokens such as %r would have to be expanded by the right one of the nested commands.
    if hops_left == 0 || jumps.contains('%') {
        return None;
    }
    let (earlier, last) = match jumps.rsplit_once(',') {
        Some((earlier, last)) => (Some(earlier.to_owned()), last),
        None => (None, jumps),
    };
    // Only a URI can hold a port.
    let needs_scheme = last.contains(':') && !last.starts_with("ssh://");
    let hop = if needs_scheme {
        format!("ssh://{last}")
    } else {
        last.to_owned()
    };
    let mut words = vec!["ssh".to_owned()];
    if let Some(earlier) = earlier.or_else(|| configuration(hop_options, &hop).remove("proxyjump"))
    {
        words.push(proxy_option(&earlier, hop_options, hops_left - 1)?);
    }
    words.extend_from_slice(hop_options);
    let command = shell::join(words).replace('%', "%%");
    Some(format!(
        "-oProxyCommand={command} -W '[%h]:%p' -- {}",
        shell::join([hop])
    ))
}

/// Splits a bundle such as `-4CJ` before its `-J` or `-F`.
fn unbundled(option: &str) -> Vec<String> {
    const WITHOUT_VALUE: &str = "46AaCfGgKkMNnqsTtVvXxYy";
    let rest = option
        .strip_prefix('-')
        .unwrap_or_default()
        .trim_start_matches(|flag| WITHOUT_VALUE.contains(flag));
    let flags = &option[..option.len() - rest.len()];
    if flags.len() > 1 && rest.starts_with(['J', 'F']) {
        vec![flags.to_owned(), format!("-{rest}")]
    } else {
        vec![option.to_owned()]
    }
}

/// The uses of `flag`, with their values, and the other options.
fn split_off(options: &[String], flag: &str) -> (Vec<String>, Vec<String>) {
    let (mut found, mut others, mut options) = (Vec::new(), Vec::new(), options.iter().cloned());
    while let Some(option) = options.next() {
        if option == flag {
            found.extend([option].into_iter().chain(options.next()));
        } else if option.starts_with(flag) {
            found.push(option);
        } else {
            others.push(option);
        }
    }
    (found, others)
}

/// The settings that `ssh` would use. If it cannot tell, the real attempt will say why.
fn configuration(options: &[String], destination: &str) -> HashMap<String, String> {
    let print = || {
        let mut command = supervisor::command("ssh", Leftovers::Keep);
        command.arg("-G").args(options).args(["--", destination]);
        let mut child =
            OwnedChild::spawn(command.stdin(Stdio::null()).stderr(Stdio::null())).ok()?;
        // The few kilobytes fit in the pipe.
        child.wait_for(PATIENCE).filter(|status| status.success())?;
        let mut text = vec![0; 1 << 16];
        let length = child.0.stdout.take()?.read(&mut text).ok()?;
        Some(String::from_utf8_lossy(&text[..length]).into_owned())
    };
    let text = print().unwrap_or_default();
    let pairs = text.lines().filter_map(|line| line.split_once(' '));
    pairs
        .map(|(key, value)| (key.to_owned(), value.to_owned()))
        .collect()
}
