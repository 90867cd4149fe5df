//! Times of day and dates as `sar` writes them in the world's locales.
//!
//! `13:05:00`, `01:05:00 PM IST`, `13.05.00`, `13時05分00秒`, `13시 05분 00초` and `下午 01時05分00秒` are
//! all the same time.

use crate::stamp::{DAY_S, Date, Stamp};

/// The words for before and after noon in glibc's locales whose time has twelve hours.
const HALVES: [(&str, &str); 18] = [
    ("AM", "PM"),
    ("am", "pm"),
    ("a.m.", "p.m."),
    ("上午", "下午"),
    ("午前", "午後"),
    ("오전", "오후"),
    ("पूर्वाह्न", "अपराह्न"),
    ("পূর্বাহ্ণ", "অপরাহ্ণ"),
    ("পূৰ্ব্বাহ্ন", "অপৰাহ্ন"),
    ("காலை", "மாலை"),
    ("સવારે", "સાંજે"),
    ("ಪೂರ್ವಾಹ್ನ", "ಅಪರಾಹ್ನ"),
    ("म.पू.", "म.नं."),
    ("രാവിലെ", "വൈകു"),
    ("ਸਵੇਰੇ", "ਸ਼ਾਮ"),
    ("ఉ.", "సా."),
    ("ص", "م"),
    ("πμ", "μμ"),
];
const SPACES: [char; 3] = [' ', '\t', '\u{202f}'];

/// Takes a word for the half of the day off the start of `text`, and says whether it is after noon.
fn take_half(text: &mut &str) -> Option<bool> {
    let words = HALVES.iter().flat_map(|(am, pm)| [(am, false), (pm, true)]);
    let start = text.trim_start_matches(SPACES);
    let (rest, is_pm) = words.into_iter().find_map(|(word, is_pm)| {
        let rest = start.strip_prefix(word)?;
        (!rest.starts_with(|next: char| next.is_ascii_alphabetic())).then_some((rest, is_pm))
    })?;
    *text = rest;
    Some(is_pm)
}

/// Takes a number of one or two digits, up to `most`.
fn take_number(text: &mut &str, most: u8) -> Option<f64> {
    let digits = text.bytes().take_while(u8::is_ascii_digit).count();
    let number: u8 = text[..digits]
        .parse()
        .ok()
        .filter(|number| digits <= 2 && *number <= most)?;
    *text = &text[digits..];
    Some(number.into())
}

fn take_mark(text: &mut &str, marks: &[&str]) -> Option<()> {
    *text = marks.iter().find_map(|mark| text.strip_prefix(mark))?;
    Some(())
}

/// Takes a zone such as `IST` or `+04`. A single space sets it off, and several set off a cell.
fn take_zone(text: &mut &str) {
    let Some(rest) = text.strip_prefix(' ') else {
        return;
    };
    let word = rest.split(SPACES).next().unwrap_or_default();
    let is_named = word.bytes().all(|byte| byte.is_ascii_uppercase())
        && (word.ends_with('T') && word.len() <= 5 || word == "UTC")
        && word != "RESTART";
    let is_offset = word.strip_prefix(['+', '-']).is_some_and(|digits| {
        matches!(digits.len(), 2 | 4) && digits.bytes().all(|byte| byte.is_ascii_digit())
    });
    if is_named || is_offset {
        *text = &rest[word.len()..];
    }
}

/// The time of day with which a line starts, in seconds, and the rest of the line.
pub fn timed(line: &str) -> Option<(f64, &str)> {
    let mut rest = line;
    let is_pm = if line.starts_with(|first: char| first.is_ascii_digit()) {
        None
    } else {
        take_half(&mut rest)
    };
    rest = rest.trim_start_matches(SPACES);
    let hours = take_number(&mut rest, 24)?;
    take_mark(&mut rest, &[":", ".", "時", "时", "시 ", "시"])?;
    let minutes = take_number(&mut rest, 59)?;
    let seconds = match take_mark(&mut rest, &[":", ".", "分", "분 ", "분"]) {
        Some(()) => take_number(&mut rest, 60)?,
        None if line.contains(':') => 0.0,
        None => return None,
    };
    take_mark(&mut rest, &["秒", "초"]);
    let mut clock_s = hours * 3600.0 + minutes * 60.0 + seconds;
    // Some locales put the word beside a time of 24 hours.
    if let Some(is_pm) = is_pm
        .or_else(|| take_half(&mut rest))
        .filter(|_| hours <= 12.0)
    {
        clock_s = clock_s % (DAY_S / 2.0) + if is_pm { DAY_S / 2.0 } else { 0.0 };
    }
    take_zone(&mut rest);
    (rest.is_empty() || rest.starts_with(SPACES)).then(|| (clock_s, rest.trim_start()))
}

/// The date with which `text` starts, such as `01/31/24` or `2024년 01월 31일`, and how it is written.
pub fn dated(text: &str) -> Option<(Date, &str)> {
    let text = text.trim_start();
    let field = text.split('\t').next()?.trim_end();
    if let Some((written, _)) = field.split_once(['日', '일']) {
        let iso = written
            .replace(['年', '月', '년', '월'], "-")
            .replace(' ', "");
        return Some((Stamp::parse(&iso)?.date?, field));
    }
    let word = text.split_whitespace().next()?;
    [word, field]
        .into_iter()
        .find_map(|written| Some((Stamp::parse(written)?.date?, written)))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn each_locale_gives_the_same_time() {
        for time in [
            "13:05:09",
            "01:05:09 PM",
            "01:05:09 PM IST",
            "01:05:09 अपराह्न IST",
            "மாலை 01:05:09 +0530",
            "13.05.09",
            "13時05分09秒",
            "13시 05분 09초",
            "下午 01時05分09秒 HKT",
        ] {
            assert_eq!(
                timed(&format!("{time}   all  1")),
                Some((47_109.0, "all  1")),
                "{time}"
            );
        }
        assert_eq!(timed("12:00:01 AM  CPU"), Some((1.0, "CPU")));
        assert_eq!(timed("12.50  3.00"), None);
    }
}
