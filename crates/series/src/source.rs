//! Gets a file's bytes within the limits, and tells text from the binary formats.

use super::formats::json;
use std::borrow::Cow;
use std::fs::File;
use std::io::{self, Read};
use std::path::Path;

use flate2::bufread::MultiGzDecoder;

use super::error::{Fault, Place, Result};
use super::formats::dinda::{self, ByteOrder};
use super::limits::{
    FREE_EXPANSION_BYTES, MAX_BYTES, MAX_EXPANSION, MAX_LINE_BYTES, MAX_LINES, MAX_SAMPLES,
};
use super::{ReadOptions, text, zero_bytes};

/// Bytes read between checks of the limits.
const CHUNK_BYTES: u64 = 4 << 20;
/// Bytes from which the kind of content is told.
const HEAD_BYTES: usize = 4096;

const SYSSTAT_BINARY: &str =
    "this is sysstat's binary data: turn it into text with `sadf -d FILE -- -q`";

/// Files that users bring by mistake, by their first bytes, with what to do.
const FOREIGN: &[(&[u8], &str)] = &[
    (
        b"PAR1",
        "this is Parquet, which only `harness` reads: make a CSV file of it with `harness convert`",
    ),
    (
        b"PK\x03\x04",
        "this is a zip archive or a workbook: unpack it, or save the sheet as CSV",
    ),
    (
        b"\xd0\xcf\x11\xe0",
        "this is a workbook: save the sheet as CSV",
    ),
    (b"BZh91AY", "this is bzip2: unpack it with `bunzip2`"),
    (b"\xfd7zXZ", "this is xz: unpack it with `unxz`"),
    (
        b"\x28\xb5\x2f\xfd",
        "this is Zstandard: unpack it with `unzstd`",
    ),
    (b"\x96\xd5\x70\x21", SYSSTAT_BINARY),
    (b"\x96\xd5\x71\x21", SYSSTAT_BINARY),
    (b"\x96\xd5\x73\x21", SYSSTAT_BINARY),
    (b"\x96\xd5\x75\x21", SYSSTAT_BINARY),
    (b"\xd5\x96\x21", SYSSTAT_BINARY),
    (
        b"ARROW1",
        "this is an Arrow or Feather file: save it as Parquet or CSV",
    ),
    (b"\x89HDF", "this is HDF5: save the table as Parquet or CSV"),
    (
        b"\x93NUMPY",
        "this is a NumPy array: save it with `numpy.savetxt`",
    ),
    (
        b"SQLite format",
        "this is an SQLite database: export a table as CSV",
    ),
];

#[derive(Clone, Copy, PartialEq)]
pub(super) enum Content {
    Gzip,
    Dinda(ByteOrder),
    Json,
    Lines,
}

/// The bytes of a file, or of standard input for `-`.
pub(super) fn open(path: &Path, options: &ReadOptions) -> Result<Vec<u8>> {
    let unreadable = |error| Fault::new(format!("cannot read it: {error}"));
    if path == Path::new("-") {
        return load(io::stdin().lock(), 0, MAX_BYTES, options, unreadable);
    }
    let file = File::open(path).map_err(unreadable)?;
    let metadata = file.metadata().map_err(unreadable)?;
    if metadata.is_dir() {
        return Err(Fault::new("this is a folder: name the files in it"));
    }
    match usize::try_from(metadata.len()) {
        Ok(size) if size <= MAX_BYTES => load(file, size, MAX_BYTES, options, unreadable),
        _ => Err(too_large(MAX_BYTES)),
    }
}

/// Undoes gzip, if that is what the bytes are.
pub(super) fn unpack<'a>(bytes: &'a [u8], options: &ReadOptions) -> Result<Cow<'a, [u8]>> {
    if !is_gzip(bytes) {
        return Ok(Cow::Borrowed(bytes));
    }
    let limit = bytes
        .len()
        .saturating_mul(MAX_EXPANSION)
        .clamp(FREE_EXPANSION_BYTES, MAX_BYTES);
    let damaged = |error| {
        Fault::new(format!(
            "the gzip data is damaged or cut short ({error}): copy it again"
        ))
    };
    let unpacked = load(MultiGzDecoder::new(bytes), 0, limit, options, damaged)?;
    if is_gzip(&unpacked) {
        return Err(Fault::new(
            "this is gzip inside gzip: unpack it once with `gunzip`",
        ));
    }
    Ok(Cow::Owned(unpacked))
}

/// What a whole file holds, provided that it is within the limits.
pub(super) fn admit(bytes: &[u8], options: &ReadOptions) -> Result<Content> {
    Guard::new(MAX_BYTES).check(bytes, options)
}

