//! Words and numbers as a report writes them.

/// A share to a tenth of a percent. Only all is 100%, and only none is 0%.
pub fn percent(share: f64) -> String {
    match share {
        0.0 | 1.0 => percent_exactly(share),
        ..0.0005 => "under 0.1%".to_owned(),
        0.9995.. => "over 99.9%".to_owned(),
        _ => format!("{:.1}%", share * 100.0),
    }
}

/// A share that was set, not measured.
pub fn percent_exactly(share: f64) -> String {
    format!("{}%", (share * 1e12).round() / 1e10)
}

/// `1 run`, `2 runs`.
pub fn count(number: usize, noun: &str) -> String {
    format!("{number} {noun}{}", if number == 1 { "" } else { "s" })
}

/// A series' name without its folder. The group after `#` may hold slashes of its own.
pub fn file_name(name: &str) -> &str {
    let path = name.split('#').next().unwrap_or(name).trim_end_matches('/');
    &name[path.rfind('/').map_or(0, |slash| slash + 1)..]
}

/// The names without the folders that they all share.
pub fn short_names(names: &[String]) -> Vec<String> {
    let Some(first) = names.first() else {
        return Vec::new();
    };
    let mut folder = &first[..first.len() - file_name(first).len()];
    while !names
        .iter()
        .all(|name| name.len() > folder.len() && name.starts_with(folder))
        && !folder.is_empty()
    {
        folder = &folder[..folder[..folder.len() - 1]
            .rfind('/')
            .map_or(0, |slash| slash + 1)];
    }
    names
        .iter()
        .map(|name| name[folder.len()..].to_owned())
        .collect()
}

/// Spells out the characters that XML forbids, and those that would reverse the text around them.
pub fn legal(markup: &str) -> String {
    let mut text = String::with_capacity(markup.len());
    for c in markup.chars() {
        let reverses = matches!(c, '\u{202a}'..='\u{202e}' | '\u{2066}'..='\u{2069}');
        let unfit = reverses || matches!(c, '\u{fffe}' | '\u{ffff}');
        if unfit || (c.is_control() && c != '\n' && c != '\t') {
            text.extend(c.escape_default());
        } else {
            text.push(c);
        }
    }
    text
}

/// `“a”, “b” and “c”`.
pub fn listed(names: &[&str]) -> String {
    let quoted: Vec<_> = names.iter().map(|name| format!("“{name}”")).collect();
    match &quoted[..] {
        [others @ .., last] if !others.is_empty() => format!("{} and {last}", others.join(", ")),
        _ => quoted.concat(),
    }
}
