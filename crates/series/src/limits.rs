//! The largest inputs that the reader takes. Past one of these it stops with an error.

/// Bytes in a line of text. JSON is exempt, as it is often a single line.
pub const MAX_LINE_BYTES: usize = 1 << 20;

/// Samples in a file, over all its series: 19 months at 1 Hz.
pub const MAX_SAMPLES: usize = 50_000_000;

/// Lines in a file, which leaves room for headers and blank lines among [`MAX_SAMPLES`].
pub const MAX_LINES: usize = 60_000_000;

/// Series in a file.
pub const MAX_SERIES: usize = 100_000;

/// Bytes in a file, after decompression.
pub const MAX_BYTES: usize = 2 << 30;

/// How many times its own size a gzip file may expand to, once past [`FREE_EXPANSION_BYTES`].
/// Traces expand 3 to 30 times, and gzip bombs about 1,000 times.
pub const MAX_EXPANSION: usize = 200;

/// Bytes to which any gzip file may expand, so that a constant series still reads.
pub const FREE_EXPANSION_BYTES: usize = 256 << 20;

/// Seconds from the first submission to the last end in a job log: 50 years.
pub const MAX_JOB_LOG_SPAN_S: f64 = 50.0 * 365.25 * 86_400.0;

/// The largest time, in seconds either side of 0.
pub const MAX_TIME_S: f64 = 1e12;

/// Levels of arrays and objects within each other in JSON.
pub const MAX_JSON_DEPTH: usize = 100;

/// Values of any kind in a JSON file, which leaves room for a time and a value for each sample.
pub const MAX_JSON_VALUES: usize = 2 * MAX_SAMPLES + 1_000_000;