fn load(
    mut reader: impl Read,
    expected: usize,
    limit: usize,
    options: &ReadOptions,
    failed: impl Fn(io::Error) -> Fault,
) -> Result<Vec<u8>> {
    let mut bytes = Vec::new();
    bytes
        .try_reserve_exact(expected)
        .map_err(|error| failed(error.into()))?;
    let mut guard = Guard::new(limit);
    while reader
        .by_ref()
        .take(CHUNK_BYTES)
        .read_to_end(&mut bytes)
        .map_err(&failed)? as u64
        == CHUNK_BYTES
    {
        guard.check(&bytes, options)?;
    }
    Ok(bytes)
}

/// Checks the limits as a file grows, so that an endless or explosive one is refused early.
struct Guard {
    limit: usize,
    line_start: usize,
    counted: usize,
    lines: usize,
}

impl Guard {
    fn new(limit: usize) -> Self {
        Self {
            limit,
            line_start: 0,
            counted: 0,
            lines: 0,
        }
    }

    fn check(&mut self, bytes: &[u8], options: &ReadOptions) -> Result<Content> {
        if bytes.len() > self.limit {
            return Err(too_large(self.limit));
        }
        let content = classify(&bytes[..bytes.len().min(HEAD_BYTES)], options)?;
        match content {
            Content::Dinda(_) if bytes.len() / dinda::RECORD_BYTES > MAX_SAMPLES => {
                return Err(super::samples::too_many());
            }
            Content::Lines => self.check_lines(bytes)?,
            _ => {}
        }
        Ok(content)
    }

    fn check_lines(&mut self, bytes: &[u8]) -> Result<()> {
        while let Some(window) = bytes.get(self.line_start..=self.line_start + MAX_LINE_BYTES) {
            let Some(end) = window
                .iter()
                .rposition(|byte| matches!(byte, b'\n' | b'\r' | 0))
            else {
                return Err(
                    Place::Line(text::line_ends(&bytes[..self.line_start]) + 1).fault(format!(
                        "the line is longer than the limit of {} MiB: write one sample a line",
                        MAX_LINE_BYTES >> 20
                    )),
                );
            };
            self.line_start += end + 1;
        }
        if bytes.len() > MAX_LINES {
            self.lines += text::line_ends(&bytes[self.counted..]);
            self.counted = bytes.len();
        }
        if self.lines > MAX_LINES {
            return Err(Fault::new(format!(
                "it has more than the limit of {MAX_LINES} lines: split it"
            )));
        }
        Ok(())
    }
}

fn is_gzip(bytes: &[u8]) -> bool {
    matches!(bytes, [0x1f, 0x8b, 8, 0..0x20, ..])
}

fn classify(head: &[u8], options: &ReadOptions) -> Result<Content> {
    if is_gzip(head) {
        return Ok(Content::Gzip);
    }
    if let Some((_, advice)) = FOREIGN.iter().find(|(magic, _)| head.starts_with(magic)) {
        return Err(Fault::new(*advice));
    }
    if head.get(257..262) == Some(b"ustar") && head.contains(&0) {
        return Err(Fault::new("this is a tar archive: unpack it with `tar xf`"));
    }
    if head.len() == HEAD_BYTES && head.iter().all(|&byte| byte == 0) {
        return Err(Fault::new(
            "it starts with nothing but zero bytes, so it is not a trace; if it is a log \
             that was rotated while open, take them out with `tr -d '\\000'`",
        ));
    }
    let is_control = |byte: &u8| matches!(byte, 0..=8 | 14..=25 | 28..=31);
    let is_damaged_log = head.contains(&0) && zero_bytes::is_text_with_zeros(head);
    let binary = head.iter().any(is_control);
    let order = match options.input_format {
        Some(format) => ByteOrder::of(format),
        None if is_damaged_log => None,
        None if binary || str::from_utf8(head).is_err() => dinda::detect(head)?,
        None => None,
    };
    if let Some(order) = order {
        return Ok(Content::Dinda(order));
    }
    if !is_damaged_log
        && text::utf16(head).is_none()
        && head.iter().filter(|byte| is_control(byte)).count() * 20 > head.len()
    {
        return Err(Fault::new(
            "this is neither text nor a Dinda binary trace with plausible timestamps: save \
             it as CSV, or name its format with --input-format",
        ));
    }
    Ok(if json::starts_like_json(head) {
        Content::Json
    } else {
        Content::Lines
    })
}

fn too_large(limit: usize) -> Fault {
    let size = limit >> 20;
    Fault::new(if limit < MAX_BYTES {
        format!(
            "it expands past {size} MiB, over the limit of {MAX_EXPANSION} times its size: \
             if it is a real trace, unpack it with `gunzip`"
        )
    } else {
        format!(
            "it is larger than the limit of {size} MiB: split it, or keep only the columns needed"
        )
    })
}
