//! Fits text into a width, by an estimate that errs wide for Helvetica: SVG cannot wrap or measure.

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
