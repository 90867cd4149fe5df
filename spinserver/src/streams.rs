//! Opens the files of a job's `stdin` and `output`.

use crossbeam::channel;
use std::fs::{File, Metadata, OpenOptions};
use std::io;
use std::os::unix::fs::{FileTypeExt, MetadataExt};
use std::path::Path;
use std::time::Duration;

/// Opens `path` to be read. Waiting for the other end of a FIFO ends in `TimedOut` when `give_up`
/// says so.
pub(crate) fn input(path: &Path, give_up: impl Fn() -> bool) -> io::Result<File> {
    open(path, File::options().read(true), give_up)
        .map_err(|error| explained("read `stdin` from", path, &error))
}

/// Opens `path` to be written, as [`input`] does, and empties it unless it is one of the `inputs`.
pub(crate) fn output<'a>(
    path: &Path,
    inputs: impl Iterator<Item = &'a Path>,
    give_up: impl Fn() -> bool,
) -> io::Result<File> {
    let identity = |found: Metadata| found.is_file().then(|| (found.dev(), found.ino()));
    let own = path.metadata().ok().and_then(identity);
    let mut inputs = inputs.filter(|_| own.is_some());
    if let Some(input) = inputs.find(|input| input.metadata().ok().and_then(identity) == own) {
        return Err(io::Error::other(format!(
            "each job would empty {}, which is the `stdin` {}; choose another `output`",
            path.display(),
            input.display()
        )));
    }
    open(
        path,
        File::options().write(true).create(true).truncate(true),
        give_up,
    )
    .map_err(|error| explained("write `output` to", path, &error))
}

fn explained(verb: &str, path: &Path, error: &io::Error) -> io::Error {
    io::Error::new(
        error.kind(),
        format!("cannot {verb} {}: {error}", path.display()),
    )
}

fn open(path: &Path, options: &OpenOptions, give_up: impl Fn() -> bool) -> io::Result<File> {
    const POLL: Duration = Duration::from_millis(10);
    if !path
        .metadata()
        .is_ok_and(|found| found.file_type().is_fifo())
    {
        return options.open(path);
    }
    let (opened, result) = channel::bounded(1);
    let (fifo, options) = (path.to_owned(), options.clone());
    std::thread::Builder::new().spawn(move || opened.send(options.open(fifo)))?;
    while !give_up() {
        if let Ok(file) = result.recv_timeout(POLL) {
            return file;
        }
    }
    // Linux opens both ends at once without waiting, which lets that thread go.
    let _both = File::options().read(true).write(true).open(path);
    let _ = result.recv_timeout(10 * POLL);
    Err(io::Error::new(
        io::ErrorKind::TimedOut,
        "nothing opened the other end of that FIFO",
    ))
}
