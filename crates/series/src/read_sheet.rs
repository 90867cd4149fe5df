//! The ways in to a [`Sheet`] in text. Its bytes are unpacked, limited and decoded as any file's are.

use crate::error::{Fault, Result};
use crate::formats::json;
use crate::source::{self, Content};
use crate::{ReadError, ReadOptions, Sheet, text};
use std::borrow::Cow;
use std::path::Path;

impl Sheet<'_> {
    /// Hands the table in a text file to `take`. A `path` of `-` is standard input.
    pub fn read<T, E: From<ReadError>>(
        path: &Path,
        options: &ReadOptions,
        take: impl FnOnce(&Sheet) -> Result<T, E>,
    ) -> Result<T, E> {
        let name = path.display().to_string();
        let bytes = source::open(path, &ReadOptions::default());
        let bytes = bytes.map_err(|fault| fault.in_file(&name))?;
        Sheet::read_bytes(&name, &bytes, options, take)
    }

    /// As [`Sheet::read`], for the content of a file. `name` stands for it in messages.
    pub fn read_bytes<T, E: From<ReadError>>(
        name: &str,
        bytes: &[u8],
        options: &ReadOptions,
        take: impl FnOnce(&Sheet) -> Result<T, E>,
    ) -> Result<T, E> {
        let named = |fault: Fault| fault.in_file(name);
        let bytes = source::unpack(bytes, &ReadOptions::default()).map_err(named)?;
        let (text, warnings) = decode(&bytes).map_err(named)?;
        take(&Sheet::of_text(name, &text, options, warnings).map_err(named)?)
    }
}

/// The text and the warnings of `bytes`, unless they are of a format that has no table.
fn decode(bytes: &[u8]) -> Result<(Cow<'_, str>, Vec<String>)> {
    let no_table = || Fault::new("it is no table: save it as CSV");
    if let Content::Dinda(_) = source::admit(bytes, &ReadOptions::default())? {
        return Err(no_table());
    }
    let (text, warnings) = text::decode_lines(bytes)?;
    if json::is_json(&text) {
        return Err(no_table());
    }
    Ok((text, warnings))
}
