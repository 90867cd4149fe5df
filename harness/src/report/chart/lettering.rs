//! Fits text into a width, by an estimate that errs wide for Helvetica: SVG cannot wrap or measure.

use crate::distinct::distinct;

/// The size of all text but titles.
pub const SIZE: f64 = 12.0;

pub fn width(text: &str) -> f64 {
    let ems = |c: char| match c {
        'i' | 'j' | 'l' | 't' | 'f' | 'r' | ' ' | '.' | ',' | ':' | ';' | '/' | '-' | '(' | ')' => {
            0.34
        }
        'm' | 'w' | 'M' | 'W' | '%' | '@' | '…' | '\u{1100}'.. => 1.0,
        'A'..='Z' | '&' | '\u{80}'.. => 0.76,
        // It will be spelt out.
        _ if c.is_control() => 3.2,
        _ => 0.58,
    };
    text.chars().map(ems).sum::<f64>() * SIZE
}

/// As many characters as fit in `room`.
fn fitting(characters: impl Iterator<Item = char>, mut room: f64) -> Vec<char> {
    let fits = |c: &char| {
        room -= width(c.encode_utf8(&mut [0; 4]));
        room >= 0.0
    };
    characters.take_while(fits).collect()
}

/// `text`, without its middle if it is wider than `room`. Names tend to differ at their ends.
pub fn elide(text: &str, room: f64) -> String {
    if width(text) <= room {
        return text.to_owned();
    }
    let half = (room - SIZE) / 2.0;
    let (start, end) = (
        fitting(text.chars(), half),
        fitting(text.chars().rev(), half),
    );
    start
        .into_iter()
        .chain(['…'])
        .chain(end.into_iter().rev())
        .collect()
}

/// `names` cut to `room`. What they all share goes first, and they are numbered if some end alike.
pub fn labels(names: &[String], room: f64) -> Vec<String> {
    let are_whole = names.iter().all(|name| width(name) <= room);
    let names = if are_whole {
        names.to_vec()
    } else {
        without_shared_ends(names)
    };
    let cut = distinct(names.iter().map(|name| elide(name, room)));
    let numbered = |(name, number): (&String, u32)| elide(&format!("{number}. {name}"), room);
    if cut.len() == names.len() {
        cut
    } else {
        names.iter().zip(1..).map(numbered).collect()
    }
}

/// `names`, with an ellipsis for the words with which they all start or end.
fn without_shared_ends(names: &[String]) -> Vec<String> {
    let split = |name| Vec::from_iter(str::split_inclusive(name, [' ', ',', '/', '#']));
    let all: Vec<_> = names.iter().map(|name| split(name)).collect();
    let [first, _, ..] = &all[..] else {
        return names.to_vec();
    };
    // Each keeps a word.
    let spare = all
        .iter()
        .map(Vec::len)
        .min()
        .unwrap_or(0)
        .saturating_sub(1);
    let starts_alike = |&at: &usize| all.iter().all(|words| words[at] == first[at]);
    let ends_alike = |&back: &usize| {
        let word = |words: &[&str]| words[words.len() - 1 - back].to_owned();
        all.iter().all(|words| word(words) == word(first))
    };
    let start = (0..spare).take_while(starts_alike).count();
    let end = (0..spare - start).take_while(ends_alike).count();
    let mark = |count| if count > 0 { "…" } else { "" };
    let middle = |words: &Vec<&str>| {
        let own = words[start..words.len() - end].concat();
        format!("{}{own}{}", mark(start), mark(end))
    };
    all.iter().map(middle).collect()
}

/// `text` in lines no wider than `room`.
pub fn wrap(text: &str, room: f64) -> Vec<String> {
    let mut lines: Vec<String> = Vec::new();
    for word in text.split_whitespace().map(|word| elide(word, room)) {
        match lines
            .last_mut()
            .filter(|line| width(line) + width(" ") + width(&word) <= room)
        {
            Some(line) => *line += &format!(" {word}"),
            None => lines.push(word),
        }
    }
    lines
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn cut_names_keep_what_tells_them_apart() {
        let names = ["-1", "-9"].map(|level| format!("gzip --stdout {level} --no-name input.txt"));
        assert_eq!(labels(&names, 100.0), ["…-1 …", "…-9 …"]);
        assert_eq!(labels(&names, 400.0), names);
    }
}
