//! Says how series were come by, so that no simulated figure passes for a measured one.

use crate::input::{Input, Origin};

/// How `inputs` were come by, as far as is known.
pub fn conditions(inputs: &[Input]) -> String {
    Origin::pooled(inputs.iter().map(|input| &input.origin)).in_words()
}

/// [`conditions`] to follow a name in a sentence, or nothing.
pub fn conditions_in_brackets(inputs: &[Input]) -> String {
    let text = conditions(inputs);
    if text.is_empty() {
        text
    } else {
        format!(" ({text})")
    }
}
