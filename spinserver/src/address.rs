//! From `HOST:PORT` to socket addresses.

use std::io;
use std::net::{IpAddr, Ipv4Addr, SocketAddr, ToSocketAddrs};
use std::process::Command;

/// Where `--listen` listens if it is given no address.
pub const DEFAULT_ADDRESS: &str = "127.0.0.1:7411";

/// The socket addresses of `HOST:PORT`. A bare `PORT` or `:PORT` is on loopback.
pub fn resolve(address: &str) -> io::Result<Vec<SocketAddr>> {
    if let Ok(port) = address.trim_start_matches(':').parse::<u16>() {
        return Ok(vec![(Ipv4Addr::LOCALHOST, port).into()]);
    }
    let found = match name_and_port(address).and_then(|(name, port)| getent(name, port)) {
        Some(found) if found.is_empty() => Err(io::Error::other("no such host was found")),
        Some(found) => Ok(found),
        None => address.to_socket_addrs().map(Iterator::collect),
    };
    found.map_err(|error| {
        io::Error::other(format!(
            "`{address}` is not a usable address ({error}); write HOST:PORT, like {DEFAULT_ADDRESS}"
        ))
    })
}

/// `None` if the host is in numbers, or the port is not.
fn name_and_port(address: &str) -> Option<(&str, u16)> {
    let (host, port) = address.rsplit_once(':')?;
    let is_name = !host.contains(':') && host.parse::<IpAddr>().is_err();
    Some((host, port.parse().ok()?)).filter(|_| is_name)
}

/// Looks `name` up with the machine's own C library; `None` if there is no `getent`.
///
/// A static glibc would load the machine's name services, such as mDNS, into this process. They
/// are built for another version of it, and may crash it.
fn getent(name: &str, port: u16) -> Option<Vec<SocketAddr>> {
    let mut found = Vec::new();
    // `ahosts` has the order of preference, but leaves out a family that only loopback has.
    for database in ["ahosts", "hosts"] {
        let output = Command::new("getent")
            .args(["--", database, name])
            .output()
            .ok()
            // 2 says that the name is unknown.
            .filter(|output| matches!(output.status.code(), Some(0 | 2)))?;
        for line in String::from_utf8_lossy(&output.stdout).lines() {
            let ip = line.split_whitespace().next().map(str::parse::<IpAddr>);
            if let Some(Ok(ip)) = ip
                && !found.contains(&(ip, port).into())
            {
                found.push((ip, port).into());
            }
        }
    }
    Some(found)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn names_numbers_and_bare_ports_resolve() {
        let loopback: SocketAddr = "127.0.0.1:80".parse().unwrap();
        for address in ["80", ":80", "127.0.0.1:80", "localhost:80"] {
            let found = resolve(address).unwrap();
            assert_eq!(found.iter().filter(|&&one| one == loopback).count(), 1);
        }
        assert!(resolve("[::1]:80").unwrap()[0].is_ipv6());
        for address in ["localhost", "localhost:http", "127.0.0.1:70000"] {
            let error = resolve(address).unwrap_err().to_string();
            assert!(error.contains("write HOST:PORT"), "{error}");
        }
    }
}
