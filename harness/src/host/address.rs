//! A host as it is named on the command line.

use crate::plan::{Ssh, Transport};
use std::path::Path;

const SSH_SCHEME: &str = "ssh://";

/// The way to `address`, which is `HOST:PORT`, a loopback `PORT`, or `ssh://[USER@]HOST[:PORT]`. No
/// name is looked up.
pub fn transport_to(address: &str, token_file: Option<&Path>) -> Result<Transport, String> {
    let transport = match address.strip_prefix(SSH_SCHEME) {
        Some(login) => ssh(login).map(Transport::Ssh),
        None => is_socket(address).then(|| Transport::Tcp {
            address: address.to_owned(),
            token_file: token_file.map(Path::to_owned),
        }),
    };
    transport.ok_or_else(|| {
        format!(
            "`{address}` is not a usable address; write HOST:PORT for a standing server, like \
             127.0.0.1:7411, or {SSH_SCHEME}[USER@]HOST[:PORT]"
        )
    })
}

/// One that begins with a dash could pass for an option.
fn is_name(name: &str) -> bool {
    let is_foreign = |c: char| c.is_whitespace() || c.is_control() || "/[]".contains(c);
    !name.is_empty() && !name.starts_with('-') && !name.contains(is_foreign)
}

/// The host without the brackets of an IPv6 address, and the port if there is one.
fn host_and_port(text: &str) -> Option<(&str, Option<u16>)> {
    let (host, rest) = match text.strip_prefix('[') {
        Some(bracketed) => bracketed.split_once(']')?,
        None => text.split_at(text.find(':').unwrap_or(text.len())),
    };
    let port = match rest {
        "" => None,
        _ => Some(rest.strip_prefix(':')?.parse().ok()?),
    };
    is_name(host).then_some((host, port))
}

fn is_socket(address: &str) -> bool {
    address.trim_start_matches(':').parse::<u16>().is_ok()
        || matches!(host_and_port(address), Some((_, Some(_))))
}

fn ssh(login: &str) -> Option<Ssh> {
    let login = login.strip_suffix('/').unwrap_or(login);
    let (user, place) = match login.rsplit_once('@') {
        Some((user, place)) => (is_name(user).then(|| format!("{user}@"))?, place),
        None => (String::new(), login),
    };
    let (host, port) = host_and_port(place)?;
    Some(Ssh {
        destination: user + host,
        options: port.map_or(Vec::new(), |port| vec!["-p".to_owned(), port.to_string()]),
        program: None,
    })
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_login_may_have_a_user_and_a_port() {
        let words = |address| match transport_to(address, None) {
            Ok(Transport::Ssh(ssh)) => [ssh.options, vec![ssh.destination]].concat().join(" "),
            other => panic!("{other:?}"),
        };
        assert_eq!(words("ssh://lab1/"), "lab1");
        assert_eq!(words("ssh://me@lab1:2222"), "-p 2222 me@lab1");
        assert_eq!(words("ssh://me@[::1]:22"), "-p 22 me@::1");
    }

    #[test]
    fn only_whole_addresses_are_taken() {
        for address in ["7411", ":7411", "lab1:7411", "[::1]:7411"] {
            assert!(transport_to(address, None).is_ok(), "{address}");
        }
        let sockets = ["", "lab1", "lab1:http", "lab1:70000", "http://lab1:80"];
        let logins = ["", "-oProxyCommand=x", "me@-x", "-l@x", "a b", "a:", "a/b"];
        let logins = logins.map(|login| format!("ssh://{login}"));
        for address in logins.iter().map(String::as_str).chain(sockets) {
            assert!(transport_to(address, None).is_err(), "{address}");
        }
    }
}
