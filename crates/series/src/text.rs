//! Turns bytes into text, and text into numbered lines.
//!
//! The encoding is told from a byte-order mark, or for UTF-16 from its zero bytes: `31 00 0A 00` is
//! the line `1`. What is neither that nor UTF-8 is read as Windows-1252, with a warning.

use super::zero_bytes;
use std::borrow::Cow;

use encoding_rs::{Encoding, UTF_16BE, UTF_16LE, WINDOWS_1252};

use super::error::{Fault, Place, Result};

const UTF8_MARK: &[u8] = b"\xef\xbb\xbf";

/// Why bytes are not text.
#[derive(Debug, Clone, Copy, PartialEq, Eq, thiserror::Error)]
#[non_exhaustive]
pub enum DecodeError {
    /// The bytes are in some legacy code page, or are not text at all.
    #[error("line {line} is not UTF-8 text: save the file as UTF-8")]
    NotUtf8 {
        /// The first line at fault, counted from 1.
        line: usize,
    },
    /// The bytes start as UTF-16 but do not go on so.
    #[error("the UTF-16 text is damaged or cut short: save the file as UTF-8")]
    BrokenUtf16,
}

/// Decodes UTF-8 or UTF-16, with or without a byte-order mark, which it drops.
pub fn decode_text(bytes: &[u8]) -> Result<Cow<'_, str>, DecodeError> {
    if let Some((encoding, mark)) = utf16(bytes) {
        return encoding
            .decode_without_bom_handling_and_without_replacement(&bytes[mark..])
            .ok_or(DecodeError::BrokenUtf16);
    }
    let bytes = bytes.strip_prefix(UTF8_MARK).unwrap_or(bytes);
    str::from_utf8(bytes)
        .map(Cow::Borrowed)
        .map_err(|error| DecodeError::NotUtf8 {
            line: line_ends(&bytes[..error.valid_up_to()]) + 1,
        })
}

/// The kind of UTF-16 that the bytes are, if any, and the length of their byte-order mark.
pub(super) fn utf16(bytes: &[u8]) -> Option<(&'static Encoding, usize)> {
    let pairs = || bytes.chunks_exact(2).take(16);
    let ascii = |low: usize| pairs().all(|pair| pair[1 - low] == 0 && matches!(pair[low], 9..127));
    match bytes {
        [0xff, 0xfe, ..] => Some((UTF_16LE, 2)),
        [0xfe, 0xff, ..] => Some((UTF_16BE, 2)),
        [_, _, ..] if ascii(0) => Some((UTF_16LE, 0)),
        [_, _, ..] if ascii(1) => Some((UTF_16BE, 0)),
        _ => None,
    }
}

/// Text whose every line ends in LF or CRLF, and warnings if its encoding was a guess or it is
/// damaged.
pub(super) fn decode_lines(bytes: &[u8]) -> Result<(Cow<'_, str>, Vec<String>)> {
    let (mut text, warning) = match decode_text(bytes) {
        Ok(text) => (text, None),
        // Digits are the same in every code page, so a wrong guess can only garble names.
        Err(DecodeError::NotUtf8 { line }) => {
            let mut text = String::with_capacity(bytes.len());
            for chunk in bytes.utf8_chunks() {
                text.push_str(chunk.valid());
                text.push_str(&WINDOWS_1252.decode_without_bom_handling(chunk.invalid()).0);
            }
            (
                text.into(),
                Some(format!(
                    "line {line} is not UTF-8, so names were read as Windows-1252: save the \
                     file as UTF-8 if they look wrong"
                )),
            )
        }
        Err(error) => return Err(Fault::new(error.to_string())),
    };
    let mut warnings = Vec::from_iter(warning);
    // One pass, which the compiler vectorises, spares most files the three searches below.
    if !text.bytes().fold(false, |found, byte| {
        found | matches!(byte, 0 | b'\r' | 0x80..)
    }) {
        return Ok((text, warnings));
    }
    if text
        .match_indices('\r')
        .any(|(at, _)| !text[at + 1..].starts_with('\n'))
    {
        text = text.replace("\r\n", "\n").replace('\r', "\n").into();
    }
    // Joining files with `cat` leaves byte-order marks inside.
    if !text.is_ascii() && text.contains('\u{feff}') {
        text = text.replace('\u{feff}', "").into();
    }
    if text.contains('\0') {
        let (mended, warning) = zero_bytes::remove(&text);
        text = mended.into();
        warnings.extend(warning);
    }
    Ok((text, warnings))
}

/// How many lines end in these bytes, whether in LF, CRLF or CR.
pub(super) fn line_ends(bytes: &[u8]) -> usize {
    let count = |end: u8| memchr::memchr_iter(end, bytes).count();
    count(b'\n').max(count(b'\r'))
}

/// The lines that are not blank, trimmed.
pub(super) fn lines(text: &str) -> impl Iterator<Item = (Place, &str)> {
    text.lines()
        .enumerate()
        .map(|(index, line)| (Place::Line(index + 1), line.trim()))
        .filter(|(_, line)| !line.is_empty())
}

/// `a == b` for labels, which are so short that the call to `memcmp` would be most of the work.
#[inline(always)]
pub(super) fn is_same(a: &str, b: &str) -> bool {
    a.len() == b.len() && a.bytes().zip(b.bytes()).all(|(a, b)| a == b)
}

/// A label with plain spaces for the no-break ones that spreadsheets and web pages put in.
#[inline]
pub(super) fn with_plain_spaces(label: &str) -> Cow<'_, str> {
    const NO_BREAK: [char; 3] = ['\u{a0}', '\u{2007}', '\u{202f}'];
    if label.is_ascii() {
        label.into()
    } else {
        label.replace(NO_BREAK, " ").into()
    }
}

/// Whether `line`, a part of `text`, is its last and has no line end, as when a logger was stopped.
pub(super) fn is_unfinished(line: &str, text: &str) -> bool {
    line.as_bytes().as_ptr_range().end == text.trim_end_matches(' ').as_bytes().as_ptr_range().end
}
