//! A link to a port on loopback, which can be cut.

use std::io::{Read, Write};
use std::net::{Shutdown, TcpListener, TcpStream};
use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Arc, Mutex};

struct Link {
    client: TcpStream,
    server: TcpStream,
    is_cut: AtomicBool,
}

impl Link {
    fn pump(&self, mut from: &TcpStream, mut to: &TcpStream) {
        let mut buffer = [0; 1 << 14];
        while let Ok(length @ 1..) = from.read(&mut buffer) {
            // What is said after a cut is lost.
            let _ = to.write_all(&buffer[..length]);
        }
        if !self.is_cut.load(Ordering::SeqCst) {
            let _ = to.shutdown(Shutdown::Write);
        }
    }
}

pub struct Relay {
    pub port: u16,
    links: Arc<Mutex<Vec<Arc<Link>>>>,
}

impl Relay {
    pub fn to(server_port: u16) -> Relay {
        let listener = TcpListener::bind("127.0.0.1:0").unwrap();
        let relay = Relay {
            port: listener.local_addr().unwrap().port(),
            links: Arc::default(),
        };
        let links = Arc::clone(&relay.links);
        std::thread::spawn(move || {
            for client in listener.incoming().flatten() {
                let server = TcpStream::connect(("127.0.0.1", server_port)).unwrap();
                client
                    .set_nodelay(true)
                    .and(server.set_nodelay(true))
                    .unwrap();
                let link = Arc::new(Link {
                    client,
                    server,
                    is_cut: AtomicBool::new(false),
                });
                let (up, down) = (Arc::clone(&link), Arc::clone(&link));
                links.lock().unwrap().push(link);
                std::thread::spawn(move || up.pump(&up.client, &up.server));
                std::thread::spawn(move || down.pump(&down.server, &down.client));
            }
        });
        relay
    }

    /// Closes both ends of every connection.
    pub fn cut(&self) {
        for link in self.links.lock().unwrap().iter() {
            let _ = link.client.shutdown(Shutdown::Both);
            let _ = link.server.shutdown(Shutdown::Both);
        }
    }

    /// Closes both ends of the latest connection alone.
    pub fn cut_latest(&self) {
        let link = self.links.lock().unwrap().pop().unwrap();
        let _ = link.client.shutdown(Shutdown::Both);
        let _ = link.server.shutdown(Shutdown::Both);
    }

    /// Closes the clients' ends. The servers hear nothing more, and are told nothing.
    pub fn cut_one_side(&self) {
        for link in self.links.lock().unwrap().iter() {
            link.is_cut.store(true, Ordering::SeqCst);
            let _ = link.client.shutdown(Shutdown::Both);
        }
    }
}
