//! Words and numbers as a report writes them.

use loadlab_forecast::verdict::{Placing, Verdict};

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

/// `“a” is best, but “b” is undecided`, for a `verdict` on several methods that has no winner.
pub fn who_is_undecided(verdict: &Verdict, name: impl Fn(usize) -> String) -> String {
    const MOST_NAMES: usize = 4;
    let subject = |placing| {
        let mut places = verdict.ranking.clone();
        places.retain(|&place| verdict.standings[place].placing == Some(placing));
        let names = Vec::from_iter(places.into_iter().map(&name));
        match &Vec::from_iter(names.iter().map(String::as_str))[..] {
            [] => None,
            [only] => Some(format!("“{only}” is")),
            many if many.len() > MOST_NAMES => Some(format!(
                "{} of the {} are",
                many.len(),
                verdict.ranking.len()
            )),
            few => Some(format!("{} are", listed(few))),
        }
    };
    let best = subject(Placing::Best).unwrap_or_default();
    match subject(Placing::Undecided) {
        Some(undecided) => format!("{best} best, but {undecided} undecided"),
        None => format!("{best} best, with the same score"),
    }
}

/// What the standings and p-values of a table mean.
pub fn standings_note(baseline: &str) -> String {
    format!(
        "The best has the lowest score. Another is behind if a test tells them apart at 95%, allowing \
         for every pair that could be compared. Otherwise it is undecided, which is no tie. The \
         p-value tests a difference from {baseline}. It is for one comparison, chosen beforehand, \
         and names no winner."
    )
}
