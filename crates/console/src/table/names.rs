//! Shortens names that would crowd a table.

use std::collections::HashSet;

/// `names` within `limit` characters, as far as they can still be told apart.
///
/// The words and folders that all start or end with go first, and then the middle.
pub fn abbreviated(names: &[String], limit: usize) -> Vec<String> {
    let length = |name: &String| name.chars().count();
    if names.iter().all(|name| length(name) <= limit) {
        return names.to_vec();
    }
    let count = |names: &[String]| names.iter().collect::<HashSet<_>>().len();
    let words = |name: &String| {
        name.split_inclusive([' ', '/', '#'])
            .map(str::to_owned)
            .collect()
    };
    let mut all: Vec<Vec<String>> = names.iter().map(words).collect();
    // Whether they all have one word at that end, and another beside it.
    let is_shared = |all: &[Vec<String>], end: fn(&[String]) -> Option<&String>| {
        count(names) > 1
            && all
                .iter()
                .all(|words| words.len() > 1 && end(words) == end(&all[0]))
    };
    let (mut lead, mut tail) = ("", "");
    while is_shared(&all, <[_]>::first) {
        all.iter_mut().for_each(|words| drop(words.remove(0)));
        lead = "…";
    }
    while is_shared(&all, <[_]>::last) {
        all.iter_mut().for_each(|words| drop(words.pop()));
        tail = "…";
    }
    let join = |words: &Vec<String>| format!("{lead}{}{tail}", words.concat());
    let stripped: Vec<_> = all.iter().map(join).collect();
    let cut = |name: &String| {
        let (characters, half): (Vec<_>, _) = (name.chars().collect(), limit / 2);
        if characters.len() <= limit {
            return name.clone();
        }
        let (start, end) = (
            &characters[..half],
            &characters[characters.len() + 1 - half..],
        );
        String::from_iter(start.iter().chain(&['…']).chain(end))
    };
    let shortest: Vec<_> = stripped.iter().map(cut).collect();
    if count(&shortest) == count(names) {
        shortest
    } else {
        stripped
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn what_differs_stays() {
        let short = |names: &[&str]| {
            abbreviated(&Vec::from_iter(names.iter().map(|&name| name.into())), 12)
        };
        assert_eq!(short(&["gzip -1", "gzip -9"]), ["gzip -1", "gzip -9"]);
        assert_eq!(
            short(&["gzip -1 big.txt", "gzip -9 big.txt"]),
            ["…-1 …", "…-9 …"]
        );
        assert_eq!(
            short(&["data/logs/a.txt", "data/logs/b.txt"]),
            ["…a.txt", "…b.txt"]
        );
        assert_eq!(short(&["abcdefghijklmnop"]), ["abcdef…lmnop"]);
        let alike = ["aaaaaaaXbbbbbbb", "aaaaaaaYbbbbbbb"];
        assert_eq!(short(&alike), alike);
    }
}
