//! The script that downloads the public data, against a server on loopback.

use crate::lab::{Lab, can_test, source, text};
use sha2::{Digest, Sha256};
use std::io::{BufRead, BufReader, Write};
use std::net::TcpListener;

const BODY: &str = "1\n2\n3\n";

/// Serves [`BODY`] at every path but `/cut`, which stops early, and `/gone`. Gives the port.
fn serve() -> u16 {
    let listener = TcpListener::bind("127.0.0.1:0").unwrap();
    let port = listener.local_addr().unwrap().port();
    std::thread::spawn(move || {
        for mut stream in listener.incoming().flatten() {
            let lines = BufReader::new(&stream).lines().map_while(Result::ok);
            let request: String = lines.take_while(|line| !line.is_empty()).collect();
            let status = if request.contains("/gone") {
                "404 Not Found"
            } else {
                "200 OK"
            };
            let body = if request.contains("/cut") {
                &BODY[..2]
            } else {
                BODY
            };
            write!(
                stream,
                "HTTP/1.0 {status}\r\nContent-Length: {}\r\n\r\n{body}",
                BODY.len()
            )
            .unwrap();
        }
    });
    port
}

#[test]
fn only_whole_files_with_the_right_hash_are_kept() {
    let lab = Lab::new();
    if !can_test(lab.program("python3").arg("-V").output().is_ok(), "python3") {
        return;
    }
    let (port, right) = (serve(), format!("{:x}", Sha256::digest(BODY)));
    let fetch = |rows: &[(&str, &str)]| {
        let row = |(name, hash): &(&str, &str)| {
            format!("logs/{name},http://127.0.0.1:{port}/{name},{hash}\n")
        };
        lab.write(
            "list.csv",
            "file,url,sha256\n".to_owned() + &rows.iter().map(row).collect::<String>(),
        );
        let mut command = lab.program("python3");
        command.arg(source("../experiments/fetch_data.py")).args([
            "--sources",
            "list.csv",
            "--out",
            "data",
        ]);
        let output = command.env("no_proxy", "*").output().unwrap();
        (
            output.status.code().unwrap(),
            text(&output.stdout) + &text(&output.stderr),
        )
    };
    let (code, said) = fetch(&[
        ("cut", &right),
        ("wrong", &"0".repeat(64)),
        ("gone", &right),
        ("good", &right),
    ]);
    assert_eq!(code, 1);
    for words in [
        "cut short",
        "has the SHA-256",
        "404",
        "good: downloaded",
        "3 of 4",
    ] {
        assert!(said.contains(words), "{said}");
    }
    assert_eq!(std::fs::read_dir(lab.path("data/logs")).unwrap().count(), 1);
    assert_eq!(lab.read("data/logs/good"), BODY);
    assert_eq!(
        fetch(&[("good", &right)]),
        (0, "logs/good: already here\n".to_owned())
    );

    lab.write("data/logs/good", "mine");
    assert_eq!(
        (fetch(&[("good", &right)]).0, lab.read("data/logs/good")),
        (1, "mine".to_owned())
    );
    let (code, said) = fetch(&[("../../out", &right)]);
    assert!(code == 2 && said.contains("line 2"), "{said}");
}
