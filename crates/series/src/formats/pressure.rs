//! Logs of `/proc/pressure`, which are not read, and the way to make a table of one.
//!
//! In `1772445600 some avg10=2.00 avg60=1.00 avg300=0.50 total=1000000`, only the time stamp is a
//! number by itself, and would pass for the value.

/// What to do, if this is a line of such a log.
pub fn advice(line: &str) -> Option<String> {
    let (before, after) = line.split_once("avg10=")?;
    let words = before.split([' ', '\t', '=', ',', ';']);
    let column = words.filter(|word| !word.is_empty()).count() + 2;
    (after.contains("avg60=") && !line.starts_with('#')).then(|| {
        format!(
            "this is a log of /proc/pressure, whose numbers are joined to their names: make a \
             table of one resource's lines with `grep some FILE | tr '=,;' '   '`, and for \
             `avg10` pass --column {column}"
        )
    })
}
