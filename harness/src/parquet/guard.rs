//! Turns the ways in which polars fails on a damaged file into an error that names the file.
//!
//! It may panic, or trust a corrupt length and ask for more memory than there is, which aborts.

use anyhow::{Result, anyhow};
use loadlab_console::{self as console, Exit, bad_input};
use parking_lot::Mutex;
use std::alloc::{GlobalAlloc, Layout, System};
use std::panic::{self, AssertUnwindSafe};
use std::path::{Path, PathBuf};
use std::sync::Once;

const REMEDY: &str = "restore it, or save the columns that you need as CSV";
/// A failed request below this size is a true shortage, in which no message could be put together.
const ABSURD_BYTES: usize = 1 << 30;

/// The files that are being read now.
static READING: Mutex<Vec<PathBuf>> = Mutex::new(Vec::new());

struct Allocator;

#[global_allocator]
static ALLOCATOR: Allocator = Allocator;

/// Ends the program with a message if a huge request has failed during a read.
fn checked(memory: *mut u8, bytes: usize) -> *mut u8 {
    if memory.is_null()
        && bytes >= ABSURD_BYTES
        && let Some(paths) = READING.try_lock()
        && !paths.is_empty()
    {
        let names: Vec<_> = paths
            .iter()
            .map(|path| path.display().to_string())
            .collect();
        console::error(format_args!(
            "{}: it is damaged, or too large for memory; {REMEDY}",
            names.join(" or ")
        ));
        std::process::exit(Exit::BadInput as i32);
    }
    memory
}

// SAFETY: every call goes to `System` unchanged, and its result is returned unchanged unless the
// process exits. `checked` does not unwind, and its own small allocations cannot re-enter it.
unsafe impl GlobalAlloc for Allocator {
    unsafe fn alloc(&self, layout: Layout) -> *mut u8 {
        // SAFETY: the caller's guarantees are those that `System` needs.
        checked(unsafe { System.alloc(layout) }, layout.size())
    }

    unsafe fn alloc_zeroed(&self, layout: Layout) -> *mut u8 {
        // SAFETY: as for `alloc`.
        checked(unsafe { System.alloc_zeroed(layout) }, layout.size())
    }

    unsafe fn realloc(&self, memory: *mut u8, layout: Layout, bytes: usize) -> *mut u8 {
        // SAFETY: `memory` came from `System`, by way of this allocator.
        checked(unsafe { System.realloc(memory, layout, bytes) }, bytes)
    }

    unsafe fn dealloc(&self, memory: *mut u8, layout: Layout) {
        // SAFETY: as for `realloc`.
        unsafe { System.dealloc(memory, layout) }
    }
}

/// Runs `read`, which reads `path` with polars.
pub(super) fn guarded<T>(path: &Path, read: impl FnOnce() -> Result<T>) -> Result<T> {
    static QUIET: Once = Once::new();
    QUIET.call_once(|| {
        let report = panic::take_hook();
        panic::set_hook(Box::new(move |panic| {
            if READING.try_lock().is_some_and(|paths| paths.is_empty()) {
                report(panic);
            }
        }));
    });
    READING.lock().push(path.to_owned());
    let result = panic::catch_unwind(AssertUnwindSafe(read));
    READING.lock().extract_if(.., |other| other == path).next();
    let result = result.unwrap_or_else(|_| {
        Err(anyhow!(
            "it is damaged, or has a column of an unsupported type"
        ))
    });
    result.map_err(|error| {
        bad_input(format!(
            "{}: cannot read it as Parquet: {error}; {REMEDY}",
            path.display()
        ))
    })
}
