//! The wire protocol, as a script would speak it.

use serde_json::{Value, json};
use std::io::{BufRead, BufReader, Read, Write};
use std::net::{Shutdown, TcpStream};
use std::process::{Child, Command, Stdio};
use std::time::{Duration, Instant};

const TOKEN: &str = "a-token-for-the-tests";

struct Server(Child);

impl Drop for Server {
    fn drop(&mut self) {
        let _ = self.0.kill();
        let _ = self.0.wait();
    }
}

impl Server {
    fn start(arguments: &[&str], token: &str) -> Server {
        let mut command = Command::new(env!("CARGO_BIN_EXE_spinserver"));
        command
            .args(arguments)
            .env("LOADLAB_TOKEN", token)
            .stdin(Stdio::piped())
            .stdout(Stdio::piped())
            .stderr(Stdio::piped());
        Server(command.spawn().unwrap())
    }

    fn stdio() -> (Server, Talk) {
        let mut server = Server::start(&["--stdio"], "");
        let talk = Talk(
            Box::new(BufReader::new(server.0.stdout.take().unwrap())),
            Box::new(server.0.stdin.take().unwrap()),
        );
        (server, talk)
    }

    fn listen(arguments: &[&str], token: &str) -> (Server, String) {
        let mut server = Server::start(&[&["--listen", "0"], arguments].concat(), token);
        let line = BufReader::new(server.0.stderr.as_mut().unwrap())
            .lines()
            .next()
            .unwrap()
            .unwrap();
        (server, line.split([' ', ',']).nth(2).unwrap().to_owned())
    }

    fn has_thread(&self, name: &str) -> bool {
        let mut threads = std::fs::read_dir(format!("/proc/{}/task", self.0.id()))
            .unwrap()
            .flatten();
        threads.any(|thread| {
            std::fs::read_to_string(thread.path().join("comm"))
                .is_ok_and(|comm| comm.trim() == name)
        })
    }
}

struct Talk(Box<dyn BufRead>, Box<dyn Write>);

impl Talk {
    fn to(address: &str) -> Talk {
        let stream = TcpStream::connect(address).unwrap();
        stream
            .set_read_timeout(Some(Duration::from_secs(120)))
            .unwrap();
        Talk(
            Box::new(BufReader::new(stream.try_clone().unwrap())),
            Box::new(stream),
        )
    }

    fn say(&mut self, line: impl AsRef<[u8]>) {
        self.1.write_all(&[line.as_ref(), b"\n"].concat()).unwrap();
    }

    /// The next message; null once the server has hung up.
    fn hear(&mut self) -> Value {
        self.0.as_mut().lines().next().map_or(Value::Null, |line| {
            serde_json::from_str(&line.unwrap()).unwrap()
        })
    }

    fn ask(&mut self, request: Value) -> Value {
        self.say(request.to_string());
        self.hear()
    }
}

fn eventually(mut condition: impl FnMut() -> bool) {
    let started = Instant::now();
    while !condition() {
        assert!(started.elapsed() < Duration::from_secs(120));
        std::thread::sleep(Duration::from_millis(10));
    }
}

fn assert_error(reply: &Value, words: &str) {
    assert!(
        reply["error"]
            .as_str()
            .is_some_and(|error| error.contains(words)),
        "{reply}"
    );
}

