//! A real sshd on loopback.

use crate::lab::{Lab, Running, can_test, eventually};
use std::net::{TcpListener, TcpStream};

pub const SSHD: &str = "/usr/sbin/sshd";

/// An sshd whose logins have the lab's `home` as their home folder.
pub struct Sshd {
    pub port: u16,
    _process: Running,
}

impl Sshd {
    pub fn new(lab: &Lab) -> Option<Sshd> {
        if !can_test(std::path::Path::new(SSHD).exists(), "sshd") {
            return None;
        }
        let port = TcpListener::bind("127.0.0.1:0")
            .unwrap()
            .local_addr()
            .unwrap()
            .port();
        assert!(
            lab.program("ssh-keygen")
                .args(["-q", "-t", "ed25519", "-N", "", "-f", "key"])
                .status()
                .unwrap()
                .success()
        );
        std::fs::create_dir(lab.path("home")).unwrap();
        lab.write("home/rc", "");
        // Root's sshd insists on this folder; anyone else's has no use for it.
        let _ = std::fs::create_dir_all("/run/sshd");
        let root = lab.path("").components().as_path().display().to_string();
        lab.write(
            "sshd_config",
            format!(
                "ListenAddress 127.0.0.1:{port}\nHostKey {root}/key\nAuthorizedKeysFile \
                 {root}/key.pub\nStrictModes no\nPidFile none\nPasswordAuthentication no\n\
                 SetEnv LOADLAB_TEST={root} HOME={root}/home PATH=/usr/bin:/bin\nForceCommand \
                 cd && . ./rc && exec sh -c \"$SSH_ORIGINAL_COMMAND\"\n"
            ),
        );
        lab.write(
            "known_hosts",
            format!("[127.0.0.1]:{port} {}", lab.read("key.pub")),
        );
        lab.write(
            "ssh_config",
            format!(
                "Host lab\nHostName 127.0.0.1\nPort {port}\nIdentityFile {root}/key\n\
                 UserKnownHostsFile {root}/known_hosts\n"
            ),
        );
        Some(Sshd::start(lab, port))
    }

    pub fn start(lab: &Lab, port: u16) -> Sshd {
        let mut command = lab.program(SSHD);
        command
            .args(["-D", "-E"])
            .arg(lab.path("sshd.log"))
            .arg("-f")
            .arg(lab.path("sshd_config"))
            .env_remove("LOADLAB_TEST");
        let process = Running(command.spawn().unwrap());
        eventually("sshd listens", || {
            TcpStream::connect(("127.0.0.1", port)).is_ok()
        });
        Sshd {
            port,
            _process: process,
        }
    }
}

pub fn over_ssh(name: &str) -> String {
    format!("[[hosts]]\nname = '{name}'\nssh = 'lab'\nssh_options = ['-F', 'ssh_config']\n")
}
