//! Finds the name that a user probably meant, for errors about an unknown key, column or method.

/// How alike two names are, from 0 to 1, whatever their case.
pub fn likeness(a: &str, b: &str) -> f64 {
    strsim::jaro_winkler(&a.to_lowercase(), &b.to_lowercase())
}

/// The name in `known` that is most like `typed`; of several, the first.
pub fn nearest<'a>(typed: &str, known: impl IntoIterator<Item = &'a str>) -> Option<&'a str> {
    // Likeness favours a shared start, which one slip in a short name can destroy.
    let is_one_slip =
        |name: &str| strsim::damerau_levenshtein(&typed.to_lowercase(), &name.to_lowercase()) <= 1;
    let rank = |name: &str| f64::from(is_one_slip(name)) + likeness(typed, name);
    known.into_iter().min_by(|a, b| rank(b).total_cmp(&rank(a)))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn finds_the_name_behind_a_slip() {
        let known = ["ar", "ar16", "des", "es", "stes-abs", "calibrated"];
        for (typed, meant) in [
            ("ar61", "ar16"),
            ("DEZ", "des"),
            ("dse", "des"),
            ("calib", "calibrated"),
        ] {
            assert_eq!(nearest(typed, known), Some(meant));
        }
        assert_eq!(nearest("des", []), None);
    }
}
