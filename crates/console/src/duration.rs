//! Durations as users write them.

/// The longest duration accepted anywhere: about 31 years.
const MAX_S: f64 = 1e9;

/// The seconds in `250ms`, `4.5s`, `1h30m` or a bare number, for callers with a range of their own.
pub fn parse_unbounded(text: &str) -> Option<f64> {
    let with_unit = || Some(humantime::parse_duration(text).ok()?.as_secs_f64());
    text.parse().ok().or_else(with_unit)
}

/// Reads `250ms`, `4.5s`, `1h30m` or a bare number, as seconds from 0 up.
pub fn parse_seconds(text: &str) -> Result<f64, String> {
    let text = text.trim();
    match parse_unbounded(text) {
        Some(seconds) if (0.0..=MAX_S).contains(&seconds) => Ok(seconds),
        Some(_) => Err(format!(
            "`{text}` is out of range: a duration is from 0 to {MAX_S:e} seconds"
        )),
        None => Err(format!(
            "`{text}` is not a duration: write 250ms, 4.5s, 10m, 1h30m or a number of seconds"
        )),
    }
}

/// As [`parse_seconds`], but 0 is refused.
pub fn parse_positive_seconds(text: &str) -> Result<f64, String> {
    let seconds = parse_seconds(text)?;
    if seconds > 0.0 {
        Ok(seconds)
    } else {
        Err("the duration must be above 0".to_owned())
    }
}

/// Writes seconds for people to read, to about three figures: `250ms`, `4.5s`, `14h05m`.
pub fn format_seconds(seconds: f64) -> String {
    let whole = seconds.round() as u64;
    let short = |value: f64| (value * 100.0).round() / 100.0;
    match whole {
        _ if seconds > 0.0 && seconds < 1.0 => format!("{}ms", short(seconds * 1e3)),
        0..120 => format!("{}s", short(seconds)),
        120..3600 => format!("{}m{:02}s", whole / 60, whole % 60),
        _ => format!("{}h{:02}m", whole / 3600, whole % 3600 / 60),
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn reads_every_spelling() {
        for (text, seconds) in [
            ("250ms", 0.25),
            ("4.5s", 4.5),
            ("10m", 600.0),
            ("1h30m", 5400.0),
            ("2", 2.0),
        ] {
            assert_eq!(parse_seconds(text), Ok(seconds));
        }
        for text in ["", "-1", "nan", "inf", "5 parsecs", "1e300"] {
            assert!(parse_seconds(text).is_err(), "{text}");
        }
        assert!(parse_positive_seconds("0s").is_err());
    }

    #[test]
    fn writes_for_people() {
        let written = [0.0, 0.25, 4.5, 600.0, 50_700.0].map(format_seconds);
        assert_eq!(written, ["0s", "250ms", "4.5s", "10m00s", "14h05m"]);
    }
}
