//! The standing server: accepts TCP clients, up to a limit.

use crate::line;
use crate::session::{Background, Peer, PeerKind, Server, Session};
use crate::wire::ErrorReply;
use loadlab_console as console;
use std::io;
use std::net::{Shutdown, TcpListener, TcpStream};
use std::sync::Arc;
use std::time::Duration;

/// A client that reads nothing for this long is dropped.
const WRITE_TIMEOUT: Duration = Duration::from_secs(30);

/// Serves until the process is ended.
pub(crate) fn serve(
    listener: &TcpListener,
    server: Server,
    max_connections: usize,
) -> io::Result<()> {
    let background = Background::start(&server)?;
    let server = Arc::new(server);
    for stream in listener.incoming() {
        let accepted = stream.and_then(|mut stream| {
            stream.set_write_timeout(Some(WRITE_TIMEOUT))?;
            // Each session holds one reference, and this loop another.
            if Arc::strong_count(&server) > max_connections {
                let cause = format!(
                    "the server already has {max_connections} connections, its --max-connections"
                );
                return line::write(&mut stream, &ErrorReply::new(cause, None));
            }
            let (server, background) = (Arc::clone(&server), background.clone());
            std::thread::Builder::new()
                .spawn(move || converse(&stream, &server, background))
                .map(drop)
        });
        if let Err(error) = accepted {
            console::warn(format_args!("could not serve a connection: {error}"));
            // Running out of files would otherwise make this a busy loop.
            std::thread::sleep(Duration::from_millis(50));
        }
    }
    Ok(())
}

fn converse(stream: &TcpStream, server: &Server, background: Background) -> io::Result<()> {
    stream.set_nodelay(true)?;
    Session::serve(
        server,
        background,
        Peer::new(
            PeerKind::Tcp,
            stream.try_clone()?,
            stream.try_clone()?.into(),
        )?,
    );
    stream.shutdown(Shutdown::Both)
}
