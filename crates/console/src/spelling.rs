//! Finds the name that a user probably meant, for errors about an unknown key, column or method.

/// How alike two names are, from 0 to 1, whatever their case.
pub fn likeness(a: &str, b: &str) -> f64 {
    strsim::jaro_winkler(&a.to_lowercase(), &b.to_lowercase())
}

/// The name in `known` that is most like `typed`; of several, the first.
pub fn nearest<'a>(typed: &str, known: impl IntoIterator<Item = &'a str>) -> Option<&'a str> {
    known
        .into_iter()
        .min_by(|a, b| likeness(typed, b).total_cmp(&likeness(typed, a)))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn finds_the_name_behind_a_slip() {
        let known = ["ar", "ar16", "des", "es", "calibrated"];
        for (typed, meant) in [("ar61", "ar16"), ("DEZ", "des"), ("calib", "calibrated")] {
            assert_eq!(nearest(typed, known), Some(meant));
        }
        assert_eq!(nearest("des", []), None);
    }
}