#[test]
fn a_piped_request_is_answered_with_times_that_add_up() {
    let (_server, mut talk) = Server::stdio();
    talk.say(r#"{"op":"spin","nominal_s":0.3}"#);
    talk.1 = Box::new(std::io::sink());
    let reply = talk.hear();
    let [wall_s, cpu_s, wait_s, stolen_s] =
        ["wall_s", "cpu_s", "wait_s", "stolen_s"].map(|field| reply[field].as_f64().unwrap());
    assert!(
        (0.3..0.33).contains(&cpu_s) && (wall_s / (cpu_s + wait_s + stolen_s) - 1.0).abs() < 0.02,
        "{reply}"
    );
    assert_eq!(
        (reply.as_object().unwrap().len(), talk.hear()),
        (4, Value::Null)
    );
}

#[test]
fn bad_requests_get_errors_and_the_server_lives_on() {
    let (_server, mut talk) = Server::stdio();
    assert_eq!(
        talk.ask(json!({"op": "spin", "nominal_s": -1})),
        json!({"error": "nominal_s must be above 0"})
    );
    let (deep, long) = ("[".repeat(100_000), "x".repeat(3 << 20));
    for line in [
        &b"\xff\xfe"[..],
        b"{",
        b"17",
        deep.as_bytes(),
        long.as_bytes(),
        br#"{"op":"dance"}"#,
        br#"{"op":"spin"}"#,
        br#"{"op":"spin","nominal_s":1e300}"#,
        br#"{"op":"spin","nominal_s":1e999}"#,
        br#"{"op":"work","iterations":0}"#,
        br#"{"op":"work","iterations":18446744073709551615}"#,
        br#"{"op":"command","argv":[]}"#,
        br#"{"op":"command","argv":["true"],"timeout_s":-1}"#,
        br#"{"op":"play","start_s":0,"speed":1,"policy":"work"}"#,
        br#"{"op":"start","period_s":0}"#,
        br#"{"op":"start","period_s":1,"at_unix_s":1e300}"#,
        br#"{"op":"start","period_s":1,"lease_s":-1}"#,
        br#"{"op":"hello","protocol":99}"#,
    ] {
        talk.say(line);
        assert_error(&talk.hear(), "");
    }
    assert_eq!(
        talk.ask(json!({"op": "work", "iterations": 1000}))["status"],
        "ok"
    );
    assert_eq!(
        talk.ask(json!({"op": "work", "iterations": 1e12 as u64, "timeout_s": 0.05}))["status"],
        "timeout"
    );
    assert_eq!(
        talk.ask(json!({"op": "command", "argv": ["/no/such\0program"]}))["status"],
        "failed"
    );
}

#[test]
fn a_task_stops_when_its_client_goes() {
    let (mut piped, talk) = Server::stdio();
    let (standing, address) = Server::listen(&[], "");
    for (server, mut talk) in [(&piped, talk), (&standing, Talk::to(&address))] {
        talk.say(r#"{"op":"spin","nominal_s":3000}"#);
        eventually(|| server.has_thread("task"));
        drop(talk);
        eventually(|| !server.has_thread("task"));
    }
    assert!(piped.0.wait().unwrap().success());
    assert!(Talk::to(&address).ask(json!({"op": "load"}))["samples"].is_array());
}

#[test]
fn a_half_closed_client_still_gets_its_answer() {
    let (_server, address) = Server::listen(&[], "");
    let mut stream = TcpStream::connect(address).unwrap();
    stream
        .write_all(b"{\"op\":\"spin\",\"nominal_s\":0.3}\n")
        .unwrap();
    stream.shutdown(Shutdown::Write).unwrap();
    assert!(serde_json::from_reader::<_, Value>(stream).unwrap()["cpu_s"].is_f64());
}

#[test]
fn a_silent_client_loses_its_lease() {
    let (mut server, mut talk) = Server::stdio();
    talk.ask(json!({"op": "trace", "steps": [[1, 0.5]]}));
    talk.ask(json!({"op": "play", "start_s": 0, "speed": 1, "policy": "time"}));
    talk.say(r#"{"op":"start","period_s":0.05,"lease_s":1}"#);
    eventually(|| server.0.try_wait().unwrap().is_some());
    assert!(
        std::iter::repeat_with(|| talk.hear())
            .take_while(|message| !message.is_null())
            .any(|message| message["event"] == "sample")
    );
}

#[test]
fn commands_and_other_addresses_need_a_token() {
    // The refusal comes before anything is bound.
    for arguments in [
        &["--listen", "0.0.0.0:0"][..],
        &["--listen", "0", "--allow-commands"],
    ] {
        let (mut server, mut said) = (Server::start(arguments, ""), String::new());
        eventually(|| server.0.try_wait().unwrap().is_some());
        server
            .0
            .stderr
            .take()
            .unwrap()
            .read_to_string(&mut said)
            .unwrap();
        assert!(
            server.0.wait().unwrap().code() == Some(2) && said.contains("needs a token"),
            "{said}"
        );
    }
    let (_open, address) = Server::listen(&[], "");
    assert_error(
        &Talk::to(&address).ask(json!({"op": "command", "argv": ["true"]})),
        "--allow-commands",
    );

    let (_guarded, address) = Server::listen(&["--allow-commands"], TOKEN);
    for request in [
        json!({"op": "clock"}),
        json!({"op": "hello", "protocol": 1, "token": "guess"}),
    ] {
        let mut stranger = Talk::to(&address);
        assert_error(&stranger.ask(request), "token");
        assert_eq!(stranger.hear(), Value::Null);
    }
    let mut friend = Talk::to(&address);
    assert_eq!(
        friend.ask(json!({"op": "hello", "protocol": 1, "token": TOKEN}))["commands"],
        true
    );
    assert_eq!(
        friend.ask(json!({"op": "command",
            "argv": ["sh", "-c", "test -z \"$LOADLAB_TOKEN\""]}))["status"],
        "ok"
    );
}

#[test]
fn connections_tasks_and_idleness_are_bounded() {
    let (_server, address) = Server::listen(&["--max-connections", "1", "--max-task", "1s"], "");
    let mut first = Talk::to(&address);
    assert!(first.ask(json!({"op": "clock"}))["unix_s"].is_f64());
    assert_error(
        &first.ask(json!({"op": "spin", "nominal_s": 2})),
        "--max-task",
    );
    assert_error(&Talk::to(&address).hear(), "--max-connections");

    let (_server, address) = Server::listen(&["--idle-timeout", "200ms"], "");
    let mut idler = Talk::to(&address);
    assert_error(&idler.hear(), "idle");
    assert_eq!(idler.hear(), Value::Null);
}

#[test]
#[cfg(all(not(debug_assertions), target_env = "gnu"))]
fn a_release_build_is_small_and_needs_no_library() {
    let path = env!("CARGO_BIN_EXE_spinserver");
    let found = std::process::Command::new("ldd")
        .arg(path)
        .output()
        .unwrap();
    assert!(!String::from_utf8_lossy(&found.stdout).contains(".so"));
    assert!(std::fs::metadata(path).unwrap().len() < 5_000_000);
}

#[test]
fn a_standing_server_remembers_the_tasks_that_it_has_served() {
    let (_server, address) = Server::listen(&[], "");
    let timing = Talk::to(&address).ask(json!({"op": "spin", "nominal_s": 0.05}));
    let mut other = Talk::to(&address);
    let served = other.ask(json!({"op": "served"}));
    assert_eq!(served["tasks"][0]["actual_s"], timing["wall_s"]);
    assert!(served["samples"].is_array() && served["period_s"] == 1.0);
    other.ask(json!({"op": "start", "period_s": 3600}));
    assert!(other.ask(json!({"op": "served"}))["error"].is_string());
}

#[test]
fn a_look_gives_fresh_samples_and_the_kernels_averages() {
    let (_server, address) = Server::listen(&[], "");
    let mut talk = Talk::to(&address);
    talk.ask(json!({"op": "spin", "nominal_s": 0.05}));
    let seen = talk.ask(json!({"op": "look", "duration_s": 0.5}));
    assert!(seen["samples"].as_array().unwrap().len() >= 2 && seen["period_s"] == 0.25);
    assert_eq!(seen["tasks"], json!([]));
    assert!(seen["load_averages"][2].is_number() && seen["other_run_queue"].is_number());
    for duration_s in [0.0, 11.0] {
        assert!(talk.ask(json!({"op": "look", "duration_s": duration_s}))["error"].is_string());
    }
}
